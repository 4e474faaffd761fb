//! What goes into the scheduler, and what comes out.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use firesteel_events::{Event, JobId};
use firesteel_types::{Result, SparkError};

use crate::wire::{Block, Copied, Finished, Order, Peer, Task};

/// A job's stages are listed after those that they read. The last one writes the result.
#[derive(Clone, Debug)]
pub struct Stage {
    pub plan: Bytes,
    pub tasks: usize,
    pub inputs: Vec<StageInput>,
}

#[derive(Clone, Debug)]
pub struct StageInput {
    pub stage: usize,
    /// The tasks that read it: fewer than all under a union.
    pub tasks: Range<usize>,
    /// Whether each of those tasks reads a partition of its own, or all read the only one.
    pub partitioned: bool,
}

/// Any of these may come late or twice.
#[derive(Clone, Debug)]
pub enum Input {
    /// Only time has passed.
    Wake,
    ExecutorJoined {
        peer: Peer,
        cores: usize,
    },
    /// Its connection has closed or fallen silent, and nobody knows why yet.
    ExecutorLost {
        executor: String,
        reason: String,
    },
    /// Its process or pod has ended.
    ExecutorGone {
        executor: String,
        reason: String,
        counts_against_tasks: bool,
    },
    /// It will be killed once `grace` has passed.
    ExecutorEvicted {
        executor: String,
        grace: Duration,
    },
    Retire {
        executor: String,
        reason: String,
    },
    Submitted {
        job: JobId,
        stages: Arc<[Stage]>,
    },
    TaskFinished {
        executor: String,
        report: Finished,
    },
    /// The executor has taken over an output, or could not.
    Adopted {
        executor: String,
        report: Copied,
    },
    /// The driver holds a part of the result, or could not get it.
    Fetched(Copied),
    Cancelled {
        job: JobId,
    },
    Aborted(SparkError),
}

#[derive(Debug)]
pub enum Action {
    Send { executor: String, order: Order },
    Disconnect { executor: String },
    Tell { job: JobId, update: JobUpdate },
    Emit(Event),
}

/// For whoever waits for a job.
#[derive(Debug)]
pub enum JobUpdate {
    /// Fetch this, which may turn out to be a part of the result.
    Fetch(Block),
    /// The writers of the fetched parts that make up the result, in its order.
    Ended(Result<Vec<Task>>),
}
