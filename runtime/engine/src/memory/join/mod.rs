//! Joins that spill.
//!
//! The build side is read under a reservation. If it fits, DataFusion's own operator runs on it, as
//! planned. If not, both sides go to disk and are joined there piece by piece.

mod condition;
mod interrupt;
mod on_disk;

use std::any::Any;
use std::sync::Arc;

use arrow::array::RecordBatch;
use datafusion::common::JoinType;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::physical_expr::expressions::DynamicFilterPhysicalExpr;
use datafusion::physical_plan::common::spawn_buffered;
use datafusion::physical_plan::joins::{
    CrossJoinExec, HashJoinExec, NestedLoopJoinExec, NestedLoopJoinExecBuilder, PartitionMode,
};
use datafusion::physical_plan::{ExecutionPlanProperties, replace_children_if_necessary};
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, StreamExt, TryFutureExt, stream};
use parking_lot::Mutex;

use super::Workspace;
use super::buffer::Buffer;
use super::rows::{self, Rows};
use super::size::{has_fixed_width, width, with_columns};
use super::sort::Sorter;
use super::source::{Feed, Open, once};
use super::spill::Spill;
use crate::plan::{Plan, limit, needs_whole_probe_side, partition_count};
use condition::Condition;

/// `None` if the operator is no join.
pub fn replace(
    workspace: &Arc<Workspace>,
    original: &Plan,
    build: &Plan,
    probe: &Plan,
) -> Result<Option<Open>> {
    let (build_feed, probe_feed) = (Feed::default(), Feed::default());
    let (left, right) = (build_feed.as_input(build), probe_feed.as_input(probe));
    let (mut is_partitioned, mut filters_probe) = (false, false);
    let (condition, projection, in_memory) = if let Some(hash) = original.downcast_ref::<HashJoinExec>() {
        let condition = Condition::of_hash_join(hash, &workspace.cancel);
        let builder =
            hash.builder().reset_state().with_on(condition.on.clone()).with_filter(condition.filter.clone());
        let mut in_memory = builder.with_new_children(vec![left, right])?.build()?;
        if let Some(filter) = wanted_dynamic_filter(original, hash.right())? {
            (in_memory, filters_probe) = (in_memory.with_dynamic_filter_expr(filter)?, true);
        }
        is_partitioned = hash.mode == PartitionMode::Partitioned;
        (condition, hash.projection.clone(), Arc::new(in_memory) as Plan)
    } else if let Some(nested) = original.downcast_ref::<NestedLoopJoinExec>() {
        let condition = Condition::without_keys(*nested.join_type(), nested.filter(), &workspace.cancel);
        let builder =
            NestedLoopJoinExecBuilder::new(left, right, condition.kind).with_filter(condition.filter.clone());
        let in_memory = builder.with_projection_ref(nested.projection().clone()).build()?;
        (condition, nested.projection().clone(), Arc::new(in_memory) as Plan)
    } else if original.is::<CrossJoinExec>() {
        let condition = Condition::without_keys(JoinType::Inner, None, &workspace.cancel);
        (condition, None, replace_children_if_necessary(Arc::clone(original), vec![left, right])?)
    } else {
        return Ok(None);
    };
    let join = Arc::new(Join {
        loader: Loader { workspace: Arc::clone(workspace), condition, feed: build_feed },
        original: Arc::clone(original),
        projection: projection.map(|columns| columns.to_vec()),
        in_memory,
        build: Arc::clone(build),
        probe: Arc::clone(probe),
        probe_feed,
        is_partitioned,
        filters_probe,
        shared_build: Mutex::default(),
        waiting_probes: Mutex::default(),
    });
    Ok(Some(Box::new(move |partition| Arc::clone(&join).open(partition))))
}

/// The filter that the join makes of its keys, if a scan on the probe side uses it.
fn wanted_dynamic_filter(join: &Plan, probe: &Plan) -> Result<Option<Arc<DynamicFilterPhysicalExpr>>> {
    let Some(filter) = join.dynamic_expressions_produced().pop() else { return Ok(None) };
    let is_wanted = probe.exists(|operator| {
        let mut found = false;
        operator.apply_expressions(&mut |root| {
            found |= root.exists(|expr| Ok(expr.expression_id() == filter.expression_id()))?;
            Ok(TreeNodeRecursion::Continue)
        })?;
        Ok(found)
    })?;
    Ok((filter as Arc<dyn Any + Send + Sync>).downcast().ok().filter(|_| is_wanted))
}

#[derive(Clone)]
enum Build {
    /// The rows wait in the feed. An empty side has no width.
    Held {
        width: Option<usize>,
        reservation: Arc<MemoryReservation>,
    },
    Spilled(Vec<Spill>),
}

#[derive(Clone)]
struct Loader {
    workspace: Arc<Workspace>,
    condition: Condition,
    feed: Feed,
}

impl Loader {
    async fn load(self, partition: usize, mut input: Rows) -> Result<Build> {
        let Buffer { batches, reservation, is_last } =
            self.condition.buffer(&self.workspace, &mut input).await?;
        let width = (!batches.is_empty()).then(|| width(&batches));
        let buffered = rows::from_batches(input.schema(), batches);
        if is_last {
            self.feed.put(partition, self.workspace.watch(buffered));
            return Ok(Build::Held { width, reservation: Arc::new(reservation) });
        }
        let all = rows::from_stream(input.schema(), rows::holding(buffered, reservation).chain(input));
        Ok(Build::Spilled(on_disk::split_build(&self.workspace, &self.condition, all, 0).await?))
    }
}

type SharedBuild = Shared<BoxFuture<'static, Result<Build, Arc<DataFusionError>>>>;

struct Join {
    loader: Loader,
    original: Plan,
    projection: Option<Vec<usize>>,
    /// DataFusion's operator, reading from the two feeds.
    in_memory: Plan,
    build: Plan,
    probe: Plan,
    probe_feed: Feed,
    /// Whether each partition has a build side of its own.
    is_partitioned: bool,
    filters_probe: bool,
    shared_build: Mutex<Option<SharedBuild>>,
    waiting_probes: Mutex<Vec<Rows>>,
}

impl Join {
    fn open(self: Arc<Self>, partition: usize) -> Result<Rows> {
        let build = self.load(partition)?;
        let probe = self.probe.execute(partition, self.loader.workspace.context())?;
        let mut turn = Turn { join: Arc::clone(&self), partition, is_taken: false };
        Ok(rows::later(self.original.schema(), async move {
            let joined = match build.await? {
                Build::Held { width, reservation } => {
                    rows::holding(turn.take(width, probe).await?, reservation)
                }
                Build::Spilled(buckets) => {
                    drop(turn);
                    self.join_on_disk(buckets, probe).await?
                }
            };
            Ok(rows::holding(joined, self))
        }))
    }

    fn load(&self, partition: usize) -> Result<BoxFuture<'static, Result<Build>>> {
        let start = |partition| {
            let input = self.build.execute(partition, self.loader.workspace.context())?;
            Ok::<_, DataFusionError>(self.loader.clone().load(partition, input))
        };
        if self.is_partitioned {
            return Ok(start(partition)?.boxed());
        }
        let mut slot = self.shared_build.lock();
        let shared = match slot.clone() {
            Some(shared) => shared,
            None => slot.insert(start(0)?.map_err(Arc::new).boxed().shared()).clone(),
        };
        Ok(shared.map_err(DataFusionError::Shared).boxed())
    }

    async fn join_on_disk(&self, build: Vec<Spill>, mut probe: Rows) -> Result<Rows> {
        let (Loader { workspace, condition, .. }, schema) = (&self.loader, self.original.schema());
        if needs_whole_probe_side(&self.original) {
            // The last partition to get here joins for all.
            let mut waiting = self.waiting_probes.lock();
            let probe_schema = probe.schema();
            waiting.push(probe);
            if waiting.len() < partition_count(&self.probe) {
                return Ok(rows::from_batches(schema, Vec::new()));
            }
            probe = rows::from_stream(
                probe_schema,
                stream::select_all(waiting.drain(..).map(|rows| spawn_buffered(rows, 1))),
            );
        }
        let (projection, output) = (self.projection.clone(), Arc::clone(&schema));
        let shape = move |columns: Vec<_>, rows| -> Result<RecordBatch> {
            let pick =
                |wanted: &Vec<usize>| wanted.iter().map(|&index| Arc::clone(&columns[index])).collect();
            with_columns(&output, projection.as_ref().map_or_else(|| columns.clone(), pick), rows)
        };
        let joined =
            on_disk::join(Arc::clone(workspace), condition.clone(), build, probe, Arc::clone(&schema), shape);
        let fetch = self.original.fetch();
        match self.original.output_ordering().cloned() {
            // The operators above rely on the probe side's order, which splitting it has lost.
            Some(order) => {
                Sorter { workspace: Arc::clone(workspace), schema, order, fetch }.sort(joined).await
            }
            None => limit(once(joined), fetch).execute(0, workspace.context()),
        }
    }
}

/// A partition's run of DataFusion's operator.
struct Turn {
    join: Arc<Join>,
    partition: usize,
    is_taken: bool,
}

impl Turn {
    async fn take(&mut self, build_width: Option<usize>, mut probe: Rows) -> Result<Rows> {
        let mut row_width = build_width.unwrap_or(0);
        // An empty build side may make the probe side needless, and a scan must not start before its filter.
        if build_width.is_some() && !self.join.filters_probe && !has_fixed_width(&probe.schema()) {
            let (first, all) = rows::peek(probe).await?;
            (row_width, probe) = (row_width + width(&first), all);
        }
        self.execute(probe, row_width)
    }

    fn execute(&mut self, probe: Rows, width: usize) -> Result<Rows> {
        let workspace = &self.join.loader.workspace;
        self.is_taken = true;
        self.join.probe_feed.put(self.partition, probe);
        self.join
            .in_memory
            .execute(self.partition, workspace.unmetered_context_with(workspace.batch_rows(width)))
    }
}

impl Drop for Turn {
    /// All partitions wait for each other's keys to make the dynamic filter. One that has spilled, or
    /// is not needed, excuses itself by dropping its run unread, and the filter then lets its rows pass.
    fn drop(&mut self) {
        if !self.is_taken && self.join.is_partitioned && self.join.filters_probe {
            let nothing = |side: &Plan| rows::from_batches(side.schema(), Vec::new());
            self.join.loader.feed.put(self.partition, nothing(&self.join.build));
            drop(self.execute(nothing(&self.join.probe), 0));
        }
    }
}
