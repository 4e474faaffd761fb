//! Carries out the driver's orders. Each file belongs to the future that wrote it, which deletes it when told.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use firesteel_events::JobId;
use firesteel_types::{Result, SparkError};
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt};
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::{AbortOnDropHandle, TaskTracker};

use super::Outbox;
use super::task::TaskRunner;
use crate::config::{Codecs, ExecutorConfig};
use crate::shuffle::{self, Fetcher, Peers};
use crate::threads::Threads;
use crate::wire::{Block, Copied, Launch, Report, Task};

/// How long an exit waits for tasks to stop writing into the folder that it will delete.
const STOP_GRACE: Duration = Duration::from_secs(2);

/// Chunks in flight for each file that is taken over from another executor.
const IN_FLIGHT: usize = 2;

pub struct Worker {
    runner: Arc<TaskRunner>,
    outbox: Outbox,
    jobs: HashMap<JobId, JobFiles>,
    releases: TaskTracker,
    threads: Threads,
}

#[derive(Default)]
struct JobFiles {
    owners: TaskTracker,
    /// Dropping one stops the writing, and has the file deleted.
    wanted: HashMap<Task, DropGuard>,
}

impl Worker {
    pub fn new(
        config: &ExecutorConfig,
        codecs: Codecs,
        work_dir: &Path,
        network_timeout: Duration,
        outbox: Outbox,
    ) -> Result<Self> {
        Ok(Self {
            runner: Arc::new(TaskRunner::new(config, codecs, work_dir, network_timeout)?),
            outbox,
            jobs: HashMap::new(),
            releases: TaskTracker::new(),
            threads: Threads::start("query", config.cores)?,
        })
    }

    pub fn peers(&self) -> &Arc<Peers> {
        self.runner.peers()
    }

    pub fn launch(&mut self, launch: Launch) {
        let (task, runner, discarded) = (launch.task, Arc::clone(&self.runner), CancellationToken::new());
        let cancel = discarded.clone();
        let running = self.threads.handle().spawn(async move { runner.run(launch, cancel).await });
        // It fails only if the threads are gone, and with them the executor.
        let report = AbortOnDropHandle::new(running).map(|finished| finished.ok().map(Report::Finished));
        self.own(task, discarded, report.boxed());
    }

    pub fn adopt(&mut self, file: Block) {
        let (writer, runner, discarded) = (file.writer, Arc::clone(&self.runner), CancellationToken::new());
        let cancel = discarded.clone();
        let copy = async move {
            let fetcher = Fetcher::new(Arc::clone(runner.peers()));
            let chunks = fetcher.fetch(vec![file], IN_FLIGHT).take_until(cancel.cancelled()).boxed();
            let stored = shuffle::store(runner.work_dir(), writer, chunks).await;
            let error =
                stored.err().or_else(|| cancel.is_cancelled().then(|| SparkError::external("Cancelled.")));
            Some(Report::Adopted(Copied { writer, failure: error.map(|error| fetcher.explain(&error)) }))
        };
        self.own(writer, discarded, copy.boxed());
    }

    fn own(&mut self, task: Task, discarded: CancellationToken, write: BoxFuture<'static, Option<Report>>) {
        let job = self.jobs.entry(task.job).or_default();
        job.wanted.insert(task, discarded.clone().drop_guard());
        let (runner, outbox) = (Arc::clone(&self.runner), self.outbox.clone());
        job.owners.spawn(async move {
            if let Some(report) = write.await {
                outbox.send(report.into()).ok();
            }
            discarded.cancelled().await;
            runner.delete_output(task).await;
        });
    }

    pub fn discard(&mut self, task: Task) {
        if let Some(job) = self.jobs.get_mut(&task.job) {
            job.wanted.remove(&task);
        }
    }

    /// Discards all that is left of the job, and then deletes its folders.
    pub fn release(&mut self, job: JobId) {
        self.peers().forget_moves(job);
        let Some(JobFiles { owners, wanted }) = self.jobs.remove(&job) else { return };
        drop(wanted);
        owners.close();
        let runner = Arc::clone(&self.runner);
        self.releases.spawn(async move {
            owners.wait().await;
            shuffle::delete_job(runner.work_dir(), job).await;
        });
    }

    pub async fn stop(mut self) {
        for job in self.jobs.keys().copied().collect::<Vec<_>>() {
            self.release(job);
        }
        self.releases.close();
        tokio::time::timeout(STOP_GRACE, self.releases.wait()).await.ok();
    }
}
