//! Finds the files that a read names.

mod glob;
mod leniency;
mod listing;
mod location;
mod partitions;
pub mod table_formats;

use std::cmp::Reverse;
use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch, StringViewArray, UInt64Array};
use arrow::compute::take_record_batch;
use arrow::datatypes::{Field, Fields, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::DFSchema;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown};
use firesteel_functions::Zone;
use firesteel_types::{Result, data_type};
use itertools::Itertools;
use object_store::ObjectMeta;

pub use self::leniency::Leniency;
pub use self::listing::{Registered, Search};
pub use self::location::{Location, below, hadoop_spelling, parent};
pub use self::partitions::{partition_folder, unescape};
use crate::FILE_NAME_COLUMN;
use crate::names::Names;
use crate::stores::Store;

#[derive(Clone, Debug)]
pub struct File {
    pub meta: ObjectMeta,
    /// The text of each partition column.
    pub partition: Vec<Option<String>>,
}

#[derive(Clone, Debug)]
pub struct FileSet {
    pub store: Store,
    /// Largest first, which is the order of Spark's rows. None is empty.
    pub files: Vec<File>,
    /// The partition columns, with a row for each file.
    pub partitions: RecordBatch,
    /// The zone of timestamps in folder names.
    pub zone: Zone,
    /// Whether there was any file, counting the empty ones.
    pub found_any: bool,
    pub leniency: Leniency,
}

impl FileSet {
    /// Partition columns that `given` names take their types from it.
    pub async fn list(search: &Search, given: Option<&Fields>, zone: Zone, names: Names) -> Result<Self> {
        let store = search.store.open()?;
        let (columns, mut files) = partitions::discover(search.run(&store).await?, &store, names)?;
        let found_any = !files.is_empty();
        files.sort_by_cached_key(|file| (Reverse(file.meta.size), file.meta.location.clone()));
        let partitions = partitions::typed_values(&columns, &files, given, zone, names)?;
        let with_rows: Vec<_> = (0..files.len()).filter(|index| files[*index].meta.size > 0).collect();
        Self { store, files, partitions, zone, found_any, leniency: search.leniency }.subset(&with_rows)
    }

    pub fn names(&self) -> Vec<String> {
        self.files.iter().map(|file| self.store.name(&file.meta.location)).collect()
    }

    /// Gives each file its own URL as one more partition column.
    pub fn add_names(&mut self) -> Result<()> {
        let urls = self.names().iter().map(|name| escaped(name)).collect_vec();
        let columns =
            [self.partitions.columns(), &[Arc::new(StringViewArray::from_iter_values(&urls))]].concat();
        self.partitions = RecordBatch::try_new(and_file_name(self.partitions.schema_ref()), columns)?;
        self.files.iter_mut().zip(urls).for_each(|(file, url)| file.partition.push(Some(url)));
        Ok(())
    }

    /// The files that decide the schema. Unless asked to merge, Spark trusts the one whose name comes first.
    pub fn sample(&self, merges: bool) -> Vec<File> {
        self.files
            .iter()
            .sorted_by_key(|file| &file.meta.location)
            .take(if merges { usize::MAX } else { 1 })
            .cloned()
            .collect()
    }

    /// The files whose partition values pass `filters`.
    pub fn prune(&self, filters: &[Expr], state: &dyn Session) -> Result<Self> {
        let schema = DFSchema::try_from(self.partitions.schema())?;
        let mut kept: Vec<_> = (0..self.files.len()).collect();
        // A filter with a subquery has no value yet. The plan applies every filter again.
        for filter in filters.iter().flat_map(|filter| state.create_physical_expr(filter.clone(), &schema)) {
            let candidates = self.subset(&kept)?.partitions;
            let verdicts = filter.evaluate(&candidates)?.into_array(kept.len())?;
            if let Some(verdicts) = verdicts.as_boolean_opt() {
                kept = kept
                    .into_iter()
                    .zip(verdicts)
                    .filter(|pair| pair.1 == Some(true))
                    .map(|pair| pair.0)
                    .collect();
            }
        }
        self.subset(&kept)
    }

    fn subset(&self, indices: &[usize]) -> Result<Self> {
        let rows = UInt64Array::from_iter_values(indices.iter().map(|index| *index as u64));
        let partitions = match self.partitions.num_columns() {
            0 => self.partitions.clone(),
            _ => take_record_batch(&self.partitions, &rows)?,
        };
        let files = indices.iter().map(|index| self.files[*index].clone()).collect();
        Ok(Self { store: self.store.clone(), files, partitions, ..*self })
    }
}

pub fn and_file_name(schema: &Schema) -> SchemaRef {
    let name = Arc::new(Field::new(FILE_NAME_COLUMN, data_type::STRING, true));
    Arc::new(Schema::new([&schema.fields()[..], &[name]].concat()))
}

/// As Java's `URI` has it, which leaves letters outside ASCII alone.
fn escaped(url: &str) -> String {
    let is_special = |c: char| " \"#%<>?[\\]^`{|}".contains(c);
    url.chars()
        .map(|c| if is_special(c) { format!("%{:02X}", u32::from(c)) } else { c.to_string() })
        .collect()
}

pub fn can_prune_by(filter: &Expr, partition_names: &[String]) -> TableProviderFilterPushDown {
    let columns = filter.column_refs();
    let is_on_partitions =
        !columns.is_empty() && columns.iter().all(|column| partition_names.contains(&column.name));
    match is_on_partitions && !filter.is_volatile() {
        true => TableProviderFilterPushDown::Inexact,
        false => TableProviderFilterPushDown::Unsupported,
    }
}
