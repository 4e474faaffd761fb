//! Joins, and the columns that they leave in reach.

use datafusion::logical_expr::{Expr, JoinType, LogicalPlan, LogicalPlanBuilder, lit};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::expr::refuse_aggregates;
use super::projection::NewColumns;
use super::relation::{Column, Columns, Relation, quote};
use super::scope::Scope;
use super::subquery::has_subquery;
use super::{Resolver, position, python};
use crate::plan::{JoinCriteria, JoinKind};

impl Resolver<'_> {
    pub(super) fn join(
        &self,
        left: Relation,
        right: Relation,
        kind: JoinKind,
        criteria: &JoinCriteria,
    ) -> Result<Relation> {
        let condition = match criteria {
            JoinCriteria::None => None,
            JoinCriteria::On(condition) => {
                let both = joined_columns(&left.columns, &right.columns, JoinKind::Inner);
                let scope = Scope::of(&both).filtering();
                let condition = self.boolean(condition, &scope, "JOIN_CONDITION_IS_NOT_BOOLEAN_TYPE")?.expr;
                refuse_aggregates(&condition, "UNSUPPORTED_EXPR_FOR_OPERATOR", "a join's condition")?;
                if position::is_used_by(&condition) {
                    let message = "A join's condition cannot be random, or depend on a row's position.";
                    return Err(SparkError::analysis("INVALID_NON_DETERMINISTIC_EXPRESSIONS", message));
                }
                Some(condition)
            }
            JoinCriteria::Using(names) => return self.join_using(left, right, kind, names),
            JoinCriteria::Natural => {
                let is_shared = |name: &String| {
                    right.columns.visible.iter().any(|column| self.same_name(&column.name, name))
                };
                let names = left
                    .columns
                    .visible
                    .iter()
                    .map(|column| column.name.clone())
                    .filter(is_shared)
                    .collect_vec();
                return self.join_using(left, right, kind, &names);
            }
        };
        let columns = joined_columns(&left.columns, &right.columns, kind);
        if !condition.as_ref().is_some_and(python::is_used_by) {
            return Ok(Relation::of(join_plans(left.plan, right.plan, kind, condition)?, columns));
        }
        if !matches!(kind, JoinKind::Inner | JoinKind::Cross) {
            return Err(SparkError::unsupported(
                "a Python function in the condition of an outer, semi or anti join",
            ));
        }
        // The optimizer moves the rest of the condition back into the join.
        let plan =
            self.keep_rows(join_plans(left.plan, right.plan, kind, None)?, condition.unwrap_or(lit(true)))?;
        Ok(Relation::of(plan, columns))
    }

    /// Each key appears once, before the other columns. The sides' own keys stay in reach but hidden.
    fn join_using(
        &self,
        left: Relation,
        right: Relation,
        kind: JoinKind,
        names: &[String],
    ) -> Result<Relation> {
        let pair = |name| -> Result<_> {
            Ok((self.using_key(name, &left, "left")?, self.using_key(name, &right, "right")?))
        };
        let keys: Vec<_> = names.iter().map(pair).try_collect()?;
        let equal = |(left, right): &(Column, Column)| {
            self.call("=", vec![left.typed(), right.typed()]).map(|equal| equal.expr)
        };
        let condition = keys.iter().map(equal).process_results(|equalities| equalities.reduce(Expr::and))?;

        let Columns { visible, mut hidden, .. } = joined_columns(&left.columns, &right.columns, kind);
        let is_key =
            |column: &Column| keys.iter().any(|(left, right)| left.id == column.id || right.id == column.id);
        let (own_keys, others): (Vec<_>, Vec<_>) = visible.into_iter().partition(is_key);
        let mut merged = NewColumns::default();
        let mut shown = Vec::new();
        for (left, right) in &keys {
            shown.push(match kind {
                JoinKind::Right => right.clone(),
                JoinKind::Full => {
                    let either = [left, right].map(|key| Column { nullable: true, ..key.clone() }.typed());
                    self.define(&mut merged, &left.name, self.call("coalesce", either.into())?)
                }
                _ => left.clone(),
            });
        }
        hidden.extend(own_keys.into_iter().filter(|key| shown.iter().all(|shown| shown.id != key.id)));
        shown.extend(others);
        let plan = merged.append_to(join_plans(left.plan, right.plan, kind, condition)?)?;
        Ok(Relation::of(plan, Columns { visible: shown, hidden, ..Columns::default() }))
    }

    fn using_key(&self, name: &String, side: &Relation, which: &str) -> Result<Column> {
        let columns = &side.columns.visible;
        columns.iter().find(|column| self.same_name(&column.name, name)).cloned().ok_or_else(|| {
            let message = format!(
                "USING column {} cannot be resolved on the {which} side of the join. The {which}-side columns: [{}].",
                quote([name]),
                columns.iter().map(|column| quote([&column.name])).sorted().join(", ")
            );
            SparkError::analysis("UNRESOLVED_USING_COLUMN_FOR_JOIN", message)
        })
    }
}

fn joined_columns(left: &Columns, right: &Columns, kind: JoinKind) -> Columns {
    let mut joined = Columns::default();
    let mut add = |side: &Columns, may_be_missing: bool| {
        let after_join =
            |column: &Column| Column { nullable: column.nullable || may_be_missing, ..column.clone() };
        joined.visible.extend(side.visible.iter().map(after_join));
        joined.hidden.extend(side.hidden.iter().map(after_join));
    };
    add(left, matches!(kind, JoinKind::Right | JoinKind::Full));
    if !matches!(kind, JoinKind::Semi | JoinKind::Anti) {
        add(right, matches!(kind, JoinKind::Left | JoinKind::Full));
    }
    joined
}

fn join_plans(
    left: LogicalPlan,
    right: LogicalPlan,
    kind: JoinKind,
    condition: Option<Expr>,
) -> Result<LogicalPlan> {
    let join_type = match kind {
        JoinKind::Inner | JoinKind::Cross => JoinType::Inner,
        JoinKind::Left => JoinType::Left,
        JoinKind::Right => JoinType::Right,
        JoinKind::Full => JoinType::Full,
        JoinKind::Semi => JoinType::LeftSemi,
        JoinKind::Anti => JoinType::LeftAnti,
    };
    let left = LogicalPlanBuilder::from(left);
    let joined = match (join_type, condition) {
        (JoinType::Inner, None) => left.cross_join(right),
        (JoinType::Inner, Some(condition)) if has_subquery(&condition) => {
            left.cross_join(right)?.filter(condition)
        }
        (_, Some(condition)) if has_subquery(&condition) => {
            return Err(SparkError::unsupported(
                "a subquery in the condition of an outer, semi or anti join",
            ));
        }
        (_, condition) => left.join_on(right, join_type, [condition.unwrap_or(lit(true))]),
    };
    Ok(joined?.build()?)
}
