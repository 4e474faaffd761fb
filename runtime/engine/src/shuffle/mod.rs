//! Moves rows between stages, through Ballista's shuffle files and Flight service.
//!
//! A task writes one file, in which each partition is a run of LZ4-compressed Arrow IPC streams.
//! It reports the partitions' offsets, and readers ask for byte ranges.

mod fetch;
mod format;
mod read;
mod route;
mod write;

use std::path::{Path, PathBuf};

use ballista_core::JobId;
use ballista_core::execution_plans::create_shuffle_path;
use firesteel_types::Result;

pub use fetch::{Fetcher, Peers};
pub use format::decode;
pub use read::{ShuffleReaderExec, TaskInputs};
pub use write::{ShuffleWriter, Written};

use crate::wire::{Attempt, Task};

/// To Ballista each attempt is a job of its own.
fn job_name(attempt: Attempt) -> JobId {
    JobId::new(format!("{}.{}", attempt.job, attempt.number))
}

pub fn attempt_dir(work_dir: &Path, attempt: Attempt) -> PathBuf {
    work_dir.join(job_name(attempt).as_str())
}

fn data_file(work_dir: &Path, task: Task) -> Result<PathBuf> {
    let file_id = Some(task.partition.into());
    Ok(create_shuffle_path(work_dir, &job_name(task.attempt), task.stage as usize, 0, file_id, true)?)
}
