//! Tokio runtimes with deep stacks. Queries get their own, so that they never delay the network.

use firesteel_types::{Result, SparkError};
use tokio::runtime::{Builder, Handle, Runtime};

/// Plans and expressions are walked recursively. Only the pages that are touched cost memory.
const STACK_BYTES: usize = 64 << 20;

#[derive(Debug)]
pub struct Threads {
    handle: Handle,
    runtime: Option<Runtime>,
}

impl Threads {
    pub fn start(name: &str, threads: usize) -> Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(threads.max(1))
            .thread_name(name)
            .thread_stack_size(STACK_BYTES)
            .enable_all()
            .build()
            .map_err(|error| {
                SparkError::external(format!("Cannot start {threads} {name} threads: {error}"))
            })?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }

    pub fn handle(&self) -> &Handle {
        &self.handle
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // A plain drop waits, even for a thread stuck on the terminal, and Tokio forbids it inside a runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
