//! The plan node that writes. Its rows are receipts, so the engine's promise of each task's rows once commits one attempt.

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;
use std::thread::available_parallelism;

use arrow::array::{AsArray, RecordBatch, StringViewArray};
use arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, Partitioning, PlanProperties,
};
use firesteel_partitions::Sink;
use firesteel_types::{SparkError, data_type};
use futures::future::OptionFuture;
use futures::stream;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;

use super::Task;
use crate::database::Insertion;

type Plan = Arc<dyn ExecutionPlan>;

/// What each task is to do.
#[derive(Debug, Serialize, Deserialize)]
pub enum Output {
    Files(Task),
    Database(Insertion),
}

#[derive(Debug)]
pub struct WriteExec {
    pub output: Arc<Output>,
    input: Plan,
    properties: Arc<PlanProperties>,
    /// One process starts all tasks at once, and each would hold a row group or a connection.
    turns: Option<Arc<Semaphore>>,
}

impl WriteExec {
    pub const NAME: &str = "WriteExec";

    fn plan(output: Arc<Output>, input: Plan, turns: Option<Arc<Semaphore>>) -> Plan {
        let (input, partitions) = match input.output_partitioning().partition_count() {
            0 => (Arc::new(EmptyExec::new(input.schema())) as Plan, 1),
            partitions => (input, partitions),
        };
        let properties = PlanProperties::new(
            EquivalenceProperties::new(output.schema()),
            Partitioning::UnknownPartitioning(partitions),
            EmissionType::Final,
            Boundedness::Bounded,
        );
        // An exchange would buffer the rows of a task that waits, and a join's tasks wait for each other.
        let has_exchange = input.exists(|node| Ok(node.is::<RepartitionExec>())).unwrap_or(true);
        let turns = turns.filter(|_| !has_exchange);
        Arc::new(Self { output, input, properties: Arc::new(properties), turns })
    }
}

impl Sink for Output {
    fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(vec![Field::new("receipt", data_type::STRING, false)]))
    }

    fn over(self: Arc<Self>, input: Plan) -> Plan {
        let turns = Semaphore::new(available_parallelism().map_or(1, NonZero::get));
        WriteExec::plan(self, input, Some(Arc::new(turns)))
    }
}

fn as_texts(receipts: &[impl Serialize]) -> Result<Vec<String>, SparkError> {
    receipts.iter().map(|receipt| serde_json::to_string(receipt).map_err(garbled)).collect()
}

pub fn receipts_in<T: DeserializeOwned>(batch: &RecordBatch) -> Result<Vec<T>, SparkError> {
    let texts = batch.columns().first().and_then(|column| column.as_string_view_opt());
    let texts = texts.ok_or_else(|| garbled("it is not text"))?;
    texts.iter().map(|json| serde_json::from_str(json.unwrap_or_default()).map_err(garbled)).collect()
}

fn garbled(cause: impl fmt::Display) -> SparkError {
    SparkError::internal(format!("A task's receipt is garbled: {cause}"))
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Files(task) => task.fmt(f),
            Self::Database(insertion) => insertion.fmt(f),
        }
    }
}

impl DisplayAs for WriteExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", Self::NAME, self.output)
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
        // The engine runs it over stand-ins, in which an exchange no longer shows.
        Ok(Self::plan(self.output.clone(), input, self.turns.clone()))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (output, input, turns) = (self.output.clone(), self.input.clone(), self.turns.clone());
        let receipts = async move {
            let _turn = OptionFuture::from(turns.map(Semaphore::acquire_owned)).await;
            let memory = MemoryConsumer::new(Self::NAME).with_can_spill(true).register(context.memory_pool());
            let rows = input.execute(partition, context)?;
            let texts = match output.as_ref() {
                Output::Files(task) => as_texts(&task.run(rows, partition, memory).await?)?,
                Output::Database(insertion) => as_texts(&[insertion.run(rows).await?])?,
            };
            Ok(RecordBatch::try_new(output.schema(), vec![Arc::new(StringViewArray::from(texts))])?)
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), stream::once(receipts))))
    }
}
