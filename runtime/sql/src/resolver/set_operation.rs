//! `UNION`, `INTERSECT` and `EXCEPT`.

use std::collections::HashSet;

use datafusion::common::{NullEquality, ScalarValue};
use datafusion::logical_expr::{Expr, JoinType, LogicalPlan, LogicalPlanBuilder};
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::projection::project;
use super::relation::{Column, Relation};
use crate::plan::{ColumnMatching, SetOperator};

impl Resolver<'_> {
    pub(super) fn set_operation(
        &self,
        left: Relation,
        right: Relation,
        operator: SetOperator,
        all: bool,
        matching: ColumnMatching,
    ) -> Result<Relation> {
        let pairs = match matching {
            ColumnMatching::ByPosition => by_position(&left.columns.visible, &right.columns.visible)?,
            ColumnMatching::ByName { allow_missing } => {
                self.by_name(&left.columns.visible, &right.columns.visible, allow_missing)?
            }
        };
        let (mut columns, mut left_exprs, mut right_exprs) = (Vec::new(), Vec::new(), Vec::new());
        let mut taken = HashSet::new();
        for Pair { column, left, right } in pairs {
            let [left, right] = self.comparable(left, right, operator)?;
            let nullable = match operator {
                SetOperator::Union => left.nullable || right.nullable,
                SetOperator::Intersect => left.nullable && right.nullable,
                SetOperator::Except => left.nullable,
            };
            // The left side's columns live on, so that `left.union(right).select(left.a)` works.
            let id =
                if taken.insert(column.id.clone()) { column.id.clone() } else { self.new_id(&column.name) };
            let right_id =
                if operator == SetOperator::Union { id.clone() } else { self.new_id(&column.name) };
            left_exprs.push(left.expr.alias(&id));
            right_exprs.push(right.expr.alias(right_id));
            columns.push(Column { id, data_type: left.data_type, nullable, ..column });
        }
        let (left, right) = (project(left.plan, left_exprs)?, project(right.plan, right_exprs)?);
        let plan = match operator {
            SetOperator::Union => LogicalPlanBuilder::from(left).union(right)?.build()?,
            SetOperator::Intersect => self.matching_rows(left, right, JoinType::LeftSemi, all)?,
            SetOperator::Except => self.matching_rows(left, right, JoinType::LeftAnti, all)?,
        };
        let relation = Relation::new(plan, columns);
        if all { Ok(relation) } else { self.distinct(relation, None) }
    }

    fn comparable(&self, left: Typed, right: Typed, operator: SetOperator) -> Result<[Typed; 2]> {
        let name = left.sql.clone();
        let mut sides = functions::unify(vec![left, right], self.settings).map_err(|error| {
            let message =
                format!("The two sides have incompatible types in column `{name}`. {}", error.message);
            SparkError::analysis("INCOMPATIBLE_COLUMN_TYPE", message)
        })?;
        if operator != SetOperator::Union {
            super::rows::check_comparable(&sides)?;
            sides = sides.into_iter().map(functions::grouping_key).try_collect()?;
        }
        sides.try_into().map_err(|_| SparkError::internal("A set operation lost one of its sides."))
    }

    /// With `all`, the nth copy of a row on the left matches only the nth on the right.
    fn matching_rows(
        &self,
        left: LogicalPlan,
        right: LogicalPlan,
        join_type: JoinType,
        all: bool,
    ) -> Result<LogicalPlan> {
        let keyed = |plan: LogicalPlan| -> Result<_> {
            let mut keys = plan.schema().columns();
            if !all {
                return Ok((plan, keys));
            }
            let (plan, copy) =
                self.number_duplicates(plan, keys.iter().cloned().map(Expr::Column).collect())?;
            keys.push(copy);
            Ok((plan, keys))
        };
        let ((left, left_keys), (right, right_keys)) = (keyed(left)?, keyed(right)?);
        let keys = (left_keys, right_keys);
        Ok(LogicalPlanBuilder::from(left)
            .join_detailed(right, join_type, keys, None, NullEquality::NullEqualsNull)?
            .build()?)
    }

    fn by_name(&self, left: &[Column], right: &[Column], allow_missing: bool) -> Result<Vec<Pair>> {
        self.refuse_duplicate_names(left.iter().map(|column| &column.name))?;
        self.refuse_duplicate_names(right.iter().map(|column| &column.name))?;
        let null = || Typed::literal(ScalarValue::Null);
        let find = |columns: &[Column], name: &str| {
            columns.iter().find(|column| self.same_name(&column.name, name)).map(Column::typed)
        };
        let mut pairs = Vec::new();
        for column in left {
            let other = find(right, &column.name).or_else(|| allow_missing.then(null)).ok_or_else(|| {
                let names = right.iter().map(|column| &column.name).join(", ");
                let message = format!("Cannot resolve column name \"{}\" among ({names}).", column.name);
                SparkError::analysis("UNRESOLVED_COLUMN_AMONG_FIELD_NAMES", message)
            })?;
            let (left, right) = self.with_same_fields(column.typed(), other, allow_missing)?;
            pairs.push(Pair { column: column.clone(), left, right });
        }
        for column in right.iter().filter(|column| find(left, &column.name).is_none()) {
            if !allow_missing {
                return Err(width_mismatch(left, right));
            }
            pairs.push(Pair {
                column: Column { id: self.new_id(&column.name), ..column.clone() },
                left: null(),
                right: column.typed(),
            });
        }
        Ok(pairs)
    }
}

/// An output column, and its value on each side.
struct Pair {
    column: Column,
    left: Typed,
    right: Typed,
}

fn by_position(left: &[Column], right: &[Column]) -> Result<Vec<Pair>> {
    if left.len() != right.len() {
        return Err(width_mismatch(left, right));
    }
    Ok(left
        .iter()
        .zip(right)
        .map(|(left, right)| Pair { column: left.clone(), left: left.typed(), right: right.typed() })
        .collect())
}

pub fn width_mismatch(left: &[Column], right: &[Column]) -> SparkError {
    let message =
        format!("Both sides need the same number of columns, but have {} and {}.", left.len(), right.len());
    SparkError::analysis("NUM_COLUMNS_MISMATCH", message)
}
