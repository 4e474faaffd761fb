//! The messages on the one stream between the driver and each executor.

mod codec;
mod output;
mod stage;

use std::time::Duration;

use bytes::Bytes;
use firesteel_events::{JobId, OperatorMetrics, TaskMetrics, Usage};
use prost::{Message, Oneof};

pub use codec::Codec;
pub use output::{Block, CHUNK_BYTES, Copied, Failure, Layout, Moved, Peer, Task, Unread};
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
    #[prost(oneof = "Report", tags = "1, 2, 3, 4")]
    pub report: Option<Report>,
    #[prost(message, optional, tag = "5")]
    pub usage: Option<Used>,
}

/// A [`Usage`].
#[derive(Clone, Copy, PartialEq, Message)]
pub struct Used {
    #[prost(uint64, tag = "1")]
    cpu_micros: u64,
    #[prost(uint64, tag = "2")]
    memory: u64,
    #[prost(uint64, tag = "3")]
    peak_memory: u64,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum Report {
    #[prost(message, tag = "1")]
    Register(Register),
    #[prost(message, tag = "2")]
    Finished(Finished),
    #[prost(message, tag = "3")]
    Adopted(Copied),
    /// The executor has been told to stop, and will do so within this many milliseconds.
    #[prost(uint64, tag = "4")]
    Evicted(u64),
}

/// An empty message is a ping.
#[derive(Clone, PartialEq, Message)]
pub struct ToExecutor {
    #[prost(oneof = "Order", tags = "1, 2, 3, 4, 5, 6, 7, 8")]
    pub order: Option<Order>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum Order {
    /// Accepts the executor, and tells it after how many milliseconds a silent peer is lost.
    #[prost(uint64, tag = "1")]
    Welcome(u64),
    #[prost(message, tag = "2")]
    Launch(Launch),
    /// Stops the job's tasks and deletes its files.
    #[prost(uint64, tag = "3")]
    Release(JobId),
    #[prost(message, tag = "4")]
    Stop(()),
    /// Stops the task if it still runs, and deletes its file.
    #[prost(message, tag = "5")]
    Discard(Task),
    /// Copies a file from an executor that is leaving.
    #[prost(message, tag = "6")]
    Adopt(Block),
    #[prost(message, tag = "7")]
    Moved(Moved),
    /// The executor with this id is gone, and no fetch should wait for it.
    #[prost(string, tag = "8")]
    Forget(String),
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

#[derive(Clone, PartialEq, Message)]
pub struct Launch {
    #[prost(message, required, tag = "1")]
    pub task: Task,
    #[prost(bytes = "bytes", tag = "2")]
    pub plan: Bytes,
    #[prost(message, repeated, tag = "3")]
    pub inputs: Vec<ShufflePartition>,
    #[prost(message, repeated, tag = "4")]
    pub cached: Vec<CachedPartition>,
}

/// Numbers the cached results of one driver.
pub type DatasetId = u64;

#[derive(Clone, PartialEq, Message)]
pub struct CachedPartition {
    #[prost(uint64, tag = "1")]
    pub dataset: DatasetId,
    #[prost(uint32, tag = "2")]
    pub partition: u32,
    /// Absent if it has no rows.
    #[prost(message, optional, tag = "3")]
    pub block: Option<Block>,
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

/// Sent once for every launch, whether or not the task was discarded meanwhile.
#[derive(Clone, PartialEq, Message)]
pub struct Finished {
    #[prost(message, required, tag = "1")]
    pub task: Task,
    #[prost(message, required, tag = "2")]
    pub layout: Layout,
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
    /// The same for two attempts only if they wrote the same bytes for every partition.
    #[prost(fixed64, tag = "8")]
    pub fingerprint: u64,
    #[prost(uint64, tag = "9")]
    pub spilled_bytes: u64,
    #[prost(uint64, tag = "10")]
    pub input_rows: u64,
    #[prost(uint64, tag = "11")]
    pub input_bytes: u64,
    #[prost(uint64, tag = "12")]
    pub shuffle_rows_read: u64,
    /// Each operator's rows and nanoseconds, in turn.
    #[prost(uint64, repeated, tag = "13")]
    pub operators: Vec<u64>,
}

impl Finished {
    /// Adds what a workspace has counted.
    pub fn with_operators(self, counted: &TaskMetrics) -> Self {
        let &TaskMetrics { spilled_bytes, input_rows, input_bytes, shuffle_rows_read, .. } = counted;
        let operators =
            counted.operators.iter().flat_map(|each| [each.output_rows, each.time.as_nanos() as u64]);
        Self {
            spilled_bytes,
            input_rows,
            input_bytes,
            shuffle_rows_read,
            operators: operators.collect(),
            ..self
        }
    }

    pub fn metrics(&self) -> TaskMetrics {
        let operator = |&[output_rows, nanos]: &[u64; 2]| OperatorMetrics {
            output_rows,
            time: Duration::from_nanos(nanos),
        };
        TaskMetrics {
            input_rows: self.input_rows,
            input_bytes: self.input_bytes,
            shuffle_rows_read: self.shuffle_rows_read,
            operators: self.operators.as_chunks().0.iter().map(operator).collect(),
            duration: Duration::from_micros(self.micros),
            output_rows: self.rows,
            shuffle_bytes_written: self.layout.bytes(),
            shuffle_local_bytes_read: self.local_bytes_read,
            shuffle_remote_bytes_read: self.remote_bytes_read,
            spilled_bytes: self.spilled_bytes,
        }
    }
}

pub fn millis(duration: Duration) -> u64 {
    u64::try_from(duration.as_millis()).unwrap_or(u64::MAX)
}

pub fn micros(duration: Duration) -> u64 {
    u64::try_from(duration.as_micros()).unwrap_or(u64::MAX)
}

impl From<Usage> for Used {
    fn from(Usage { cpu, memory, peak_memory }: Usage) -> Self {
        Self { cpu_micros: micros(cpu), memory, peak_memory }
    }
}

impl From<Used> for Usage {
    fn from(Used { cpu_micros, memory, peak_memory }: Used) -> Self {
        Self { cpu: Duration::from_micros(cpu_micros), memory, peak_memory }
    }
}

impl From<Report> for ToDriver {
    fn from(report: Report) -> Self {
        Self { report: Some(report), usage: None }
    }
}

impl From<Order> for ToExecutor {
    fn from(order: Order) -> Self {
        Self { order: Some(order) }
    }
}
