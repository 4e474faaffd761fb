//! Moves the number of executors towards the target. Each move gives the time at which it may have more to do.

use std::time::Duration;

use firesteel_events::Demand;

use super::ramp::Target;
use super::roster::{Phase, Wait};
use super::{Action, Policy};

/// As in Spark. Demand changes with every task, and the target need not.
const REVIEW_INTERVAL: Duration = Duration::from_millis(100);

impl Policy {
    pub(super) fn review(&mut self, now: Duration) -> Option<Duration> {
        let count = self.limits.count;
        if self.demand == Demand::default() && self.target == count.min {
            return None;
        }
        let ramp = self.ramp.as_mut()?;
        if now >= self.next_review {
            self.next_review = now + REVIEW_INTERVAL;
            let Target { executors, reason } = ramp.review(now, self.demand, self.target, &self.roster);
            let bounded = executors.clamp(count.min, count.max.unwrap_or(usize::MAX));
            if bounded != self.target {
                self.target = bounded;
                let bound = if bounded < executors { "maximum" } else { "minimum" };
                let reason =
                    if bounded == executors { reason } else { format!("{reason}, and that is the {bound}") };
                self.act(Action::Target(bounded, reason));
            }
        }
        Some(self.next_review)
    }

    /// Takes back the newest requests that the ramp lets go, which are the furthest from running.
    pub(super) fn withdraw(&mut self, now: Duration) -> Option<Duration> {
        let protection = self.ramp.as_ref()?.protects_requests_for();
        while self.roster.held() > self.target {
            let unprotected =
                now.checked_sub(protection).and_then(|time| self.roster.pending_at(time).next_back());
            let Some((_, id)) = unprotected else {
                return self.roster.pending_at(now).next().map(|(since, _)| since + protection);
            };
            self.roster.remove(id);
            self.act(Action::Withdraw(
                id,
                format!("has not started, and the target is down to {}", self.target),
            ));
        }
        None
    }

    pub(super) fn retire(&mut self, now: Duration) -> Option<Duration> {
        while self.roster.counts().registered > self.target {
            let (expiry, id) = self.roster.next_idle_expiry()?;
            if now < expiry {
                return Some(expiry);
            }
            let Some(&Phase::Registered(activity)) = self.roster.get(id) else { break };
            // The last one keeps the output that is still needed, its own or that of those who leave.
            let counts = self.roster.counts();
            if counts.registered == 1 && (activity.holds_shuffle || counts.draining > 0) {
                break;
            }
            self.roster.set(id, Phase::Draining);
            self.act(Action::Retire(id, format!("has been idle for {:?}", expiry - activity.last_busy)));
        }
        None
    }

    pub(super) fn request(&mut self, now: Duration) -> Option<Duration> {
        let (limits, counts, held) = (self.limits, self.roster.counts(), self.roster.held());
        let missing = self.target.saturating_sub(held).min(limits.max_pending.saturating_sub(counts.pending));
        if missing == 0 || counts.unanswered > 0 {
            return None;
        }
        if self.created >= limits.max_created {
            self.abort(format!(
                "the application needs another executor, and has had all {} that \
                 spark.kubernetes.allocation.maximum allows",
                limits.max_created
            ));
            return None;
        }
        let batch = match self.rounds.start(now, &limits) {
            Ok(size) => size.min(missing).min(limits.max_created - self.created),
            Err(due) => return Some(due),
        };
        let mut reason = format!("is needed to get from {held} to the target of {}", self.target);
        let slots = if limits.recovery_mode == Some(true) { 1 } else { limits.slots };
        if slots < limits.slots {
            reason
                .push_str(", and runs one task at a time (spark.kubernetes.allocation.recoveryMode.enabled)");
        }
        for _ in 0..batch {
            self.last_id += 1;
            self.roster.set(self.last_id, Phase::Pending { since: now, wait: Wait::Unanswered });
            self.act(Action::Request { id: self.last_id, slots, reason: reason.clone() });
        }
        self.created += batch;
        self.peak = self.peak.max(self.roster.held());
        None
    }
}
