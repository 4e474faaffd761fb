//! Drops the calls whose results nothing uses, as Spark does. DataFusion prunes columns, but never an operator.

use std::collections::HashSet;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::{Expr, LogicalPlan, Projection, lit};
use datafusion::optimizer::{OptimizerConfig, OptimizerRule};

use crate::node::{InPython, Output};

#[derive(Debug)]
pub struct PruneCalls;

impl OptimizerRule for PruneCalls {
    fn name(&self) -> &str {
        "prune_python_calls"
    }

    fn rewrite(&self, plan: LogicalPlan, _: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        if !plan.exists(|plan| Ok(as_call(plan).is_some()))? {
            return Ok(Transformed::no(plan));
        }
        prune(plan, None)
    }
}

fn as_call(plan: &LogicalPlan) -> Option<&InPython> {
    let LogicalPlan::Extension(extension) = plan else { return None };
    extension.node.as_any().downcast_ref()
}

/// `used` names the columns of `plan` that the operators above it read, unless they may read all.
fn prune(plan: LogicalPlan, used: Option<&HashSet<String>>) -> Result<Transformed<LogicalPlan>> {
    if let Some(InPython { input, output: Output::Beside(result), .. }) = as_call(&plan)
        && used.is_some_and(|used| !used.contains(result.name()))
    {
        // A NULL in its place keeps the schemas above as they are.
        let null = lit(ScalarValue::try_from(result.data_type())?).alias(result.name());
        let exprs = input.schema().columns().into_iter().map(Expr::Column).chain([null]).collect();
        let input = prune(input.clone(), used)?.data;
        return Ok(Transformed::yes(LogicalPlan::Projection(Projection::try_new(exprs, input.into())?)));
    }
    let mut used = match &plan {
        LogicalPlan::Projection(_) | LogicalPlan::Aggregate(_) => Some(HashSet::new()),
        LogicalPlan::Filter(_) | LogicalPlan::Sort(_) | LogicalPlan::Limit(_) | LogicalPlan::Join(_) => {
            used.cloned()
        }
        _ if as_call(&plan).is_some() => used.cloned(),
        _ => None,
    };
    plan.apply_expressions(|expr| {
        // A subquery hides the columns that it reads.
        let is_opaque = expr.exists(|part| {
            Ok(matches!(part, Expr::ScalarSubquery(_) | Expr::Exists(_) | Expr::InSubquery(_)))
        })?;
        used.take_if(|_| is_opaque);
        if let Some(used) = &mut used {
            used.extend(expr.column_refs().into_iter().map(|column| column.name.clone()));
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    plan.map_children(|input| prune(input, used.as_ref()))
}
