//! Keeps track of an executor's running tasks, and of the attempts whose files it holds.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use firesteel_types::Result;
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::TaskTracker;

use super::Outbox;
use super::task::TaskRunner;
use crate::config::{Codecs, ExecutorConfig};
use crate::shuffle::attempt_dir;
use crate::threads::Threads;
use crate::wire::{Attempt, Launch, Report};

/// How long an exit waits for tasks to stop writing into the folder that it will delete.
const STOP_GRACE: Duration = Duration::from_secs(2);

pub struct Worker {
    runner: Arc<TaskRunner>,
    outbox: Outbox,
    attempts: HashMap<Attempt, AttemptTasks>,
    releases: TaskTracker,
    threads: Threads,
}

struct AttemptTasks {
    tasks: TaskTracker,
    cancel: DropGuard,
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
            attempts: HashMap::new(),
            releases: TaskTracker::new(),
            threads: Threads::start("query", config.cores)?,
        })
    }

    pub fn launch(&mut self, launch: Launch) {
        let attempt = self.attempts.entry(launch.task.attempt).or_insert_with(|| AttemptTasks {
            tasks: TaskTracker::new(),
            cancel: CancellationToken::new().drop_guard(),
        });
        let (runner, outbox, cancel) =
            (Arc::clone(&self.runner), self.outbox.clone(), attempt.cancel.token().clone());
        let task = async move {
            let finished = runner.run(launch, cancel).await;
            outbox.send(Report::Finished(finished).into()).ok();
        };
        attempt.tasks.spawn_on(task, self.threads.handle());
    }

    /// Cancels the attempt's tasks, and deletes its files once they have stopped.
    pub fn release(&mut self, attempt: Attempt) {
        let Some(AttemptTasks { tasks, cancel }) = self.attempts.remove(&attempt) else { return };
        drop(cancel);
        tasks.close();
        let folder = attempt_dir(self.runner.work_dir(), attempt);
        self.releases.spawn(async move {
            tasks.wait().await;
            match tokio::fs::remove_dir_all(&folder).await {
                Err(error) if error.kind() != ErrorKind::NotFound => {
                    tracing::warn!("Cannot delete the shuffle files in {}: {error}", folder.display());
                }
                _ => {}
            }
        });
    }

    pub async fn stop(mut self) {
        for attempt in self.attempts.keys().copied().collect::<Vec<_>>() {
            self.release(attempt);
        }
        self.releases.close();
        tokio::time::timeout(STOP_GRACE, self.releases.wait()).await.ok();
    }
}
