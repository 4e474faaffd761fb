//! Merges neighbouring partitions without a shuffle, so that their rows stay in order.

use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties,
};
use futures::{StreamExt, stream};

use crate::Plan;

#[derive(Debug)]
pub struct ConcatenateExec {
    input: Plan,
    /// It has fewer partitions if its input has.
    pub most: usize,
    properties: Arc<PlanProperties>,
}

impl ConcatenateExec {
    pub fn over(inputs: &[Plan], most: usize) -> Result<Plan> {
        let ([input], 1..) = (inputs, most) else {
            return internal_err!("one input is merged into some partitions");
        };
        let properties = PlanProperties::new(
            EquivalenceProperties::new(input.schema()),
            Partitioning::UnknownPartitioning(input.output_partitioning().partition_count().min(most)),
            input.pipeline_behavior(),
            input.boundedness(),
        );
        Ok(Arc::new(Self { input: Arc::clone(input), most, properties: Arc::new(properties) }))
    }
}

impl ExecutionPlan for ConcatenateExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        Self::over(&children, self.most)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let before = self.input.output_partitioning().partition_count();
        let first = |partition: usize| partition * before / before.clamp(1, self.most);
        let parts =
            (first(partition)..first(partition + 1)).map(|own| self.input.execute(own, Arc::clone(&context)));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        // All of them start at once, because the partitions of a join wait for each other.
        let started = stream::once(futures::future::join_all(parts.into_iter().map(StreamExt::into_future)));
        let rows = started.flat_map(stream::iter).flat_map(|(batch, rest)| stream::iter(batch).chain(rest));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), rows)))
    }
}

impl DisplayAs for ConcatenateExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: partitions={}", self.name(), self.properties.partitioning.partition_count())
    }
}
