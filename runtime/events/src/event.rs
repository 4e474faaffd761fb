//! The events themselves. Everything that starts also ends, exactly once.

use std::fmt;
use std::time::Duration;

/// The executor of the tasks that a local engine runs in its own process. Spark calls it the same.
pub const DRIVER: &str = "driver";

/// Counts from 0 in each engine.
pub type JobId = u64;

/// One stage of one attempt at a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StageId {
    pub job: JobId,
    pub attempt: u32,
    pub index: usize,
}

/// One partition of one stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TaskId {
    pub stage: StageId,
    pub partition: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Succeeded,
    Failed(String),
    /// Nobody wants the work any more, or the attempt that it belonged to was given up.
    Cancelled,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TaskMetrics {
    pub duration: Duration,
    pub output_rows: u64,
    /// Includes the job's result, which the driver fetches as it would any shuffle.
    pub shuffle_bytes_written: u64,
    /// Read from the executor's own disk.
    pub shuffle_local_bytes_read: u64,
    /// Fetched from other executors.
    pub shuffle_remote_bytes_read: u64,
}

/// The tasks that could use a core now, speculative copies among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Demand {
    pub pending: usize,
    pub running: usize,
}

/// Why an executor leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Departure {
    /// The driver no longer wanted it.
    Retired,
    /// It said that it had been told to stop.
    Evicted,
    /// It went without a word.
    Lost,
}

/// What the allocator does about one executor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Requested,
    Withdrawn,
    Retired,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    ExecutorAdded {
        executor: String,
        host: String,
        cores: usize,
    },
    /// Whether the executor holds output that a job has yet to read. A new one holds none.
    ExecutorHolds {
        executor: String,
        needed_shuffle: bool,
    },
    /// It takes no new task, and is removed once it has handed over its output.
    ExecutorDraining {
        executor: String,
        cause: Departure,
    },
    /// The driver will never use this executor again, though its process may still exist.
    ExecutorRemoved {
        executor: String,
        cause: Departure,
        reason: String,
    },
    /// The allocator now wants `target` executors.
    Allocation {
        target: usize,
        reason: String,
    },
    ExecutorDecision {
        executor: String,
        decision: Decision,
        reason: String,
    },
    JobStarted {
        job: JobId,
    },
    /// The job runs again from its first stage.
    JobRestarted {
        job: JobId,
        attempt: u32,
        reason: String,
    },
    JobEnded {
        job: JobId,
        outcome: Outcome,
    },
    StageStarted {
        stage: StageId,
        tasks: usize,
    },
    StageEnded {
        stage: StageId,
        outcome: Outcome,
    },
    TaskStarted {
        task: TaskId,
        executor: String,
    },
    TaskEnded {
        task: TaskId,
        executor: String,
        outcome: Outcome,
        metrics: TaskMetrics,
    },
    /// Only a distributed engine reports demand.
    DemandChanged(Demand),
}

impl fmt::Display for TaskId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let StageId { job, attempt, index } = self.stage;
        write!(f, "task {} of stage {index} of job {job}.{attempt}", self.partition)
    }
}
