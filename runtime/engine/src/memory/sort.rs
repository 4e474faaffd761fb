//! Sorts and merges that fit however wide the rows and however many the runs.
//!
//! DataFusion's kernels do the work. Its own operators size batches by rows alone, and open all
//! inputs of a merge at once.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use datafusion::error::Result;
use datafusion::physical_expr::LexOrdering;
use datafusion::physical_expr_common::utils::evaluate_expressions_to_arrays;
use datafusion::physical_plan::common::spawn_buffered;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet};
use datafusion::physical_plan::sorts::sort::sort_batch;
use datafusion::physical_plan::sorts::streaming_merge::StreamingMergeBuilder;

use super::Workspace;
use super::buffer::Buffer;
use super::rows::{self, Rows};
use super::size::{pinned_bytes, used_bytes, width};
use super::spill::Spill;

/// An input of a merge holds the batch at its cursor, the one before, the next, and their keys.
const BATCHES_PER_INPUT: usize = 4;
/// And a chunk of its file.
const READER_BYTES: usize = 1 << 20;
/// Fewer inputs than this would take too many passes.
const LEAST_FAN_IN: usize = 4;

#[derive(Clone)]
pub struct Sorter {
    pub workspace: Arc<Workspace>,
    pub schema: SchemaRef,
    pub order: LexOrdering,
    pub fetch: Option<usize>,
}

/// An input whose first batch has been seen.
struct Opened {
    rows: Rows,
    width: usize,
    reserved: usize,
}

impl Opened {
    /// `None` if it has no rows.
    async fn new(input: Rows) -> Result<Option<Self>> {
        let (first, rows) = rows::peek(input).await?;
        Ok(first.map(|first| Self {
            rows,
            width: width([&first]),
            reserved: READER_BYTES + BATCHES_PER_INPUT * pinned_bytes(&first),
        }))
    }
}

impl Sorter {
    /// Sorts each batch as it comes, so that no step is too long to cancel, and merges them.
    pub async fn sort(self, input: Rows) -> Result<Rows> {
        let (workspace, order, fetch) = (&self.workspace, self.order.clone(), self.fetch);
        let gathered = rows::gather(input, workspace.full_batch_rows(), workspace.batch_bytes);
        let mut sorted = rows::map(gathered, move |batch| sort_batch(&batch, &order, fetch));
        let (mut runs, mut widest) = (VecDeque::new(), 0);
        loop {
            let Buffer { batches, reservation, is_last } =
                Buffer::fill(workspace, &mut sorted, &|batch| self.key_bytes(batch)).await?;
            widest = widest.max(width(&batches));
            let inputs = batches
                .into_iter()
                .map(|batch| workspace.watch(rows::from_batches(self.schema(), vec![batch])));
            let merged = rows::holding(self.merge(inputs.collect(), widest)?, reservation);
            if is_last && runs.is_empty() {
                return Ok(merged);
            }
            runs.push_back(Spill::write(workspace, merged).await?.read());
            if is_last {
                return self.merge_in_passes(runs, widest).await;
            }
        }
    }

    /// For inputs that cost nothing until they are read: files. Those that do not fit beside the
    /// others are merged into a new file first. Rows are taken to be at least `known_width` wide.
    pub async fn merge_in_passes(&self, mut waiting: VecDeque<Rows>, known_width: usize) -> Result<Rows> {
        let (reservation, mut open) = (self.workspace.reserve("merge"), Vec::new());
        loop {
            while let Some(input) = waiting.pop_front() {
                let Some(input) = Opened::new(input).await? else { continue };
                // The other half is for whatever reads the merged rows.
                let fits = reservation.size() + input.reserved <= self.workspace.task_bytes / 2
                    && reservation.try_grow(input.reserved).is_ok();
                if !fits {
                    reservation.grow(input.reserved);
                }
                open.push(input);
                if !fits && open.len() >= LEAST_FAN_IN {
                    break;
                }
            }
            if waiting.is_empty() {
                return Ok(rows::holding(self.merge_opened(open, known_width)?, reservation));
            }
            // Only as many as makes room for the rest.
            let some: Vec<Opened> = open.drain(..open.len().min(waiting.len() + 1)).collect();
            let reserved = some.iter().map(|input| input.reserved).sum();
            let merged = self.merge_opened(some, known_width)?;
            waiting.push_back(Spill::write(&self.workspace, merged).await?.read());
            reservation.shrink(reserved);
        }
    }

    /// For partitions that are computed in this process, side by side.
    pub async fn merge_at_once(self, inputs: Vec<Rows>) -> Result<Rows> {
        let running: Vec<Rows> = inputs.into_iter().map(|input| spawn_buffered(input, 1)).collect();
        let open = futures::future::try_join_all(running.into_iter().map(Opened::new)).await?;
        self.merge_opened(open.into_iter().flatten().collect(), 0)
    }

    fn merge_opened(&self, inputs: Vec<Opened>, known_width: usize) -> Result<Rows> {
        let width = inputs.iter().map(|input| input.width).sum::<usize>() / inputs.len().max(1);
        self.merge(inputs.into_iter().map(|input| input.rows).collect(), width.max(known_width))
    }

    fn merge(&self, mut inputs: Vec<Rows>, width: usize) -> Result<Rows> {
        if inputs.is_empty() || inputs.len() == 1 && self.fetch.is_none() {
            return Ok(inputs.pop().unwrap_or_else(|| rows::from_batches(self.schema(), Vec::new())));
        }
        StreamingMergeBuilder::new()
            .with_streams(inputs)
            .with_schema(self.schema())
            .with_expressions(&self.order)
            .with_fetch(self.fetch)
            .with_batch_size(self.workspace.batch_rows(width))
            .with_metrics(BaselineMetrics::new(&ExecutionPlanMetricsSet::new(), 0))
            .with_reservation(self.workspace.reserve_unmetered("merge"))
            .build()
    }

    /// A merge encodes the keys of all its batches, and keeps an offset for each row.
    fn key_bytes(&self, batch: &RecordBatch) -> Result<usize> {
        let keys = evaluate_expressions_to_arrays(self.order.iter().map(|key| &key.expr), batch)?;
        Ok(used_bytes(&keys) + batch.num_rows() * size_of::<usize>())
    }

    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }
}
