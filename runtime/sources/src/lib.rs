//! Reads files as Spark does: listing, formats and their options.

mod codec;
mod csv;
mod files;
mod format;
mod json;
mod leaf;
mod names;
mod parquet;
mod range;
mod report;
mod table;
mod text;
mod textual;

use std::sync::Arc;

use arrow::datatypes::Schema;
use datafusion::catalog::TableProvider;
use datafusion::execution::SessionState;
use firesteel_functions::Settings;
use firesteel_types::Result;

pub use codec::SourceCodec;
pub use format::is_format;
pub use range::range;

/// The most tasks that one source is cut into.
const MAX_TASKS: usize = 100_000;

/// What `spark.read` or `CREATE VIEW … USING` was told.
#[derive(Clone, Debug)]
pub struct ReadRequest {
    pub format: String,
    /// Files, folders or globs. If there are none, the option `path` names one.
    pub paths: Vec<String>,
    pub schema: Option<Schema>,
    /// Names ignore case, and the last of a name wins.
    pub options: Vec<(String, String)>,
    pub settings: Settings,
    pub max_partition_bytes: u64,
}

/// Lists the files and finds their schema, whose names are unique and whose types are canonical.
pub async fn open(request: ReadRequest, state: &SessionState) -> Result<Arc<dyn TableProvider>> {
    Ok(Arc::new(table::FileTable::open(request, state).await?))
}

/// The URLs of a table's files that have rows. A table of another kind has none.
pub fn input_files(table: &dyn TableProvider) -> Vec<String> {
    let table: &dyn std::any::Any = table;
    table.downcast_ref::<table::FileTable>().map(table::FileTable::file_names).unwrap_or_default()
}

#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
