//! The messages on the one stream between the driver and each executor.

mod codec;
mod stage;

use std::time::Duration;

use bytes::Bytes;
use firesteel_events::{JobId, StageId, TaskId, TaskMetrics};
use firesteel_types::SparkError;
use prost::{Message, Oneof};

pub use codec::Codec;
pub use stage::{DecodedStage, decode_stage, encode_stage};

include!(concat!(env!("OUT_DIR"), "/firesteel.Driver.rs"));

/// Plans and hashes mean the same only within one version.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The largest stage, with the local data in it. Spark's messages have the same limit.
pub const MAX_PLAN_BYTES: usize = 128 << 20;

/// Leaves room for a task's list of blocks beside its plan.
pub const MAX_MESSAGE_BYTES: usize = 2 * MAX_PLAN_BYTES;

/// An empty message answers a ping.
#[derive(Clone, PartialEq, Message)]
pub struct ToDriver {
    #[prost(oneof = "Report", tags = "1, 2")]
    pub report: Option<Report>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum Report {
    #[prost(message, tag = "1")]
    Register(Register),
    #[prost(message, tag = "2")]
    Finished(Finished),
}

/// An empty message is a ping.
#[derive(Clone, PartialEq, Message)]
pub struct ToExecutor {
    #[prost(oneof = "Order", tags = "1, 2, 3, 4")]
    pub order: Option<Order>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum Order {
    /// Accepts the executor, and tells it after how many milliseconds a silent peer is lost.
    #[prost(uint64, tag = "1")]
    Welcome(u64),
    #[prost(message, tag = "2")]
    Launch(Launch),
    /// Stops the attempt's tasks and deletes its files.
    #[prost(message, tag = "3")]
    Release(Attempt),
    #[prost(message, tag = "4")]
    Stop(()),
}

#[derive(Clone, PartialEq, Message)]
pub struct Register {
    #[prost(message, required, tag = "1")]
    pub peer: Peer,
    #[prost(uint32, tag = "2")]
    pub cores: u32,
    #[prost(string, tag = "3")]
    pub application_id: String,
    #[prost(string, tag = "4")]
    pub version: String,
}

/// An executor, and where it serves shuffle data.
#[derive(Clone, PartialEq, Eq, Hash, Message)]
pub struct Peer {
    #[prost(string, tag = "1")]
    pub id: String,
    #[prost(string, tag = "2")]
    pub host: String,
    #[prost(uint32, tag = "3")]
    pub port: u32,
}

/// One run of a job. Files and messages carry it, so two runs can never mix.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Message)]
pub struct Attempt {
    #[prost(uint64, tag = "1")]
    pub job: JobId,
    #[prost(uint32, tag = "2")]
    pub number: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Message)]
pub struct Task {
    #[prost(message, required, tag = "1")]
    pub attempt: Attempt,
    #[prost(uint32, tag = "2")]
    pub stage: u32,
    #[prost(uint32, tag = "3")]
    pub partition: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct Launch {
    #[prost(message, required, tag = "1")]
    pub task: Task,
    #[prost(bytes = "bytes", tag = "2")]
    pub plan: Bytes,
    #[prost(message, repeated, tag = "3")]
    pub inputs: Vec<ShufflePartition>,
}

/// One partition of a finished stage's output, in the order of the tasks that wrote it.
#[derive(Clone, PartialEq, Message)]
pub struct ShufflePartition {
    #[prost(uint32, tag = "1")]
    pub stage: u32,
    #[prost(uint32, tag = "2")]
    pub partition: u32,
    #[prost(message, repeated, tag = "3")]
    pub blocks: Vec<Block>,
}

/// The bytes that one task wrote for one partition.
#[derive(Clone, PartialEq, Message)]
pub struct Block {
    #[prost(message, required, tag = "1")]
    pub writer: Task,
    #[prost(message, required, tag = "2")]
    pub peer: Peer,
    #[prost(uint64, tag = "3")]
    pub start: u64,
    #[prost(uint64, tag = "4")]
    pub end: u64,
}

/// Sent once for every launch, whether or not the attempt was released meanwhile.
#[derive(Clone, PartialEq, Message)]
pub struct Finished {
    #[prost(message, required, tag = "1")]
    pub task: Task,
    /// Partition `p` lies between `offsets[p]` and `offsets[p + 1]` in the task's file.
    #[prost(uint64, repeated, tag = "2")]
    pub offsets: Vec<u64>,
    #[prost(message, optional, tag = "3")]
    pub failure: Option<Failure>,
    #[prost(uint64, tag = "4")]
    pub micros: u64,
    #[prost(uint64, tag = "5")]
    pub rows: u64,
    #[prost(uint64, tag = "6")]
    pub local_bytes_read: u64,
    #[prost(uint64, tag = "7")]
    pub remote_bytes_read: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct Failure {
    /// A `SparkError` as JSON.
    #[prost(string, tag = "1")]
    error: String,
    /// The executor that did not hand over its shuffle data.
    #[prost(string, optional, tag = "2")]
    pub culprit: Option<String>,
}

impl Failure {
    pub fn new(error: &SparkError, culprit: Option<String>) -> Self {
        Self { error: serde_json::to_string(error).unwrap_or_else(|_| error.to_string()), culprit }
    }

    pub fn error(&self) -> SparkError {
        serde_json::from_str(&self.error).unwrap_or_else(|_| SparkError::internal(&self.error))
    }
}

impl Finished {
    pub fn metrics(&self) -> TaskMetrics {
        TaskMetrics {
            duration: Duration::from_micros(self.micros),
            output_rows: self.rows,
            shuffle_bytes_written: self.offsets.last().copied().unwrap_or(0),
            shuffle_local_bytes_read: self.local_bytes_read,
            shuffle_remote_bytes_read: self.remote_bytes_read,
        }
    }
}

impl Attempt {
    pub fn stage(self, index: usize) -> StageId {
        StageId { job: self.job, attempt: self.number, index }
    }
}

impl From<Task> for TaskId {
    fn from(task: Task) -> Self {
        Self { stage: task.attempt.stage(task.stage as usize), partition: task.partition as usize }
    }
}

impl From<Report> for ToDriver {
    fn from(report: Report) -> Self {
        Self { report: Some(report) }
    }
}

impl From<Order> for ToExecutor {
    fn from(order: Order) -> Self {
        Self { order: Some(order) }
    }
}
