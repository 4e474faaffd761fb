//! Windows hold only the rows that they need, and fail with a clear error when those do not fit.
//!
//! `WindowAggExec` holds all its input. `BoundedWindowAggExec` lets go of rows, but never of the buffers
//! of their strings. So each is run afresh on a few window partitions at a time.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use arrow::array::{ArrayData, RecordBatch};
use arrow::compute::{SortColumn, concat};
use arrow::datatypes::DataType;
use datafusion::common::utils::evaluate_partition_ranges;
use datafusion::common::{ScalarValue, internal_datafusion_err};
use datafusion::error::Result;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_expr::window::{StandardWindowExpr, WindowExpr};
use datafusion::physical_plan::InputOrderMode;
use datafusion::physical_plan::windows::{BoundedWindowAggExec, WindowAggExec};
use futures::channel::mpsc;
use futures::{FutureExt, StreamExt, TryStreamExt};

use super::Workspace;
use super::rows::{self, Emitter, Rows};
use super::size::{tidy, tidy_column, used_bytes, with_columns};
use super::source::run_on;
use crate::plan::Plan;

/// For the results of a row.
const ROW_BYTES: usize = 32;

#[derive(Clone)]
pub struct Window {
    workspace: Arc<Workspace>,
    operator: Plan,
    /// Of window partitions, if the input is sorted by them.
    keys: Vec<Arc<dyn PhysicalExpr>>,
    /// The columns that the functions read, if that is known. The operator is spared other strings.
    inputs: Option<HashSet<usize>>,
}

impl Window {
    /// `None` if the operator is no window.
    pub fn new(workspace: &Arc<Workspace>, operator: &Plan) -> Option<Self> {
        let (functions, is_sorted) = match operator.downcast_ref::<BoundedWindowAggExec>() {
            Some(bounded) => (bounded.window_expr(), bounded.input_order_mode == InputOrderMode::Sorted),
            None => (operator.downcast_ref::<WindowAggExec>()?.window_expr(), true),
        };
        Some(Self {
            workspace: Arc::clone(workspace),
            operator: Arc::clone(operator),
            keys: if is_sorted { functions.first()?.partition_by().to_vec() } else { Vec::new() },
            inputs: inputs(functions),
        })
    }

    pub fn run(self, partition: usize, mut input: Rows) -> Rows {
        rows::generate(self.operator.schema(), move |mut output| async move {
            let schema = input.schema();
            let start_run = || {
                let (sender, receiver) = mpsc::unbounded();
                let fed = rows::from_stream(Arc::clone(&schema), receiver.map(Ok));
                let results = run_on(&self.operator, partition, fed, self.workspace.context())?;
                let reservation = self.workspace.reserve_or_fail("One partition of a window");
                Result::<_>::Ok(Run {
                    sender,
                    results,
                    waiting: VecDeque::new(),
                    row_bytes: 0,
                    string_bytes: 0,
                    reservation,
                })
            };
            let (mut run, mut previous) = (start_run()?, None);
            while let Some(mut batch) = input.try_next().await? {
                if batch.num_rows() == 0 {
                    continue;
                }
                if let Some(start) = last_partition_start(&self.keys, previous.as_ref(), &batch)? {
                    self.feed(&mut run, batch.slice(0, start))?;
                    std::mem::replace(&mut run, start_run()?).finish(&mut output).await?;
                    batch = batch.slice(start, batch.num_rows() - start);
                }
                previous = Some(batch.clone());
                self.feed(&mut run, batch)?;
                while let Some(Some(results)) = run.results.next().now_or_never() {
                    run.emit(&results?, &mut output).await?;
                }
            }
            drop(input);
            run.finish(&mut output).await
        })
    }

    fn feed(&self, run: &mut Run, batch: RecordBatch) -> Result<()> {
        if batch.num_rows() == 0 {
            return Ok(());
        }
        let batch = tidy(batch)?;
        let columns = batch.columns().iter().enumerate().map(|(index, column)| {
            let is_unread = self.inputs.as_ref().is_some_and(|inputs| !inputs.contains(&index));
            if is_unread && is_view(column.data_type()) {
                ScalarValue::new_default(column.data_type())?.to_array_of_size(column.len())
            } else {
                tidy_column(column)
            }
        });
        let fed = with_columns(batch.schema_ref(), columns.collect::<Result<_>>()?, batch.num_rows())?;
        run.string_bytes += fed.columns().iter().map(|column| string_bytes(&column.to_data())).sum::<usize>();
        run.row_bytes += cost(&batch);
        run.reservation.try_resize(run.row_bytes.max(run.string_bytes))?;
        run.waiting.push_back(batch);
        run.sender
            .unbounded_send(fed)
            .map_err(|_| internal_datafusion_err!("a window ended before its input"))
    }
}

/// One run of DataFusion's operator, which yields results in the order of its input.
struct Run {
    sender: mpsc::UnboundedSender<RecordBatch>,
    results: Rows,
    /// The rows that have no results yet, and their cost.
    waiting: VecDeque<RecordBatch>,
    row_bytes: usize,
    /// Of all the strings that it has been fed.
    string_bytes: usize,
    reservation: MemoryReservation,
}

impl Run {
    /// Puts the results beside the rows that waited for them.
    async fn emit(&mut self, results: &RecordBatch, output: &mut Emitter) -> Result<()> {
        let mut start = 0;
        while start < results.num_rows() {
            let batch = self.waiting.pop_front();
            let batch =
                batch.ok_or_else(|| internal_datafusion_err!("a window has more results than rows"))?;
            let rows = batch.num_rows().min(results.num_rows() - start);
            self.row_bytes -= cost(&batch);
            if rows < batch.num_rows() {
                let rest = batch.slice(rows, batch.num_rows() - rows);
                self.row_bytes += cost(&rest);
                self.waiting.push_front(rest);
            }
            let computed =
                results.columns()[batch.num_columns()..].iter().map(|column| column.slice(start, rows));
            let columns = batch.columns().iter().map(|column| column.slice(0, rows)).chain(computed);
            let whole = with_columns(results.schema_ref(), columns.collect(), rows)?;
            output.emit(whole).await;
            start += rows;
        }
        Ok(())
    }

    async fn finish(mut self, output: &mut Emitter) -> Result<()> {
        self.sender.close_channel();
        while let Some(results) = self.results.try_next().await? {
            self.emit(&results, output).await?;
        }
        Ok(())
    }
}

/// A window copies the rows that it holds into one batch.
fn cost(batch: &RecordBatch) -> usize {
    2 * used_bytes(batch.columns()) + ROW_BYTES * batch.num_rows()
}

fn is_view(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Utf8View | DataType::BinaryView)
}

/// A view's first buffer holds the views, and the others what they point at.
fn string_bytes(data: &ArrayData) -> usize {
    let buffers = data.buffers().iter().skip(1).filter(|_| is_view(data.data_type()));
    buffers.map(|buffer| buffer.len()).chain(data.child_data().iter().map(string_bytes)).sum()
}

/// `None` for an aggregate, which does not tell what its `FILTER` reads.
fn inputs(functions: &[Arc<dyn WindowExpr>]) -> Option<HashSet<usize>> {
    let exprs = functions.iter().map(|function| function.all_expressions());
    let exprs = exprs.flat_map(|all| [all.args, all.partition_by_exprs, all.order_by_exprs].concat());
    let columns = exprs.flat_map(|expr| collect_columns(&expr)).map(|column| column.index());
    functions.iter().all(|function| function.as_any().is::<StandardWindowExpr>()).then(|| columns.collect())
}

/// The last row of `batch` whose keys differ from those of the row before it.
fn last_partition_start(
    keys: &[Arc<dyn PhysicalExpr>],
    previous: Option<&RecordBatch>,
    batch: &RecordBatch,
) -> Result<Option<usize>> {
    let before = previous.map_or_else(|| batch.slice(0, 1), |rows| rows.slice(rows.num_rows() - 1, 1));
    let columns = keys.iter().map(|key| {
        let (before, values) =
            (key.evaluate(&before)?.into_array(1)?, key.evaluate(batch)?.into_array(batch.num_rows())?);
        Ok(SortColumn { values: concat(&[before.as_ref(), values.as_ref()])?, options: None })
    });
    let ranges = evaluate_partition_ranges(1 + batch.num_rows(), &columns.collect::<Result<Vec<_>>>()?)?;
    Ok(ranges.last().and_then(|range| range.start.checked_sub(1)))
}
