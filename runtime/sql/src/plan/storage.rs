//! Statements on databases, stored tables and files.

use std::collections::BTreeMap;

use arrow::datatypes::Schema;
pub use firesteel_sources::{Arrangement, Buckets, SaveMode};

use super::{Expr, Name, Query};

pub type Properties = BTreeMap<String, String>;

#[derive(Clone, Debug)]
pub enum StorageCommand {
    /// `DataFrame.write.save`, or `INSERT OVERWRITE DIRECTORY`.
    Save {
        query: Query,
        storage: Storage,
        mode: SaveMode,
    },
    SaveAsTable {
        query: Query,
        table: NewTable,
        mode: SaveMode,
    },
    Insert(Insert),
    /// Without a schema, the table has that of its files.
    CreateTable {
        table: NewTable,
        schema: Option<Schema>,
        if_not_exists: bool,
    },
    CreateView {
        view: NewTable,
        query: Query,
        mode: SaveMode,
    },
    DropTable {
        name: Name,
        if_exists: bool,
    },
    Truncate(Name),
    RecoverPartitions(Name),
    Analyze(Name),
    /// `None` unsets a property.
    SetProperties {
        name: Name,
        changes: Vec<(String, Option<String>)>,
    },
    CreateDatabase {
        database: NewTable,
        if_not_exists: bool,
    },
    DropDatabase {
        name: Name,
        if_exists: bool,
        cascade: bool,
    },
}

/// What can be asked about a stored table or a database.
#[derive(Clone, Debug)]
pub enum Inspection {
    Partitions,
    Properties,
    Definition,
    Database { extended: bool },
}

#[derive(Clone, Debug, Default)]
pub struct Storage {
    /// `spark.sql.sources.default` if absent.
    pub format: Option<String>,
    pub path: Option<String>,
    pub options: Vec<(String, String)>,
    pub arrangement: Arrangement,
}

/// A view has no `storage`, and a database only its path.
#[derive(Clone, Debug, Default)]
pub struct NewTable {
    pub name: Name,
    pub storage: Storage,
    pub comment: Option<String>,
    pub properties: Properties,
}

#[derive(Clone, Debug)]
pub struct Insert {
    pub table: Name,
    pub query: Query,
    pub overwrite: bool,
    pub targets: Targets,
    /// What `PARTITION (…)` names, each with its value if it has one.
    pub partition: Vec<(String, Option<Expr>)>,
    pub options: Vec<(String, String)>,
}

/// Which of a table's columns get the query's.
#[derive(Clone, Debug)]
pub enum Targets {
    ByPosition,
    ByName,
    Listed(Vec<String>),
}

impl Storage {
    /// Takes the path out of the options, and says whether it agrees with one that was given besides.
    pub fn gather_path(&mut self) -> bool {
        let paths: Vec<_> =
            self.options.extract_if(.., |(key, _)| key.eq_ignore_ascii_case("path")).collect();
        paths.into_iter().all(|(_, path)| *self.path.get_or_insert_with(|| path.clone()) == path)
    }
}
