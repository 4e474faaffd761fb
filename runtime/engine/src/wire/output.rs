//! Messages about shuffle files: who wrote them, where they lie, and what must be in them.

use std::fmt;
use std::ops::RangeInclusive;

use firesteel_events::JobId;
use firesteel_types::SparkError;
use prost::Message;

/// Blocks are fetched and checked in pieces of this size, counted from the start of each.
pub const CHUNK_BYTES: u64 = 1 << 20;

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

/// One attempt at one partition of a stage. It names the file too, so attempts never share one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Message)]
pub struct Task {
    #[prost(uint64, tag = "1")]
    pub job: JobId,
    #[prost(uint32, tag = "2")]
    pub stage: u32,
    #[prost(uint32, tag = "3")]
    pub partition: u32,
    #[prost(uint32, tag = "4")]
    pub attempt: u32,
}

/// What is in one task's file.
#[derive(Clone, PartialEq, Message)]
pub struct Layout {
    /// Partition `p` lies between `offsets[p]` and `offsets[p + 1]`.
    #[prost(uint64, repeated, tag = "1")]
    pub offsets: Vec<u64>,
    /// One for each chunk, and some gaps: see [`Layout::first_checksum`].
    #[prost(fixed32, repeated, tag = "2")]
    pub checksums: Vec<u32>,
}

/// A range of one task's file: what it wrote for one partition, unless the whole is being moved.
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
    /// One for each chunk. A file that is being moved has none, since its readers will check it.
    #[prost(fixed32, repeated, tag = "5")]
    pub checksums: Vec<u32>,
}

/// One move of an output. A reader may not hear of the next, so this holds only for blocks at `from`.
#[derive(Clone, PartialEq, Message)]
pub struct Moved {
    #[prost(message, required, tag = "1")]
    pub writer: Task,
    #[prost(string, tag = "2")]
    pub from: String,
    #[prost(message, required, tag = "3")]
    pub to: Peer,
}

/// How copying an output, to an executor or to the driver, has ended.
#[derive(Clone, PartialEq, Message)]
pub struct Copied {
    #[prost(message, required, tag = "1")]
    pub writer: Task,
    #[prost(message, optional, tag = "2")]
    pub failure: Option<Failure>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Failure {
    /// A `SparkError` as JSON.
    #[prost(string, tag = "1")]
    error: String,
    #[prost(message, optional, tag = "2")]
    pub unread: Option<Unread>,
}

/// The output that a fetch could not get.
#[derive(Clone, PartialEq, Message)]
pub struct Unread {
    #[prost(message, required, tag = "1")]
    pub writer: Task,
    #[prost(string, tag = "2")]
    pub holder: String,
    /// Or else the holder answered, and only this file is missing or damaged.
    #[prost(bool, tag = "3")]
    pub is_unreachable: bool,
}

impl Task {
    pub fn of_job(job: JobId) -> RangeInclusive<Self> {
        let with = |rest| Self { job, stage: rest, partition: rest, attempt: rest };
        with(0)..=with(u32::MAX)
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "task {} of stage {} of job {}", self.partition, self.stage, self.job)
    }
}

impl Layout {
    pub fn bytes(&self) -> u64 {
        self.offsets.last().copied().unwrap_or(0)
    }

    /// Where the checksums of a partition that begins at `start` begin. Each earlier partition has at
    /// most one chunk that is not whole, so this leaves room for all of theirs without counting them.
    pub fn first_checksum(partition: usize, start: u64) -> usize {
        partition + (start / CHUNK_BYTES) as usize
    }

    /// `None` if the partition has no rows.
    pub fn block(&self, partition: usize, writer: Task, holder: &Peer) -> Option<Block> {
        let (start, end) = (*self.offsets.get(partition)?, *self.offsets.get(partition + 1)?);
        (start < end).then(|| {
            let checksums = self.checksums.iter().skip(Self::first_checksum(partition, start));
            let checksums = checksums.take((end - start).div_ceil(CHUNK_BYTES) as usize).copied().collect();
            Block { writer, peer: holder.clone(), start, end, checksums }
        })
    }
}

impl Failure {
    pub fn new(error: &SparkError, unread: Option<Unread>) -> Self {
        Self { error: serde_json::to_string(error).unwrap_or_else(|_| error.to_string()), unread }
    }

    pub fn error(&self) -> SparkError {
        serde_json::from_str(&self.error).unwrap_or_else(|_| SparkError::internal(&self.error))
    }
}
