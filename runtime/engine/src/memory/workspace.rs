//! One task's part of the process's memory and disk, and its signal to stop.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::config::ConfigNonZeroUsize;
use datafusion::error::Result;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation, UnboundedMemoryPool};
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{DiskManager, TaskContext};
use datafusion::prelude::SessionConfig;
use firesteel_events::TaskMetrics;
use tokio_util::sync::CancellationToken;

use super::Memory;
use super::disk::{Disk, Factory};
use crate::error::check_cancelled;
use crate::profile::Meter;

/// A merge or a join's split has a few batches in flight for each of some dozens of files.
const BATCHES_PER_TASK: usize = 256;
const BATCHES_PER_LEAST_SHARE: usize = 128;
const LARGEST_BATCH: usize = 16 << 20;

/// Ballista's writer copies all that it holds when it spills, and readers get batches of that size.
const WRITERS_PER_TASK: usize = 8;

/// In `local[N]` a whole job shares one.
#[derive(Debug)]
pub struct Workspace {
    context: Arc<TaskContext>,
    /// For DataFusion's operators while they work on memory that is already reserved.
    unmetered: Arc<RuntimeEnv>,
    pub(super) disk: Arc<Disk>,
    pub(super) cancel: CancellationToken,
    /// A fair share of the pool, which sizes buffers. It is no limit.
    pub(super) task_bytes: usize,
    /// Batches aim at this size, and are cut at twice as much.
    pub(super) batch_bytes: usize,
    pub(super) meter: Meter,
}

impl Workspace {
    /// For one of `tasks` that may run at once.
    pub fn new(
        memory: &Memory,
        tasks: usize,
        mut config: SessionConfig,
        cancel: CancellationToken,
    ) -> Result<Arc<Self>> {
        // A file for each batch that a repartition spills. If several are open at once, its reader waits
        // at the end of the first for writers that wait for the reader.
        config.options_mut().execution.max_spill_file_size_bytes = ConfigNonZeroUsize::try_new(1)?;
        let disk = Arc::new(Disk::new(memory.folder.clone(), cancel.clone()));
        let disk_manager =
            DiskManager::builder().with_temp_file_factory(Arc::new(Factory(Arc::clone(&disk)))).build()?;
        let environment =
            RuntimeEnv { disk_manager: Arc::new(disk_manager), ..(*memory.environment).clone() };
        let unmetered =
            RuntimeEnv { memory_pool: Arc::new(UnboundedMemoryPool::default()), ..environment.clone() };
        let task_bytes = (memory.pool_bytes / tasks.max(1)).max(memory.least_share);
        let least_batch = memory.least_share / BATCHES_PER_LEAST_SHARE;
        Ok(Arc::new(Self {
            context: context(config, Arc::new(environment)),
            unmetered: Arc::new(unmetered),
            disk,
            cancel,
            task_bytes,
            batch_bytes: (task_bytes / BATCHES_PER_TASK).clamp(least_batch, LARGEST_BATCH),
            meter: Meter::default(),
        }))
    }

    pub fn context(&self) -> Arc<TaskContext> {
        Arc::clone(&self.context)
    }

    /// What a shuffle writer may hold before it spills.
    pub fn writer_bytes(&self) -> usize {
        self.task_bytes / WRITERS_PER_TASK
    }

    /// What its operators have read, made and spilled since this was last called.
    pub fn take_metrics(&self) -> TaskMetrics {
        TaskMetrics { spilled_bytes: self.disk.take_written(), ..self.meter.take() }
    }

    pub fn check_cancelled(&self) -> Result<()> {
        Ok(check_cancelled(&self.cancel)?)
    }

    pub(super) fn full_batch_rows(&self) -> usize {
        self.context.session_config().batch_size()
    }

    /// How many rows of `width` bytes make a batch.
    pub(super) fn batch_rows(&self, width: usize) -> usize {
        (self.batch_bytes / width.max(1)).clamp(1, self.full_batch_rows())
    }

    /// Makes DataFusion's operators emit batches of so many rows.
    pub(super) fn context_with(&self, batch_rows: usize) -> Arc<TaskContext> {
        context(self.context.session_config().clone().with_batch_size(batch_rows), self.context.runtime_env())
    }

    pub(super) fn unmetered_context_with(&self, batch_rows: usize) -> Arc<TaskContext> {
        let config = self.context.session_config().clone().with_batch_size(batch_rows);
        context(config, Arc::clone(&self.unmetered))
    }

    /// For an operator that spills when it is refused.
    pub(super) fn reserve(&self, name: &str) -> MemoryReservation {
        MemoryConsumer::new(name).with_can_spill(true).register(self.context.memory_pool())
    }

    /// For an operator that fails when it is refused. The error starts with `name`.
    pub(super) fn reserve_or_fail(&self, name: &str) -> MemoryReservation {
        MemoryConsumer::new(name).register(self.context.memory_pool())
    }

    pub(super) fn reserve_unmetered(&self, name: &str) -> MemoryReservation {
        MemoryConsumer::new(name).register(&self.unmetered.memory_pool)
    }
}

/// A physical plan holds its functions, so it needs no registry of them.
fn context(config: SessionConfig, environment: Arc<RuntimeEnv>) -> Arc<TaskContext> {
    let (scalar, higher_order, aggregate, window) =
        (HashMap::new(), HashMap::new(), HashMap::new(), HashMap::new());
    Arc::new(TaskContext::new(
        None,
        String::new(),
        config,
        scalar,
        higher_order,
        aggregate,
        window,
        environment,
    ))
}
