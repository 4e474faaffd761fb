//! Subqueries in expressions. DataFusion turns them into joins; we supply the null logic and the checks
//! that those joins lack.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{self as df, LogicalPlan, LogicalPlanBuilder, lit, when};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::aggregate::Aggregation;
use super::correlation::{self, Consumer};
use super::expr::contains;
use super::grouping::Grouping;
use super::projection::project;
use super::relation::{Columns, Relation};
use super::scope::{Scope, outer_reference};
use crate::plan::{Expr, Query};

pub fn has_subquery(expr: &df::Expr) -> bool {
    contains(expr, |expr| {
        matches!(expr, df::Expr::ScalarSubquery(_) | df::Expr::Exists(_) | df::Expr::InSubquery(_))
    })
}

/// The two sides of `value IN (subquery)`, cast to one type.
struct Membership {
    value: Typed,
    plan: LogicalPlan,
    candidate: Typed,
}

impl Resolver<'_> {
    /// Resolves a filter's condition. Null rejects a row as false does, so `IN` can be a plain semi join.
    pub(super) fn condition(&self, condition: &Expr, scope: &Scope) -> Result<df::Expr> {
        self.walk.depth.nested(|| match condition {
            Expr::Function(call)
                if let ("and", [left, right]) = (call.name.as_str(), call.args.as_slice()) =>
            {
                let side = |side| {
                    self.condition(side, scope).map(|expr| Typed {
                        expr,
                        data_type: DataType::Boolean,
                        nullable: true,
                        sql: String::new(),
                    })
                };
                Ok(self.call("and", vec![side(left)?, side(right)?])?.expr)
            }
            Expr::InSubquery { expr, query } => self.has_match(&self.membership(expr, query, scope)?, scope),
            other => Ok(self.boolean(other, scope, "DATATYPE_MISMATCH.FILTER_NOT_BOOLEAN")?.expr),
        })
    }

    pub(super) fn scalar_subquery(&self, query: &Query, scope: &Scope) -> Result<Typed> {
        let Relation { plan, columns, .. } = self.subquery(query, scope)?;
        let [column] = columns.visible.as_slice() else {
            return Err(SparkError::analysis(
                "INVALID_SUBQUERY_EXPRESSION.SCALAR_SUBQUERY_RETURN_MORE_THAN_ONE_OUTPUT_COLUMN",
                format!("Scalar subquery must return only one column, but got {}.", columns.visible.len()),
            ));
        };
        let sql = format!("scalarsubquery({})", outer_names(&plan, scope));
        let expr = match plan.max_rows() {
            Some(0 | 1) => self.scalar(plan, column.expr())?,
            _ => self.aggregate_of(plan, functions::only_value(column.typed(), self.settings)?)?,
        };
        Ok(Typed { expr, data_type: column.data_type.clone(), nullable: true, sql })
    }

    pub(super) fn exists(&self, query: &Query, scope: &Scope) -> Result<Typed> {
        let plan = self.subquery(query, scope)?.plan;
        let sql = format!("exists({})", outer_names(&plan, scope));
        Ok(Typed { expr: self.has_rows(plan, scope)?, data_type: DataType::Boolean, nullable: false, sql })
    }

    /// True with a match. Without one it is unknown if a null took part in any comparison, and else false.
    ///
    /// Outside a filter, Spark gives false for unknown, for `IN` and `NOT IN` alike.
    pub(super) fn in_subquery(
        &self,
        value: &Expr,
        query: &Query,
        negated: bool,
        scope: &Scope,
    ) -> Result<Typed> {
        let membership = self.membership(value, query, scope)?;
        let sql =
            format!("({} IN (listquery({})))", membership.value.sql, outer_names(&membership.plan, scope));
        let nullable = membership.value.nullable || membership.candidate.nullable;
        let mut expr = self.has_match(&membership, scope)?;
        if nullable && (scope.in_filter || negated) {
            let unknown = ScalarValue::Int32((!scope.in_filter).then_some(1));
            // A boolean CASE would be simplified into AND and OR, with several copies of each subquery.
            let verdict =
                when(expr, lit(1)).when(self.met_null(membership, scope)?, lit(unknown)).otherwise(lit(0))?;
            expr = df::cast(verdict, DataType::Boolean);
        }
        let value = Typed { expr, data_type: DataType::Boolean, nullable, sql };
        if negated { self.call("not", vec![value]) } else { Ok(value) }
    }

    fn subquery(&self, query: &Query, scope: &Scope) -> Result<Relation> {
        Resolver { outer: Some(scope), ..*self }.query(query)
    }

    fn membership(&self, value: &Expr, query: &Query, scope: &Scope) -> Result<Membership> {
        let (value, Relation { plan, columns, .. }) =
            (self.expr(value, scope)?, self.subquery(query, scope)?);
        let [candidate] = columns.visible.as_slice() else {
            let message =
                format!("IN compares one value, but its subquery has {} columns.", columns.visible.len());
            return Err(SparkError::analysis("DATATYPE_MISMATCH.IN_SUBQUERY_LENGTH_MISMATCH", message));
        };
        let sides = functions::unify(vec![value, candidate.typed()], self.settings).map_err(|error| {
            SparkError::analysis("DATATYPE_MISMATCH.IN_SUBQUERY_DATA_TYPE_MISMATCH", error.message)
        })?;
        let sides = sides.into_iter().map(functions::grouping_key).collect_tuple();
        let (value, candidate) = sides.ok_or_else(|| SparkError::internal("IN lost one of its sides."))?;
        Ok(Membership { value: value?, plan, candidate: candidate? })
    }

    fn has_match(
        &self,
        Membership { value, plan, candidate }: &Membership,
        scope: &Scope,
    ) -> Result<df::Expr> {
        if scope.in_filter {
            correlation::check(plan, Consumer::Other)?;
            let candidates =
                project(plan.clone(), vec![candidate.expr.clone().alias(self.new_id(&candidate.sql))])?;
            return Ok(df::in_subquery(value.expr.clone(), Arc::new(candidates)));
        }
        let equal = candidate.expr.clone().eq(outer_reference(value.clone(), scope)?.expr);
        self.has_rows(LogicalPlanBuilder::from(plan.clone()).filter(equal)?.build()?, scope)
    }

    fn met_null(&self, Membership { value, plan, candidate }: Membership, scope: &Scope) -> Result<df::Expr> {
        let nulls = LogicalPlanBuilder::from(plan.clone()).filter(candidate.expr.is_null())?.build()?;
        Ok(self.has_rows(nulls, scope)?.or(value.expr.is_null().and(self.has_rows(plan, scope)?)))
    }

    fn has_rows(&self, plan: LogicalPlan, scope: &Scope) -> Result<df::Expr> {
        if scope.in_filter && !plan.all_out_ref_exprs().is_empty() {
            correlation::check(&plan, Consumer::Exists)?;
            return Ok(df::exists(Arc::new(plan)));
        }
        Ok(self.aggregate_of(plan, self.call("count", vec![Typed::literal(1.into())])?)?.gt(lit(0_i64)))
    }

    /// A scalar subquery that aggregates the whole of `plan`.
    fn aggregate_of(&self, plan: LogicalPlan, mut value: Typed) -> Result<df::Expr> {
        let columns = Columns::default();
        let mut aggregation = Aggregation::new(self, Grouping::default(), &columns)?;
        aggregation.rewrite(&mut value.expr)?;
        self.scalar(aggregation.over(plan)?.plan, value.expr)
    }

    fn scalar(&self, plan: LogicalPlan, value: df::Expr) -> Result<df::Expr> {
        correlation::check(&plan, Consumer::Scalar)?;
        Ok(df::scalar_subquery(Arc::new(project(plan, vec![value.alias(self.new_id("scalar"))])?)))
    }
}

/// The outer columns that a subquery uses, which Spark lists in its default name.
fn outer_names(plan: &LogicalPlan, scope: &Scope) -> String {
    let name = |expr: &df::Expr| match expr {
        df::Expr::OuterReferenceColumn(_, column) => scope.by_id(&column.name).map(|column| &column.name),
        _ => None,
    };
    plan.all_out_ref_exprs().iter().filter_map(name).join(", ")
}
