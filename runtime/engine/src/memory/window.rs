//! Windows hold only the rows that they need, and fail with a clear error when those do not fit.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::compute::{SortColumn, concat};
use datafusion::common::utils::evaluate_partition_ranges;
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use futures::TryStreamExt;
use parking_lot::Mutex;

use super::Workspace;
use super::rows::{self, Emitter, Rows};
use super::size::{tidy, used_bytes};
use super::source::run_on;
use crate::plan::Plan;

/// For the results of a row.
const ROW_BYTES: usize = 32;

/// A window copies the rows that it holds into one batch.
fn cost(batch: &RecordBatch) -> usize {
    2 * used_bytes(batch.columns()) + ROW_BYTES * batch.num_rows()
}

/// `WindowAggExec` would hold all its input, so it is run on a few window partitions at a time.
/// The input is sorted by their `keys`.
pub fn run_by_partitions(
    workspace: Arc<Workspace>,
    operator: Plan,
    keys: Vec<Arc<dyn PhysicalExpr>>,
    partition: usize,
    mut input: Rows,
) -> Rows {
    rows::generate(operator.schema(), move |mut output| async move {
        let reservation = workspace.reserve_or_fail("One partition of a window");
        let schema = input.schema();
        let run = |held| {
            run_on(&operator, partition, rows::from_batches(Arc::clone(&schema), held), workspace.context())
        };
        let mut held: Vec<RecordBatch> = Vec::new();
        while let Some(mut batch) = input.try_next().await? {
            if let Some(start) = last_partition_start(&keys, held.last(), &batch)? {
                held.push(batch.slice(0, start));
                batch = batch.slice(start, batch.num_rows() - start);
                forward(run(std::mem::take(&mut held))?, &mut output).await?;
                reservation.free();
            }
            if batch.num_rows() > 0 {
                reservation.try_grow(cost(&batch))?;
                held.push(tidy(batch)?);
            }
        }
        drop(input);
        forward(run(held)?, &mut output).await
    })
}

async fn forward(mut rows: Rows, output: &mut Emitter) -> Result<()> {
    while let Some(batch) = rows.try_next().await? {
        output.emit(batch).await;
    }
    Ok(())
}

/// The last row of `batch` whose keys differ from those of the row before it.
fn last_partition_start(
    keys: &[Arc<dyn PhysicalExpr>],
    previous: Option<&RecordBatch>,
    batch: &RecordBatch,
) -> Result<Option<usize>> {
    if batch.num_rows() == 0 {
        return Ok(None);
    }
    let before = previous.map_or_else(|| batch.slice(0, 1), |rows| rows.slice(rows.num_rows() - 1, 1));
    let columns = keys.iter().map(|key| {
        let (before, values) =
            (key.evaluate(&before)?.into_array(1)?, key.evaluate(batch)?.into_array(batch.num_rows())?);
        Ok(SortColumn { values: concat(&[before.as_ref(), values.as_ref()])?, options: None })
    });
    let ranges = evaluate_partition_ranges(1 + batch.num_rows(), &columns.collect::<Result<Vec<_>>>()?)?;
    Ok(ranges.last().and_then(|range| range.start.checked_sub(1)))
}

/// `BoundedWindowAggExec` streams, but keeps each row until the end of its frame has come.
pub fn run_metered(workspace: &Workspace, operator: &Plan, partition: usize, input: Rows) -> Result<Rows> {
    let reservation = workspace.reserve_or_fail("One frame of a window");
    let waiting = Arc::new((Mutex::new(0_usize), reservation));
    let entering = Arc::clone(&waiting);
    let input = rows::map(input, move |batch| {
        let (rows, reservation) = &*entering;
        *rows.lock() += batch.num_rows();
        reservation.try_grow(cost(&batch))?;
        tidy(batch)
    });
    Ok(rows::map(run_on(operator, partition, input, workspace.context())?, move |batch| {
        let (mut rows, reservation) = (waiting.0.lock(), &waiting.1);
        let row_bytes = reservation.size() / usize::max(*rows, 1);
        *rows = rows.saturating_sub(batch.num_rows());
        reservation.resize(*rows * row_bytes);
        Ok(batch)
    }))
}
