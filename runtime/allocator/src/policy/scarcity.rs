//! Remembers why the application is short of executors, to tell the user.

use std::time::Duration;

use super::Action;
use super::roster::Counts;
use crate::ExecutorId;

/// A failure is told for this long even if the executor is replaced at once, or nobody would see it.
const FAILURE_SHOWN_FOR: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Scarcity {
    /// The last thing that kept an executor from starting, until that is over.
    obstacle: Option<(ExecutorId, String)>,
    /// The newest executor that had been requested when one was last refused.
    requested_before_refusal: ExecutorId,
    /// The last failure, and until when it is told.
    failure: Option<(Duration, String)>,
    /// Since when an obstacle has left the application without any executor.
    starved_since: Option<Duration>,
    told: Option<String>,
}

impl Scarcity {
    /// Gives a warning, unless the obstacle is the same as before.
    pub fn on_obstacle(&mut self, id: ExecutorId, reason: String) -> Option<Action> {
        let is_new = self.obstacle.as_ref().is_none_or(|(_, known)| *known != reason);
        let warning = is_new.then(|| Action::Warn(id, reason.clone()));
        self.obstacle = Some((id, reason));
        warning
    }

    pub fn on_refusal(&mut self, last_requested: ExecutorId) {
        self.requested_before_refusal = last_requested;
    }

    pub fn on_failure(&mut self, now: Duration, id: ExecutorId, reason: &str) {
        self.failure = Some((now + FAILURE_SHOWN_FOR, format!("executor {id} {reason}")));
    }

    pub fn on_registered(&mut self, id: ExecutorId, counts: &Counts) {
        // One that was requested before the obstacle appeared proves nothing. The API server takes the
        // requests of one batch in any order.
        let is_later = id > self.requested_before_refusal;
        self.obstacle.take_if(|(obstructed, _)| *obstructed <= id && is_later && counts.blocked == 0);
    }

    /// When the application's wait for its first executor is over, and what it waits for.
    pub fn starvation(&self, timeout: Duration) -> Option<(Duration, &(ExecutorId, String))> {
        Some((self.starved_since? + timeout, self.obstacle.as_ref()?))
    }

    /// Gives the explanation, if it has changed.
    pub fn explain(&mut self, now: Duration, counts: &Counts, target: usize) -> Option<Action> {
        let running = counts.registered;
        self.obstacle.take_if(|_| running >= target && counts.blocked == 0);
        let obstacle = self.obstacle.as_ref().filter(|_| running < target);
        self.starved_since = (running == 0 && obstacle.is_some()).then(|| self.starved_since.unwrap_or(now));
        self.failure.take_if(|(until, _)| *until <= now);
        // Without the id, which each refused request would change.
        let obstacle = obstacle.map(|(_, reason)| format!("the next {reason}"));
        let causes: Vec<_> =
            self.failure.iter().map(|(_, failure)| failure.clone()).chain(obstacle).collect();
        let sentence = (!causes.is_empty()).then(|| {
            format!("{running} of {} executors are running: {}", target.max(running), causes.join("; "))
        });
        (sentence != self.told).then(|| {
            self.told.clone_from(&sentence);
            Action::Explain(sentence)
        })
    }

    /// When the explanation changes though nothing happens.
    pub fn wake_at(&self) -> Option<Duration> {
        self.failure.as_ref().map(|&(until, _)| until)
    }
}
