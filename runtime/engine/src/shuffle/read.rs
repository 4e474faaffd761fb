//! The leaf that stands for an earlier stage's output.
//!
//! It names only the stage, so all tasks share one encoded plan. Each brings its own list of blocks.

use std::fmt;
use std::sync::Arc;

use arrow::datatypes::Schema;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{internal_datafusion_err, internal_err};
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{ConstExpr, EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use datafusion_proto::physical_plan::from_proto::parse_physical_sort_exprs;
use datafusion_proto::physical_plan::to_proto::serialize_physical_sort_exprs;
use datafusion_proto::physical_plan::{
    PhysicalExtensionCodec, PhysicalPlanDecodeContext, PhysicalProtoConverterExtension,
};
use datafusion_proto::protobuf::{self, PhysicalExprNode, PhysicalSortExprNodeCollection};
use prost::Message;

use super::{Fetcher, decode};
use crate::cache::Residents;
use crate::plan::Plan;
use crate::wire::{CachedPartition, ShufflePartition};

/// Chunks in flight for a reader that works alone. A merge has many readers, so each gets one.
const IN_FLIGHT: usize = 4;

/// Reaches a task's readers as an extension of its session configuration.
#[derive(Debug)]
pub struct TaskInputs {
    pub partitions: Vec<ShufflePartition>,
    pub cached: Vec<CachedPartition>,
    pub fetcher: Arc<Fetcher>,
    pub residents: Arc<Residents>,
}

#[derive(Debug)]
pub struct ShuffleReaderExec {
    stage: usize,
    per_task: bool,
    properties: Arc<PlanProperties>,
}

impl ShuffleReaderExec {
    /// Partition `p` is what the stage's tasks wrote for `p`, one task after another.
    pub fn concatenating(stage: usize, properties: &Arc<PlanProperties>) -> Plan {
        Arc::new(Self { stage, per_task: false, properties: Arc::clone(properties) })
    }

    /// Partition `p` is all that task `p` wrote, for a merge to read side by side.
    pub fn per_task(stage: usize, properties: &Arc<PlanProperties>) -> Plan {
        Arc::new(Self { stage, per_task: true, properties: Arc::clone(properties) })
    }

    pub fn stage(&self) -> usize {
        self.stage
    }

    /// Whether different tasks read different parts of the stage.
    pub fn is_partitioned(&self) -> bool {
        !self.per_task && self.properties.partitioning.partition_count() > 1
    }
}

impl ExecutionPlan for ShuffleReaderExec {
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

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let Some(inputs) = context.session_config().get_extension::<TaskInputs>() else {
            return internal_err!("a shuffle can only be read inside a task");
        };
        let wanted = (self.stage, if self.per_task { 0 } else { partition });
        let found =
            inputs.partitions.iter().find(|input| (input.stage as usize, input.partition as usize) == wanted);
        let Some(ShufflePartition { blocks, .. }) = found else {
            return internal_err!("this task was not given partition {partition} of stage {}", self.stage);
        };
        let blocks =
            blocks.iter().filter(|block| !self.per_task || block.writer.partition as usize == partition);
        let bytes =
            inputs.fetcher.fetch(blocks.cloned().collect(), if self.per_task { 1 } else { IN_FLIGHT });
        Ok(decode(bytes, self.schema()))
    }
}

impl DisplayAs for ShuffleReaderExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let partitions = self.properties.partitioning.partition_count();
        write!(f, "{}: stage={}, partitions={partitions}", self.name(), self.stage)
    }
}

/// Windows and aggregations work out how to run from what is known of their input, also when they
/// are decoded. So a reader carries the orderings, equalities and constants that the planner saw.
#[derive(Message)]
struct EncodedReader {
    #[prost(uint32, tag = "1")]
    stage: u32,
    #[prost(bool, tag = "2")]
    per_task: bool,
    #[prost(uint32, tag = "3")]
    partitions: u32,
    #[prost(message, required, tag = "4")]
    schema: protobuf::Schema,
    #[prost(message, repeated, tag = "5")]
    orderings: Vec<PhysicalSortExprNodeCollection>,
    /// In pairs.
    #[prost(message, repeated, tag = "6")]
    equalities: Vec<PhysicalExprNode>,
    #[prost(message, repeated, tag = "7")]
    constants: Vec<PhysicalExprNode>,
}

impl ShuffleReaderExec {
    pub fn encode(
        &self,
        codec: &dyn PhysicalExtensionCodec,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Vec<u8>> {
        let known = self.properties.equivalence_properties();
        let encode = |expr: &Arc<dyn PhysicalExpr>| converter.physical_expr_to_proto(expr, codec);
        let orderings = known.oeq_class().iter().map(|ordering| {
            let physical_sort_expr_nodes =
                serialize_physical_sort_exprs(ordering.iter().cloned(), codec, converter)?;
            Ok(PhysicalSortExprNodeCollection { physical_sort_expr_nodes })
        });
        let equal_pairs = known.eq_group().iter().flat_map(|class| class.iter().zip(class.iter().skip(1)));
        let reader = EncodedReader {
            stage: self.stage as u32,
            per_task: self.per_task,
            partitions: self.properties.partitioning.partition_count() as u32,
            schema: self.schema().as_ref().try_into()?,
            orderings: orderings.collect::<Result<_>>()?,
            equalities: equal_pairs
                .flat_map(|(left, right)| [left, right])
                .map(encode)
                .collect::<Result<_>>()?,
            constants: known
                .constants()
                .iter()
                .map(|constant| encode(&constant.expr))
                .collect::<Result<_>>()?,
        };
        Ok(reader.encode_to_vec())
    }

    pub fn decode(
        bytes: &[u8],
        context: &PhysicalPlanDecodeContext<'_>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        let reader = EncodedReader::decode(bytes).map_err(|error| internal_datafusion_err!("{error}"))?;
        let schema = Arc::new(Schema::try_from(&reader.schema)?);
        let decode = |expr| converter.proto_to_physical_expr(expr, &schema, context);

        let mut known = EquivalenceProperties::new(Arc::clone(&schema));
        for [left, right] in reader.equalities.as_chunks().0 {
            known.add_equal_conditions(decode(left)?, decode(right)?)?;
        }
        for constant in &reader.constants {
            known.add_constants([ConstExpr::from(decode(constant)?)])?;
        }
        for ordering in &reader.orderings {
            known.add_ordering(parse_physical_sort_exprs(
                &ordering.physical_sort_expr_nodes,
                context,
                &schema,
                converter,
            )?);
        }
        let partitioning = Partitioning::UnknownPartitioning(reader.partitions as usize);
        let properties =
            PlanProperties::new(known, partitioning, EmissionType::Incremental, Boundedness::Bounded);
        Ok(Arc::new(Self {
            stage: reader.stage as usize,
            per_task: reader.per_task,
            properties: Arc::new(properties),
        }))
    }
}
