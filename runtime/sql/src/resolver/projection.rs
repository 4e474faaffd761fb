//! Adds computed columns to a plan.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Projection, ident};
use firesteel_functions::Typed;
use firesteel_types::Result;

use super::relation::{Column, Columns, Relation};
use super::{MAX_COPIED_NODES, Resolver, correlation, position, python, too_large};

pub fn project(plan: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    Ok(LogicalPlan::Projection(Projection::try_new(exprs, Arc::new(plan))?))
}

pub fn filter(plan: LogicalPlan, condition: Option<Expr>) -> Result<LogicalPlan> {
    let Some(condition) = condition else { return Ok(plan) };
    Ok(LogicalPlanBuilder::from(plan).filter(condition)?.build()?)
}

/// Keeps a sort at the top of `plan` for an operator that sees the order of rows. DataFusion would drop it as unused.
pub fn keep_order(plan: LogicalPlan) -> Result<LogicalPlan> {
    let mut top = &plan;
    while let (LogicalPlan::Projection(_) | LogicalPlan::Filter(_), Some(input)) = (top, top.inputs().pop()) {
        top = input;
    }
    Ok(if matches!(top, LogicalPlan::Sort(_)) { firesteel_partitions::coalesce(plan, 1)? } else { plan })
}

pub fn ids_of(plan: &LogicalPlan) -> Vec<String> {
    plan.schema().fields().iter().map(|field| field.name().clone()).collect()
}

/// To be called before a plan is copied.
pub fn check_size(plan: &LogicalPlan, what: &str) -> Result<()> {
    let mut budget = 0..MAX_COPIED_NODES;
    if plan.exists(|_| Ok(budget.next().is_none()))? { Err(too_large(what)) } else { Ok(()) }
}

/// To be called before an expression is copied.
pub fn check_expr_size(expr: &Expr, what: &str) -> Result<()> {
    let mut budget = 0..MAX_COPIED_NODES;
    if expr.exists(|_| Ok(budget.next().is_none()))? { Err(too_large(what)) } else { Ok(()) }
}

/// Adds the operators that the `new` columns need beneath them.
fn prepare(plan: LogicalPlan, new: &mut [(String, Expr)]) -> Result<LogicalPlan> {
    let plan = position::supply(plan, new)?;
    python::lift(correlation::lift(plan, new)?, new)
}

/// Expressions waiting to become columns, each with its id.
#[derive(Default)]
pub struct NewColumns(pub Vec<(String, Expr)>);

impl NewColumns {
    pub fn definition(&self, id: &str) -> Option<&Expr> {
        self.0.iter().find(|(own, _)| own == id).map(|(_, expr)| expr)
    }

    pub fn id_of(&self, expr: &Expr) -> Option<&String> {
        self.0.iter().find(|(_, own)| own == expr).map(|(id, _)| id)
    }

    pub fn append_to(mut self, plan: LogicalPlan) -> Result<LogicalPlan> {
        if self.0.is_empty() {
            return Ok(plan);
        }
        let plan = prepare(plan, &mut self.0)?;
        super::chain::append(plan, self.0.into_iter().map(|(id, expr)| expr.alias(id)).collect())
    }
}

impl Resolver<'_> {
    pub(super) fn define(&self, new: &mut NewColumns, name: &str, value: Typed) -> Column {
        let column = self.new_column(name, &value.data_type, value.nullable);
        new.0.push((column.id.clone(), value.expr));
        column
    }

    pub(super) fn new_column(&self, name: &str, data_type: &DataType, nullable: bool) -> Column {
        Column {
            id: self.new_id(name),
            name: name.to_owned(),
            qualifier: None,
            data_type: data_type.clone(),
            nullable,
            metadata: None,
        }
    }

    /// A reference to a column that holds `expr`.
    ///
    /// DataFusion names a key or an aggregate after its text, leaving casts out, and two that differ can
    /// clash. Handing it only columns avoids that, and lets subqueries appear anywhere.
    pub(super) fn column_of(&self, new: &mut NewColumns, expr: Expr) -> Expr {
        if matches!(expr, Expr::Column(_)) {
            return expr;
        }
        if let Some(id) = new.id_of(&expr).filter(|_| !expr.is_volatile()) {
            return ident(id);
        }
        let id = self.new_id("value");
        new.0.push((id.clone(), expr));
        ident(id)
    }

    /// Like [`column_of`](Self::column_of), but constants stay in sight: `lag` must know its offset.
    pub(super) fn argument_of(&self, new: &mut NewColumns, expr: Expr) -> Expr {
        let is_constant =
            !expr.any_column_refs() && !expr.is_volatile() && !super::subquery::has_subquery(&expr);
        if is_constant { expr } else { self.column_of(new, expr) }
    }

    pub(super) fn keep_rows(&self, mut plan: LogicalPlan, mut condition: Expr) -> Result<LogicalPlan> {
        if correlation::needs_lifting(&condition, &plan) {
            // The other conditions come first. Without them, the subquery could run for a whole cross join.
            let must_wait = |part: &Expr| {
                correlation::needs_lifting(part, &plan)
                    || position::is_used_by(part)
                    || python::is_used_by(part)
            };
            let (later, first): (Vec<_>, Vec<_>) =
                split_conjunction_owned(condition).into_iter().partition(must_wait);
            plan = filter(plan, conjunction(first))?;
            condition = conjunction(later).unwrap_or_default();
        }
        let mut verdict = [(self.new_id("filter"), condition)];
        let plan = prepare(plan, &mut verdict)?;
        let [(_, mut condition)] = verdict;
        if let LogicalPlan::Join(join) = &plan {
            condition = super::join::with_plain_keys(condition, &join.schema)?;
        }
        filter(plan, Some(condition))
    }

    /// The same rows under new ids, so that a table can be used twice in one query.
    pub(super) fn copy_of(&self, relation: &Relation) -> Result<Relation> {
        check_size(&relation.plan, "A view or a common table expression")?;
        let old = relation.columns.visible.iter().chain(relation.columns.file_names());
        let mut visible: Vec<_> =
            old.clone().map(|column| Column { id: self.new_id(&column.name), ..column.clone() }).collect();
        let exprs = old.zip(&visible).map(|(old, new)| old.expr().alias(&new.id)).collect();
        let hidden = visible.split_off(relation.columns.visible.len());
        Ok(Relation::of(
            project(relation.plan.clone(), exprs)?,
            Columns { visible, hidden, ..Columns::default() },
        ))
    }
}

/// Renames the columns of `plan`, by position.
pub fn rename<'a>(plan: LogicalPlan, ids: impl IntoIterator<Item = &'a String>) -> Result<LogicalPlan> {
    let renamed = |(column, id): (datafusion::common::Column, &String)| match &column.name == id {
        true => Expr::Column(column),
        false => Expr::Column(column).alias(id),
    };
    let exprs = plan.schema().columns().into_iter().zip(ids).map(renamed).collect();
    project(plan, exprs)
}
