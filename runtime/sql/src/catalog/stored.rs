//! The application's databases, tables and lasting views. As in Spark's default catalog, they end with the
//! application, and their files stay.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use firesteel_functions::Settings;
use firesteel_sources::StoredFiles;
use firesteel_types::{Result, SparkError};
use parking_lot::RwLock;

use super::{CATALOG, DEFAULT_SCHEMA, View, fold, not_found};
use crate::Session;
use crate::plan::{Properties, ViewName};

static STORED: RwLock<Stored> = RwLock::new(Stored { databases: BTreeMap::new(), tables: BTreeMap::new() });

struct Stored {
    /// Without the default one.
    databases: BTreeMap<String, Database>,
    tables: BTreeMap<TableName, Table>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TableName {
    pub schema: String,
    pub name: String,
}

#[derive(Clone)]
pub struct Database {
    pub name: String,
    pub comment: String,
    /// A URL, beneath which its managed tables lie.
    pub location: String,
    pub properties: Properties,
}

#[derive(Clone)]
pub struct Table {
    pub name: TableName,
    pub kind: TableKind,
    pub comment: Option<String>,
    pub properties: Properties,
    pub(crate) view: Arc<View>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableKind {
    /// Its files go when it is dropped.
    Managed,
    External,
    View,
}

impl TableName {
    /// `None` for a name of another catalog.
    pub fn of(name: &[String], settings: &Settings) -> Option<Self> {
        let (own, qualifier) = name.split_last()?;
        let schema = if qualifier.is_empty() {
            settings.current_schema.to_string()
        } else {
            schema_name(qualifier, settings)?
        };
        Some(Self { schema, name: fold(own, settings) })
    }

    pub fn parts(&self) -> Vec<String> {
        vec![CATALOG.to_owned(), self.schema.clone(), self.name.clone()]
    }
}

pub(crate) fn schema_name(name: &[String], settings: &Settings) -> Option<String> {
    match name {
        [schema] => Some(fold(schema, settings)),
        [catalog, schema] if catalog.eq_ignore_ascii_case(CATALOG) => Some(fold(schema, settings)),
        _ => None,
    }
}

impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "`{CATALOG}`.`{}`.`{}`", self.schema, self.name)
    }
}

impl TableKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Managed => "MANAGED",
            Self::External => "EXTERNAL",
            Self::View => "VIEW",
        }
    }
}

impl Table {
    /// `None` for a view.
    pub fn files(&self) -> Option<&StoredFiles> {
        if let View::Files(files) = self.view.as_ref() { Some(files) } else { None }
    }

    /// `command` is what would be done to it, such as `INSERT`.
    pub(crate) fn files_for(&self, command: &str) -> Result<&StoredFiles> {
        self.files().ok_or_else(|| not_for_views(command, &self.name))
    }
}

pub(crate) fn not_for_views(command: &str, view: &dyn fmt::Display) -> SparkError {
    SparkError::analysis(
        "EXPECT_TABLE_NOT_VIEW.NO_ALTERNATIVE",
        format!("'{command}' expects a table but {view} is a view."),
    )
}

pub(crate) fn find(name: &TableName) -> Option<Table> {
    STORED.read().tables.get(name).cloned()
}

pub(crate) fn insert(table: Table, replace: bool) -> Result<()> {
    let mut stored = STORED.write();
    if table.name.schema != DEFAULT_SCHEMA && !stored.databases.contains_key(&table.name.schema) {
        return Err(no_schema(&table.name.schema));
    }
    if !replace && stored.tables.contains_key(&table.name) {
        return Err(already_exists(&table.name));
    }
    stored.tables.insert(table.name.clone(), table);
    Ok(())
}

pub(crate) fn remove(name: &TableName) {
    STORED.write().tables.remove(name);
}

/// Says whether it is new.
pub(crate) fn insert_database(database: Database) -> bool {
    let mut stored = STORED.write();
    let is_new = database.name != DEFAULT_SCHEMA && !stored.databases.contains_key(&database.name);
    if is_new {
        stored.databases.insert(database.name.clone(), database);
    }
    is_new
}

pub(crate) fn remove_database(name: &str) {
    let mut stored = STORED.write();
    stored.tables.retain(|table, _| table.schema != name);
    stored.databases.remove(name);
}

pub(crate) fn already_exists(name: &TableName) -> SparkError {
    SparkError::analysis(
        "TABLE_OR_VIEW_ALREADY_EXISTS",
        format!("Cannot create table or view {name} because it already exists."),
    )
}

fn no_schema(name: &str) -> SparkError {
    SparkError::analysis("SCHEMA_NOT_FOUND", format!("The schema `{name}` cannot be found."))
}

/// Names become the names of folders.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_plain = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_plain && name != ViewName::GLOBAL_SCHEMA {
        return Ok(());
    }
    let message =
        format!("`{name}` is not a valid name for tables/schemas. Use only ASCII letters, digits and `_`.");
    Err(SparkError::analysis("INVALID_SCHEMA_OR_RELATION_NAME", message))
}

impl Session {
    /// In the order of their names.
    pub fn databases(&self) -> Result<Vec<Database>> {
        let default = Database {
            name: DEFAULT_SCHEMA.to_owned(),
            comment: "default database".to_owned(),
            location: firesteel_sources::url(&self.get("spark.sql.warehouse.dir").unwrap_or_default())?,
            properties: Properties::new(),
        };
        let mut all = STORED.read().databases.clone();
        all.insert(default.name.clone(), default);
        Ok(all.into_values().collect())
    }

    /// The empty name is that of the current one.
    pub fn database(&self, name: &[String]) -> Result<Database> {
        let settings = self.settings();
        let own = if name.is_empty() {
            Some(settings.current_schema.to_string())
        } else {
            schema_name(name, &settings)
        };
        let own = own.ok_or_else(|| no_schema(&name.join(".")))?;
        self.databases()?.into_iter().find(|database| database.name == own).ok_or_else(|| no_schema(&own))
    }

    pub fn tables_in(&self, database: &Database) -> Vec<Table> {
        STORED.read().tables.values().filter(|table| table.name.schema == database.name).cloned().collect()
    }

    /// It does not look among the temporary views.
    pub fn stored_table(&self, name: &[String]) -> Result<Table> {
        TableName::of(name, &self.settings()).and_then(|name| find(&name)).ok_or_else(|| not_found(name))
    }
}
