//! The engine's front door, and the query planner through which sessions reach it.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::execution::context::QueryPlanner;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::SessionConfig;
use firesteel_events::Events;
use firesteel_partitions::{Keep, Storage, Terms};
use firesteel_types::Result;
use firesteel_workers::PruneCalls;
use tokio::net::TcpListener;

use crate::cache::{CachedTable, Home, LocalDataset};
use crate::config::{Codecs, DriverConfig, LocalConfig};
use crate::driver::{DistributedJobExec, Driver};
use crate::local::{LocalJobExec, LocalRunner};
use crate::memory::Memory;
use crate::plan::{self, Plan};
use crate::scheduler::{Input, JobIds};
use crate::session;

/// Clones share one engine, which stops when the last clone, session state and plan are gone.
#[derive(Clone, Debug)]
pub struct Engine {
    config: Arc<SessionConfig>,
    local: Arc<LocalRunner>,
    driver: Option<Arc<Driver>>,
}

impl Engine {
    /// Runs every job on threads of this process.
    pub fn local(config: LocalConfig, events: Events) -> Result<Self> {
        let (threads, memory) = (config.threads.max(1), Memory::of_driver(config.memory, &config.local_dir)?);
        Ok(Self {
            config: Arc::new(session::local_config(threads)),
            local: Arc::new(LocalRunner::new(
                threads,
                memory,
                config.max_result_bytes,
                JobIds::default(),
                events,
            )?),
            driver: None,
        })
    }

    /// Runs jobs on the executors that dial `listener`. Must be called inside a Tokio runtime.
    pub fn distributed(
        config: DriverConfig,
        listener: TcpListener,
        codecs: Codecs,
        events: Events,
    ) -> Result<Self> {
        let (job_ids, memory) = (JobIds::default(), Memory::of_driver(None, &config.local_dir)?);
        let cores = config.executors.saturating_mul(config.executor_cores);
        Ok(Self {
            config: Arc::new(session::distributed_config(cores)),
            local: Arc::new(LocalRunner::new(
                1,
                memory,
                config.limits.max_result_bytes,
                job_ids.clone(),
                events.clone(),
            )?),
            driver: Some(Arc::new(Driver::start(config, listener, codecs, job_ids, events))),
        })
    }

    /// Its physical plans have one partition. Executing that runs a job, and dropping the stream cancels it.
    pub fn session_state(&self) -> SessionState {
        SessionStateBuilder::new()
            .with_config(
                self.config.as_ref().clone().with_extension(Arc::new(Storage(Box::new(self.clone())))),
            )
            .with_runtime_env(self.local.memory().environment())
            .with_default_features()
            .with_optimizer_rule(Arc::new(PruneCalls))
            .with_physical_optimizer_rules(plan::optimizer_rules(self.driver.is_some()))
            .with_query_planner(Arc::new(self.clone()))
            .build()
    }

    /// Says that an executor's process or pod has ended, which its connection may not show yet.
    /// `reason` follows "executor 3 ". Evictions and deletions do not count against tasks.
    pub fn executor_gone(&self, id: &str, reason: &str, counts_against_tasks: bool) {
        if let Some(driver) = &self.driver {
            let (executor, reason) = (id.to_owned(), reason.to_owned());
            driver.step(Input::ExecutorGone { executor, reason, counts_against_tasks });
        }
    }

    /// The executor takes no new task, hands over the output that is needed, and exits.
    pub fn retire(&self, id: &str, reason: &str) {
        if let Some(driver) = &self.driver {
            driver.step(Input::Retire { executor: id.to_owned(), reason: reason.to_owned() });
        }
    }

    /// Fails every job that needs executors, now and from now on.
    pub fn abort(&self, reason: &str) {
        if let Some(driver) = &self.driver {
            driver.abort(reason);
        }
    }

    /// Fails the jobs that are left, and gives the executors a moment to exit cleanly.
    pub async fn shutdown(&self) {
        if let Some(driver) = &self.driver {
            driver.shutdown().await;
        }
    }

    fn narrow(&self, session: &dyn Session) -> Option<SessionState> {
        if self.driver.is_none() { self.local.narrow(session) } else { None }
    }
}

#[async_trait]
impl QueryPlanner for Engine {
    async fn create_physical_plan(
        &self,
        logical: &LogicalPlan,
        session: &dyn Session,
    ) -> datafusion::error::Result<Arc<dyn ExecutionPlan>> {
        let narrowed = self.narrow(session);
        let physical = plan::physical(logical, narrowed.as_ref().map_or(session, |state| state as _)).await?;
        let job: Plan = match &self.driver {
            Some(driver) if !plan::is_local_relation(&physical) => {
                Arc::new(DistributedJobExec::try_new(physical, Arc::clone(driver))?)
            }
            _ => Arc::new(LocalJobExec::try_new(physical, Arc::clone(&self.local))?),
        };
        Ok(job)
    }
}

#[async_trait]
impl Keep for Engine {
    async fn keep(
        &self,
        logical: LogicalPlan,
        terms: Terms,
        state: SessionState,
    ) -> datafusion::error::Result<Arc<dyn TableProvider>> {
        let state = self.narrow(&state).unwrap_or(state);
        let physical = plan::physical(&logical, &state).await?;
        let home = match &self.driver {
            Some(driver) => {
                let job = DistributedJobExec::try_new(Arc::clone(&physical), Arc::clone(driver))?;
                Home::Executors(Arc::new(job.define(&state.task_ctx(), terms.is_final)?))
            }
            None => Home::Here(Arc::new(LocalDataset::new(
                Arc::clone(&self.local),
                logical,
                state,
                terms.in_memory,
            ))),
        };
        Ok(Arc::new(CachedTable::try_new(home, &physical, terms.in_memory)?))
    }
}
