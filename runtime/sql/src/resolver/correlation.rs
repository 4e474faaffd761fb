//! Which correlated subqueries are left to DataFusion, and which become joins here.
//!
//! DataFusion lifts each condition on an outer column to the top of the subquery, which gives the fastest plans.
//! Past a window, an offset or an ungrouped aggregate that changes the answer, and it does not always notice.

use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::utils::{
    conjunction, disjunction, split_binary, split_conjunction, split_conjunction_owned,
};
use datafusion::logical_expr::{BinaryExpr, Expr, JoinType, LogicalPlan, Operator, SkipType, ident, lit};
use firesteel_types::Result;
use itertools::Itertools;

use super::decorrelate::dependent_join;
use super::expr::{contains, replace};
use super::projection::rename;
use super::subquery::has_subquery;

/// What consumes the rows of a part of the subquery.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Consumer {
    Scalar,
    Exists,
    Aggregate,
    Other,
}

pub fn is_correlated(plan: &LogicalPlan) -> bool {
    plan.exists(|plan| Ok(plan.contains_outer_reference())).unwrap_or(true)
}

/// The ids of the outer columns that a subquery uses.
pub fn outer_ids(plan: &LogicalPlan) -> Vec<String> {
    let id = |expr| if let Expr::OuterReferenceColumn(_, column) = expr { Some(column.name) } else { None };
    plan.all_out_ref_exprs().into_iter().filter_map(id).unique().collect()
}

/// Whether DataFusion turns the subquery into a join correctly.
pub fn is_simple(plan: &LogicalPlan, consumer: Consumer) -> bool {
    let inner = if consumer == Consumer::Aggregate { consumer } else { Consumer::Other };
    match plan {
        _ if !is_correlated(plan) => true,
        LogicalPlan::Filter(filter) => {
            let mut conditions =
                split_conjunction(&filter.predicate).into_iter().filter(|expr| expr.contains_outer());
            let can_lift = |condition: &Expr| {
                !has_subquery(condition) && (consumer != Consumer::Aggregate || equates_a_column(condition))
            };
            conditions.all(can_lift) && is_simple(&filter.input, consumer)
        }
        _ if plan.contains_outer_reference() => false,
        LogicalPlan::Projection(projection) => is_simple(&projection.input, consumer),
        LogicalPlan::Aggregate(aggregate) => {
            let is_result = consumer == Consumer::Scalar && aggregate.aggr_expr.iter().all(is_null_or_count);
            (is_result || !aggregate.group_expr.is_empty())
                && is_simple(&aggregate.input, Consumer::Aggregate)
        }
        LogicalPlan::Limit(limit) => {
            consumer == Consumer::Exists
                && matches!(limit.get_skip_type(), Ok(SkipType::Literal(0)))
                && is_simple(&limit.input, inner)
        }
        LogicalPlan::Join(join) => {
            join.join_type == JoinType::Inner && is_simple(&join.left, inner) && is_simple(&join.right, inner)
        }
        _ => false,
    }
}

/// Whether `expr` has a subquery that [`lift`] must join in. The resolver makes only scalar subqueries of that kind.
pub fn needs_lifting(expr: &Expr, plan: &LogicalPlan) -> bool {
    contains(expr, |part| hard_subquery(part, plan).is_some())
}

/// DataFusion also cannot reach the columns of a query further out than `plan`.
fn hard_subquery<'e>(expr: &'e Expr, plan: &LogicalPlan) -> Option<&'e LogicalPlan> {
    let Expr::ScalarSubquery(own) = expr else { return None };
    let is_near =
        outer_ids(&own.subquery).iter().all(|id| plan.schema().has_column_with_unqualified_name(id));
    (!is_near || !is_simple(&own.subquery, Consumer::Scalar)).then_some(&own.subquery)
}

/// Joins to `plan` the subqueries of the `new` columns that are not simple, and leaves their results in their place.
pub fn lift(mut plan: LogicalPlan, new: &mut [(String, Expr)]) -> Result<LogicalPlan> {
    let values = new.iter().any(|(_, expr)| needs_lifting(expr, &plan)).then(|| plan.clone());
    let Some(values) = values else { return Ok(plan) };
    for (owner, expr) in new {
        let mut numbers = 0..;
        *expr = replace(std::mem::take(expr), |part| {
            let Some(subquery) = hard_subquery(part, &values) else { return Ok(None) };
            let id = format!("subquery_{}_of_{owner}", numbers.next().unwrap_or(0));
            let result = rename(subquery.clone(), [&id])?;
            plan = dependent_join(std::mem::take(&mut plan), &values, &result, (JoinType::Left, None), &id)?;
            Ok(Some(ident(id)))
        })?;
    }
    Ok(plan)
}

/// Turns `(outer AND a) OR (outer AND b)` into `outer AND (a OR b)`, where the first part can become a join's key.
pub fn factor_out_outer(condition: Expr) -> Expr {
    if !condition.contains_outer() {
        return condition;
    }
    let factor = |part: Expr| {
        let choices = split_binary(&part, Operator::Or).into_iter().map(split_conjunction).collect_vec();
        let is_shared =
            |expr: &&Expr| expr.contains_outer() && choices.iter().all(|choice| choice.contains(expr));
        let shared = choices.first().into_iter().flatten().copied().filter(is_shared).cloned().collect_vec();
        if choices.len() == 1 || shared.is_empty() {
            return vec![part.clone()];
        }
        let rest = |choice: &Vec<&Expr>| {
            conjunction(choice.iter().copied().filter(|expr| !shared.contains(expr)).cloned())
                .unwrap_or(lit(true))
        };
        disjunction(choices.iter().map(rest)).into_iter().chain(shared.clone()).collect()
    };
    conjunction(split_conjunction_owned(condition).into_iter().flat_map(factor)).unwrap_or(lit(true))
}

/// DataFusion takes every aggregate of no rows, other than `count`, to be null. These are known to be.
fn is_null_or_count(expr: &Expr) -> bool {
    const KNOWN: [&str; 7] = ["count", "sum", "avg", "min", "max", "first", "last"];
    matches!(expr, Expr::AggregateFunction(function) if KNOWN.iter().any(|name| function.func.name().starts_with(name)))
}

fn equates_a_column(condition: &Expr) -> bool {
    let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) = condition else { return false };
    let is_column = |expr: &Expr| match expr {
        Expr::Cast(cast) => cast.expr.try_as_col().is_some(),
        other => other.try_as_col().is_some(),
    };
    is_column(left) && !right.any_column_refs() || is_column(right) && !left.any_column_refs()
}
