//! Apache Spark's ramp: while tasks wait, the target grows by 1, 2, 4 and so on.

use std::time::Duration;

use firesteel_events::Demand;

use super::{Ramp, Sizing, Target};
use crate::policy::roster::Roster;
use crate::policy::{Input, Limits};

pub(super) struct Doubling {
    sizing: Sizing,
    max: usize,
    backlog_timeout: Duration,
    sustained_timeout: Duration,
    idle_timeout: Duration,
    /// The initial target holds until there is work, or an executor has waited too long for some.
    is_starting: bool,
    next_rise: Option<Duration>,
    stride: usize,
}

impl Doubling {
    pub fn new(
        sizing: Sizing,
        limits: &Limits,
        backlog_timeout: Duration,
        sustained_timeout: Duration,
    ) -> Self {
        Self {
            sizing,
            max: limits.count.max.unwrap_or(usize::MAX),
            backlog_timeout,
            sustained_timeout,
            idle_timeout: limits.idle_timeout.unwrap_or_default(),
            is_starting: true,
            next_rise: None,
            stride: 1,
        }
    }
}

impl Ramp for Doubling {
    fn name(&self) -> &'static str {
        "doubling"
    }

    fn observe(&mut self, now: Duration, input: &Input, _: &Roster) {
        match input {
            Input::Demand(Demand { pending: 0, .. }) => (self.next_rise, self.stride) = (None, 1),
            Input::Demand(_) => _ = self.next_rise.get_or_insert(now + self.backlog_timeout),
            Input::StageStarted { .. } => self.is_starting = false,
            _ => {}
        }
    }

    fn review(&mut self, now: Duration, demand: Demand, target: usize, roster: &Roster) -> Target {
        self.is_starting &= roster.next_idle_expiry().is_none_or(|(expiry, _)| now < expiry);
        let need = self.sizing.following(demand);
        if !self.is_starting && need.executors < target {
            self.stride = 1;
            return need;
        }
        if self.is_starting || self.next_rise.is_none_or(|rise| now < rise) {
            return Target { executors: target, ..need };
        }
        let base = target.max(roster.counts().registered);
        let executors = base.saturating_add(self.stride).min(need.executors);
        let rise = executors.min(self.max).saturating_sub(target);
        self.stride = if rise == self.stride { 2 * rise } else { 1 };
        if rise > 0 {
            self.next_rise = Some(now + self.sustained_timeout);
        }
        Target { executors, reason: format!("{} tasks are backlogged", demand.pending) }
    }

    fn protects_requests_for(&self) -> Duration {
        self.idle_timeout
    }
}
