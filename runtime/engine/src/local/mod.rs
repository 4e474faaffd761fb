//! Runs a job inside this process: plain DataFusion on the query threads, with no shuffle files.

mod order;
mod report;

use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use firesteel_events::Events;
use futures::{StreamExt, TryStreamExt, stream};

use crate::error::execute;
use crate::plan::{Plan, only_child, partition_count, single_partition};
use crate::scheduler::JobIds;
use crate::threads::Threads;
use report::JobReport;

#[derive(Debug)]
pub struct LocalRunner {
    threads: Threads,
    job_ids: JobIds,
    events: Events,
}

impl LocalRunner {
    pub fn new(threads: usize, job_ids: JobIds, events: Events) -> firesteel_types::Result<Self> {
        Ok(Self { threads: Threads::start("query", threads)?, job_ids, events })
    }
}

/// Reports its plan as one stage, with a task for each partition of the result.
#[derive(Debug)]
pub struct LocalJobExec {
    plan: Plan,
    runner: Arc<LocalRunner>,
    properties: Arc<PlanProperties>,
}

impl LocalJobExec {
    pub fn try_new(plan: Plan, runner: Arc<LocalRunner>) -> Result<Self> {
        Ok(Self {
            properties: single_partition(plan.schema()),
            plan: order::keep_partition_order(plan)?,
            runner,
        })
    }
}

impl ExecutionPlan for LocalJobExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.plan]
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        Ok(Arc::new(Self::try_new(only_child(children)?, Arc::clone(&self.runner))?))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, _: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (runner, partitions) = (Arc::clone(&self.runner), partition_count(&self.plan));
        let report = JobReport::start(runner.job_ids.next(), partitions, runner.events.clone());
        let tasks = (0..partitions).map(|partition| {
            report.task(partition, execute(Arc::clone(&self.plan), partition, Arc::clone(&context)))
        });
        let threads = runner.threads.handle();
        let batches = if order::has_order(&self.plan) {
            order::run_in_order(tasks, threads)
        } else {
            stream::select_all(tasks.map(|task| order::run_in_order([task], threads))).boxed()
        };
        // The threads must outlive the engine for as long as somebody reads.
        let batches = batches.inspect(move |_| {
            let _alive = &runner;
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.err_into())))
    }
}

impl DisplayAs for LocalJobExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: tasks={}", self.name(), partition_count(&self.plan))
    }
}
