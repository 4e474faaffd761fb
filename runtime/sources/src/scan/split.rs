//! Cuts files into byte ranges, and groups those into tasks.

use std::ops::Range;

use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use object_store::ObjectStoreExt;
use object_store::path::Path;
use serde::{Deserialize, Serialize};

use crate::MAX_TASKS;
use crate::compression::Codec;
use crate::files::File;
use crate::report::{store_failure, unreadable};
use crate::stores::Store;
use crate::textual::Place;

/// Less than this is not worth a task of its own.
const MIN_TASK_BYTES: u64 = 1 << 20;
/// Opening a file costs about as much as reading this much of it.
const OPEN_COST_BYTES: u64 = 32 << 10;

/// Of text, the lines that begin after `range.start`, or at 0, and no later than `range.end`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Split {
    path: String,
    pub file_size: u64,
    pub modified_millis: i64,
    pub range: Range<u64>,
    /// The text of each partition column.
    pub partition: Vec<Option<String>>,
}

impl Split {
    pub fn whole(file: &File) -> Self {
        let (path, file_size) = (file.meta.location.to_string(), file.meta.size);
        let modified_millis = file.meta.last_modified.timestamp_millis();
        Self { path, file_size, modified_millis, range: 0..file_size, partition: file.partition.clone() }
    }

    pub fn path(&self) -> Result<Path> {
        Path::parse(&self.path).map_err(|error| SparkError::internal(error.to_string()))
    }

    pub fn place(&self, store: &Store) -> Result<Place> {
        Ok(Place { file: store.name(&self.path()?), starts_file: self.range.start == 0 })
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Any bytes of the file, within the split or not.
    pub async fn fetch(&self, store: &Store, range: Range<u64>) -> Result<Bytes> {
        let (path, expected) = (self.path()?, range.end - range.start);
        match store.objects.get_range(&path, range).await {
            Ok(bytes) if bytes.len() as u64 == expected => Ok(bytes),
            Ok(_) => {
                Err(unreadable("NO_HINT", &store.name(&path), "It changed after its folder was listed."))
            }
            Err(error) => Err(store_failure(&store.name(&path), &error)),
        }
    }

    pub fn codec(&self) -> Result<Option<Codec>> {
        Codec::of_file(&self.path)
    }
}

/// About `wanted` tasks, or more if they would exceed `max_bytes`. Rows keep their order.
pub fn tasks(
    files: &[File],
    can_split: impl Fn(&Split) -> Result<bool>,
    wanted: usize,
    max_bytes: u64,
) -> Result<Vec<Vec<Split>>> {
    let total: u64 = files.iter().map(|file| file.meta.size + OPEN_COST_BYTES).sum();
    let even = total.div_ceil(wanted.max(1) as u64).max(MIN_TASK_BYTES);
    let task_bytes = even.min(max_bytes).max(total.div_ceil(MAX_TASKS as u64)).max(1);
    let mut tasks: Vec<Vec<Split>> = Vec::new();
    let mut room = 0;
    for file in files {
        let whole = Split::whole(file);
        let pieces = if can_split(&whole)? { whole.len().div_ceil(task_bytes).max(1) } else { 1 };
        let piece_bytes = whole.len().div_ceil(pieces);
        for start in (0..pieces).map(|piece| piece * piece_bytes).take_while(|start| *start < whole.file_size)
        {
            let split = Split { range: start..whole.file_size.min(start + piece_bytes), ..whole.clone() };
            let cost = split.len() + OPEN_COST_BYTES;
            match tasks.last_mut().filter(|_| cost <= room) {
                Some(task) => task.push(split),
                None => {
                    tasks.push(vec![split]);
                    room = task_bytes;
                }
            }
            room = room.saturating_sub(cost);
        }
    }
    Ok(tasks)
}
