//! Decides when an operator must spill, and when one that cannot must fail.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::error::{DataFusionError, Result};
use datafusion::execution::memory_pool::{
    MemoryConsumer, MemoryLimit, MemoryPool, MemoryReservation, human_readable_size,
};

/// First come, first served, except that every operator may hold a small share however full the pool is.
#[derive(Debug)]
pub struct SpillPool {
    limit: usize,
    least_share: usize,
    consumers: AtomicUsize,
    used: AtomicUsize,
}

impl SpillPool {
    pub fn new(limit: usize, least_share: usize) -> Self {
        Self { limit, least_share, consumers: AtomicUsize::new(0), used: AtomicUsize::new(0) }
    }

    /// Together the shares pass the limit by a quarter.
    fn share(&self) -> usize {
        (self.limit / 4 / self.consumers.load(Ordering::Relaxed).max(1)).max(self.least_share)
    }
}

impl MemoryPool for SpillPool {
    fn name(&self) -> &str {
        "spill"
    }

    fn register(&self, _: &MemoryConsumer) {
        self.consumers.fetch_add(1, Ordering::Relaxed);
    }

    fn unregister(&self, _: &MemoryConsumer) {
        self.consumers.fetch_sub(1, Ordering::Relaxed);
    }

    fn grow(&self, _: &MemoryReservation, additional: usize) {
        self.used.fetch_add(additional, Ordering::Relaxed);
    }

    fn shrink(&self, _: &MemoryReservation, bytes: usize) {
        self.used.fetch_sub(bytes, Ordering::Relaxed);
    }

    fn try_grow(&self, reservation: &MemoryReservation, additional: usize) -> Result<()> {
        let (consumer, held) = (reservation.consumer(), reservation.size());
        let (wanted, total) = (held.saturating_add(additional), self.reserved().saturating_add(additional));
        let has_room = if consumer.can_spill() {
            held == 0 || total <= self.limit
        } else {
            // Refusing fails the query, so this operator may dip into the process's reserve.
            total <= self.limit.saturating_add(self.limit / 2)
        };
        if !has_room && wanted > self.share() {
            return Err(DataFusionError::ResourcesExhausted(format!(
                "{} needs more than {} at once, with {self}. \
                 Raise spark.executor.memory, or spark.driver.memory if there are no executors.",
                consumer.name(),
                human_readable_size(held.max(additional)),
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
        let (used, limit) = (human_readable_size(self.reserved()), human_readable_size(self.limit));
        write!(f, "{used} in use of a pool of {limit}")
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn a_window_may_pass_the_limit_by_half_and_leaves_a_sort_its_share() {
        let pool: Arc<dyn MemoryPool> = Arc::new(SpillPool::new(256, 8));
        let window = MemoryConsumer::new("window").register(&pool);
        let sort = MemoryConsumer::new("sort").with_can_spill(true).register(&pool);

        window.try_grow(384).unwrap();
        assert!(window.try_grow(1).is_err());
        sort.try_grow(16).unwrap();
        sort.try_grow(16).unwrap();
        assert!(sort.try_grow(1).is_err());

        drop(window);
        sort.try_grow(224).unwrap();
        assert!(sort.try_grow(1).is_err());
    }
}
