//! What the policy hears, and what it answers.

use std::time::Duration;

use firesteel_events::{Demand, Fate, JobId, StageId};

use crate::{ExecutorId, Report};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    /// Only time has passed.
    Wake,
    Report(Report),
    /// The executor has joined the engine.
    Registered(ExecutorId),
    /// Whether the executor has shuffle output that a job has yet to read.
    Holds(ExecutorId, bool),
    /// Whether it has cached rows.
    Caches(ExecutorId, bool),
    /// The executor takes no more tasks, and hands over its output.
    Draining(ExecutorId),
    /// The executor has left the engine in good order.
    Left(ExecutorId),
    /// The engine has given up on the executor, for this reason.
    Lost(ExecutorId, String),
    Demand(Demand),
    /// `tasks` counts those of all its stages.
    JobStarted {
        job: JobId,
        tasks: usize,
    },
    JobEnded(JobId),
    StageStarted {
        stage: StageId,
        tasks: usize,
    },
    StageEnded(StageId),
    TaskStarted {
        stage: StageId,
        executor: ExecutorId,
    },
    TaskEnded {
        stage: StageId,
        executor: ExecutorId,
        succeeded: bool,
    },
}

/// A reason that comes with an id follows "executor 3 ".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// The application should now have so many executors.
    Target(usize, String),
    /// `slots` is the number of tasks that the executor will run at once.
    Request { id: ExecutorId, slots: usize, reason: String },
    /// End an executor that has not registered, as it is no longer wanted.
    Withdraw(ExecutorId, String),
    /// The engine should let this executor go, without losing anything.
    Retire(ExecutorId, String),
    /// End what is left of an executor.
    Release(ExecutorId),
    /// The engine must not count on this executor. After a failure, its tasks may be to blame.
    Dismiss { id: ExecutorId, reason: String, fate: Fate },
    /// The user should know why this executor is late.
    Warn(ExecutorId, String),
    /// A sentence on why the application is short of executors, or none once all is well.
    Explain(Option<String>),
    /// The application must fail. Nothing follows this.
    Abort(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Step {
    pub actions: Vec<Action>,
    /// When to step again if no other input comes first.
    pub wake_at: Option<Duration>,
}
