//! A session's temporary views, functions and variables.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::common::ScalarValue;
use firesteel_functions::Settings;
use firesteel_types::{Result, SparkError};
use parking_lot::RwLock;

use crate::plan::{Expr, Query, SqlFunction, Udf, ViewName, in_session};
use crate::{Relation, Session};

/// The only catalog and its only schema, which holds nothing.
pub const CATALOG: &str = "spark_catalog";
pub const SCHEMA: &str = "default";

pub(crate) enum View {
    Resolved(Box<Relation>),
    /// SQL text, resolved at each use under the settings that it was defined with.
    Defined {
        query: Query,
        settings: Settings,
    },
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

    pub fn get(&self, name: &ViewName, settings: &Settings) -> Option<Arc<View>> {
        self.views(name.global).read().get(&fold(name, settings)).map(|(_, view)| view.clone())
    }

    pub fn create(&self, name: &ViewName, view: View, replace: bool, settings: &Settings) -> Result<()> {
        let (key, mut views) = (fold(name, settings), self.views(name.global).write());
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
    /// The global views, or this session's own.
    pub fn view_names(&self, global: bool) -> Vec<String> {
        self.0.catalog.views(global).read().values().map(|(name, _)| name.clone()).collect()
    }

    pub fn has_view(&self, name: &ViewName) -> bool {
        self.0.catalog.get(name, &self.settings()).is_some()
    }

    /// Says whether the view existed.
    pub fn drop_view(&self, name: &ViewName) -> bool {
        self.0.catalog.views(name.global).write().remove(&fold(name, &self.settings())).is_some()
    }

    pub fn has_function(&self, name: &str) -> bool {
        firesteel_functions::kind(name).is_ok()
            || self.0.catalog.functions.read().contains_key(&name.to_lowercase())
    }
}

fn fold(view: &ViewName, settings: &Settings) -> String {
    if settings.case_sensitive { view.name.clone() } else { view.name.to_lowercase() }
}

pub(crate) fn not_found(quoted_name: &str) -> SparkError {
    let message = format!(
        "The table or view {quoted_name} cannot be found. Firesteel has temporary views and files, but no stored tables."
    );
    SparkError::analysis("TABLE_OR_VIEW_NOT_FOUND", message)
}

/// `name` has dots between its parts.
pub fn check_schema(name: &str) -> Result<()> {
    let lower = name.to_lowercase();
    if lower == SCHEMA || lower.split_once('.') == Some((CATALOG, SCHEMA)) {
        return Ok(());
    }
    Err(SparkError::analysis("SCHEMA_NOT_FOUND", format!("There is no schema `{name}`, only `{SCHEMA}`.")))
}

pub fn check_catalog(name: &str) -> Result<()> {
    if name.eq_ignore_ascii_case(CATALOG) {
        return Ok(());
    }
    Err(SparkError::analysis("CATALOG_NOT_FOUND", format!("There is no catalog `{name}`, only `{CATALOG}`.")))
}
