//! Rebuilds a plan from operators that keep within a workspace.
//!
//! Between any two operators, batches are cut to size and a cancellation is noticed.

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::physical_expr::{LexOrdering, PhysicalExpr};
use datafusion::physical_expr_common::utils::evaluate_expressions_to_arrays;
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::sorts::sort_preserving_merge::SortPreservingMergeExec;
use datafusion::physical_plan::{ExecutionPlanProperties, replace_children_if_necessary};
use futures::TryStreamExt;

use super::aggregate::{self, SAMPLE_ROWS, may_widen};
use super::rows::{self, Rows};
use super::size::{cut, has_fixed_width, tidy, width, with_columns};
use super::sort::Sorter;
use super::source::{Open, run_on, stand_in};
use super::window::Window;
use super::{Workspace, join};
use crate::plan::{Plan, partition_count};
use crate::shuffle::ShuffleReaderExec;

impl Workspace {
    /// A plan with the same rows, for one run. Its batches pin little more than they use.
    pub fn confine(self: &Arc<Self>, plan: &Plan) -> Result<Plan> {
        let (confined, workspace) = (self.confine_operator(plan)?, Arc::clone(self));
        let open = move |partition| {
            let rows = confined.execute(partition, workspace.context())?;
            Ok(Arc::clone(&workspace.disk).vouch_for(rows::map(rows, tidy)))
        };
        Ok(stand_in(plan, Box::new(open)))
    }

    /// Fails once the task is cancelled.
    pub(super) fn watch(self: &Arc<Self>, rows: Rows) -> Rows {
        let workspace = Arc::clone(self);
        rows::map(rows, move |batch| workspace.check_cancelled().map(|()| batch))
    }

    fn confine_operator(self: &Arc<Self>, operator: &Plan) -> Result<Plan> {
        let gauge = self.meter.add(operator);
        let inputs = operator.children().into_iter().map(|input| self.confine_operator(input));
        let (open, workspace) = (self.choose(operator, inputs.collect::<Result<_>>()?)?, Arc::clone(self));
        let guarded = move |partition| {
            let batch_bytes = workspace.batch_bytes;
            let pieces = rows::flat_map(open(partition)?, move |batch| cut(batch, batch_bytes));
            Ok(rows::yielding(Arc::clone(&gauge).watch(workspace.watch(pieces))))
        };
        Ok(stand_in(operator, Box::new(guarded)))
    }

    fn choose(self: &Arc<Self>, operator: &Plan, inputs: Vec<Plan>) -> Result<Open> {
        let replacement = match inputs.as_slice() {
            [build, probe] => join::replace(self, operator, build, probe)?,
            [input] => self.replace(operator, Arc::clone(input))?,
            _ => None,
        };
        match replacement {
            Some(open) => Ok(open),
            None => {
                let (operator, context) =
                    (replace_children_if_necessary(Arc::clone(operator), inputs)?, self.context());
                Ok(Box::new(move |partition| operator.execute(partition, Arc::clone(&context))))
            }
        }
    }

    /// `None` if the operator is fine as it is.
    fn replace(self: &Arc<Self>, operator: &Plan, input: Plan) -> Result<Option<Open>> {
        let (workspace, original, schema) = (Arc::clone(self), Arc::clone(operator), operator.schema());
        let open = if let Some(sort) = operator.downcast_ref::<SortExec>() {
            if input.equivalence_properties().ordering_satisfy(sort.expr().clone())? {
                return Ok(None);
            }
            self.sort(operator, sort.expr(), input)
        } else if let Some(merge) = operator.downcast_ref::<SortPreservingMergeExec>() {
            if partition_count(&input) == 1 {
                return Ok(None);
            }
            self.merge(self.sorter(operator, merge.expr()), input, merge.input().is::<ShuffleReaderExec>())
        } else if operator.downcast_ref::<AggregateExec>().is_some_and(|exec| !exec.group_expr().is_empty()) {
            self.each_partition(input, move |partition, rows| {
                let run = aggregate::run(Arc::clone(&workspace), Arc::clone(&original), partition, rows);
                Ok(rows::later(Arc::clone(&schema), run))
            })
        } else if let Some(window) = Window::new(self, operator) {
            self.each_partition(input, move |partition, rows| Ok(window.clone().run(partition, rows)))
        } else if let Some(projection) = operator.downcast_ref::<ProjectionExec>() {
            let exprs: Vec<_> = projection.expr().iter().map(|column| Arc::clone(&column.expr)).collect();
            if !exprs.iter().any(|expr| may_widen(expr, &input.schema())) {
                return Ok(None);
            }
            self.each_partition(input, move |_, rows| Ok(workspace.project(&original, exprs.clone(), rows)))
        } else if has_fixed_width(&schema) {
            return Ok(None);
        } else if let Some(filter) = operator.downcast_ref::<FilterExec>() {
            self.gather_by_bytes(Arc::new(filter.with_batch_size(1)?), input)?
        } else if operator.downcast_ref::<RepartitionExec>().is_some_and(|exec| !exec.preserve_order()) {
            self.gather_by_bytes(original, input)?
        } else {
            return Ok(None);
        };
        Ok(Some(open))
    }

    fn each_partition(
        &self,
        input: Plan,
        run: impl Fn(usize, Rows) -> Result<Rows> + Send + Sync + 'static,
    ) -> Open {
        let context = self.context();
        Box::new(move |partition| run(partition, input.execute(partition, Arc::clone(&context))?))
    }

    fn sorter(self: &Arc<Self>, operator: &Plan, order: &LexOrdering) -> Sorter {
        let (schema, fetch) = (operator.schema(), operator.fetch());
        Sorter { workspace: Arc::clone(self), schema, order: order.clone(), fetch }
    }

    fn sort(self: &Arc<Self>, operator: &Plan, order: &LexOrdering, input: Plan) -> Open {
        // DataFusion's top-k is faster, but cannot spill, and each of its strings may pin a whole batch.
        let is_narrow = has_fixed_width(&operator.schema());
        let most = if is_narrow { self.full_batch_rows() } else { self.task_bytes / self.batch_bytes / 2 };
        if operator.fetch().is_some_and(|fetch| fetch <= most) {
            let (operator, context) = (Arc::clone(operator), self.context());
            return self.each_partition(input, move |partition, rows| {
                run_on(&operator, partition, rows::map(rows, tidy), Arc::clone(&context))
            });
        }
        let sorter = self.sorter(operator, order);
        self.each_partition(input, move |_, rows| Ok(rows::later(rows.schema(), sorter.clone().sort(rows))))
    }

    fn merge(&self, sorter: Sorter, input: Plan, reads_files: bool) -> Open {
        let context = self.context();
        Box::new(move |_| {
            let inputs =
                (0..partition_count(&input)).map(|partition| input.execute(partition, Arc::clone(&context)));
            let (inputs, sorter) = (inputs.collect::<Result<Vec<_>>>()?, sorter.clone());
            Ok(rows::later(input.schema(), async move {
                if reads_files {
                    sorter.merge_in_passes(inputs.into(), 0).await
                } else {
                    sorter.merge_at_once(inputs).await
                }
            }))
        })
    }

    /// Computes a few rows first, and then as many at a time as make a batch.
    fn project(
        self: &Arc<Self>,
        operator: &Plan,
        exprs: Vec<Arc<dyn PhysicalExpr>>,
        mut input: Rows,
    ) -> Rows {
        let (workspace, schema) = (Arc::clone(self), operator.schema());
        rows::generate(operator.schema(), move |mut output| async move {
            let mut step = SAMPLE_ROWS;
            while let Some(batch) = input.try_next().await? {
                let mut start = 0;
                while start < batch.num_rows() {
                    let rows = step.min(batch.num_rows() - start);
                    let columns = evaluate_expressions_to_arrays(&exprs, &batch.slice(start, rows))?;
                    let projected = with_columns(&schema, columns, rows)?;
                    (start, step) = (start + rows, workspace.batch_rows(width([&projected])));
                    output.emit(projected).await;
                }
            }
            Ok(())
        })
    }

    /// For an operator that would gather 8,192 rows however wide they are. With batches of one row it gathers none.
    fn gather_by_bytes(&self, operator: Plan, input: Plan) -> Result<Open> {
        let (operator, context) =
            (replace_children_if_necessary(operator, vec![input])?, self.context_with(1));
        let (full_rows, full_bytes) = (self.full_batch_rows(), self.batch_bytes);
        Ok(Box::new(move |partition| {
            Ok(rows::gather(operator.execute(partition, Arc::clone(&context))?, full_rows, full_bytes))
        }))
    }
}
