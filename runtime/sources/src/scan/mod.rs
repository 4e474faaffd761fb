//! The plan of one read of any format but Parquet, and how a task runs its part.

mod split;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{FieldRef, Schema, SchemaRef};
use datafusion::common::stats::Precision;
use datafusion::common::{ScalarValue, Statistics};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::Expr;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::metrics::Count;
use firesteel_functions::Zone;
use firesteel_functions::text::values::{Parser, Spelling};
use firesteel_types::Result;
use futures::stream::{self, StreamExt, TryStreamExt};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub use self::split::{Split, tasks};
use crate::binary;
use crate::described::{Batches, Described};
use crate::files::Leniency;
use crate::format::Kind;
use crate::leaf::{Leaf, LeafExec};
use crate::orc::Bound;
use crate::stores::{Address, Store};
use crate::table::{Origin, Selection};
use crate::textual::Textual;

/// Keeps the batches of very wide files small.
const MAX_BATCH_CELLS: usize = 1 << 20;
/// Guesses that let the planner tell a small table from a large one.
const BYTES_PER_VALUE: u64 = 8;
const COMPRESSION_RATIO: u64 = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Scanned {
    Textual(Box<Textual>),
    Described(Described),
    Binary,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Scan {
    format: Scanned,
    store: Address,
    leniency: Leniency,
    tasks: Vec<Vec<Split>>,
    file_columns: Vec<String>,
    origins: Vec<Origin>,
    /// The zone of timestamps in folder names.
    zone: Zone,
    limit: Option<usize>,
}

impl Scanned {
    pub fn plan(&self, selection: Selection, tasks: usize, max_bytes: u64) -> Result<Arc<dyn ExecutionPlan>> {
        let (tasks, max_bytes) = if selection.limit.is_some() { (1, u64::MAX) } else { (tasks, max_bytes) };
        let can_split = |file: &Split| match self {
            Self::Textual(textual) => textual.framing().can_split(file),
            Self::Described(_) => Ok(true),
            Self::Binary => Ok(false),
        };
        let scan = Scan {
            format: self.clone(),
            store: selection.files.store.address.clone(),
            tasks: split::tasks(&selection.files.files, can_split, tasks, max_bytes)?,
            file_columns: selection.file_fields.iter().map(|field| field.name().clone()).collect(),
            origins: selection.origins,
            leniency: selection.files.leniency,
            zone: selection.files.zone,
            limit: selection.limit,
        };
        if let Self::Textual(textual) = self {
            textual.check_query(scan.wanted(&selection.output)?.as_ref())?;
        }
        Ok(Arc::new(LeafExec::new(scan, selection.output)))
    }

    /// Whether the filter lets it skip rows.
    pub fn can_use(&self, filter: &Expr) -> bool {
        self.kind() == Kind::Orc && Bound::of(filter).is_some()
    }

    pub fn filtered(&self, filters: &[Expr]) -> Self {
        let mut format = self.clone();
        if let Self::Described(described) = &mut format {
            described.bounds = filters.iter().filter_map(Bound::of).collect();
        }
        format
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Textual(textual) => textual.kind(),
            Self::Described(described) => described.kind,
            Self::Binary => Kind::Binary,
        }
    }
}

impl Scan {
    /// The columns of `output` that come from inside the files.
    fn wanted(&self, output: &Schema) -> Result<SchemaRef> {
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
    ) -> Result<Batches> {
        let parser = Parser::new(&Spelling::plain(self.zone))?;
        let constant = |(origin, field): (&Origin, &FieldRef)| -> Result<_> {
            let Origin::Folder(index) = origin else { return Ok(None) };
            let value =
                parser.column(&[split.partition[*index].as_deref().map(Cow::from)], field.data_type())?;
            Ok(Some(ScalarValue::try_from_array(&value, 0)?))
        };
        let constants: Vec<_> = self.origins.iter().zip(output.fields()).map(constant).try_collect()?;
        let widest = MAX_BATCH_CELLS / self.origins.len().max(1);
        let rows = batch_size.min(widest).min(self.limit.unwrap_or(usize::MAX)).max(1);
        let (wanted, columns) = (self.wanted(&output)?, &self.file_columns);
        let batches = match &self.format {
            Scanned::Textual(textual) => {
                textual.read(store, split, wanted, columns, rows, bytes_read).await?
            }
            Scanned::Described(described) => {
                described.read(store, split, wanted, columns, rows, bytes_read).await?
            }
            Scanned::Binary => stream::iter([binary::read(store, split, wanted, bytes_read).await]).boxed(),
        };
        Ok(batches.map(move |batch| with_constants(&batch?, &constants, &output)).boxed())
    }
}

/// `constants` has, for each column of `output`, its value if that comes from a folder's name.
fn with_constants(
    batch: &RecordBatch,
    constants: &[Option<ScalarValue>],
    output: &SchemaRef,
) -> Result<RecordBatch> {
    let (mut decoded, mut columns) = (batch.columns().iter().cloned(), Vec::<ArrayRef>::new());
    for constant in constants {
        match constant {
            Some(value) => columns.push(value.to_array_of_size(batch.num_rows())?),
            None => columns.extend(decoded.next()),
        }
    }
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    Ok(RecordBatch::try_new_with_options(output.clone(), columns, &options)?)
}

impl Leaf for Scan {
    const NAME: &str = "FileScanExec";

    fn partitions(&self) -> usize {
        self.tasks.len()
    }

    fn statistics(&self, schema: &Schema, partition: Option<usize>) -> Statistics {
        let tasks =
            self.tasks.iter().enumerate().filter(|(index, _)| partition.is_none_or(|only| only == *index));
        let text_bytes = |split: &Split| match split.codec() {
            Ok(Some(_)) => split.len() * COMPRESSION_RATIO,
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
    ) -> Result<Batches> {
        let store = self.store.open()?;
        let batch_size = context.session_config().batch_size();
        let splits = stream::iter(self.tasks[partition].clone()).flat_map(move |split| {
            let (scan, store, schema, bytes_read) =
                (self.clone(), store.clone(), schema.clone(), bytes_read.clone());
            let opened = async move { scan.open(&store, &split, schema, batch_size, bytes_read).await };
            self.leniency.until_excused(stream::once(opened).try_flatten())
        });
        Ok(splits.boxed())
    }
}

impl fmt::Display for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let starts = self.tasks.iter().flatten().filter(|split| split.range.start == 0);
        write!(f, "format={}, files=[", self.format.kind())?;
        if let Some(Ok(path)) = starts.clone().next().map(Split::path) {
            write!(f, "{}{path}", self.store.url)?;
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
