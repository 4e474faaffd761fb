//! The plan of one read of CSV, JSON or text, and how a task runs its part.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{FieldRef, Schema, SchemaRef};
use datafusion::common::stats::Precision;
use datafusion::common::{ScalarValue, Statistics};
use datafusion::execution::TaskContext;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::physical_plan::metrics::Count;
use firesteel_functions::Zone;
use firesteel_types::Result;
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Decoder, MAX_BATCH_CELLS, Reader, Split, Textual, split};
use crate::files::Store;
use crate::leaf::Leaf;
use crate::table::{Origin, Selection};
use firesteel_functions::text::values::{Parser, Spelling};

/// Guesses that let the planner tell a small table from a large one.
const BYTES_PER_VALUE: u64 = 8;
const COMPRESSION_RATIO: u64 = 4;

#[derive(Debug, Serialize, Deserialize)]
pub struct Scan {
    format: Textual,
    store: String,
    tasks: Vec<Vec<Split>>,
    file_columns: Vec<String>,
    origins: Vec<Origin>,
    /// The zone of timestamps in folder names.
    zone: Zone,
    limit: Option<usize>,
}

impl Scan {
    pub fn new(format: Textual, selection: &Selection, tasks: usize, max_bytes: u64) -> Result<Self> {
        let (tasks, max_bytes) = if selection.limit.is_some() { (1, u64::MAX) } else { (tasks, max_bytes) };
        Ok(Self {
            tasks: split::tasks(&selection.files.files, format.framing(), tasks, max_bytes)?,
            format,
            store: selection.files.store.url.to_string(),
            file_columns: selection.file_fields.iter().map(|field| field.name().clone()).collect(),
            origins: selection.origins.clone(),
            zone: selection.files.zone,
            limit: selection.limit,
        })
    }

    /// The columns of `output` that come from inside the files.
    pub fn wanted(&self, output: &Schema) -> Result<SchemaRef> {
        let positions = self.origins.iter().positions(|origin| matches!(origin, Origin::File(_)));
        Ok(Arc::new(output.project(&positions.collect_vec())?))
    }

    async fn open(
        &self,
        store: &Store,
        split: &Split,
        output: SchemaRef,
        batch_size: usize,
        bytes_read: Count,
    ) -> Result<Rows> {
        let parser = Parser::new(&Spelling::plain(self.zone))?;
        let constant = |(origin, field): (&Origin, &FieldRef)| -> Result<_> {
            let Origin::Folder(index) = origin else { return Ok(None) };
            let value =
                parser.column(&[split.partition[*index].as_deref().map(Cow::from)], field.data_type())?;
            Ok(Some(ScalarValue::try_from_array(&value, 0)?))
        };
        let constants = self.origins.iter().zip(output.fields()).map(constant).try_collect()?;
        let widest = MAX_BATCH_CELLS / self.origins.len().max(1);
        Ok(Rows {
            decoder: self.format.decoder(self.wanted(&output)?, &self.file_columns, split.place(store)?)?,
            reader: Reader::open_counting(store, split, self.format.framing(), bytes_read).await?,
            batch_size: batch_size.min(widest).min(self.limit.unwrap_or(usize::MAX)).max(1),
            constants,
            output,
        })
    }
}

/// An open split.
struct Rows {
    reader: Reader,
    decoder: Box<dyn Decoder>,
    batch_size: usize,
    /// For each column of `output`, its value if that comes from a folder's name.
    constants: Vec<Option<ScalarValue>>,
    output: SchemaRef,
}

impl Rows {
    async fn next(mut self) -> Result<Option<(RecordBatch, Self)>> {
        let Some(batch) = self.reader.next(|block| self.decoder.decode(block, self.batch_size)).await? else {
            return Ok(None);
        };
        let mut decoded = batch.columns().iter().cloned();
        let mut columns: Vec<ArrayRef> = Vec::new();
        for constant in &self.constants {
            match constant {
                Some(value) => columns.push(value.to_array_of_size(batch.num_rows())?),
                None => columns.extend(decoded.next()),
            }
        }
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(Some((RecordBatch::try_new_with_options(self.output.clone(), columns, &options)?, self)))
    }
}

impl Leaf for Scan {
    const NAME: &str = "FileScanExec";

    fn partitions(&self) -> usize {
        self.tasks.len()
    }

    fn statistics(&self, schema: &Schema, partition: Option<usize>) -> Statistics {
        let tasks =
            self.tasks.iter().enumerate().filter(|(index, _)| partition.is_none_or(|only| only == *index));
        let text_bytes = |split: &Split| match split.compression() {
            Ok(compression) if compression.is_compressed() => split.len() * COMPRESSION_RATIO,
            _ => split.len(),
        };
        let bytes: u64 = tasks.flat_map(|(_, splits)| splits).map(text_bytes).sum();
        let width = self.file_columns.len().max(1) as u64;
        let wanted_bytes = bytes.div_ceil(width) * self.origins.len().max(1) as u64;
        Statistics::new_unknown(schema)
            .with_num_rows(Precision::Inexact(bytes.div_ceil(width * BYTES_PER_VALUE) as usize))
            .with_total_byte_size(Precision::Inexact(wanted_bytes as usize))
    }

    fn read(
        self: Arc<Self>,
        schema: SchemaRef,
        partition: usize,
        context: &TaskContext,
        bytes_read: Count,
    ) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        let store = Store::new(ObjectStoreUrl::parse(&self.store)?, &context.runtime_env())?;
        let batch_size = context.session_config().batch_size();
        let splits = stream::iter(self.tasks[partition].clone()).then(move |split| {
            let (scan, store, schema, bytes_read) =
                (self.clone(), store.clone(), schema.clone(), bytes_read.clone());
            async move { scan.open(&store, &split, schema, batch_size, bytes_read).await }
        });
        Ok(splits.map_ok(|rows| stream::try_unfold(rows, Rows::next)).try_flatten().boxed())
    }
}

impl fmt::Display for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let starts = self.tasks.iter().flatten().filter(|split| split.range.start == 0);
        write!(f, "format={}, files=[", self.format.name())?;
        if let Some(Ok(path)) = starts.clone().next().map(Split::path) {
            write!(f, "{}{path}", self.store)?;
        }
        if let more @ 1.. = starts.skip(1).count() {
            write!(f, " and {more} more")?;
        }
        let columns = self.origins.iter().filter_map(|origin| match origin {
            Origin::File(index) => self.file_columns.get(*index),
            Origin::Folder(_) => None,
        });
        write!(f, "], columns=[{}]", columns.format(", "))
    }
}
