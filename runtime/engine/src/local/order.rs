//! Keeps rows in the order of their partitions, as Spark does until a shuffle.
//!
//! DataFusion takes batches as they come, so `show()` and `limit` would pick other rows on each run.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::union::UnionExec;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, replace_children_if_necessary,
};
use firesteel_types::SparkError;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::error::{Batches, execute};
use crate::plan::{Plan, limit, only_child, partition_count};

/// How far a partition runs ahead of its turn.
const QUEUED_BATCHES: usize = 4;

/// After a shuffle there is no order to keep, and taking turns would make the shuffle buffer its input.
pub fn has_order(plan: &Plan) -> bool {
    !plan.is::<RepartitionExec>() && plan.children().into_iter().all(has_order)
}

pub fn keep_partition_order(plan: Plan) -> Result<Plan> {
    let is_join = plan.children().len() > 1 && !plan.is::<UnionExec>();
    let children = plan.children().into_iter().cloned().map(|child| {
        // A join's build side is faster to collect out of order.
        if is_join && child.is::<CoalescePartitionsExec>() && child.fetch().is_none() {
            let input = keep_partition_order(Arc::clone(child.children()[0]))?;
            replace_children_if_necessary(child, vec![input])
        } else {
            keep_partition_order(child)
        }
    });
    let children = children.collect::<Result<Vec<_>>>()?;
    match children.as_slice() {
        [input] if plan.is::<CoalescePartitionsExec>() && has_order(input) => {
            Ok(limit(Arc::new(ConcatExec::new(Arc::clone(input))), plan.fetch()))
        }
        _ => replace_children_if_necessary(plan, children),
    }
}

/// Runs all `partitions` at once, and yields their batches one partition after another.
/// An error does not wait for its turn. Dropping the stream stops them all.
pub fn run_in_order(partitions: impl IntoIterator<Item = Batches>, threads: &Handle) -> Batches {
    let mut tasks = JoinSet::new();
    let mut queues = VecDeque::new();
    for mut batches in partitions {
        let (sender, queue) = mpsc::channel(QUEUED_BATCHES);
        queues.push_back(queue);
        let forward = async move {
            while let Some(batch) = batches.try_next().await? {
                if sender.send(Some(batch)).await.is_err() {
                    break;
                }
            }
            drop(batches);
            // A queue that closes without this mark belongs to a task that failed.
            sender.send(None).await.ok();
            Ok::<_, SparkError>(())
        };
        tasks.spawn_on(forward, threads);
    }
    let cut_off = || SparkError::internal("A task was cut off.");
    stream::try_unfold((tasks, queues), move |(mut tasks, mut queues)| async move {
        while let Some(queue) = queues.front_mut() {
            tokio::select! {
                biased;
                Some(item) = queue.recv() => match item {
                    Some(batch) => return Ok(Some((batch, (tasks, queues)))),
                    None => drop(queues.pop_front()),
                },
                Some(ended) = tasks.join_next() => ended.map_err(|_| cut_off())??,
                else => return Err(cut_off()),
            }
        }
        Ok(None)
    })
    .boxed()
}

/// `CoalescePartitionsExec`, in order.
#[derive(Debug)]
struct ConcatExec {
    input: Plan,
    properties: Arc<PlanProperties>,
}

impl ConcatExec {
    fn new(input: Plan) -> Self {
        Self { properties: Arc::clone(CoalescePartitionsExec::new(Arc::clone(&input)).properties()), input }
    }
}

impl ExecutionPlan for ConcatExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        Ok(Arc::new(Self::new(only_child(children)?)))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, _: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let partitions = (0..partition_count(&self.input))
            .map(|partition| execute(Arc::clone(&self.input), partition, Arc::clone(&context)));
        let batches = run_in_order(partitions, &Handle::current());
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.err_into())))
    }
}

impl DisplayAs for ConcatExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
