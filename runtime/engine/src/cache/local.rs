//! Cached rows in one process, where they cannot be lost.

use std::fmt;
use std::sync::Arc;

use datafusion::common::internal_datafusion_err;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::Mutex;
use tokio_util::task::AbortOnDropHandle;

use crate::local::{LocalRunner, Started};
use crate::memory::{Held, Rows, Spill, Workspace, rows};
use crate::plan;

pub struct LocalDataset {
    runner: Arc<LocalRunner>,
    in_memory: bool,
    contents: Mutex<Contents>,
}

enum Contents {
    /// Planned anew for each attempt, since a physical plan runs only once.
    Wanted(Box<(LogicalPlan, SessionState)>),
    /// The plan is gone, and with it the checkpoints that it read.
    Kept(Vec<Part>),
}

/// One partition: its first batches, and those that did not fit.
struct Part {
    held: Held,
    rest: Spill,
}

impl LocalDataset {
    pub fn new(runner: Arc<LocalRunner>, plan: LogicalPlan, state: SessionState, in_memory: bool) -> Self {
        Self { runner, in_memory, contents: Mutex::new(Contents::Wanted(Box::new((plan, state)))) }
    }

    /// The first reader computes all partitions. If it is cancelled, the next one starts over.
    pub async fn read(self: Arc<Self>, partition: usize) -> Result<Rows> {
        let mut contents = self.contents.lock().await;
        if let Contents::Wanted(wanted) = &*contents {
            *contents = Contents::Kept(self.compute(&wanted.0, &wanted.1).await?);
        }
        let part = if let Contents::Kept(parts) = &*contents { parts.get(partition) } else { None };
        let Part { held, rest } =
            part.ok_or_else(|| internal_datafusion_err!("cached rows lack partition {partition}"))?;
        let batches = stream::iter(held.batches().to_vec()).map(Ok).chain(rest.read());
        Ok(rows::from_stream(rest.schema(), batches))
    }

    async fn compute(&self, logical: &LogicalPlan, state: &SessionState) -> Result<Vec<Part>> {
        let physical = crate::local::keep_partition_order(plan::physical(logical, state).await?)?;
        let Started { tasks, cancel } = self.runner.start(&physical, state.config().clone(), None)?;
        let _running = cancel.drop_guard();
        // The files outlive the job, and its signal to stop must not fail their readers.
        let workspace = self.runner.lasting_workspace(state.config().clone())?;
        let parts = tasks.into_iter().map(|batches| {
            let input = rows::from_stream(physical.schema(), batches.err_into());
            let held = self.runner.memory().store().hold();
            let task = keep(input, held, self.in_memory, Arc::clone(&workspace));
            let task = AbortOnDropHandle::new(self.runner.threads().spawn(task));
            async { task.await.map_err(|error| DataFusionError::ExecutionJoin(Box::new(error)))? }
        });
        try_join_all(parts).await
    }
}

async fn keep(mut input: Rows, mut held: Held, in_memory: bool, workspace: Arc<Workspace>) -> Result<Part> {
    let (schema, mut rest) = (input.schema(), stream::empty().boxed());
    while let Some(batch) = input.try_next().await? {
        if !(in_memory && held.try_push(&batch)) {
            rest = stream::iter([Ok(batch)]).chain(input).boxed();
            break;
        }
    }
    Ok(Part { held, rest: Spill::write(&workspace, rows::from_stream(schema, rest)).await? })
}

impl fmt::Debug for LocalDataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LocalDataset").finish_non_exhaustive()
    }
}
