//! Reads and writes files and databases as Spark does: stores, listing, formats and their options, and the commit of output.

mod avro;
mod binary;
mod calendar;
mod codec;
mod commit;
mod compression;
mod condition;
mod csv;
mod database;
mod described;
mod files;
mod format;
mod json;
mod leaf;
mod names;
mod orc;
mod parquet;
mod range;
mod report;
mod scan;
mod stored;
mod stores;
mod table;
mod text;
mod textual;
mod write;
mod xml;

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use arrow::datatypes::Schema;
use datafusion::catalog::TableProvider;
use datafusion::execution::SessionState;
use firesteel_conf::SparkConf;
use firesteel_functions::options::Options;
use firesteel_functions::{Settings, Zone};
use firesteel_types::{Result, SparkError};

pub use self::codec::SourceCodec;
use self::database::DatabaseTable;
pub use self::database::{DatabaseWrite, is_database};
pub use self::files::hadoop_spelling;
pub use self::format::{Kind, is_format};
use self::names::Names;
pub use self::range::range;
pub use self::stored::StoredFiles;
use self::stored::StoredTable;
pub use self::stores::download;
use self::table::FileTable;
pub use self::write::{Arrangement, Buckets, Job, Outcome, SaveMode, Write, WriteRequest};

/// No user would give a column this name.
pub const FILE_NAME_COLUMN: &str = "\0file";

/// The most tasks that one source is cut into.
const MAX_TASKS: usize = 100_000;

/// What a session contributes to a read or a write.
#[derive(Clone)]
pub struct Context {
    pub settings: Settings,
    pub conf: Arc<SparkConf>,
    pub max_partition_bytes: u64,
    pub machine_zone: Zone,
}

impl Context {
    fn names(&self) -> Names {
        Names { case_sensitive: self.settings.case_sensitive }
    }

    fn refuse(&self, setting: &str, value: &str) -> Result<()> {
        match self.conf.get(setting).is_some_and(|own| own.trim().eq_ignore_ascii_case(value)) {
            true => Err(SparkError::unsupported(format_args!("`{setting}` = `{value}`"))),
            false => Ok(()),
        }
    }

    /// An option, or else the setting that it overrides.
    fn option(&self, options: &mut Options, name: &str, setting: &str) -> String {
        options
            .take(name)
            .unwrap_or_else(|| self.conf.get_or_default(setting).unwrap_or_default().trim().to_owned())
    }
}

/// The settings may hold secrets.
impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").finish_non_exhaustive()
    }
}

/// What `spark.read` or `CREATE VIEW … USING` was told.
#[derive(Clone, Debug)]
pub struct ReadRequest {
    pub format: String,
    /// Files, folders or globs. If there are none, the option `path` names one.
    pub paths: Vec<String>,
    /// For a database, that of the option `customSchema`.
    pub schema: Option<Schema>,
    /// For a database, the condition of each partition.
    pub predicates: Vec<String>,
    /// Names ignore case, and the last of a name wins.
    pub options: Vec<(String, String)>,
    pub context: Context,
}

/// Lists the files and finds their schema, whose names are unique and whose types are canonical.
pub async fn open(request: ReadRequest, state: &SessionState) -> Result<Arc<dyn TableProvider>> {
    if is_database(&request.format) {
        return Ok(Arc::new(DatabaseTable::open(request).await?));
    }
    Ok(Arc::new(FileTable::open(request, None, state).await?))
}

/// The one spelling of a path: absolute, and with its scheme.
pub fn url(path: &str) -> Result<String> {
    Ok(files::Location::parse(path)?.url())
}

/// The URLs of a table's files that have rows. A table of another kind has none.
pub async fn input_files(table: &dyn TableProvider, state: &SessionState) -> Result<Vec<String>> {
    let table: &dyn Any = table;
    Ok(match table.downcast_ref::<StoredTable>() {
        Some(stored) => stored.open(state).await?.file_names(),
        None => table.downcast_ref::<FileTable>().map(FileTable::file_names).unwrap_or_default(),
    })
}

/// The same table with one more column, [`FILE_NAME_COLUMN`], if it is one of files.
pub fn with_file_names(table: &dyn TableProvider) -> Result<Option<Arc<dyn TableProvider>>> {
    let table: &dyn Any = table;
    Ok(match (table.downcast_ref::<StoredTable>(), table.downcast_ref::<FileTable>()) {
        (Some(stored), _) => Some(Arc::new(stored.with_file_names())),
        (_, Some(files)) => Some(Arc::new(files.clone().with_file_names()?)),
        _ => None,
    })
}

/// The URLs of the files and folders beneath which a table looks.
pub fn roots(table: &dyn TableProvider) -> Vec<String> {
    let table: &dyn Any = table;
    match table.downcast_ref::<StoredTable>() {
        Some(stored) => vec![stored.files.location.clone()],
        None => table.downcast_ref::<FileTable>().map(|files| files.roots.clone()).unwrap_or_default(),
    }
}

#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
