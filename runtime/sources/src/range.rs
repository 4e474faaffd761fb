//! `range(start, end, step, partitions)`, made batch by batch.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Int64Array, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::{Statistics, project_schema};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::metrics::Count;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, BoxStream, StreamExt};
use serde::{Deserialize, Serialize};

use crate::MAX_TASKS;
use crate::leaf::{Leaf, LeafExec};
use crate::report::illegal;

/// The numbers from `start` up to but without `end`, in the column `id`.
pub fn range(start: i64, end: i64, step: i64, partitions: usize) -> Result<Arc<dyn TableProvider>> {
    if step == 0 {
        return Err(illegal("INVALID_PARAMETER_VALUE.STEP", "The step of a range cannot be 0."));
    }
    if !(1..=MAX_TASKS).contains(&partitions) {
        let message = format!("A range needs from 1 to {MAX_TASKS} partitions, but got {partitions}.");
        return Err(illegal("INVALID_PARAMETER_VALUE.PARTITIONS", message));
    }
    Ok(Arc::new(Numbers { start, end, step, partitions, limit: None }))
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Numbers {
    start: i64,
    end: i64,
    step: i64,
    partitions: usize,
    /// Only this many of the first numbers are wanted.
    limit: Option<u64>,
}

impl Numbers {
    /// How many numbers the partitions before this one hold.
    fn before(&self, partition: usize) -> u64 {
        let ascends = self.start < self.end;
        let distance = if ascends == (self.step > 0) { self.start.abs_diff(self.end) } else { 0 };
        let count = u128::from(distance.div_ceil(self.step.unsigned_abs()));
        let before = (count * partition as u128 / self.partitions as u128) as u64;
        before.min(self.limit.unwrap_or(u64::MAX))
    }

    fn positions(&self, partition: usize) -> Range<u64> {
        self.before(partition)..self.before(partition + 1)
    }

    fn batch(&self, schema: &SchemaRef, first: u64, rows: usize) -> Result<RecordBatch> {
        // Only the product can overflow, and the sum wraps back.
        let number = |position: u64| self.start.wrapping_add(self.step.wrapping_mul(position as i64));
        let ids = || Int64Array::from_iter_values((0..rows).map(|row| number(first + row as u64)));
        let columns = schema.fields().iter().map(|_| Arc::new(ids()) as _).collect();
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        RecordBatch::try_new_with_options(schema.clone(), columns, &options).map_err(SparkError::from)
    }
}

impl fmt::Display for Numbers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "start={}, end={}, step={}", self.start, self.end, self.step)
    }
}

impl Leaf for Numbers {
    const NAME: &str = "RangeExec";

    fn partitions(&self) -> usize {
        self.partitions
    }

    fn statistics(&self, schema: &Schema, partition: Option<usize>) -> Statistics {
        let positions = partition.map_or(0..self.before(self.partitions), |index| self.positions(index));
        // DataFusion would report a larger count as a negative BIGINT.
        let Ok(rows) = isize::try_from(positions.end - positions.start) else {
            return Statistics::new_unknown(schema);
        };
        let rows = rows.unsigned_abs();
        Statistics::new_unknown(schema)
            .with_num_rows(Precision::Exact(rows))
            .with_total_byte_size(Precision::Inexact(rows.saturating_mul(size_of::<i64>())))
    }

    fn read(
        self: Arc<Self>,
        schema: SchemaRef,
        partition: usize,
        context: &TaskContext,
        _: Count,
    ) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        let batch_size = context.session_config().batch_size().max(1);
        let positions = self.positions(partition);
        let end = positions.end;
        let batch = move |first| self.batch(&schema, first, (end - first).min(batch_size as u64) as usize);
        Ok(stream::iter(positions.step_by(batch_size)).map(batch).boxed())
    }
}

#[async_trait]
impl TableProvider for Numbers {
    fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(vec![Field::new("id", DataType::Int64, false)]))
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&Vec<usize>>,
        _: &[Expr],
        limit: Option<usize>,
    ) -> datafusion::error::Result<Arc<dyn ExecutionPlan>> {
        let numbers = Self { limit: limit.map(|limit| limit as u64), ..*self };
        Ok(Arc::new(LeafExec::new(numbers, project_schema(&self.schema(), projection)?)))
    }
}

#[cfg(test)]
mod tests {
    use arrow::array::AsArray;
    use arrow::datatypes::Int64Type;

    use super::*;

    fn partitions(start: i64, end: i64, step: i64, partitions: usize) -> Vec<Vec<i64>> {
        let numbers = Numbers { start, end, step, partitions, limit: None };
        let read = |positions: Range<u64>| {
            let batch = numbers.batch(&numbers.schema(), positions.start, positions.count()).unwrap();
            batch.column(0).as_primitive::<Int64Type>().values().to_vec()
        };
        (0..partitions).map(|index| read(numbers.positions(index))).collect()
    }

    #[test]
    fn partitions_have_sparks_boundaries() {
        assert_eq!(partitions(0, 10, 1, 3), [vec![0, 1, 2], vec![3, 4, 5], vec![6, 7, 8, 9]]);
        assert_eq!(partitions(10, 0, -3, 3), [vec![10], vec![7], vec![4, 1]]);
        assert_eq!(partitions(0, 2, 1, 5), [vec![], vec![], vec![0], vec![], vec![1]]);
        assert_eq!(partitions(0, 10, -1, 1), [[0; 0]]);
    }

    #[test]
    fn the_widest_range_does_not_overflow() {
        assert_eq!(partitions(i64::MIN, i64::MAX, i64::MAX, 1), [[i64::MIN, -1, i64::MAX - 1]]);
    }
}
