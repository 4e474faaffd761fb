//! The plan node that writes. Its rows are the drafts, so the engine's promise of each task's rows once commits one attempt.

use std::fmt;
use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch, StringViewArray};
use arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, Partitioning, PlanProperties,
};
use firesteel_partitions::Sink;
use firesteel_types::{SparkError, data_type};
use futures::stream;

use super::Task;
use crate::commit::Draft;

type Plan = Arc<dyn ExecutionPlan>;

#[derive(Debug)]
pub struct WriteExec {
    pub task: Arc<Task>,
    input: Plan,
    properties: Arc<PlanProperties>,
}

impl WriteExec {
    pub const NAME: &str = "WriteExec";
}

impl Sink for Task {
    fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(vec![Field::new("draft", data_type::STRING, false)]))
    }

    fn over(self: Arc<Self>, input: Plan) -> Plan {
        let (input, partitions) = match input.output_partitioning().partition_count() {
            0 => (Arc::new(EmptyExec::new(input.schema())) as Plan, 1),
            partitions => (input, partitions),
        };
        let properties = PlanProperties::new(
            EquivalenceProperties::new(self.schema()),
            Partitioning::UnknownPartitioning(partitions),
            EmissionType::Final,
            Boundedness::Bounded,
        );
        Arc::new(WriteExec { task: self, input, properties: Arc::new(properties) })
    }
}

pub fn drafts_in(batch: &RecordBatch) -> firesteel_types::Result<Vec<Draft>> {
    let texts = batch.columns().first().and_then(|column| column.as_string_view_opt());
    let texts = texts.ok_or_else(|| garbled("it is not text"))?;
    texts.iter().map(|json| serde_json::from_str(json.unwrap_or_default()).map_err(garbled)).collect()
}

fn garbled(cause: impl fmt::Display) -> SparkError {
    SparkError::internal(format!("A task's list of files is garbled: {cause}"))
}

impl DisplayAs for WriteExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", Self::NAME, self.task)
    }
}

impl ExecutionPlan for WriteExec {
    fn name(&self) -> &str {
        Self::NAME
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

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        let input = children.pop().ok_or_else(|| SparkError::internal("A write lost its input."))?;
        Ok(self.task.clone().over(input))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let memory = MemoryConsumer::new(Self::NAME).with_can_spill(true).register(context.memory_pool());
        let (task, rows) = (self.task.clone(), self.input.execute(partition, context)?);
        let drafts = async move {
            let drafts = task.run(rows, partition, memory).await?;
            let texts: Vec<_> =
                drafts.iter().map(serde_json::to_string).collect::<Result<_, _>>().map_err(garbled)?;
            Ok(RecordBatch::try_new(task.schema(), vec![Arc::new(StringViewArray::from(texts))])?)
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), stream::once(drafts))))
    }
}
