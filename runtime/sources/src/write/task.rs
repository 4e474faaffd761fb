//! One attempt at writing one partition.

use std::fmt;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::compute::partition;
use arrow::datatypes::{Field, Int32Type, Schema, SchemaRef};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::memory_pool::MemoryReservation;
use firesteel_types::{Result, SparkError};
use futures::TryStreamExt;
use object_store::path::Path;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::encoding::{Encoder, Encoding};
use crate::commit::{Draft, Drafting, Folder};
use crate::files::{below, partition_folder};
use crate::stores::Address;

/// An encoder may hold this much even if memory is short, or its row groups would be too small to be of use.
const LEAST_HELD_BYTES: usize = 4 << 20;

/// Its input has a column for each of `names`, the text of each of `partition_by`, and then the bucket.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    pub store: Address,
    pub path: String,
    pub job: String,
    pub encoding: Encoding,
    pub names: Vec<String>,
    pub partition_by: Vec<String>,
    pub is_bucketed: bool,
    pub max_records: usize,
}

/// Which files a row belongs in.
#[derive(Clone, Default, PartialEq)]
struct Place {
    /// Empty, or ends with a slash.
    folder: String,
    bucket: Option<i32>,
}

struct OpenFile {
    place: Place,
    /// Among the files of its place.
    number: usize,
    rows: usize,
    encoder: Box<dyn Encoder>,
    draft: Box<dyn Drafting>,
}

struct Attempt<'a> {
    task: &'a Task,
    folder: Folder,
    /// As Spark's names begin, but with an id for each attempt, so that no two write to one name.
    stem: String,
    schema: SchemaRef,
    memory: MemoryReservation,
    open: Option<OpenFile>,
    drafts: Vec<Draft>,
}

impl Task {
    pub async fn run(
        &self,
        mut rows: SendableRecordBatchStream,
        number: usize,
        memory: MemoryReservation,
    ) -> Result<Vec<Draft>> {
        let input = rows.schema();
        let fields = self
            .names
            .iter()
            .zip(input.fields())
            .map(|(name, own)| Field::new(name, own.data_type().clone(), true));
        let mut attempt = Attempt {
            task: self,
            folder: Folder::new(self.store.open()?, below(&Path::default(), &self.path)?),
            stem: format!("part-{number:05}-{}", Uuid::new_v4()),
            schema: Arc::new(Schema::new(fields.collect::<Vec<_>>())),
            memory,
            open: None,
            drafts: Vec::new(),
        };
        // As in Spark, a result without rows still gets a file, which keeps its schema.
        if number == 0 && input.fields().len() == self.names.len() {
            attempt.open = Some(attempt.start(Place::default(), 0).await?);
        }
        let written = async {
            while let Some(batch) = rows.try_next().await? {
                attempt.take(&batch).await?;
            }
            attempt.close().await
        };
        match written.await {
            Ok(()) => Ok(attempt.drafts),
            Err(error) => {
                attempt.folder.discard(&attempt.drafts).await;
                Err(error)
            }
        }
    }

    fn place(&self, keys: &[ArrayRef], row: usize) -> Result<Place> {
        let (mut place, wrong) =
            (Place::default(), || SparkError::internal("A write's keys have other types."));
        for (name, texts) in self.partition_by.iter().zip(keys) {
            let text = texts.as_string_view_opt().ok_or_else(wrong)?.value(row);
            place.folder.extend([&partition_folder(name, texts.is_valid(row).then_some(text)), "/"]);
        }
        if let Some(buckets) = keys.last().filter(|_| self.is_bucketed) {
            place.bucket = Some(buckets.as_primitive_opt::<Int32Type>().ok_or_else(wrong)?.value(row));
        }
        Ok(place)
    }
}

impl Attempt<'_> {
    async fn take(&mut self, batch: &RecordBatch) -> Result<()> {
        let (stored, keys) = batch.columns().split_at(self.task.names.len());
        let stored = RecordBatch::try_new(self.schema.clone(), stored.to_vec())?;
        if keys.is_empty() {
            return self.append(&Place::default(), stored).await;
        }
        for run in partition(keys)?.ranges() {
            self.append(&self.task.place(keys, run.start)?, stored.slice(run.start, run.len())).await?;
        }
        Ok(())
    }

    async fn append(&mut self, place: &Place, mut rows: RecordBatch) -> Result<()> {
        while rows.num_rows() > 0 {
            let most = self.task.max_records;
            let mut file = match self.open.take_if(|file| file.place == *place && file.rows < most) {
                Some(file) => file,
                None => {
                    let number = self
                        .open
                        .as_ref()
                        .filter(|file| file.place == *place)
                        .map_or(0, |file| file.number + 1);
                    self.close().await?;
                    self.start(place.clone(), number).await?
                }
            };
            let count = rows.num_rows().min(most - file.rows);
            let mut bytes = file.encoder.encode(&rows.slice(0, count))?;
            let held = file.encoder.held_bytes();
            if self.memory.try_resize(held).is_err() && held > LEAST_HELD_BYTES {
                bytes.extend(file.encoder.release()?);
                self.memory.free();
            }
            if !bytes.is_empty() {
                file.draft.append(bytes).await?;
            }
            file.rows += count;
            rows = rows.slice(count, rows.num_rows() - count);
            self.open = Some(file);
        }
        Ok(())
    }

    async fn start(&mut self, place: Place, number: usize) -> Result<OpenFile> {
        let Task { encoding, job, partition_by, .. } = self.task;
        // Spark finds a file's bucket in its name.
        let joint = match place.bucket {
            Some(bucket) => format!("_{bucket:05}."),
            None => if partition_by.is_empty() { "-" } else { "." }.to_owned(),
        };
        let name = format!("{}{}{joint}c{number:03}{}", place.folder, self.stem, encoding.ending());
        let encoder = encoding.encoder(&self.schema)?;
        Ok(OpenFile { place, number, rows: 0, encoder, draft: self.folder.draft(job, name).await? })
    }

    async fn close(&mut self) -> Result<()> {
        if let Some(OpenFile { encoder, mut draft, .. }) = self.open.take() {
            draft.append(encoder.finish()?).await?;
            self.drafts.push(draft.finish().await?);
        }
        Ok(())
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "format={}, folder={}{}", self.encoding.name(), self.store.url, self.path)
    }
}
