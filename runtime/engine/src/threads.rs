//! The threads that compute, kept apart from those that answer the network.

use firesteel_types::{Result, SparkError};
use tokio::runtime::{Builder, Handle, Runtime};

/// Plans and expressions are walked recursively. Only the pages that are touched cost memory.
const STACK_BYTES: usize = 64 << 20;

#[derive(Debug)]
pub struct QueryThreads {
    handle: Handle,
    runtime: Option<Runtime>,
}

impl QueryThreads {
    pub fn start(threads: usize) -> Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(threads.max(1))
            .thread_name("query")
            .thread_stack_size(STACK_BYTES)
            .enable_all()
            .build()
            .map_err(|error| {
                SparkError::external(format!("Cannot start {threads} query threads: {error}"))
            })?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }

    pub fn handle(&self) -> &Handle {
        &self.handle
    }
}

impl Drop for QueryThreads {
    fn drop(&mut self) {
        // A plain drop blocks, which Tokio forbids inside another runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
