//! Tokio runtimes whose stacks are deep enough for the largest plan.

use anyhow::{Context, Result};
use tokio::runtime::{Builder, Handle, Runtime};

/// Only the pages that are touched cost memory.
const STACK_BYTES: usize = 64 << 20;

pub struct Threads {
    handle: Handle,
    runtime: Option<Runtime>,
}

impl Threads {
    pub fn start(name: &str, workers: usize) -> Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(workers)
            .thread_name(name)
            .thread_stack_size(STACK_BYTES)
            .enable_all()
            .build()
            .with_context(|| format!("cannot start the {name} threads"))?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }

    pub fn handle(&self) -> &Handle {
        &self.handle
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // A plain drop would wait for a thread that is blocked on the terminal or on a full pipe.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
