//! Fits the batches of DataFusion's aggregations, and of the files that they spill, to the rows' width.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};

use super::Workspace;
use super::rows::{self, Rows};
use super::size::{is_fixed_width, slices, used_bytes, width};
use super::source::run_on;
use crate::plan::Plan;

/// How many rows are computed to learn how wide the others will be.
pub const SAMPLE_ROWS: usize = 16;

pub async fn run(workspace: Arc<Workspace>, operator: Plan, partition: usize, input: Rows) -> Result<Rows> {
    let (first, input) = rows::peek(input).await?;
    let computed = operator.downcast_ref::<AggregateExec>().zip(first.as_ref());
    let computed = computed.map_or(0, |(aggregate, first)| computed_width(aggregate, first));
    let batch_rows = workspace.batch_rows(width(&first) + computed);
    let input =
        if computed == 0 { input } else { rows::flat_map(input, move |batch| slices(batch, batch_rows)) };
    run_on(&operator, partition, input, workspace.context_with(batch_rows))
}

/// Whether an expression's values may be much larger than the rows that they come from.
pub fn may_widen(expr: &Arc<dyn PhysicalExpr>, input: &Schema) -> bool {
    !expr.is::<Column>() && !expr.data_type(input).is_ok_and(|data_type| is_fixed_width(&data_type))
}

/// Of the keys and arguments that the aggregation computes itself.
fn computed_width(aggregate: &AggregateExec, batch: &RecordBatch) -> usize {
    use AggregateMode::{Partial, Single, SinglePartitioned};
    if !matches!(aggregate.mode(), Partial | Single | SinglePartitioned) {
        return 0;
    }
    let sample = batch.slice(0, SAMPLE_ROWS.min(batch.num_rows()));
    let arguments = aggregate.aggr_expr().iter().flat_map(|function| function.expressions());
    let exprs = aggregate.group_expr().input_exprs().into_iter().chain(arguments);
    // An error is for the aggregation to raise.
    let values = exprs
        .filter(|expr| may_widen(expr, sample.schema_ref()))
        .filter_map(|expr| expr.evaluate(&sample).and_then(|value| value.into_array(sample.num_rows())).ok());
    used_bytes(&values.collect::<Vec<_>>()) / sample.num_rows()
}
