//! Folds events into totals, whose size depends only on the number of live executors.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use firesteel_events::{DRIVER, Departure, Event, Fate, Outcome, Setback, TaskMetrics, Usage};

use crate::Millis;

/// The upper bounds, in seconds, by which tasks' durations are counted.
pub(crate) const DURATION_BOUNDS: [f64; 11] =
    [0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0];

#[derive(Clone, Debug, Default)]
pub struct Totals {
    pub executors_wanted: usize,
    /// The live executors, by id.
    pub executors: BTreeMap<String, Executor>,
    pub executors_lost: u64,
    pub losses: Losses,
    /// Lost executors of which the allocator has yet to say how they ended.
    unexplained: BTreeSet<String>,
    pub driver: Usage,
    /// Over all executors, gone ones too: how long they were registered, their time on cores, and the highest peak.
    pub executor_time: Duration,
    pub executor_cpu: Duration,
    pub executor_peak_memory: u64,
    pub uptime: Duration,
    pub jobs_running: u64,
    pub jobs_ended: Outcomes,
    pub job_restarts: u64,
    /// The sum of all setbacks.
    pub redone: Setback,
    pub outputs_moved: u64,
    pub tasks_speculated: u64,
    pub tasks_pending: usize,
    pub tasks_running: u64,
    /// For each bound, how many tasks have ended within it.
    pub(crate) tasks_within: [u64; DURATION_BOUNDS.len()],
    /// All that was done, by lost executors too.
    pub work: Work,
    now: Millis,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Executor {
    pub work: Work,
    pub usage: Usage,
    pub cached_bytes: u64,
    fate: Option<Fate>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Losses {
    pub evicted: u64,
    pub failed: u64,
    pub out_of_memory: u64,
}

/// What tasks that have ended add up to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub tasks: Outcomes,
    pub duration: Duration,
    pub input_rows: u64,
    pub input_bytes: u64,
    pub output_rows: u64,
    pub shuffle_rows_read: u64,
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

impl Totals {
    pub(crate) fn new(executors_wanted: usize, now: Millis) -> Self {
        Self { executors_wanted, now, ..Self::default() }
    }

    pub(crate) fn advance(&mut self, now: Millis) {
        let passed = now - std::mem::replace(&mut self.now, now);
        self.uptime += Duration::from_millis(passed);
        self.executor_time += Duration::from_millis(passed * self.executors.len() as u64);
    }

    pub(crate) fn apply(&mut self, event: &Event) {
        match event {
            Event::ExecutorAdded { executor, .. } => {
                self.executors.entry(executor.clone()).or_default();
            }
            Event::ExecutorRemoved { executor, cause, .. } => self.remove(executor, *cause),
            Event::ExecutorEnded { executor, fate, .. } => self.explain(executor, *fate),
            Event::Usage { executor, usage } if executor == DRIVER => self.driver = *usage,
            Event::Usage { executor, usage } => {
                if let Some(executor) = self.executors.get_mut(executor) {
                    self.executor_cpu += usage.cpu.saturating_sub(executor.usage.cpu);
                    self.executor_peak_memory = self.executor_peak_memory.max(usage.peak_memory);
                    executor.usage = *usage;
                }
            }
            Event::ExecutorCaches { executor, bytes } => {
                self.executors.entry(executor.clone()).and_modify(|executor| executor.cached_bytes = *bytes);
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
                for (count, bound) in self.tasks_within.iter_mut().zip(DURATION_BOUNDS) {
                    *count += u64::from(metrics.duration.as_secs_f64() <= bound);
                }
                // A task can end after its executor is lost, and must not bring it back.
                if let Some(executor) = self.executors.get_mut(executor) {
                    executor.work.add(outcome, metrics);
                }
            }
            Event::DemandChanged(demand) => self.tasks_pending = demand.pending,
            Event::ExecutorHolds { .. }
            | Event::ExecutorDraining { .. }
            | Event::ExecutorDecision { .. }
            | Event::JobPlanned { .. }
            | Event::StageStarted { .. }
            | Event::StageEnded { .. } => {}
        }
    }

    /// The engine and the allocator hear of a loss in either order, and only the allocator knows its cause.
    fn remove(&mut self, id: &str, cause: Departure) {
        let Some(executor) = self.executors.remove(id) else { return };
        self.executors_lost += u64::from(cause != Departure::Retired);
        match (cause, executor.fate) {
            (Departure::Retired, _) | (_, Some(Fate::Failed | Fate::OutOfMemory)) => {}
            (Departure::Lost, None) => drop(self.unexplained.insert(id.to_owned())),
            _ => self.losses.evicted += 1,
        }
    }

    fn explain(&mut self, id: &str, fate: Fate) {
        let was_lost = self.unexplained.remove(id);
        if let Some(executor) = self.executors.get_mut(id) {
            executor.fate = Some(fate);
        }
        match fate {
            Fate::Ended => self.losses.evicted += u64::from(was_lost),
            Fate::Failed => self.losses.failed += 1,
            Fate::OutOfMemory => self.losses.out_of_memory += 1,
        }
    }
}

impl Work {
    pub(crate) fn add(&mut self, outcome: &Outcome, metrics: &TaskMetrics) {
        self.tasks.add(outcome);
        self.duration = self.duration.saturating_add(metrics.duration);
        self.input_rows += metrics.input_rows;
        self.input_bytes += metrics.input_bytes;
        self.output_rows += metrics.output_rows;
        self.shuffle_rows_read += metrics.shuffle_rows_read;
        self.shuffle_bytes_written += metrics.shuffle_bytes_written;
        self.shuffle_local_bytes_read += metrics.shuffle_local_bytes_read;
        self.shuffle_remote_bytes_read += metrics.shuffle_remote_bytes_read;
        self.spilled_bytes += metrics.spilled_bytes;
    }

    pub(crate) fn rows_in(&self) -> u64 {
        self.input_rows + self.shuffle_rows_read
    }

    pub(crate) fn shuffle_bytes_read(&self) -> u64 {
        self.shuffle_local_bytes_read + self.shuffle_remote_bytes_read
    }

    /// A job in one process hands its rows on without writing them.
    pub(crate) fn shuffle_rows_written(&self) -> u64 {
        if self.shuffle_bytes_written > 0 { self.output_rows } else { 0 }
    }

    pub(crate) fn millis(&self) -> Millis {
        self.duration.as_millis() as Millis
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

    pub fn total(self) -> u64 {
        self.succeeded + self.failed + self.cancelled
    }

    pub(crate) fn by_name(self) -> [(&'static str, u64); 3] {
        [("succeeded", self.succeeded), ("failed", self.failed), ("cancelled", self.cancelled)]
    }
}
