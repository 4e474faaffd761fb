//! Runs one partition of one stage into a shuffle file.

use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use datafusion::execution::{SessionStateBuilder, TaskContext};
use datafusion::logical_expr::physical_planning_context::SubqueryIndex;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::scalar_subquery::{ScalarSubqueryExec, ScalarSubqueryLink};
use firesteel_types::{Result, SparkError};
use futures::{FutureExt, StreamExt, stream};
use tokio_util::sync::CancellationToken;

use crate::config::{Codecs, ExecutorConfig};
use crate::error::{Batches, execute, from_panic};
use crate::session;
use crate::shuffle::{Fetcher, Peers, ShuffleWriter, TaskInputs, Written};
use crate::wire::{Codec, DecodedStage, Finished, Launch, decode_stage};

/// The share of an executor's memory that operators may hold, as with `spark.memory.fraction`.
/// The rest is for what nothing counts: decoders, batches in flight, and the allocator's slack.
const POOL_PERCENT: u64 = 60;

/// How much of one core's share of that a shuffle writer may hold before it spills.
const WRITER_PERCENT: u64 = 30;

pub struct TaskRunner {
    /// Knows DataFusion's own functions, which plans refer to by name.
    context: Arc<TaskContext>,
    codec: Codec,
    peers: Arc<Peers>,
    work_dir: PathBuf,
    writer_bytes: usize,
}

impl TaskRunner {
    pub fn new(
        config: &ExecutorConfig,
        codecs: Codecs,
        work_dir: &Path,
        network_timeout: Duration,
    ) -> Result<Self> {
        let (cores, pool) = (config.cores.max(1), config.memory / 100 * POOL_PERCENT);
        let state = SessionStateBuilder::new()
            .with_config(session::distributed_config(cores))
            .with_runtime_env(session::environment(Some(pool), cores, work_dir)?)
            .with_default_features()
            .build();
        Ok(Self {
            context: state.task_ctx(),
            codec: Codec::new(codecs),
            peers: Arc::new(Peers::new(network_timeout, Some((config.id.clone(), work_dir.to_owned())))),
            work_dir: work_dir.to_owned(),
            writer_bytes: usize::try_from(pool / cores as u64 / 100 * WRITER_PERCENT).unwrap_or(usize::MAX),
        })
    }

    pub fn work_dir(&self) -> &Path {
        &self.work_dir
    }

    pub fn peers(&self) -> &Arc<Peers> {
        &self.peers
    }

    /// Always reports, even after a panic, because the driver counts the core as busy until then.
    pub async fn run(&self, launch: Launch, cancel: CancellationToken) -> Finished {
        let (task, started, fetcher) = (launch.task, Instant::now(), Fetcher::new(Arc::clone(&self.peers)));
        let written = AssertUnwindSafe(self.write(launch, Arc::clone(&fetcher), cancel)).catch_unwind().await;
        let finished = Finished {
            task,
            micros: u64::try_from(started.elapsed().as_micros()).unwrap_or(u64::MAX),
            local_bytes_read: fetcher.local_bytes(),
            remote_bytes_read: fetcher.remote_bytes(),
            ..Finished::default()
        };
        match written.unwrap_or_else(|panic| Err(from_panic(panic.as_ref()))) {
            Ok(Written { layout, fingerprint, rows }) => Finished { layout, fingerprint, rows, ..finished },
            Err(error) => Finished { failure: Some(fetcher.explain(&error)), ..finished },
        }
    }

    async fn write(
        &self,
        launch: Launch,
        fetcher: Arc<Fetcher>,
        cancel: CancellationToken,
    ) -> Result<Written> {
        // Decoded afresh, so that no state is shared with the stage's other tasks on this executor.
        let DecodedStage { root, subqueries, results } =
            decode_stage(launch.plan, &self.context, &self.codec)?;
        let (mut plan, partitioning) = match root.downcast_ref::<RepartitionExec>() {
            Some(shuffle) => (Arc::clone(shuffle.input()), Some(shuffle.partitioning())),
            None => (Arc::clone(&root), None),
        };
        if !subqueries.is_empty() {
            let links = (0..)
                .zip(subqueries)
                .map(|(index, plan)| ScalarSubqueryLink { plan, index: SubqueryIndex::new(index) });
            plan = Arc::new(ScalarSubqueryExec::new(plan, links.collect(), results));
        }

        let inputs = Arc::new(TaskInputs { partitions: launch.inputs, fetcher });
        let context = Arc::new(TaskContext::new(
            None,
            self.context.session_id(),
            self.context.session_config().clone().with_extension(inputs),
            self.context.scalar_functions().clone(),
            self.context.higher_order_functions().clone(),
            self.context.aggregate_functions().clone(),
            self.context.window_functions().clone(),
            self.context.runtime_env(),
        ));
        let batches = execute(plan, launch.task.partition as usize, Arc::clone(&context));
        let writer = ShuffleWriter {
            work_dir: &self.work_dir,
            task: launch.task,
            context,
            buffer_bytes: self.writer_bytes,
        };
        writer.write(fail_when_cancelled(batches, cancel), &root.schema(), partitioning).await
    }
}

fn fail_when_cancelled(batches: Batches, cancel: CancellationToken) -> Batches {
    stream::try_unfold((batches, cancel), |(mut batches, cancel)| async move {
        // A plan that is always ready would otherwise keep its thread from every other task.
        tokio::task::coop::consume_budget().await;
        let next = cancel.run_until_cancelled(batches.next()).await;
        let next = next.ok_or_else(|| SparkError::external("The task was cancelled."))?;
        Ok(next.transpose()?.map(|batch| (batch, (batches, cancel))))
    })
    .boxed()
}
