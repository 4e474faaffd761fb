//! The plan node of our own sources, which any process can run one partition of.

use std::fmt;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::Statistics;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::coop::make_cooperative;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType, SchedulingType};
use datafusion::physical_plan::metrics::{Count, ExecutionPlanMetricsSet, MetricBuilder, MetricsSet};
use datafusion::physical_plan::statistics::StatisticsArgs;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, Partitioning, PlanProperties};
use firesteel_types::SparkError;
use futures::TryStreamExt;
use futures::stream::BoxStream;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Plain data that says how to make each partition's rows.
pub trait Leaf: fmt::Debug + fmt::Display + Serialize + DeserializeOwned + Send + Sync + 'static {
    const NAME: &str;

    fn partitions(&self) -> usize;

    fn statistics(&self, schema: &Schema, partition: Option<usize>) -> Statistics;

    fn read(
        self: Arc<Self>,
        schema: SchemaRef,
        partition: usize,
        context: &TaskContext,
        bytes_read: Count,
    ) -> Result<BoxStream<'static, Result<RecordBatch, SparkError>>, SparkError>;
}

#[derive(Debug)]
pub struct LeafExec<L> {
    pub leaf: Arc<L>,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl<L: Leaf> LeafExec<L> {
    pub fn new(leaf: L, schema: SchemaRef) -> Self {
        let properties = PlanProperties::new(
            EquivalenceProperties::new(schema),
            Partitioning::UnknownPartitioning(leaf.partitions()),
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        let properties = Arc::new(properties.with_scheduling_type(SchedulingType::Cooperative));
        Self { leaf: Arc::new(leaf), properties, metrics: ExecutionPlanMetricsSet::new() }
    }
}

impl<L: Leaf> DisplayAs for LeafExec<L> {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}, partitions={}", L::NAME, self.leaf, self.leaf.partitions())
    }
}

impl<L: Leaf> ExecutionPlan for LeafExec<L> {
    fn name(&self) -> &str {
        L::NAME
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        Vec::new()
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, _: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(self)
    }

    fn statistics_from_inputs(
        &self,
        _: &[Arc<Statistics>],
        args: &StatisticsArgs,
    ) -> Result<Arc<Statistics>> {
        Ok(Arc::new(self.leaf.statistics(&self.schema(), args.partition())))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        if partition >= self.leaf.partitions() {
            return Err(SparkError::internal(format!("{} has no partition {partition}", L::NAME)).into());
        }
        // The name is that of Parquet's counter, and the engine reads both.
        let bytes_read = MetricBuilder::new(&self.metrics).counter("bytes_scanned", partition);
        let batches = self.leaf.clone().read(self.schema(), partition, &context, bytes_read)?;
        Ok(make_cooperative(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.err_into()))))
    }
}
