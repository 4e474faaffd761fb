//! Runs a job inside this process: DataFusion on the query threads, with no shuffle files.

mod order;
mod report;
mod result_size;

use std::fmt;
use std::sync::Arc;

use datafusion::catalog::Session;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{SendableRecordBatchStream, SessionState, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use firesteel_events::Events;
use futures::{StreamExt, TryStreamExt, stream};
use tokio_util::sync::CancellationToken;

use crate::error::execute;
use crate::memory::{Memory, Workspace};
use crate::plan::{Plan, only_child, partition_count, single_partition, widest};
use crate::scheduler::JobIds;
use crate::session;
use crate::threads::Threads;
use report::JobReport;
use result_size::ResultSize;

#[derive(Debug)]
pub struct LocalRunner {
    threads: Threads,
    cores: usize,
    memory: Memory,
    max_result_bytes: Option<u64>,
    job_ids: JobIds,
    events: Events,
}

impl LocalRunner {
    pub fn new(
        cores: usize,
        memory: Memory,
        max_result_bytes: Option<u64>,
        job_ids: JobIds,
        events: Events,
    ) -> firesteel_types::Result<Self> {
        Ok(Self {
            threads: Threads::start("query", cores)?,
            cores,
            memory,
            max_result_bytes,
            job_ids,
            events,
        })
    }

    pub fn environment(&self) -> Arc<RuntimeEnv> {
        self.memory.environment()
    }

    pub fn narrow(&self, session: &dyn Session) -> Option<SessionState> {
        session::narrow_for_one_process(session, &self.memory, self.cores)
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
        let (cancel, config) = (CancellationToken::new(), context.session_config().clone());
        let workspace = Workspace::new(&runner.memory, widest(&self.plan), config, cancel.clone())?;
        let plan = workspace.confine(&self.plan)?;
        let report = JobReport::start(
            runner.job_ids.next(),
            &self.plan,
            runner.events.clone(),
            Arc::clone(&workspace),
        );
        let result_size = ResultSize::new(runner.max_result_bytes);
        let tasks = (0..partitions).map(|partition| {
            let batches = execute(Arc::clone(&plan), partition, workspace.context());
            report.task(partition, result_size.count(batches))
        });
        let threads = runner.threads.handle();
        let batches = if order::has_order(&self.plan) {
            order::run_in_order(tasks, threads)
        } else {
            stream::select_all(tasks.map(|task| order::run_in_order([task], threads))).boxed()
        };
        // The threads must outlive the engine for as long as somebody reads, and the work no longer.
        let reading = (cancel.drop_guard(), runner);
        let batches = batches.inspect(move |_| {
            let _alive = &reading;
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.err_into())))
    }
}

impl DisplayAs for LocalJobExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: tasks={}", self.name(), partition_count(&self.plan))
    }
}
