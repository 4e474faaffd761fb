//! Numbers the rows of each partition.

use std::fmt;
use std::sync::Arc;

use arrow::array::{Int64Array, RecordBatch};
use arrow::datatypes::{DataType, Field, SchemaBuilder};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties,
};
use futures::StreamExt;

use crate::{Plan, poisson};

const ROW_BITS: u32 = 33;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Numbers {
    Positions,
    /// Drawn from a Poisson distribution.
    Copies {
        mean_bits: u64,
        seed: i64,
    },
}

impl Numbers {
    fn of_partition(self, partition: usize) -> Box<dyn Iterator<Item = i64> + Send> {
        match self {
            Self::Positions => Box::new((partition as i64) << ROW_BITS..),
            Self::Copies { mean_bits, seed } => {
                Box::new(poisson::counts(f64::from_bits(mean_bits), seed, partition))
            }
        }
    }
}

/// It keeps the order of its input without saying so, or a later sort would be moved beneath it.
#[derive(Debug)]
pub struct NumberRowsExec {
    input: Plan,
    pub column: String,
    pub numbers: Numbers,
    properties: Arc<PlanProperties>,
}

impl NumberRowsExec {
    pub fn new(input: Plan, column: &str, numbers: Numbers) -> Self {
        let mut schema = SchemaBuilder::from(input.schema().as_ref());
        schema.push(Field::new(column, DataType::Int64, false));
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::new(schema.finish())),
            Partitioning::UnknownPartitioning(input.output_partitioning().partition_count()),
            input.pipeline_behavior(),
            input.boundedness(),
        );
        Self { input, column: column.to_owned(), numbers, properties: Arc::new(properties) }
    }

    pub fn over(inputs: &[Plan], column: &str, numbers: Numbers) -> Result<Plan> {
        let [input] = inputs else { return internal_err!("rows are numbered from one input") };
        Ok(Arc::new(Self::new(Arc::clone(input), column, numbers)))
    }
}

impl ExecutionPlan for NumberRowsExec {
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
        Self::over(&children, &self.column, self.numbers)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (schema, mut numbers) = (self.schema(), self.numbers.of_partition(partition));
        let numbered = self.input.execute(partition, context)?.map(move |batch| {
            let (_, mut columns, rows) = batch?.into_parts();
            columns.push(Arc::new(Int64Array::from_iter_values(numbers.by_ref().take(rows))));
            Ok(RecordBatch::try_new(Arc::clone(&schema), columns)?)
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), numbered)))
    }
}

impl DisplayAs for NumberRowsExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name(), self.column)
    }
}
