//! Turns the logical operators into physical ones.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::{LogicalPlan, UserDefinedLogicalNode};
use datafusion::physical_expr::{Distribution, LexOrdering, create_physical_sort_exprs};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_optimizer::output_requirements::{OutputRequirementExec, OutputRequirements};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_planner::{ExtensionPlanner, PhysicalPlanner};

use crate::concatenate::ConcatenateExec;
use crate::node::{Action, InEachPartition};
use crate::number::NumberRowsExec;
use crate::sink::Drain;

pub struct PartitionPlanner;

#[async_trait]
impl ExtensionPlanner for PartitionPlanner {
    async fn plan_extension(
        &self,
        _: &dyn PhysicalPlanner,
        node: &dyn UserDefinedLogicalNode,
        _: &[&LogicalPlan],
        inputs: &[Arc<dyn ExecutionPlan>],
        session: &dyn Session,
        context: &PhysicalPlanningContext,
    ) -> Result<Option<Arc<dyn ExecutionPlan>>> {
        let [input] = inputs else { return Ok(None) };
        let input = Arc::clone(input);
        // Pins a sort beneath, as for a query's result. The optimizer would drop it as unused.
        let in_order = |input| OutputRequirements::new_add_mode().optimize(input, session.config_options());
        if let Some(drain) = node.as_any().downcast_ref::<Drain>() {
            return Ok(Some(Arc::clone(&drain.sink).over(in_order(input)?)));
        }
        let Some(own) = node.as_any().downcast_ref::<InEachPartition>() else { return Ok(None) };
        Ok(Some(match &own.action {
            Action::Number(column, numbers) => {
                Arc::new(NumberRowsExec::new(in_order(input)?, column, *numbers))
            }
            Action::Coalesce(partitions) => ConcatenateExec::over(&[in_order(input)?], *partitions)?,
            Action::Sort(keys) => {
                // The optimizer adds the sort that this asks for, and then removes the request.
                let keys =
                    create_physical_sort_exprs(keys, node.schema(), session.execution_props(), context)?;
                let order = LexOrdering::new(keys).map(Into::into);
                Arc::new(OutputRequirementExec::new(
                    input,
                    order,
                    Distribution::UnspecifiedDistribution,
                    None,
                ))
            }
        }))
    }
}
