//! Runs one partition of one stage into a shuffle file.

use std::future::poll_fn;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use datafusion::execution::{SessionStateBuilder, TaskContext};
use firesteel_events::{OperatorMetrics, TaskMetrics};
use firesteel_types::Result;
use firesteel_workers::Attempt;
use futures::{FutureExt, StreamExt, stream};
use tokio_util::sync::CancellationToken;

use crate::cache::Residents;
use crate::config::{Codecs, ExecutorConfig};
use crate::error::{Batches, cancelled, execute, from_panic};
use crate::memory::{Memory, Workspace};
use crate::profile::Gauge;
use crate::session;
use crate::shuffle::{self, Fetcher, Peers, ShuffleWriter, TaskInputs, Written};
use crate::wire::{Codec, Finished, Launch, Task, decode_stage, micros};

pub struct TaskRunner {
    /// Knows DataFusion's own functions, which plans refer to by name.
    context: Arc<TaskContext>,
    codec: Codec,
    peers: Arc<Peers>,
    work_dir: PathBuf,
    memory: Memory,
    residents: Arc<Residents>,
    cores: usize,
}

impl TaskRunner {
    pub fn new(
        config: &ExecutorConfig,
        codecs: Codecs,
        work_dir: &Path,
        network_timeout: Duration,
    ) -> Result<Self> {
        let (cores, memory) = (config.cores.max(1), Memory::of_executor(config.memory, work_dir)?);
        let state = SessionStateBuilder::new()
            .with_config(session::distributed_config(cores))
            .with_runtime_env(memory.environment())
            .with_default_features()
            .build();
        Ok(Self {
            context: state.task_ctx(),
            codec: Codec::new(codecs),
            peers: Arc::new(Peers::new(
                network_timeout,
                config.security.clone(),
                Some((config.id.clone(), work_dir.to_owned())),
            )),
            work_dir: work_dir.to_owned(),
            residents: Arc::new(Residents::new(memory.store().clone())),
            memory,
            cores,
        })
    }

    pub fn work_dir(&self) -> &Path {
        &self.work_dir
    }

    pub fn peers(&self) -> &Arc<Peers> {
        &self.peers
    }

    pub async fn delete_output(&self, task: Task) {
        self.residents.forget(task);
        shuffle::delete_output(&self.work_dir, task).await;
    }

    /// Always reports, even after a panic, because the driver counts the core as busy until then.
    pub async fn run(&self, launch: Launch, cancel: CancellationToken) -> Finished {
        let (task, started, fetcher) = (launch.task, Instant::now(), Fetcher::new(Arc::clone(&self.peers)));
        let written = AssertUnwindSafe(self.write(launch, Arc::clone(&fetcher), cancel)).catch_unwind().await;
        let finished = Finished {
            task,
            micros: micros(started.elapsed()),
            local_bytes_read: fetcher.local_bytes(),
            remote_bytes_read: fetcher.remote_bytes(),
            ..Finished::default()
        };
        match written.unwrap_or_else(|panic| Err(from_panic(panic.as_ref()))) {
            Ok((Written { layout, fingerprint, rows, .. }, metrics)) => {
                Finished { layout, fingerprint, rows, ..finished }.with_operators(&metrics)
            }
            Err(error) => Finished { failure: Some(fetcher.explain(&error)), ..finished },
        }
    }

    async fn write(
        &self,
        launch: Launch,
        fetcher: Arc<Fetcher>,
        cancel: CancellationToken,
    ) -> Result<(Written, TaskMetrics)> {
        // Decoded afresh, so that no state is shared with the stage's other tasks on this executor.
        let (plan, partitioning) = decode_stage(launch.plan, &self.context, &self.codec)?.into_task();

        let inputs = Arc::new(TaskInputs {
            partitions: launch.inputs,
            cached: launch.cached,
            fetcher,
            residents: Arc::clone(&self.residents),
        });
        let attempt = Arc::new(Attempt { stage: launch.task.stage, number: launch.task.attempt });
        let config = self.context.session_config().clone().with_extension(inputs).with_extension(attempt);
        let cancel = cancel.child_token();
        // Also stops what a limit has left running.
        let _ending = cancel.clone().drop_guard();
        let workspace = Workspace::new(&self.memory, self.cores, config, cancel.clone())?;
        let batches = execute(workspace.confine(&plan)?, launch.task.partition as usize, workspace.context());
        let writer = ShuffleWriter {
            work_dir: &self.work_dir,
            task: launch.task,
            context: workspace.context(),
            buffer_bytes: workspace.writer_bytes(),
        };
        let (schema, gauge) = (plan.schema(), Gauge::default());
        let mut writing =
            pin!(writer.write(fail_when_cancelled(batches, cancel), &schema, partitioning.as_ref()));
        let written = poll_fn(|context| gauge.time(|| writing.as_mut().poll(context))).await?;
        let mut metrics = workspace.take_metrics();
        metrics.spilled_bytes += written.spilled_bytes;
        metrics.operators.insert(0, OperatorMetrics { output_rows: written.rows, ..gauge.take() });
        Ok((written, metrics))
    }
}

fn fail_when_cancelled(batches: Batches, cancel: CancellationToken) -> Batches {
    stream::try_unfold((batches, cancel), |(mut batches, cancel)| async move {
        let next = cancel.run_until_cancelled(batches.next()).await;
        let next = next.ok_or_else(cancelled)?;
        Ok(next.transpose()?.map(|batch| (batch, (batches, cancel))))
    })
    .boxed()
}
