//! The operator in a physical plan.

use std::fmt;
use std::sync::Arc;

use arrow::datatypes::Schema;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, internal_datafusion_err, internal_err, not_impl_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties,
};
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use datafusion_proto::protobuf;
use futures::{StreamExt, future, stream};
use prost::Message;
use tokio::sync::{Semaphore, mpsc};

use crate::run::Run;
use crate::{Attempt, PythonFunction, pool};

type Plan = Arc<dyn ExecutionPlan>;

#[derive(Clone, Message)]
pub struct Call {
    #[prost(message, required, tag = "1")]
    pub function: PythonFunction,
    /// Of the arguments, which are the last columns of the input. The others pass through.
    #[prost(string, repeated, tag = "2")]
    pub names: Vec<String>,
    #[prost(message, required, tag = "3")]
    pub schema: protobuf::Schema,
}

#[derive(Debug)]
pub struct PythonExec {
    input: Plan,
    call: Arc<Call>,
    /// In one process all partitions may start at once, and each worker takes a hundred megabytes.
    turns: Arc<Semaphore>,
    properties: Arc<PlanProperties>,
}

impl PythonExec {
    pub fn try_new(input: Plan, call: Arc<Call>) -> Result<Self> {
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::new(Schema::try_from(&call.schema)?)),
            Partitioning::UnknownPartitioning(input.output_partitioning().partition_count()),
            input.pipeline_behavior(),
            input.boundedness(),
        );
        Ok(Self {
            input,
            call,
            turns: Arc::new(Semaphore::new(pool::cores())),
            properties: Arc::new(properties),
        })
    }

    fn over(inputs: &[Plan], call: Arc<Call>) -> Result<Plan> {
        let [input] = inputs else { return internal_err!("a Python function has one input") };
        Ok(Arc::new(Self::try_new(Arc::clone(input), call)?))
    }
}

impl ExecutionPlan for PythonExec {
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
        Self::over(&children, Arc::clone(&self.call))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (output, mut rows) = mpsc::channel(1);
        let attempt =
            context.session_config().get_extension::<Attempt>().as_deref().copied().unwrap_or_default();
        let run = Run::new(Arc::clone(&self.call), self.schema(), (partition, attempt), output);
        let (input, turns) = (self.input.execute(partition, context)?, Arc::clone(&self.turns));
        // Spawned at the first poll, so that it can outlive its reader and put the worker back.
        let start = async move {
            let task = tokio::spawn(run.until_abandoned(input, turns));
            let outcome = async { task.await.map_err(|error| internal_datafusion_err!("{error}"))? };
            let failure = stream::once(outcome).filter_map(|outcome| future::ready(outcome.err().map(Err)));
            stream::poll_fn(move |context| rows.poll_recv(context)).map(Ok).chain(failure)
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), stream::once(start).flatten())))
    }
}

impl DisplayAs for PythonExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name(), self.call.function.name)
    }
}

/// Carries the operator to executors.
#[derive(Clone, Copy, Debug, Default)]
pub struct WorkerCodec;

impl PhysicalExtensionCodec for WorkerCodec {
    fn try_encode(
        &self,
        plan: Plan,
        buffer: &mut Vec<u8>,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        let Some(own) = plan.downcast_ref::<PythonExec>() else { return not_impl_err!("{}", plan.name()) };
        buffer.extend(own.call.encode_to_vec());
        Ok(())
    }

    fn try_decode(
        &self,
        buffer: &[u8],
        inputs: &[Plan],
        _: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        let call = Call::decode(buffer).map_err(|error| internal_datafusion_err!("{error}"))?;
        PythonExec::over(inputs, Arc::new(call))
    }
}
