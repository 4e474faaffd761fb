//! The plan that stands for a whole distributed job.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::physical_planning_context::ScalarSubqueryResults;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, displayable};
use firesteel_events::{JobPlan, Operator, StagePlan};
use futures::{TryStreamExt, stream};

use super::{Driver, Lease, result};
use crate::plan::{Plan, PlannedStage, plan_stages, unordered_partitions};
use crate::profile;
use crate::scheduler::{Recipe, Stage};
use crate::shuffle::decode;
use crate::wire::{DecodedStage, encode_stage};

#[derive(Debug)]
pub struct DistributedJobExec {
    stages: Vec<PlannedStage>,
    driver: Arc<Driver>,
    properties: Arc<PlanProperties>,
}

impl DistributedJobExec {
    pub fn try_new(plan: Plan, driver: Arc<Driver>) -> Result<Self> {
        Ok(Self { properties: unordered_partitions(plan.schema(), 1), stages: plan_stages(plan)?, driver })
    }

    /// Has the executors keep the job's result, once some other job reads it.
    pub fn define(&self, context: &TaskContext, is_final: bool) -> Result<Lease> {
        let recipe = Recipe { stages: self.encode()?, plan: Arc::new(self.outline(context)), is_final };
        Ok(Lease::new(Arc::clone(&self.driver), recipe))
    }

    fn encode(&self) -> Result<Arc<[Stage]>> {
        let encode = |stage: &PlannedStage| {
            let plan = encode_stage(&stage.root, &stage.subqueries, &self.driver.codec)?;
            Ok(Stage { plan, tasks: stage.tasks, inputs: stage.inputs(), cached: stage.cached_inputs() })
        };
        self.stages.iter().map(encode).collect()
    }

    fn outline(&self, context: &TaskContext) -> JobPlan {
        JobPlan { purpose: profile::purpose(context), stages: self.stages.iter().map(outline).collect() }
    }
}

/// A task counts its writer first, and then the operators that feed it.
fn outline(stage: &PlannedStage) -> StagePlan {
    let (root, subqueries) = (Arc::clone(&stage.root), stage.subqueries.clone());
    let results = ScalarSubqueryResults::new(subqueries.len());
    let (plan, partitioning) = DecodedStage { root, subqueries, results }.into_task();
    let detail = partitioning.map(|partitioning| partitioning.to_string()).unwrap_or_default();
    let mut operators = vec![Operator { name: "ShuffleWriter".to_owned(), detail, depth: 0, reads: None }];
    operators.extend(profile::operators(&plan, 1));
    let parents: BTreeSet<usize> = stage.inputs().iter().map(|input| input.stage).collect();
    StagePlan { tasks: stage.tasks, parents: parents.into_iter().collect(), operators }
}

impl ExecutionPlan for DistributedJobExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        Vec::new()
    }

    fn with_new_children(self: Arc<Self>, _: Vec<Plan>) -> Result<Plan> {
        Ok(self)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, _: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (stages, plan) = (self.encode()?, self.outline(&context));
        let (driver, schema) = (Arc::clone(&self.driver), self.schema());
        // The scans among these hold the leases of what the job reads.
        let roots: Vec<_> = self.stages.iter().map(|stage| Arc::clone(&stage.root)).collect();
        let batches = stream::once(async move {
            let _leases = roots;
            Ok::<_, DataFusionError>(decode(result::run(driver, stages, plan).await?, schema))
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.try_flatten())))
    }
}

impl DisplayAs for DistributedJobExec {
    /// The result's stage comes first, so that the whole reads downwards like any plan.
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: stages={}", self.name(), self.stages.len())?;
        for (index, stage) in self.stages.iter().enumerate().rev() {
            write!(f, "\n  Stage {index}: tasks={}", stage.tasks)?;
            let operators =
                displayable(stage.root.as_ref()).indent(format == DisplayFormatType::Verbose).to_string();
            operators.lines().try_for_each(|line| write!(f, "\n    {line}"))?;
        }
        Ok(())
    }
}
