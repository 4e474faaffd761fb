//! Folds events into totals, whose size depends only on the number of live executors.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use firesteel_events::{Departure, Event, Listener, Outcome, Setback, TaskMetrics};
use parking_lot::Mutex;

/// Listens to an engine. Clones share their totals.
#[derive(Clone, Debug)]
pub struct Tally(Arc<Mutex<Snapshot>>);

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub executors_wanted: usize,
    /// The live executors, by id.
    pub executors: BTreeMap<String, Work>,
    pub executors_lost: u64,
    pub jobs_running: u64,
    pub jobs_ended: Outcomes,
    pub job_restarts: u64,
    /// The sum of all setbacks.
    pub redone: Setback,
    pub outputs_moved: u64,
    pub tasks_speculated: u64,
    pub tasks_pending: usize,
    pub tasks_running: u64,
    /// All that was done, by lost executors too.
    pub work: Work,
}

/// What the tasks that have ended add up to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub tasks: Outcomes,
    pub duration: Duration,
    pub shuffle_bytes_written: u64,
    pub shuffle_local_bytes_read: u64,
    pub shuffle_remote_bytes_read: u64,
    pub spilled_bytes: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Outcomes {
    pub succeeded: u64,
    pub failed: u64,
    pub cancelled: u64,
}

impl Tally {
    pub fn new(executors_wanted: usize) -> Self {
        Self(Arc::new(Mutex::new(Snapshot { executors_wanted, ..Snapshot::default() })))
    }

    pub fn snapshot(&self) -> Snapshot {
        self.0.lock().clone()
    }

    pub fn work_of(&self, executor: &str) -> Option<Work> {
        self.0.lock().executors.get(executor).copied()
    }
}

impl Listener for Tally {
    fn on_event(&self, event: &Event) {
        self.0.lock().apply(event);
    }
}

impl Snapshot {
    fn apply(&mut self, event: &Event) {
        match event {
            Event::ExecutorAdded { executor, .. } => {
                self.executors.entry(executor.clone()).or_default();
            }
            Event::ExecutorRemoved { executor, cause, .. } => {
                let was_known = self.executors.remove(executor).is_some();
                self.executors_lost += u64::from(was_known && *cause != Departure::Retired);
            }
            Event::Allocation { target, .. } => self.executors_wanted = *target,
            Event::JobStarted { .. } => self.jobs_running += 1,
            Event::JobSetBack { setback, .. } => {
                self.job_restarts += 1;
                self.redone.interrupted += setback.interrupted;
                self.redone.retried += setback.retried;
                self.redone.lost_outputs += setback.lost_outputs;
                self.redone.rolled_back += setback.rolled_back;
            }
            Event::OutputMoved { .. } => self.outputs_moved += 1,
            Event::TaskSpeculated { .. } => self.tasks_speculated += 1,
            Event::JobEnded { outcome, .. } => {
                self.jobs_running = self.jobs_running.saturating_sub(1);
                self.jobs_ended.add(outcome);
            }
            Event::TaskStarted { .. } => self.tasks_running += 1,
            Event::TaskEnded { executor, outcome, metrics, .. } => {
                self.tasks_running = self.tasks_running.saturating_sub(1);
                self.work.add(outcome, metrics);
                // A task can end after its executor is lost, and must not bring it back.
                if let Some(work) = self.executors.get_mut(executor) {
                    work.add(outcome, metrics);
                }
            }
            Event::DemandChanged(demand) => self.tasks_pending = demand.pending,
            Event::ExecutorHolds { .. } | Event::ExecutorDraining { .. } | Event::ExecutorDecision { .. } => {
            }
            Event::StageStarted { .. } | Event::StageEnded { .. } => {}
        }
    }
}

impl Work {
    fn add(&mut self, outcome: &Outcome, metrics: &TaskMetrics) {
        self.tasks.add(outcome);
        self.duration = self.duration.saturating_add(metrics.duration);
        self.shuffle_bytes_written += metrics.shuffle_bytes_written;
        self.shuffle_local_bytes_read += metrics.shuffle_local_bytes_read;
        self.shuffle_remote_bytes_read += metrics.shuffle_remote_bytes_read;
        self.spilled_bytes += metrics.spilled_bytes;
    }
}

impl Outcomes {
    fn add(&mut self, outcome: &Outcome) {
        match outcome {
            Outcome::Succeeded => self.succeeded += 1,
            Outcome::Failed(_) => self.failed += 1,
            Outcome::Cancelled => self.cancelled += 1,
        }
    }

    pub(crate) fn by_name(self) -> [(&'static str, u64); 3] {
        [("succeeded", self.succeeded), ("failed", self.failed), ("cancelled", self.cancelled)]
    }
}
