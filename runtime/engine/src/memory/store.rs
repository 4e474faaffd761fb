//! The part of the pool that cached rows may take. They count in the pool, so operators spill sooner.

use std::sync::Arc;

use arrow::array::RecordBatch;
use datafusion::execution::memory_pool::{GreedyMemoryPool, MemoryConsumer, MemoryPool, MemoryReservation};

use super::size::pinned_bytes;

/// Clones share the room.
#[derive(Clone, Debug)]
pub struct Store(Arc<Accounts>);

#[derive(Debug)]
struct Accounts {
    room: MemoryReservation,
    pool: MemoryReservation,
}

/// Batches in memory, which give their room back when they are dropped.
#[derive(Debug)]
pub struct Held {
    batches: Vec<RecordBatch>,
    accounts: Accounts,
}

impl Store {
    pub(super) fn new(pool: &Arc<dyn MemoryPool>, bytes: usize) -> Self {
        let room: Arc<dyn MemoryPool> = Arc::new(GreedyMemoryPool::new(bytes));
        let [room, pool] = [&room, pool].map(|pool| MemoryConsumer::new("cache").register(pool));
        Self(Arc::new(Accounts { room, pool }))
    }

    pub fn hold(&self) -> Held {
        let accounts = Accounts { room: self.0.room.new_empty(), pool: self.0.pool.new_empty() };
        Held { batches: Vec::new(), accounts }
    }
}

impl Held {
    /// Returns false if there is no room.
    pub fn try_push(&mut self, batch: &RecordBatch) -> bool {
        let bytes = pinned_bytes(batch);
        let fits = self.accounts.room.try_grow(bytes).is_ok();
        if fits {
            self.accounts.pool.grow(bytes);
            self.batches.push(batch.clone());
        }
        fits
    }

    pub fn batches(&self) -> &[RecordBatch] {
        &self.batches
    }
}
