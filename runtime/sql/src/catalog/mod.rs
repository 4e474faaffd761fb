//! A session's temporary views, functions and variables, and the way to what the application has stored.

pub(crate) mod stored;

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::common::ScalarValue;
use firesteel_functions::Settings;
use firesteel_sources::StoredFiles;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use parking_lot::RwLock;

pub use self::stored::{Database, Table, TableKind, TableName};
use crate::plan::{Expr, Query, SqlFunction, Udf, ViewName, in_session};
use crate::resolver::{self, quote};
use crate::{Relation, Session};

/// The only catalog.
pub const CATALOG: &str = "spark_catalog";
pub const DEFAULT_SCHEMA: &str = "default";
/// Spark lists these among its functions. Here the parser or the resolver stands in for them.
const SYNTAX: [&str; 8] =
    ["case", "cast", "grouping", "grouping_id", "input_file_name", "range", "session_window", "||"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    Temporary(ViewName),
    Stored(TableName),
}

/// What a name in `FROM` can stand for.
pub(crate) enum View {
    Resolved(Box<Relation>),
    /// SQL text, resolved at each use under the settings that it was defined with.
    Defined {
        query: Query,
        settings: Settings,
    },
    Files(StoredFiles),
}

#[derive(Clone)]
pub(crate) struct Variable {
    pub value: ScalarValue,
    pub default: Option<Expr>,
}

#[derive(Clone)]
enum Function {
    Python(Udf),
    Sql(Arc<SqlFunction>),
}

/// Maps each folded name to the name as written, and its view.
type Views = RwLock<BTreeMap<String, (String, Arc<View>)>>;

/// They last as long as the application, which is this process.
static GLOBAL_VIEWS: Views = RwLock::new(BTreeMap::new());

#[derive(Default)]
pub(crate) struct Catalog {
    views: Views,
    functions: RwLock<BTreeMap<String, Function>>,
    variables: RwLock<BTreeMap<String, Variable>>,
}

/// Views.
impl Catalog {
    fn views(&self, global: bool) -> &Views {
        if global { &GLOBAL_VIEWS } else { &self.views }
    }

    pub fn get(&self, key: &Key, settings: &Settings) -> Option<Arc<View>> {
        match key {
            Key::Temporary(name) => {
                self.views(name.global).read().get(&fold(&name.name, settings)).map(|(_, view)| view.clone())
            }
            Key::Stored(name) => stored::find(name).map(|table| table.view),
        }
    }

    pub fn create(&self, name: &ViewName, view: View, replace: bool, settings: &Settings) -> Result<()> {
        let (key, mut views) = (fold(&name.name, settings), self.views(name.global).write());
        if !replace && views.contains_key(&key) {
            let message = format!("Cannot create the temporary view `{name}` because it already exists.");
            return Err(SparkError::analysis("TEMP_TABLE_OR_VIEW_ALREADY_EXISTS", message));
        }
        views.insert(key, (name.name.clone(), Arc::new(view)));
        Ok(())
    }
}

/// Functions.
impl Catalog {
    pub fn function(&self, name: &str) -> Option<Udf> {
        match self.functions.read().get(&name.to_lowercase())? {
            Function::Python(function) => Some(function.clone()),
            Function::Sql(_) => None,
        }
    }

    pub fn sql_function(&self, name: &str) -> Option<Arc<SqlFunction>> {
        match self.functions.read().get(&name.to_lowercase())? {
            Function::Sql(function) => Some(Arc::clone(function)),
            Function::Python(_) => None,
        }
    }

    pub fn register(&self, function: Udf) {
        self.functions.write().insert(function.code.name.to_lowercase(), Function::Python(function));
    }

    pub fn define(&self, function: SqlFunction, replace: bool) -> Result<()> {
        let (name, mut functions) = (function.name.to_lowercase(), self.functions.write());
        if !replace && functions.contains_key(&name) {
            return Err(SparkError::analysis(
                "ROUTINE_ALREADY_EXISTS",
                format!("The function `{name}` exists already."),
            ));
        }
        functions.insert(name, Function::Sql(Arc::new(function)));
        Ok(())
    }

    /// Says whether it existed.
    pub fn drop_function(&self, name: &str) -> bool {
        self.functions.write().remove(&name.to_lowercase()).is_some()
    }

    pub fn function_names(&self) -> Vec<String> {
        self.functions.read().keys().cloned().collect()
    }
}

/// Variables.
impl Catalog {
    pub fn variable(&self, name: &str) -> Option<Variable> {
        self.variables.read().get(&name.to_lowercase()).cloned()
    }

    pub fn existing_variable(&self, name: &[String]) -> Result<Variable> {
        in_session(name).and_then(|name| self.variable(name)).ok_or_else(|| {
            SparkError::analysis("UNRESOLVED_VARIABLE", format!("There is no variable `{}`.", name.join(".")))
        })
    }

    pub fn set_variable(&self, name: &str, variable: Variable) {
        self.variables.write().insert(name.to_lowercase(), variable);
    }

    /// Says whether it existed.
    pub fn drop_variable(&self, name: &str) -> bool {
        self.variables.write().remove(&name.to_lowercase()).is_some()
    }
}

impl Session {
    /// What a listing of a schema shows. It includes this session's own views, whichever schema it is.
    pub fn tables_and_views(&self, schema: &[String]) -> Result<(Vec<Table>, Vec<ViewName>)> {
        let views = |global| {
            let views = self.0.catalog.views(global).read();
            views.values().map(|(name, _)| ViewName { name: name.clone(), global }).collect::<Vec<_>>()
        };
        Ok(match schema {
            [name] if name.eq_ignore_ascii_case(ViewName::GLOBAL_SCHEMA) => {
                (Vec::new(), [views(true), views(false)].concat())
            }
            _ => (self.tables_in(&self.database(schema)?), views(false)),
        })
    }

    pub fn has_view(&self, name: &ViewName) -> bool {
        self.0.catalog.get(&Key::Temporary(name.clone()), &self.settings()).is_some()
    }

    /// Says whether the view existed.
    pub fn drop_view(&self, name: &ViewName) -> bool {
        self.0.catalog.views(name.global).write().remove(&fold(&name.name, &self.settings())).is_some()
    }

    pub fn has_function(&self, name: &str) -> bool {
        firesteel_functions::kind(name).is_ok()
            || SYNTAX.contains(&name.to_lowercase().as_str())
            || self.0.catalog.functions.read().contains_key(&name.to_lowercase())
    }

    pub fn check_function(&self, name: &str) -> Result<()> {
        if self.has_function(name) { Ok(()) } else { resolver::function_kind(name).map(drop) }
    }

    /// In order.
    pub fn function_names(&self, user: bool, system: bool) -> Vec<String> {
        let built_in =
            firesteel_functions::function_names().chain(SYNTAX).filter(|_| system).map(str::to_owned);
        let own = self.0.catalog.function_names().into_iter().filter(|_| user);
        built_in.chain(own).sorted().dedup().collect()
    }
}

pub(crate) fn fold(name: &str, settings: &Settings) -> String {
    if settings.case_sensitive { name.to_owned() } else { name.to_lowercase() }
}

pub(crate) fn not_found(name: &[String]) -> SparkError {
    let message = format!(
        "The table or view {} cannot be found. Tables last as long as the application: Firesteel has no metastore.",
        quote(name)
    );
    SparkError::analysis("TABLE_OR_VIEW_NOT_FOUND", message)
}

pub fn check_catalog(name: &str) -> Result<()> {
    if name.eq_ignore_ascii_case(CATALOG) {
        return Ok(());
    }
    Err(SparkError::analysis("CATALOG_NOT_FOUND", format!("There is no catalog `{name}`, only `{CATALOG}`.")))
}
