//! What goes into the scheduler, and what comes out.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use firesteel_events::{Event, JobId, JobPlan};
use firesteel_types::{Result, SparkError};

use crate::wire::{Block, Copied, DatasetId, Finished, Order, Peer, Task};

/// A job's stages are listed after those that they read. The last one writes the result.
#[derive(Clone, Debug)]
pub struct Stage {
    pub plan: Bytes,
    pub tasks: usize,
    pub inputs: Vec<StageInput>,
    pub cached: Vec<CachedInput>,
}

/// Each of the `tasks` reads one partition of the dataset, in order.
#[derive(Clone, Debug)]
pub struct CachedInput {
    pub dataset: DatasetId,
    pub tasks: Range<usize>,
}

/// The job that computes a dataset, which has a partition for each task of its last stage.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub stages: Arc<[Stage]>,
    pub plan: Arc<JobPlan>,
    /// Whether its readers fail if a lost partition comes out differently.
    pub is_final: bool,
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
    /// Comes before any job or recipe that reads the dataset. Nothing runs until a job does.
    Defined {
        dataset: DatasetId,
        recipe: Recipe,
    },
    /// No new job or recipe will read it.
    Released {
        dataset: DatasetId,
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
