//! Expands the expressions that stand for several columns.

use std::sync::Arc;

use arrow::datatypes::Field;
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;

use super::Resolver;
use super::relation::{Column, Columns, quote};
use super::scope::{Scope, unresolved};
use crate::plan::{Expr, PlanId};

impl Resolver<'_> {
    /// What `*`, `t.*`, `df["*"]` or `a_struct.*` stands for.
    fn star(&self, qualifier: &[String], plan: Option<PlanId>, scope: &Scope) -> Result<Vec<Starred>> {
        let visible = &scope.input.visible;
        let cannot_expand = || {
            let input = visible.iter().map(Column::quoted).join(", ");
            let message = format!("Cannot resolve {}.* given input columns {input}.", quote(qualifier));
            SparkError::analysis("CANNOT_RESOLVE_STAR_EXPAND", message)
        };
        if let (Some(plan), []) = (plan, qualifier) {
            let in_scope = |columns: &[Column]| {
                Ok(columns.iter().map(|column| scope.by_id(&column.id).cloned()).collect())
            };
            return self.in_data_frame(plan, "*", in_scope)?.map(whole).ok_or_else(cannot_expand);
        }
        if qualifier.is_empty() {
            return Ok(whole(visible.clone()));
        }
        let of_table = |input: &Columns| {
            let is_own =
                |column: &&Column| matches!(qualifier, [table] if self.is_qualified_by(column, Some(table)));
            input.hidden.iter().chain(&input.visible).filter(is_own).cloned().collect_vec()
        };
        let columns = of_table(scope.input);
        if !columns.is_empty() {
            return Ok(whole(columns));
        }
        if let Some(outer) = self.outer.filter(|outer| !of_table(outer.input).is_empty()) {
            let value = |column: &Column| self.outer_reference(column.typed(), outer).map(Starred::Value);
            return of_table(outer.input).iter().map(value).collect();
        }
        let value = self.column(qualifier, plan, scope).map_err(|_| cannot_expand())?;
        let fields = data_type::struct_fields(&value.data_type).ok_or_else(cannot_expand)?;
        let field = |field: &Arc<Field>| {
            Ok(Starred::Value(Typed {
                sql: field.name().clone(),
                ..self.field(value.clone(), field.name())?
            }))
        };
        fields.iter().map(field).collect()
    }

    /// What `expr` stands for, if it is a star of any kind.
    pub(super) fn expand(&self, expr: &Expr, scope: &Scope) -> Result<Option<Vec<Starred>>> {
        Ok(Some(match expr {
            Expr::Nth(at) => whole(vec![scope.input.nth(*at)?.clone()]),
            Expr::Star { qualifier, plan } => self.star(qualifier, *plan, scope)?,
            Expr::StarExcept { qualifier, names } => {
                let all = self.star(qualifier, None, scope)?;
                names.iter().try_fold(all, |items, name| self.without(items, name, scope))?
            }
            Expr::Matching(pattern) => {
                let flags = if self.settings.case_sensitive { "" } else { "(?i)" };
                let (pattern, mut columns) = (Typed::string(&format!("{flags}^(?:{pattern})$")), Vec::new());
                for column in &scope.input.visible {
                    let matches = self.call("rlike", vec![Typed::string(&column.name), pattern.clone()])?;
                    columns.extend((matches.constant()? == Some(true.into())).then(|| column.clone()));
                }
                whole(columns)
            }
            _ => return Ok(None),
        }))
    }

    /// Takes a column out of `items`, or a field out of one of them.
    fn without(&self, items: Vec<Starred>, name: &[String], scope: &Scope) -> Result<Vec<Starred>> {
        let as_column = |item: &Starred| match item {
            Starred::Column(column) => column.clone(),
            Starred::Value(value) => self.new_column(&value.sql, &value.data_type, value.nullable),
        };
        let columns = items.iter().map(as_column).collect_vec();
        let found = self.find_among(name, &columns)?.ok_or_else(|| unresolved(name, &columns))?;
        let mut kept = Vec::new();
        for (item, column) in items.into_iter().zip(columns) {
            if !self.same_column(&column, &found.column) {
                kept.push(item);
            } else if !found.fields.is_empty() {
                let rest = functions::update_field(item.value(scope), found.fields, None, self.settings)?;
                kept.push(Starred::Value(Typed { sql: column.name, ..rest }));
            }
        }
        Ok(kept)
    }
}

/// One of the things that a star stands for.
pub enum Starred {
    Column(Column),
    /// Named by its `sql`.
    Value(Typed),
}

impl Starred {
    pub fn value(self, scope: &Scope) -> Typed {
        match self {
            Self::Column(column) => scope.value_of(&column),
            Self::Value(value) => value,
        }
    }
}

fn whole(columns: Vec<Column>) -> Vec<Starred> {
    columns.into_iter().map(Starred::Column).collect()
}
