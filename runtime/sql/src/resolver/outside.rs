//! What an expression can use beside its input's columns: those of an outer query, variables, and bare functions.

use std::sync::Arc;

use datafusion::common::Column as PlanColumn;
use datafusion::logical_expr::Expr;
use firesteel_functions::Typed;
use firesteel_types::{Result, SparkError};

use super::Resolver;
use super::expr::{has_aggregate, replace};
use super::scope::Scope;
use crate::plan::{self, in_session};

impl Resolver<'_> {
    /// What a name means if no column has it: a function that needs no brackets, or a session's variable.
    pub(super) fn outside_columns<'n>(
        &self,
        name: &'n [String],
        scope: &Scope,
    ) -> Result<Option<(Typed, &'n [String])>> {
        let function = match name.join(".").to_lowercase().as_str() {
            own @ ("current_date" | "current_time" | "current_timestamp") => own.to_owned(),
            "localtime" => "current_time".to_owned(),
            "current_user" | "session_user" | "user" => "current_user".to_owned(),
            "grouping__id" => "grouping_id".to_owned(),
            _ => return Ok(self.session_variable(name)),
        };
        Ok(Some((self.expr(&plan::Expr::call(&function, Vec::new()), scope)?, &[])))
    }

    fn session_variable<'n>(&self, name: &'n [String]) -> Option<(Typed, &'n [String])> {
        (1..=name.len()).find_map(|parts| {
            let (own, fields) = name.split_at(parts);
            let own = in_session(own)?;
            let value =
                Typed::literal_in(self.session.catalog.variable(own)?.value, &self.settings.time_zone);
            let sql = format!("variablereference(system.session.{own}={})", value.sql);
            Some((Typed { sql, nullable: true, ..value }, fields))
        })
    }

    /// Rewrites a value of `scope` for use inside a subquery.
    pub(super) fn outer_reference(&self, value: Typed, scope: &Scope) -> Result<Typed> {
        if has_aggregate(&value.expr) {
            return Ok(self.outer_aggregate(value));
        }
        let expr = replace(value.expr, |expr| match expr {
            Expr::Column(column) if let Some(source) = scope.by_id(&column.name) => Ok(Some(
                Expr::OuterReferenceColumn(Arc::new(source.field().with_name(&column.name)), column.clone()),
            )),
            Expr::Column(_)
            | Expr::WindowFunction(_)
            | Expr::ScalarSubquery(_)
            | Expr::Exists(_)
            | Expr::InSubquery(_) => Err(SparkError::unsupported(
                "a subquery that depends on a window, a random number or another subquery",
            )),
            _ => Ok(None),
        })?;
        Ok(Typed { expr, ..value })
    }

    /// An outer column for an aggregate of the outer query, which that query is left to compute.
    pub(super) fn outer_aggregate(&self, value: Typed) -> Typed {
        let column = self.define(&mut self.walk.outer_aggregates.borrow_mut(), "aggregate", value.clone());
        let field = Arc::new(column.field().with_name(&column.id));
        Typed { expr: Expr::OuterReferenceColumn(field, PlanColumn::new_unqualified(column.id)), ..value }
    }
}
