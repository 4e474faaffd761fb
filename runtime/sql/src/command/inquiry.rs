//! `SHOW` and `DESCRIBE`.

use std::sync::Arc;

use arrow::array::{BooleanArray, StringViewArray};
use arrow::datatypes::{Field, Schema};
use firesteel_types::data_type::{self, METADATA_KEY, sql_name};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use serde_json::Value;

use super::{Table, strings};
use crate::catalog::{CATALOG, SCHEMA, check_schema};
use crate::plan::{FunctionBody, Listing, Name, Query, ViewName};
use crate::{Session, resolver};

/// Spark lists these among its functions. Here the parser or the resolver stands in for them.
const SYNTAX: [&str; 7] = ["case", "cast", "grouping", "grouping_id", "range", "session_window", "||"];

/// Whether a name, in any letter case, is one of a list such as `a*|b`.
pub fn matches_pattern(name: &str, pattern: Option<&str>) -> bool {
    let name = name.to_lowercase();
    let matches = |choice: &str| {
        let mut pieces = choice.split('*');
        let after_first = pieces.next().and_then(|first| name.strip_prefix(first));
        let Some(last) = pieces.next_back() else { return after_first == Some("") };
        let middle = after_first.and_then(|rest| rest.strip_suffix(last));
        middle
            .and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)))
            .is_some()
    };
    pattern.is_none_or(|pattern| pattern.trim().to_lowercase().split('|').any(matches))
}

fn comment(field: &Field) -> Option<String> {
    let metadata: Value = serde_json::from_str(field.metadata().get(METADATA_KEY)?).ok()?;
    metadata.get("comment")?.as_str().map(str::to_owned)
}

pub fn describe(schema: &Schema) -> Table {
    let fields = || schema.fields().iter();
    vec![
        ("col_name", strings(fields().map(|field| field.name()))),
        ("data_type", strings(fields().map(|field| data_type::name(field.data_type())))),
        ("comment", Arc::new(StringViewArray::from_iter(fields().map(|field| comment(field))))),
    ]
}

impl Session {
    pub(super) fn list(
        &self,
        listing: Listing,
        schema: Option<Name>,
        pattern: Option<&str>,
    ) -> Result<Table> {
        let schema = schema.map(|name| name.join("."));
        let is_global =
            schema.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(ViewName::GLOBAL_SCHEMA));
        match schema {
            Some(catalog) if listing == Listing::Schemas => crate::catalog::check_catalog(&catalog)?,
            Some(schema) if !is_global => check_schema(&schema)?,
            _ => {}
        }
        let chosen = |names: Vec<String>| {
            names.into_iter().filter(|name| matches_pattern(name, pattern)).collect_vec()
        };
        Ok(match listing {
            Listing::Catalogs => vec![("catalog", strings(chosen(vec![CATALOG.into()])))],
            Listing::Schemas => vec![("namespace", strings(chosen(vec![SCHEMA.into()])))],
            Listing::CurrentSchema => vec![("catalog", strings([CATALOG])), ("namespace", strings([SCHEMA]))],
            Listing::Tables | Listing::Views => {
                let global = chosen(if is_global { self.view_names(true) } else { Vec::new() });
                let own = chosen(self.view_names(false));
                let schemas = global.iter().map(|_| ViewName::GLOBAL_SCHEMA).chain(own.iter().map(|_| ""));
                vec![
                    ("namespace", strings(schemas)),
                    (
                        if listing == Listing::Tables { "tableName" } else { "viewName" },
                        strings(global.iter().chain(&own)),
                    ),
                    ("isTemporary", Arc::new(BooleanArray::from(vec![true; global.len() + own.len()]))),
                ]
            }
            Listing::Functions { user, system } => {
                let built_in =
                    firesteel_functions::function_names().chain(SYNTAX).filter(|_| system).map(str::to_owned);
                let own = self.0.catalog.function_names().into_iter().filter(|_| user);
                vec![("function", strings(chosen(built_in.chain(own).sorted().dedup().collect())))]
            }
            Listing::Settings => {
                self.show_settings(&self.conf().iter().map(|(key, _)| key.to_string()).sorted().collect_vec())
            }
        })
    }

    pub(super) async fn describe_column(&self, table: Query, column: &[String]) -> Result<Table> {
        let (schema, name) = (self.resolve(table).await?.schema(), column.join("."));
        let field = schema.fields().iter().find(|field| field.name().eq_ignore_ascii_case(&name));
        let field = field.ok_or_else(|| {
            SparkError::analysis("COLUMN_NOT_FOUND", format!("The column `{name}` cannot be found."))
        })?;
        let comment = comment(field).unwrap_or_else(|| "NULL".into());
        Ok(vec![
            ("info_name", strings(["col_name", "data_type", "comment"])),
            ("info_value", strings([name, data_type::name(field.data_type()), comment])),
        ])
    }

    pub(super) fn describe_function(&self, name: &str) -> Result<Table> {
        let mut lines = vec![format!("Function: {name}")];
        if let Some(function) = self.0.catalog.sql_function(name) {
            let is_table = matches!(function.body, FunctionBody::Table(_));
            lines.push(format!("Type:     {}", if is_table { "TABLE" } else { "SCALAR" }));
            for (at, parameter) in function.parameters.iter().enumerate() {
                let label = if at == 0 { "Input:" } else { "" };
                lines.push(format!("{label:10}{} {}", parameter.name, sql_name(&parameter.data_type)));
            }
        } else if !self.has_function(name) {
            resolver::function_kind(name)?;
        }
        Ok(vec![("function_desc", strings(lines))])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_for_anything_and_a_bar_for_a_choice() {
        for (pattern, expected) in [
            ("sales", true),
            ("S*", true),
            ("*a*e*", true),
            ("x|*s", true),
            ("sale", false),
            ("sales*s", false),
        ] {
            assert_eq!(matches_pattern("Sales", Some(pattern)), expected, "{pattern}");
        }
    }
}
