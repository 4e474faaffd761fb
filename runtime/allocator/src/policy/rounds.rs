//! Paces requests: in batches, and ever more slowly while they are refused.

use std::mem;
use std::time::Duration;

use super::Limits;

const LONGEST_BACKOFF: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Rounds {
    last: Option<Duration>,
    last_was_refused: bool,
    refused_in_a_row: u32,
}

impl Rounds {
    /// Starts a round and gives its size, or says when the next may start.
    pub fn start(&mut self, now: Duration, limits: &Limits) -> Result<usize, Duration> {
        if !self.last_was_refused {
            self.refused_in_a_row = 0;
        }
        let doubled = limits.batch_delay.saturating_mul(2_u32.saturating_pow(self.refused_in_a_row));
        let delay = doubled.min(limits.batch_delay.max(LONGEST_BACKOFF));
        if let Some(due) = self.last.map(|last| last + delay).filter(|&due| now < due) {
            return Err(due);
        }
        self.last = Some(now);
        // After a refusal, one request is enough to learn whether there is room again.
        Ok(if mem::take(&mut self.last_was_refused) { 1 } else { limits.batch_size })
    }

    pub fn on_refusal(&mut self) {
        if !mem::replace(&mut self.last_was_refused, true) {
            self.refused_in_a_row = self.refused_in_a_row.saturating_add(1);
        }
    }

    /// An executor has gone, so its share of any quota is free again.
    pub fn on_room(&mut self) {
        self.refused_in_a_row = 0;
    }
}
