//! Expands the expressions that stand for several columns.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field};
use firesteel_functions::Typed;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::relation::{Column, Columns, quote};
use super::scope::{Scope, unresolved};
use crate::plan::{Expr, PlanId};

impl Resolver<'_> {
    /// What `*`, `t.*`, `df["*"]` or `a_struct.*` stands for.
    fn star(&self, qualifier: &[String], plan: Option<PlanId>, scope: &Scope) -> Result<Star> {
        let Columns { visible, hidden, .. } = scope.input;
        let cannot_expand = || {
            let input = visible.iter().map(Column::quoted).join(", ");
            let message = format!("Cannot resolve {}.* given input columns {input}.", quote(qualifier));
            SparkError::analysis("CANNOT_RESOLVE_STAR_EXPAND", message)
        };
        if let (Some(plan), []) = (plan, qualifier) {
            let in_scope = |columns: &[Column]| {
                Ok(columns.iter().map(|column| scope.by_id(&column.id).cloned()).collect())
            };
            return self.in_data_frame(plan, "*", in_scope)?.map(Star::Columns).ok_or_else(cannot_expand);
        }
        let columns: Vec<_> = match qualifier {
            [] => return Ok(Star::Columns(visible.clone())),
            [table] => hidden
                .iter()
                .chain(visible)
                .filter(|column| self.is_qualified_by(column, Some(table)))
                .cloned()
                .collect(),
            _ => Vec::new(),
        };
        if !columns.is_empty() {
            return Ok(Star::Columns(columns));
        }
        let value = self.column(qualifier, plan, scope).map_err(|_| cannot_expand())?;
        let DataType::Struct(fields) = &value.data_type else { return Err(cannot_expand()) };
        let field = |field: &Arc<Field>| {
            Ok(Typed { sql: field.name().clone(), ..self.field(value.clone(), field.name())? })
        };
        fields.iter().map(field).collect::<Result<_>>().map(Star::Fields)
    }

    /// What `expr` stands for, if it is a star of any kind.
    pub(super) fn expand(&self, expr: &Expr, scope: &Scope) -> Result<Option<Star>> {
        Ok(Some(match expr {
            Expr::Star { qualifier, plan } => self.star(qualifier, *plan, scope)?,
            Expr::StarExcept { qualifier, names } => {
                let Star::Columns(mut columns) = self.star(qualifier, None, scope)? else {
                    return Err(SparkError::unsupported("EXCEPT after the star of a struct"));
                };
                for name in names {
                    let found = self.find_among(name, &columns)?.ok_or_else(|| unresolved(name, &columns))?;
                    if !found.fields.is_empty() {
                        return Err(SparkError::unsupported("a struct's field in `* EXCEPT`"));
                    }
                    columns.retain(|column| {
                        column.id != found.column.id || !self.same_name(&column.name, &found.column.name)
                    });
                }
                Star::Columns(columns)
            }
            Expr::Matching(pattern) => {
                let flags = if self.settings.case_sensitive { "" } else { "(?i)" };
                let (pattern, mut columns) = (Typed::string(&format!("{flags}^(?:{pattern})$")), Vec::new());
                for column in &scope.input.visible {
                    let matches = self.call("rlike", vec![Typed::string(&column.name), pattern.clone()])?;
                    columns.extend((matches.constant()? == Some(true.into())).then(|| column.clone()));
                }
                Star::Columns(columns)
            }
            _ => return Ok(None),
        }))
    }
}

pub enum Star {
    Columns(Vec<Column>),
    Fields(Vec<Typed>),
}
