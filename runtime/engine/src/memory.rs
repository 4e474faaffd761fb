//! A memory pool that makes operators spill, and never fails those that cannot.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::error::{DataFusionError, Result};
use datafusion::execution::memory_pool::{MemoryLimit, MemoryPool, MemoryReservation, human_readable_size};

/// Below this a sort or an aggregation has too few batches to spill, and fails instead.
const MIN_SHARE: usize = 16 << 20;

/// Hash joins and windows cannot spill, and they count a buffer once for each batch that shares it.
/// Refusing them would fail queries that fit, so what they take only makes the others spill sooner.
#[derive(Debug)]
pub struct SpillPool {
    limit: usize,
    /// What one operator may hold however full the pool is, so that it always makes progress.
    share: usize,
    used: AtomicUsize,
}

impl SpillPool {
    pub fn new(limit: u64, cores: usize) -> Self {
        let limit = usize::try_from(limit).unwrap_or(usize::MAX);
        Self { limit, share: (limit / cores.max(1) / 8).max(MIN_SHARE), used: AtomicUsize::new(0) }
    }
}

impl MemoryPool for SpillPool {
    fn name(&self) -> &str {
        "spill"
    }

    fn grow(&self, _: &MemoryReservation, additional: usize) {
        self.used.fetch_add(additional, Ordering::Relaxed);
    }

    fn shrink(&self, _: &MemoryReservation, bytes: usize) {
        self.used.fetch_sub(bytes, Ordering::Relaxed);
    }

    fn try_grow(&self, reservation: &MemoryReservation, additional: usize) -> Result<()> {
        let held = reservation.size();
        let should_spill = reservation.consumer().can_spill()
            && held > 0
            && held.saturating_add(additional) > self.share
            && self.reserved().saturating_add(additional) > self.limit;
        if should_spill {
            return Err(DataFusionError::ResourcesExhausted(format!(
                "{} needs {} more, with {self}. Give it more memory, or raise spark.sql.shuffle.partitions.",
                reservation.consumer().name(),
                human_readable_size(additional),
            )));
        }
        self.grow(reservation, additional);
        Ok(())
    }

    fn reserved(&self) -> usize {
        self.used.load(Ordering::Relaxed)
    }

    fn memory_limit(&self) -> MemoryLimit {
        MemoryLimit::Finite(self.limit)
    }
}

impl fmt::Display for SpillPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} in use", human_readable_size(self.reserved()), human_readable_size(self.limit))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use datafusion::execution::memory_pool::MemoryConsumer;

    use super::*;

    #[test]
    fn a_join_past_the_limit_makes_a_sort_spill_but_leaves_it_a_share() {
        let pool: Arc<dyn MemoryPool> = Arc::new(SpillPool::new(256 << 20, 1));
        let join = MemoryConsumer::new("join").register(&pool);
        let sort = MemoryConsumer::new("sort").with_can_spill(true).register(&pool);

        join.try_grow(300 << 20).unwrap();
        sort.try_grow(16 << 20).unwrap();
        sort.try_grow(16 << 20).unwrap();
        assert!(sort.try_grow(1).is_err());

        drop(join);
        sort.try_grow(224 << 20).unwrap();
        assert!(sort.try_grow(1).is_err());
    }
}
