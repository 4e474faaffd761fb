//! Finds the files that a read names.

mod glob;
mod listing;
mod location;
mod partitions;
mod table_formats;

use std::cmp::Reverse;

use arrow::array::{AsArray, RecordBatch, UInt64Array};
use arrow::compute::take_record_batch;
use arrow::datatypes::Fields;
use datafusion::catalog::Session;
use datafusion::common::DFSchema;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::logical_expr::Expr;
use firesteel_functions::Zone;
use firesteel_types::Result;
use object_store::ObjectMeta;

pub use listing::Search;
pub use location::Store;

use crate::names::Names;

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
}

impl FileSet {
    /// Partition columns that `given` names take their types from it.
    pub async fn list(
        search: &Search,
        given: Option<&Fields>,
        zone: Zone,
        names: Names,
        runtime: &RuntimeEnv,
    ) -> Result<Self> {
        let store = Store::new(search.store_url(), runtime)?;
        let (columns, mut files) = partitions::discover(search.run(&store).await?, &store, names)?;
        let found_any = !files.is_empty();
        files.sort_by_cached_key(|file| (Reverse(file.meta.size), file.meta.location.clone()));
        let partitions = partitions::typed_values(&columns, &files, given, zone, names)?;
        let with_rows: Vec<_> = (0..files.len()).filter(|index| files[*index].meta.size > 0).collect();
        Self { store, files, partitions, zone, found_any }.subset(&with_rows)
    }

    pub fn can_prune_by(&self, filter: &Expr) -> bool {
        let columns = filter.column_refs();
        let is_partition = |name: &str| self.partitions.column_by_name(name).is_some();
        !columns.is_empty()
            && !filter.is_volatile()
            && columns.iter().all(|column| is_partition(&column.name))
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
