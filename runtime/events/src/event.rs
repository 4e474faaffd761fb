//! The events themselves. Everything that starts also ends, exactly once.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::{JobPlan, OperatorMetrics};

/// The executor of the tasks that a local engine runs in its own process. Spark calls it the same.
pub const DRIVER: &str = "driver";

/// Counts from 0 in each engine.
pub type JobId = u64;

/// A stage that must run again after it has ended does so as a new attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StageId {
    pub job: JobId,
    pub attempt: u32,
    pub index: usize,
}

/// One partition of one stage. It can run more than once, but never twice at a time on one executor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TaskId {
    pub stage: StageId,
    pub partition: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Succeeded,
    Failed(String),
    /// Nobody wants the work any more.
    Cancelled,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TaskMetrics {
    pub duration: Duration,
    /// From files, ranges and local data.
    pub input_rows: u64,
    /// As files store them.
    pub input_bytes: u64,
    pub shuffle_rows_read: u64,
    pub output_rows: u64,
    /// Includes the job's result, which the driver fetches as it would any shuffle.
    pub shuffle_bytes_written: u64,
    /// Read from the executor's own disk.
    pub shuffle_local_bytes_read: u64,
    /// Fetched from other executors.
    pub shuffle_remote_bytes_read: u64,
    /// Written to disk for lack of memory.
    pub spilled_bytes: u64,
    /// In the order of the stage's operators. Empty if the task never ran them.
    pub operators: Vec<OperatorMetrics>,
}

/// What a process has used since it started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub cpu: Duration,
    /// Resident bytes, now and at their most. Only Linux tells.
    pub memory: u64,
    pub peak_memory: u64,
}

/// The tasks that could use a core now, speculative copies among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Demand {
    pub pending: usize,
    pub running: usize,
}

/// The tasks that one fault makes a job run again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Setback {
    /// They were running on an executor that left.
    pub interrupted: usize,
    /// They failed, or could not read their input.
    pub retried: usize,
    /// Their output was lost while it was needed.
    pub lost_outputs: usize,
    /// They had read an output that came out differently when it was recomputed.
    pub rolled_back: usize,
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

/// How an executor's process or pod ended, which is known only after it has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It exited in good order, or somebody took it away.
    Ended,
    Failed,
    OutOfMemory,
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
    /// How much the files of the cached rows that it holds now take.
    ExecutorCaches {
        executor: String,
        bytes: u64,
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
    /// It may never have been added. `reason` follows "executor 3 ".
    ExecutorEnded {
        executor: String,
        fate: Fate,
        reason: String,
    },
    /// Of an executor, or of the [`DRIVER`].
    Usage {
        executor: String,
        usage: Usage,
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
    /// A draining executor has handed over one task's output.
    OutputMoved {
        from: String,
        to: String,
        bytes: u64,
    },
    /// Comes just before the job starts.
    JobPlanned {
        job: JobId,
        plan: Arc<JobPlan>,
    },
    /// `tasks` counts those of all its stages.
    JobStarted {
        job: JobId,
        tasks: usize,
    },
    /// A fault has cost the job some of its work.
    JobSetBack {
        job: JobId,
        setback: Setback,
        reason: String,
    },
    JobEnded {
        job: JobId,
        outcome: Outcome,
    },
    /// `tasks` counts those that this attempt starts with.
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
    /// The task that has just started there is a copy of a straggler.
    TaskSpeculated {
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

impl Setback {
    fn by_name(self) -> [(&'static str, usize); 4] {
        [
            ("interrupted", self.interrupted),
            ("failed", self.retried),
            ("with lost output", self.lost_outputs),
            ("rolled back", self.rolled_back),
        ]
    }
}

impl fmt::Display for Setback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = self.by_name().into_iter().filter(|(_, count)| *count > 0);
        let counts: Vec<String> = counts.map(|(name, count)| format!("{count} {name}")).collect();
        write!(f, "tasks ({})", counts.join(", "))
    }
}
