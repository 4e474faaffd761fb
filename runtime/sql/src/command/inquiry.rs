//! The listings of `SHOW`, and `DESCRIBE FUNCTION`.

use std::sync::Arc;

use arrow::array::BooleanArray;
use firesteel_types::Result;
use firesteel_types::data_type::sql_name;
use itertools::Itertools;

use super::{Table, strings};
use crate::Session;
use crate::catalog::{CATALOG, TableKind, check_catalog};
use crate::plan::{FunctionBody, Listing, Name, ViewName};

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

impl Session {
    pub(super) fn list(
        &self,
        listing: Listing,
        schema: Option<Name>,
        pattern: Option<&str>,
    ) -> Result<Table> {
        let schema = schema.unwrap_or_default();
        let chosen = |names: Vec<String>| {
            names.into_iter().filter(|name| matches_pattern(name, pattern)).collect_vec()
        };
        Ok(match listing {
            Listing::Catalogs => vec![("catalog", strings(chosen(vec![CATALOG.into()])))],
            Listing::Schemas => {
                schema.iter().try_for_each(|catalog| check_catalog(catalog))?;
                vec![(
                    "namespace",
                    strings(chosen(self.databases()?.into_iter().map(|own| own.name).collect())),
                )]
            }
            Listing::CurrentSchema => {
                vec![
                    ("catalog", strings([CATALOG])),
                    ("namespace", strings([self.settings().current_schema])),
                ]
            }
            Listing::Tables | Listing::Views => {
                let (stored, temporary) = self.tables_and_views(&schema)?;
                let stored =
                    stored.iter().filter(|table| listing == Listing::Tables || table.kind == TableKind::View);
                let stored = stored.map(|table| (table.name.schema.as_str(), &table.name.name, false));
                let temporary = temporary
                    .iter()
                    .map(|view| (if view.global { ViewName::GLOBAL_SCHEMA } else { "" }, &view.name, true));
                let (schemas, names, are_temporary): (Vec<_>, Vec<_>, Vec<_>) = stored
                    .chain(temporary)
                    .filter(|(_, name, _)| matches_pattern(name, pattern))
                    .multiunzip();
                vec![
                    ("namespace", strings(schemas)),
                    (if listing == Listing::Tables { "tableName" } else { "viewName" }, strings(names)),
                    ("isTemporary", Arc::new(BooleanArray::from(are_temporary))),
                ]
            }
            Listing::Functions { user, system } => {
                self.database(&schema)?;
                vec![("function", strings(chosen(self.function_names(user, system))))]
            }
            Listing::Settings => {
                self.show_settings(&self.conf().iter().map(|(key, _)| key.to_string()).sorted().collect_vec())
            }
        })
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
        }
        self.check_function(name)?;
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
