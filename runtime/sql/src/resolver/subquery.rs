//! Subqueries in expressions. DataFusion turns them into joins; we supply the null logic and the checks
//! that those joins lack.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{self as df, LogicalPlan, lit, when};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::aggregate::Aggregation;
use super::correlation::{Consumer, is_correlated, is_simple, outer_ids};
use super::expr::contains;
use super::grouping::Grouping;
use super::projection::{filter, project};
use super::relation::{Columns, Relation};
use super::scope::Scope;
use crate::plan::{Expr, Query};

pub fn has_subquery(expr: &df::Expr) -> bool {
    contains(expr, |expr| {
        matches!(expr, df::Expr::ScalarSubquery(_) | df::Expr::Exists(_) | df::Expr::InSubquery(_))
    })
}

/// `(values) IN (subquery)`.
struct Membership {
    /// Each value and the subquery's column for it, cast to one type.
    pairs: Vec<(Typed, Typed)>,
    plan: LogicalPlan,
    sql: String,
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
        let sql = format!("({} IN (listquery({})))", membership.sql, outer_names(&membership.plan, scope));
        let nullable = membership.pairs.iter().any(|(value, candidate)| value.nullable || candidate.nullable);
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

    pub(super) fn subquery(&self, query: &Query, scope: &Scope) -> Result<Relation> {
        Resolver { outer: Some(scope), given: None, ..*self }.query(query)
    }

    fn membership(&self, value: &Expr, query: &Query, scope: &Scope) -> Result<Membership> {
        let (values, sql) = match value {
            Expr::Function(row) if row.name == "struct" => {
                let values = self.exprs(&row.args, scope)?;
                let fields = values.iter().map(|value| format!("'{0}', {0}", value.sql)).join(", ");
                (values, format!("named_struct({fields})"))
            }
            only => self.expr(only, scope).map(|value| (vec![value.clone()], value.sql))?,
        };
        let Relation { plan, columns, .. } = self.subquery(query, scope)?;
        if values.len() != columns.visible.len() {
            let message = format!(
                "IN compares {} values, but its subquery has {} columns.",
                values.len(),
                columns.visible.len()
            );
            return Err(SparkError::analysis("DATATYPE_MISMATCH.IN_SUBQUERY_LENGTH_MISMATCH", message));
        }
        let mut pairs = Vec::new();
        for (value, candidate) in values.into_iter().zip(&columns.visible) {
            let sides = functions::unify(vec![value, candidate.typed()], self.settings).map_err(|error| {
                SparkError::analysis("DATATYPE_MISMATCH.IN_SUBQUERY_DATA_TYPE_MISMATCH", error.message)
            })?;
            let sides: Vec<_> = sides.into_iter().map(functions::grouping_key).try_collect()?;
            pairs.extend(sides.into_iter().collect_tuple::<(_, _)>());
        }
        Ok(Membership { pairs, plan, sql })
    }

    fn has_match(&self, membership: &Membership, scope: &Scope) -> Result<df::Expr> {
        let Membership { pairs, plan, .. } = membership;
        if let [(value, candidate)] = pairs.as_slice()
            && scope.in_filter
            && !value.expr.contains_outer()
            && is_simple(plan, Consumer::Other)
        {
            let candidates =
                project(plan.clone(), vec![candidate.expr.clone().alias(self.new_id(&candidate.sql))])?;
            return Ok(df::in_subquery(value.expr.clone(), Arc::new(candidates)));
        }
        self.has_rows(filter(plan.clone(), conjunction(self.equalities(pairs, scope)?))?, scope)
    }

    /// As the subquery sees them.
    fn equalities(&self, pairs: &[(Typed, Typed)], scope: &Scope) -> Result<Vec<df::Expr>> {
        let equal = |(value, candidate): &(Typed, Typed)| {
            Ok(candidate.expr.clone().eq(self.outer_reference(value.clone(), scope)?.expr))
        };
        pairs.iter().map(equal).collect()
    }

    /// Whether some row cannot be told from the values, because of a NULL.
    fn met_null(&self, Membership { pairs, plan, .. }: Membership, scope: &Scope) -> Result<df::Expr> {
        let [(value, candidate)] = pairs.as_slice() else {
            let undecided = self.equalities(&pairs, scope)?.into_iter().map(df::Expr::is_not_false);
            return self.has_rows(filter(plan, conjunction(undecided))?, scope);
        };
        let nulls = filter(plan.clone(), Some(candidate.expr.clone().is_null()))?;
        Ok(self.has_rows(nulls, scope)?.or(value.expr.clone().is_null().and(self.has_rows(plan, scope)?)))
    }

    fn has_rows(&self, plan: LogicalPlan, scope: &Scope) -> Result<df::Expr> {
        let is_near = || outer_ids(&plan).iter().all(|id| !self.is_further_out(id, scope));
        if scope.in_filter && is_correlated(&plan) && is_simple(&plan, Consumer::Exists) && is_near() {
            return Ok(df::exists(Arc::new(plan)));
        }
        Ok(self.aggregate_of(plan, self.call("count", vec![Typed::literal(1.into())])?)?.gt(lit(0_i64)))
    }

    /// Whether a column belongs to a query around the one that `scope` is of.
    fn is_further_out(&self, id: &str, scope: &Scope) -> bool {
        scope.by_id(id).is_none() && self.outer.is_some_and(|outer| outer.by_id(id).is_some())
    }

    /// A scalar subquery that aggregates the whole of `plan`.
    fn aggregate_of(&self, plan: LogicalPlan, mut value: Typed) -> Result<df::Expr> {
        let columns = Columns::default();
        let mut aggregation = Aggregation::new(self, Grouping::default(), &columns)?;
        aggregation.rewrite(&mut value.expr)?;
        self.scalar(aggregation.over(plan)?.plan, value.expr)
    }

    fn scalar(&self, plan: LogicalPlan, value: df::Expr) -> Result<df::Expr> {
        Ok(df::scalar_subquery(Arc::new(project(plan, vec![value.alias(self.new_id("scalar"))])?)))
    }
}

/// The outer columns that a subquery uses, which Spark lists in its default name.
fn outer_names(plan: &LogicalPlan, scope: &Scope) -> String {
    outer_ids(plan).iter().filter_map(|id| scope.by_id(id)).map(|column| &column.name).join(", ")
}
