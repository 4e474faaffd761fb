//! A session's temporary views and functions.

use std::collections::BTreeMap;
use std::sync::Arc;

use firesteel_functions::Settings;
use firesteel_types::{Result, SparkError};
use parking_lot::RwLock;

use crate::Relation;
use crate::plan::{Query, Udf};

pub enum View {
    Resolved(Box<Relation>),
    /// SQL text, resolved at each use under the settings that it was defined with.
    Defined {
        query: Query,
        settings: Settings,
    },
}

#[derive(Default)]
pub struct Catalog {
    /// Maps each folded name to the name as written, and its view.
    views: RwLock<BTreeMap<String, (String, Arc<View>)>>,
    functions: RwLock<BTreeMap<String, Udf>>,
}

impl Catalog {
    pub fn function(&self, name: &str) -> Option<Udf> {
        self.functions.read().get(&name.to_lowercase()).cloned()
    }

    pub fn register(&self, function: Udf) {
        self.functions.write().insert(function.code.name.to_lowercase(), function);
    }

    pub fn get(&self, name: &str, settings: &Settings) -> Option<Arc<View>> {
        self.views.read().get(&fold(name, settings)).map(|(_, view)| view.clone())
    }

    pub fn create(&self, name: &str, view: View, replace: bool, settings: &Settings) -> Result<()> {
        let (key, mut views) = (fold(name, settings), self.views.write());
        if !replace && views.contains_key(&key) {
            let message = format!("Cannot create the temporary view `{name}` because it already exists.");
            return Err(SparkError::analysis("TEMP_TABLE_OR_VIEW_ALREADY_EXISTS", message));
        }
        views.insert(key, (name.to_owned(), Arc::new(view)));
        Ok(())
    }

    pub fn remove(&self, name: &str, settings: &Settings) -> bool {
        self.views.write().remove(&fold(name, settings)).is_some()
    }

    pub fn names(&self) -> Vec<String> {
        self.views.read().values().map(|(name, _)| name.clone()).collect()
    }
}

fn fold(name: &str, settings: &Settings) -> String {
    if settings.case_sensitive { name.to_owned() } else { name.to_lowercase() }
}

pub fn not_found(quoted_name: &str) -> SparkError {
    let message = format!(
        "The table or view {quoted_name} cannot be found. Firesteel has temporary views and files, but no stored tables."
    );
    SparkError::analysis("TABLE_OR_VIEW_NOT_FOUND", message)
}
