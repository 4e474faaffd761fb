//! Which correlated subqueries DataFusion turns into joins correctly.
//!
//! It lifts each condition on an outer column to the top of the subquery. Past a window, an offset or
//! an ungrouped aggregate that changes the answer, and it does not always notice.

use datafusion::logical_expr::utils::{
    conjunction, disjunction, split_binary, split_conjunction, split_conjunction_owned,
};
use datafusion::logical_expr::{BinaryExpr, Expr, JoinType, LogicalPlan, Operator, SkipType, lit};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

/// What consumes the rows of a part of the subquery.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Consumer {
    Scalar,
    Exists,
    Aggregate,
    Other,
}

pub fn check(plan: &LogicalPlan, consumer: Consumer) -> Result<()> {
    if plan.all_out_ref_exprs().is_empty() {
        return Ok(());
    }
    let refuse =
        |place| Err(SparkError::unsupported(format_args!("a subquery that uses an outer column {place}")));
    let inner = if consumer == Consumer::Aggregate { consumer } else { Consumer::Other };
    match plan {
        LogicalPlan::Filter(filter) => {
            let mut conditions =
                split_conjunction(&filter.predicate).into_iter().filter(|expr| expr.contains_outer());
            if consumer == Consumer::Aggregate && !conditions.all(equates_a_column) {
                return refuse("beneath an aggregate, other than as `inner_column = outer_value`");
            }
            check(&filter.input, consumer)
        }
        _ if plan.contains_outer_reference() => refuse("outside WHERE"),
        LogicalPlan::Projection(projection) => check(&projection.input, consumer),
        LogicalPlan::Sort(sort) => check(&sort.input, inner),
        LogicalPlan::Aggregate(aggregate)
            if aggregate.group_expr.is_empty() && aggregate.aggr_expr.iter().any(collects) =>
        {
            refuse("beneath `collect_list` or `collect_set`")
        }
        LogicalPlan::Aggregate(aggregate)
            if consumer == Consumer::Scalar || !aggregate.group_expr.is_empty() =>
        {
            check(&aggregate.input, Consumer::Aggregate)
        }
        LogicalPlan::Aggregate(_) => refuse("beneath an aggregate that is not its result"),
        LogicalPlan::Limit(limit)
            if consumer == Consumer::Exists && matches!(limit.get_skip_type()?, SkipType::Literal(0)) =>
        {
            check(&limit.input, inner)
        }
        LogicalPlan::Limit(_) => refuse("beneath LIMIT or OFFSET"),
        LogicalPlan::Join(join) if join.join_type == JoinType::Inner => {
            check(&join.left, inner).and_then(|()| check(&join.right, inner))
        }
        LogicalPlan::Window(_) => refuse("beneath a window function"),
        LogicalPlan::Unnest(_) => refuse("beneath a generator or grouping sets"),
        LogicalPlan::Extension(_) => refuse("beneath a random number or a Python function"),
        _ => refuse("beneath an outer join or a set operation"),
    }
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

/// DataFusion takes every aggregate of no rows, other than `count`, to be null.
fn collects(expr: &Expr) -> bool {
    matches!(expr, Expr::AggregateFunction(function) if function.func.name().starts_with("collect"))
}

fn equates_a_column(condition: &Expr) -> bool {
    let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) = condition else { return false };
    let is_column = |expr: &Expr| match expr {
        Expr::Cast(cast) => cast.expr.try_as_col().is_some(),
        other => other.try_as_col().is_some(),
    };
    is_column(left) && !right.any_column_refs() || is_column(right) && !left.any_column_refs()
}
