//! Moves rows between stages, through Ballista's shuffle files and Flight service.
//!
//! A task writes one file, in which each partition is a run of LZ4-compressed Arrow IPC streams.
//! It reports the partitions' offsets and checksums, and readers ask for byte ranges.

mod fetch;
mod files;
mod format;
mod peers;
mod read;
mod route;
mod seal;
mod write;

pub use fetch::Fetcher;
use files::{data_file, job_name};
pub use files::{delete_job, delete_output, store};
pub use format::decode;
pub use peers::Peers;
pub use read::{ShuffleReaderExec, TaskInputs};
pub use write::{ShuffleWriter, Written};
