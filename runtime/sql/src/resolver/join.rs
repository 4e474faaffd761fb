//! Joins, and the columns that they leave in reach.

use datafusion::common::{DFSchema, ScalarValue};
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{
    BinaryExpr, Expr, ExprSchemable, JoinType, LogicalPlan, LogicalPlanBuilder, Operator, lit, when,
};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::correlation::outer_ids;
use super::expr::{refuse_aggregates, replace, visit};
use super::projection::{NewColumns, ids_of};
use super::relation::{Column, Columns, Relation, quote};
use super::scope::Scope;
use super::subquery::has_subquery;
use super::{Resolver, position, python};
use crate::plan::{self, JoinCriteria, JoinKind};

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
            JoinCriteria::On(condition) => Some(self.join_condition(condition, &left, &right, kind)?),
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
        let plan = match condition {
            // The optimizer moves the rest of the condition back into the join.
            Some(condition)
                if is_inner(kind) && (has_subquery(&condition) || python::is_used_by(&condition)) =>
            {
                self.keep_rows(join_plans(left.plan, right.plan, JoinType::Inner, None)?, condition)?
            }
            Some(condition) => self.join_on([left.plan, right.plan], kind, condition)?,
            None => join_plans(left.plan, right.plan, join_type(kind), None)?,
        };
        Ok(Relation::of(plan, columns))
    }

    pub(super) fn join_condition(
        &self,
        condition: &plan::Expr,
        left: &Relation,
        right: &Relation,
        kind: JoinKind,
    ) -> Result<Expr> {
        let both = joined_columns(&left.columns, &right.columns, JoinKind::Inner);
        let scope = if is_inner(kind) { Scope::of(&both).filtering() } else { Scope::of(&both) };
        let condition = self.boolean(condition, &scope, "JOIN_CONDITION_IS_NOT_BOOLEAN_TYPE")?.expr;
        refuse_aggregates(&condition, "UNSUPPORTED_EXPR_FOR_OPERATOR", "a join's condition")?;
        if position::is_used_by(&condition) {
            let message = "A join's condition cannot be random, or depend on a row's position.";
            return Err(SparkError::analysis("INVALID_NON_DETERMINISTIC_EXPRESSIONS", message));
        }
        Ok(condition)
    }

    /// A join can run neither a subquery nor Python, so each becomes a column of the one side that it uses.
    fn join_on(
        &self,
        [left, right]: [LogicalPlan; 2],
        kind: JoinKind,
        condition: Expr,
    ) -> Result<LogicalPlan> {
        let is_foreign = |part: &Expr| has_subquery(part) || python::is_used_by(part);
        let (ids, mut new) = ([&left, &right].map(ids_of), [NewColumns::default(), NewColumns::default()]);
        let condition = replace(condition, |part| {
            if !is_foreign(part) {
                return Ok(None);
            }
            let mut used = part.column_refs().into_iter().map(|column| column.name.clone()).collect_vec();
            visit(part, |inner| {
                if let Expr::ScalarSubquery(own) = inner {
                    used.extend(outer_ids(&own.subquery));
                }
            });
            let side = ids.iter().zip(&mut new).find(|(own, _)| used.iter().all(|id| own.contains(id)));
            Ok(side.map(|(_, new)| self.column_of(new, part.clone())))
        })?;
        if has_subquery(&condition) {
            let condition = "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.UNSUPPORTED_CORRELATED_EXPRESSION_IN_JOIN_CONDITION";
            return Err(SparkError::analysis(
                condition,
                "A subquery in this join's condition can use only one side.",
            ));
        }
        if is_foreign(&condition) {
            let message =
                "A Python function in the condition of an outer, semi or anti join can use only one side.";
            return Err(SparkError::analysis("UNSUPPORTED_FEATURE.PYTHON_UDF_IN_ON_CLAUSE", message));
        }
        let [to_left, to_right] = new;
        join_plans(to_left.append_to(left)?, to_right.append_to(right)?, join_type(kind), Some(condition))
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
        let plan = merged.append_to(join_plans(left.plan, right.plan, join_type(kind), condition)?)?;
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

pub fn joined_columns(left: &Columns, right: &Columns, kind: JoinKind) -> Columns {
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

pub fn is_inner(kind: JoinKind) -> bool {
    join_type(kind) == JoinType::Inner
}

pub fn join_type(kind: JoinKind) -> JoinType {
    match kind {
        JoinKind::Inner | JoinKind::Cross => JoinType::Inner,
        JoinKind::Left => JoinType::Left,
        JoinKind::Right => JoinType::Right,
        JoinKind::Full => JoinType::Full,
        JoinKind::Semi => JoinType::LeftSemi,
        JoinKind::Anti => JoinType::LeftAnti,
    }
}

pub fn join_plans(
    left: LogicalPlan,
    right: LogicalPlan,
    join_type: JoinType,
    condition: Option<Expr>,
) -> Result<LogicalPlan> {
    if join_type == JoinType::Inner && condition.is_none() {
        return Ok(LogicalPlanBuilder::from(left).cross_join(right)?.build()?);
    }
    let condition = with_plain_keys(condition.unwrap_or(lit(true)), &left.schema().join(right.schema())?)?;
    Ok(LogicalPlanBuilder::from(left).join_on(right, join_type, [condition])?.build()?)
}

/// Spells each `a <=> b` as two plain equalities.
///
/// DataFusion has one treatment of NULL for all the keys of a join, and confuses those of neighbouring joins.
pub fn with_plain_keys(condition: Expr, schema: &DFSchema) -> Result<Expr> {
    let is_null_safe =
        |part: &Expr| matches!(part, Expr::BinaryExpr(own) if own.op == Operator::IsNotDistinctFrom);
    if !super::expr::contains(&condition, is_null_safe) {
        return Ok(condition);
    }
    let spell = |part: Expr| -> Result<Expr> {
        let Expr::BinaryExpr(BinaryExpr { left, op: Operator::IsNotDistinctFrom, right }) = &part else {
            return Ok(part);
        };
        let filler =
            ScalarValue::new_default(&left.get_type(schema)?).ok().filter(|filler| !filler.is_null());
        let Some(filler) = filler.filter(|_| left.any_column_refs() && right.any_column_refs()) else {
            return Ok(part);
        };
        let [left, right] = [left, right].map(|side| Expr::clone(side));
        let filled = |side: &Expr| when(side.clone().is_null(), lit(filler.clone())).otherwise(side.clone());
        Ok(filled(&left)?.eq(filled(&right)?).and(left.is_null().eq(right.is_null())))
    };
    let parts: Vec<_> = split_conjunction_owned(condition).into_iter().map(spell).try_collect()?;
    Ok(conjunction(parts).unwrap_or(lit(true)))
}
