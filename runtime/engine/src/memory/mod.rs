//! Keeps a running plan within its process's memory, and makes it stop when it is cancelled.
//!
//! A process has one [`Memory`], and each task a [`Workspace`] in it. Just before a plan runs,
//! [`Workspace::confine`] swaps its operators for ones that spill. So planning and the wire know
//! only DataFusion's own.

mod aggregate;
mod buffer;
mod confine;
mod disk;
mod join;
mod limit;
mod pool;
pub mod rows;
mod size;
mod sort;
mod source;
mod spill;
mod store;
#[cfg(test)]
mod tests;
mod window;
mod workspace;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};
use firesteel_types::Result;

pub use limit::{bytes_in, container_memory};
use pool::SpillPool;
pub use rows::Rows;
pub use size::{used_bytes, with_columns};
pub use spill::Spill;
pub use store::{Held, Store};
pub use workspace::Workspace;

/// What a process needs before it holds any rows: its code, stacks and connections.
const BASE_BYTES: u64 = 128 << 20;

/// In `local[N]`, the user's Python program lives in the same container.
const PROGRAM_BYTES: u64 = 256 << 20;

/// With less than this, DataFusion's aggregations fail rather than spill.
const LEAST_SHARE: usize = 8 << 20;

/// DataFusion's default.
const METADATA_CACHE_BYTES: usize = 50 << 20;

#[derive(Debug)]
pub struct Memory {
    environment: Arc<RuntimeEnv>,
    pool_bytes: usize,
    least_share: usize,
    folder: PathBuf,
    store: Store,
}

impl Memory {
    /// Spill files go in `folder`.
    pub fn of_executor(allowed: u64, folder: &Path) -> Result<Self> {
        Self::within([Some(allowed), container_memory()], folder)
    }

    pub fn of_driver(allowed: Option<u64>, folder: &Path) -> Result<Self> {
        let container = container_memory().map(|bytes| bytes - PROGRAM_BYTES.min(bytes / 2));
        Self::within([allowed, container], folder)
    }

    /// Operators get half. The rest is for what nothing counts: batches in flight, decoders, a hash
    /// table while it doubles, the allocator's slack and pages on their way to the disk.
    fn within(limits: [Option<u64>; 2], folder: &Path) -> Result<Self> {
        let limit = limits.into_iter().chain([limit::machine_memory()]).flatten().min().unwrap_or(u64::MAX);
        let pool_bytes = (limit.saturating_sub(BASE_BYTES) / 2).max(limit / 4);
        Self::new(usize::try_from(pool_bytes).unwrap_or(usize::MAX / 2), LEAST_SHARE, folder)
    }

    fn new(pool_bytes: usize, least_share: usize, folder: &Path) -> Result<Self> {
        let environment = RuntimeEnvBuilder::new()
            .with_memory_pool(Arc::new(SpillPool::new(pool_bytes, least_share)))
            .with_metadata_cache_limit(METADATA_CACHE_BYTES.min(pool_bytes / 8))
            // A cached listing would hide the files that were added since an earlier query.
            .with_object_list_cache_limit(0)
            .build_arc()?;
        // Half, as Spark's `spark.memory.storageFraction` is by default.
        let store = Store::new(&environment.memory_pool, pool_bytes / 2);
        Ok(Self { environment, pool_bytes, least_share, folder: folder.to_owned(), store })
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn environment(&self) -> Arc<RuntimeEnv> {
        Arc::clone(&self.environment)
    }

    /// How many partitions can run at once, if each has a few operators that hold their least share.
    pub fn concurrent_partitions(&self) -> usize {
        self.pool_bytes / self.least_share / 4
    }
}
