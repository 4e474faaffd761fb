//! `input_file_name`. A query that calls it is resolved a second time, with a hidden column on each scan of files.

use std::sync::Arc;

use arrow::datatypes::FieldRef;
use datafusion::catalog::TableProvider;
use firesteel_functions::Typed;
use firesteel_sources::{FILE_NAME_COLUMN, with_file_names};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::relation::{Column, Columns, Relation};
use super::scope::Scope;
use crate::plan::Call;

impl Columns {
    pub(super) fn file_names(&self) -> impl Iterator<Item = &Column> + Clone {
        self.hidden.iter().filter(|column| column.name == FILE_NAME_COLUMN)
    }
}

impl Resolver<'_> {
    pub(super) fn scan_files(&self, fields: &[FieldRef], table: Arc<dyn TableProvider>) -> Result<Relation> {
        let named = if self.walk.names_files.get() { with_file_names(table.as_ref())? } else { None };
        let Some(table) = named else { return self.scan("files", fields, table) };
        self.walk.has_files.set(true);
        let fields = fields.iter().chain(table.schema().fields().last()).cloned().collect_vec();
        let mut relation = self.scan("files", &fields, table)?;
        relation.columns.hidden.extend(relation.columns.visible.pop());
        Ok(relation)
    }

    pub(super) fn input_file_name(&self, call: &Call, scope: &Scope) -> Result<Typed> {
        if !call.args.is_empty() {
            return Err(SparkError::analysis(
                "WRONG_NUM_ARGS.WITHOUT_SUGGESTION",
                "`input_file_name` takes no argument.",
            ));
        }
        let is_prepared = self.walk.names_files.replace(true);
        let name = match scope.input.file_names().exactly_one() {
            Ok(column) => column.typed(),
            Err(_) if is_prepared && !self.walk.has_files.get() => Typed::string(""),
            Err(_) => {
                return Err(SparkError::unsupported(
                    "`input_file_name` after an aggregation, a union or a join of files",
                ));
            }
        };
        Ok(Typed { sql: "input_file_name()".to_owned(), nullable: false, ..name })
    }
}
