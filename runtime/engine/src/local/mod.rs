//! Runs a job inside this process: DataFusion on the query threads, with no shuffle files.

mod order;
mod report;
mod result_size;

use std::fmt;
use std::sync::Arc;

use datafusion::catalog::Session;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, SessionState, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use datafusion::prelude::SessionConfig;
use firesteel_events::Events;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use crate::error::{Batches, execute};
use crate::memory::{Memory, Workspace};
use crate::plan::{Plan, only_child, partition_count, unordered_partitions, widest};
use crate::scheduler::JobIds;
use crate::session;
use crate::threads::Threads;
pub use order::keep_partition_order;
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

/// A job's tasks, which do their work as they are read.
pub struct Started {
    pub tasks: Vec<Batches>,
    pub cancel: CancellationToken,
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

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    pub fn threads(&self) -> &Handle {
        self.threads.handle()
    }

    /// Starts a job, whose result may take `max_bytes`.
    pub fn start(&self, plan: &Plan, config: SessionConfig, max_bytes: Option<u64>) -> Result<Started> {
        let cancel = CancellationToken::new();
        let workspace = Workspace::new(&self.memory, widest(plan), config, cancel.clone())?;
        let confined = workspace.confine(plan)?;
        let report = JobReport::start(self.job_ids.next(), plan, self.events.clone(), Arc::clone(&workspace));
        let result_size = ResultSize::new(max_bytes);
        let tasks = (0..partition_count(plan)).map(|partition| {
            let batches = execute(Arc::clone(&confined), partition, workspace.context());
            report.task(partition, result_size.count(batches))
        });
        Ok(Started { tasks: tasks.collect(), cancel })
    }

    /// One that belongs to no job, and is never cancelled.
    pub fn lasting_workspace(&self, config: SessionConfig) -> Result<Arc<Workspace>> {
        Workspace::new(&self.memory, self.cores, config, CancellationToken::new())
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
            properties: unordered_partitions(plan.schema(), 1),
            plan: keep_partition_order(plan)?,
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
        let (runner, config) = (Arc::clone(&self.runner), context.session_config().clone());
        let Started { tasks, cancel } = runner.start(&self.plan, config, runner.max_result_bytes)?;
        let threads = runner.threads();
        let batches = if order::has_order(&self.plan) {
            order::run_in_order(tasks, threads)
        } else {
            stream::select_all(tasks.into_iter().map(|task| order::run_in_order([task], threads))).boxed()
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
