//! The events of a local job. Its ends are reported on drop, so that cancelling reports them too.

use std::sync::Arc;
use std::task::{Poll, ready};
use std::time::Instant;

use firesteel_events::{
    DRIVER, Event, Events, JobId, JobPlan, Outcome, StageId, StagePlan, TaskId, TaskMetrics,
};
use futures::{StreamExt, stream};
use parking_lot::Mutex;

use crate::error::Batches;
use crate::memory::Workspace;
use crate::plan::{Plan, partition_count};
use crate::profile;

/// Ends when its last task has.
pub struct JobReport {
    stage: StageId,
    events: Events,
    workspace: Arc<Workspace>,
    outcome: Mutex<Outcome>,
}

struct TaskReport {
    job: Arc<JobReport>,
    task: TaskId,
    started: Instant,
    rows: u64,
    outcome: Outcome,
}

impl JobReport {
    pub fn start(job: JobId, plan: &Plan, events: Events, workspace: Arc<Workspace>) -> Arc<Self> {
        let (stage, tasks) = (StageId { job, attempt: 0, index: 0 }, partition_count(plan));
        let stages = vec![StagePlan { tasks, parents: Vec::new(), operators: profile::operators(plan, 0) }];
        let purpose = profile::purpose(&workspace.context());
        events.emit(&Event::JobPlanned { job, plan: Arc::new(JobPlan { purpose, stages }) });
        events.emit(&Event::JobStarted { job, tasks });
        events.emit(&Event::StageStarted { stage, tasks });
        Arc::new(Self { stage, events, workspace, outcome: Mutex::new(Outcome::Succeeded) })
    }

    /// Reports `batches` as a task, from now until the returned stream is dropped.
    pub fn task(self: &Arc<Self>, partition: usize, mut batches: Batches) -> Batches {
        let task = TaskId { stage: self.stage, partition };
        self.events.emit(&Event::TaskStarted { task, executor: DRIVER.to_owned() });
        let mut report = TaskReport {
            job: Arc::clone(self),
            task,
            started: Instant::now(),
            rows: 0,
            outcome: Outcome::Cancelled,
        };
        stream::poll_fn(move |context| {
            // Naming the whole report makes the closure own it, not just copies of two fields.
            let report = &mut report;
            let item = ready!(batches.poll_next_unpin(context));
            match &item {
                Some(Ok(batch)) => report.rows += batch.num_rows() as u64,
                Some(Err(_)) if report.job.workspace.check_cancelled().is_err() => {}
                Some(Err(error)) => report.outcome = Outcome::Failed(error.to_string()),
                None => report.outcome = Outcome::Succeeded,
            }
            Poll::Ready(item)
        })
        .boxed()
    }
}

impl Drop for TaskReport {
    fn drop(&mut self) {
        let metrics = TaskMetrics {
            duration: self.started.elapsed(),
            output_rows: self.rows,
            ..self.job.workspace.take_metrics()
        };
        let (executor, outcome) = (DRIVER.to_owned(), self.outcome.clone());
        self.job.events.emit(&Event::TaskEnded { task: self.task, executor, outcome, metrics });

        // The first failure outranks the cancellations that it causes.
        let mut overall = self.job.outcome.lock();
        if self.outcome != Outcome::Succeeded && !matches!(*overall, Outcome::Failed(_)) {
            *overall = self.outcome.clone();
        }
    }
}

impl Drop for JobReport {
    fn drop(&mut self) {
        let outcome = self.outcome.get_mut();
        self.events.emit(&Event::StageEnded { stage: self.stage, outcome: outcome.clone() });
        self.events.emit(&Event::JobEnded { job: self.stage.job, outcome: outcome.clone() });
    }
}
