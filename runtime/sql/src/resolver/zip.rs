//! `DataFrame.zip`. A plan keeps the columns that a projection drops, so the right side is computed on top of the left.

use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::LogicalPlan;
use firesteel_types::{Result, SparkError};

use super::Resolver;
use super::relation::Relation;
use crate::plan::{Node, Query};

/// The query beneath all projections.
fn source(query: &Query) -> &Query {
    match query.node.as_ref() {
        Node::Project { input, .. }
        | Node::WithColumns { input, .. }
        | Node::Rename { input, .. }
        | Node::ToDf { input, .. }
        | Node::Drop { input, .. } => source(input),
        _ => query,
    }
}

/// How many of its operators change the number of rows, among those that a select list can make.
fn reshapings(plan: &LogicalPlan) -> Result<usize> {
    let mut count = 0;
    plan.exists(|own| {
        count += usize::from(matches!(own, LogicalPlan::Aggregate(_) | LogicalPlan::Unnest(_)));
        Ok(false)
    })?;
    Ok(count)
}

impl Resolver<'_> {
    pub(super) fn zip(&self, left: &Query, right: &Query) -> Result<Relation> {
        let unaligned = || {
            let message = "Both sides of `zip` must be projections of one DataFrame.";
            SparkError::analysis("ZIP_PLANS_NOT_MERGEABLE", message)
        };
        let id = source(left).id.filter(|id| source(right).id == Some(*id)).ok_or_else(unaligned)?;
        let base = self.query(source(left))?;
        let on_top = |plan: LogicalPlan, side| {
            let given = Relation::of(plan, base.columns.clone());
            let side = Resolver { given: Some((id, &given)), ..*self }.query(side)?;
            if reshapings(&side.plan)? == reshapings(&base.plan)? { Ok(side) } else { Err(unaligned()) }
        };
        let left = on_top(base.plan.clone(), left)?;
        let right = on_top(left.plan, right)?;
        Ok(Relation::new(right.plan, [left.columns.visible, right.columns.visible].concat()))
    }
}
