//! Holds a local job to `spark.driver.maxResultSize`, which guards the program that collects its rows.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use futures::StreamExt;

use crate::error::{Batches, result_too_large};
use crate::memory::used_bytes;

pub struct ResultSize {
    limit: Option<u64>,
    bytes: Arc<AtomicU64>,
}

impl ResultSize {
    pub fn new(limit: Option<u64>) -> Self {
        Self { limit, bytes: Arc::default() }
    }

    /// Fails once these batches, and those of the job's other tasks, pass the limit.
    pub fn count(&self, batches: Batches) -> Batches {
        let (Some(limit), total) = (self.limit, Arc::clone(&self.bytes)) else { return batches };
        let counted = batches.map(move |batch| {
            let batch = batch?;
            let bytes = used_bytes(batch.columns()) as u64;
            let so_far = total.fetch_add(bytes, Ordering::Relaxed) + bytes;
            if so_far > limit { Err(result_too_large(so_far, limit)) } else { Ok(batch) }
        });
        counted.boxed()
    }
}
