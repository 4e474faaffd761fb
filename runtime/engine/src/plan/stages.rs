//! Cuts a plan into stages, wherever one partition would read from several.
//!
//! Ballista's planner drops round-robin repartitioning, and leaves slicing to its own scheduler.

use std::ops::Range;
use std::sync::Arc;

use datafusion::common::internal_err;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::scalar_subquery::ScalarSubqueryExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::union::UnionExec;
use datafusion::physical_plan::{ExecutionPlanProperties, replace_children_if_necessary};

use super::joins::needs_whole_probe_side;
use super::{Plan, limit, partition_count};
use crate::cache::CachedScanExec;
use crate::scheduler::{CachedInput, StageInput};
use crate::shuffle::ShuffleReaderExec;

#[derive(Debug)]
pub struct PlannedStage {
    /// A `RepartitionExec` at the root is not run, but says how tasks split their output.
    pub root: Plan,
    /// Readers of the scalar subqueries that `root` may refer to.
    pub subqueries: Vec<Plan>,
    pub tasks: usize,
}

impl PlannedStage {
    pub fn inputs(&self) -> Vec<StageInput> {
        let input = |(leaf, tasks): (&Plan, _)| {
            let reader = leaf.downcast_ref::<ShuffleReaderExec>()?;
            Some(StageInput { stage: reader.stage(), tasks, partitioned: reader.is_partitioned() })
        };
        self.leaves().into_iter().filter_map(input).collect()
    }

    pub fn cached_inputs(&self) -> Vec<CachedInput> {
        let input = |(leaf, tasks): (&Plan, _)| {
            Some(CachedInput { dataset: leaf.downcast_ref::<CachedScanExec>()?.dataset(), tasks })
        };
        self.leaves().into_iter().filter_map(input).collect()
    }

    /// Each with the tasks that run it.
    fn leaves(&self) -> Vec<(&Plan, Range<usize>)> {
        let mut leaves = Vec::new();
        for plan in self.subqueries.iter().chain([&self.root]) {
            find_leaves(plan, 0..self.tasks, &mut leaves);
        }
        leaves
    }
}

fn find_leaves<'a>(plan: &'a Plan, tasks: Range<usize>, leaves: &mut Vec<(&'a Plan, Range<usize>)>) {
    if plan.children().is_empty() {
        leaves.push((plan, tasks));
    } else if plan.is::<UnionExec>() && partition_count(plan) > 1 {
        let mut start = tasks.start;
        for child in plan.children() {
            let end = start + partition_count(child);
            find_leaves(child, start..end, leaves);
            start = end;
        }
    } else {
        for child in plan.children() {
            find_leaves(child, tasks.clone(), leaves);
        }
    }
}

/// Lists each stage after those that it reads. The last one's tasks yield the result, in their order.
pub fn plan_stages(plan: Plan) -> Result<Vec<PlannedStage>> {
    let mut stages = Vec::new();
    plan_query(plan, &mut stages)?;
    Ok(stages)
}

/// Plans a query or a scalar subquery, and returns a reader of all its rows.
fn plan_query(plan: Plan, stages: &mut Vec<PlannedStage>) -> Result<Plan> {
    let (plan, subqueries) = take_subqueries(plan)?;
    // A second row is enough to show that there are too many.
    let subqueries = subqueries.into_iter().map(|subquery| plan_query(limit(subquery, Some(2)), stages));
    let mut cutter = Cutter { subqueries: subqueries.collect::<Result<_>>()?, stages };
    let plan = plan.transform_up(|operator| cutter.cut(operator).map(Transformed::yes)).data()?;
    Ok(cutter.gather(plan))
}

/// DataFusion runs a query's scalar subqueries in one operator near its root, but any stage may use them.
fn take_subqueries(plan: Plan) -> Result<(Plan, Vec<Plan>)> {
    let mut subqueries = Vec::new();
    let plan = plan.transform_down(|plan| match plan.downcast_ref::<ScalarSubqueryExec>() {
        Some(_) if !subqueries.is_empty() => internal_err!("a query has two sets of scalar subqueries"),
        Some(exec) => {
            subqueries.extend(exec.subqueries().iter().map(|link| Arc::clone(&link.plan)));
            Ok(Transformed::yes(Arc::clone(exec.input())))
        }
        None => Ok(Transformed::no(plan)),
    });
    Ok((plan.data()?, subqueries))
}

struct Cutter<'a> {
    stages: &'a mut Vec<PlannedStage>,
    subqueries: Vec<Plan>,
}

impl Cutter<'_> {
    /// The operator's children have been cut already.
    fn cut(&mut self, operator: Plan) -> Result<Plan> {
        if let Some(repartition) = operator.downcast_ref::<RepartitionExec>() {
            return self.shuffle(repartition, &operator);
        }
        let children: Vec<Plan> = operator.children().into_iter().cloned().collect();
        let fetch = operator.fetch();
        let children = match children.as_slice() {
            [input] if operator.is::<CoalescePartitionsExec>() && partition_count(input) != 1 => {
                return Ok(limit(self.gather(limit(Arc::clone(input), fetch)), fetch));
            }
            // A merge, or a `coalesce`.
            [input] if partition_count(&operator) < partition_count(input) => {
                let stage = self.add_stage(limit(Arc::clone(input), fetch), partition_count(input));
                vec![ShuffleReaderExec::per_task(stage, input.properties())]
            }
            [build, probe] if needs_whole_probe_side(&operator) && partition_count(probe) != 1 => {
                vec![Arc::clone(build), self.gather(Arc::clone(probe))]
            }
            // Every task needs the build side. Computing it once also gives all of them the same rows.
            [build, probe] if is_broadcast(&operator, build, probe) => {
                vec![self.gather(Arc::clone(build)), Arc::clone(probe)]
            }
            _ => return Ok(operator),
        };
        replace_children_if_necessary(operator, children)
    }

    fn shuffle(&mut self, repartition: &RepartitionExec, original: &Plan) -> Result<Plan> {
        let input = Arc::clone(repartition.input());
        let tasks = partition_count(&input);
        let unordered: Plan = Arc::new(RepartitionExec::try_new(input, repartition.partitioning().clone())?);
        let stage = self.add_stage(Arc::clone(&unordered), tasks);
        let reader = ShuffleReaderExec::concatenating(stage, unordered.properties());
        Ok(match original.output_ordering() {
            // The original merged sorted inputs, and a reader only chains them.
            Some(ordering) if repartition.preserve_order() => {
                Arc::new(SortExec::new(ordering.clone(), reader).with_preserve_partitioning(true))
            }
            _ => reader,
        })
    }

    /// Makes `plan` a stage, and returns a reader with one partition that holds all its rows.
    fn gather(&mut self, plan: Plan) -> Plan {
        let tasks = partition_count(&plan);
        let whole: Plan = if tasks == 1 {
            Arc::clone(&plan)
        } else {
            Arc::new(CoalescePartitionsExec::new(Arc::clone(&plan)))
        };
        ShuffleReaderExec::concatenating(self.add_stage(plan, tasks), whole.properties())
    }

    fn add_stage(&mut self, root: Plan, tasks: usize) -> usize {
        self.stages.push(PlannedStage { root, subqueries: self.subqueries.clone(), tasks });
        self.stages.len() - 1
    }
}

fn is_broadcast(join: &Plan, build: &Plan, probe: &Plan) -> bool {
    let shared = !join.is::<UnionExec>() && partition_count(build) == 1 && partition_count(probe) > 1;
    shared && !build.is::<ShuffleReaderExec>()
}
