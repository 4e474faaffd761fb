//! Turns the logical operator into the physical one.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::{Expr, LogicalPlan, UserDefinedLogicalNode};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_optimizer::output_requirements::OutputRequirements;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_planner::{ExtensionPlanner, PhysicalPlanner};

use crate::exec::{Call, PythonExec};
use crate::node::InPython;

pub struct WorkerPlanner;

#[async_trait]
impl ExtensionPlanner for WorkerPlanner {
    async fn plan_extension(
        &self,
        planner: &dyn PhysicalPlanner,
        node: &dyn UserDefinedLogicalNode,
        _: &[&LogicalPlan],
        inputs: &[Arc<dyn ExecutionPlan>],
        session: &dyn Session,
        context: &PhysicalPlanningContext,
    ) -> Result<Option<Arc<dyn ExecutionPlan>>> {
        let (Some(own), [input]) = (node.as_any().downcast_ref::<InPython>(), inputs) else {
            return Ok(None);
        };
        let schema = own.input.schema();
        let kept = schema
            .columns()
            .into_iter()
            .take(own.kept())
            .map(|column| (column.name.clone(), Expr::Column(column)));
        let arguments =
            own.arguments.iter().enumerate().map(|(at, (_, expr))| (format!("argument_{at}"), expr.clone()));
        let column =
            |(name, expr)| Ok((planner.create_physical_expr(&expr, schema, session, context)?, name));
        let columns = kept.chain(arguments).map(column).collect::<Result<Vec<_>>>()?;
        // Pins a sort beneath, as for a query's result. The optimizer would drop it as unused.
        let input =
            OutputRequirements::new_add_mode().optimize(Arc::clone(input), session.config_options())?;
        let call = Call {
            function: own.function.as_ref().clone(),
            names: own.arguments.iter().map(|(name, _)| name.clone()).collect(),
            schema: node.schema().as_arrow().try_into()?,
        };
        let input = Arc::new(ProjectionExec::try_new(columns, input)?);
        Ok(Some(Arc::new(PythonExec::try_new(input, Arc::new(call))?)))
    }
}
