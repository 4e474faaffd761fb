//! The allocation policy: a state machine with no clock and no I/O. Times count from its creation.
//!
//! ```text
//! Pending ─▶ Registered ─▶ Draining ─▶ Gone
//! ```
//!
//! An executor may skip phases, and may end in any of them. One that ends is forgotten. This module
//! follows the executors, `scale` moves their number towards the target, and a `ramp` sets the target.
//! A step takes logarithmic time in the number of executors, for each one that it acts on.

mod limits;
mod messages;
mod ramp;
mod roster;
mod rounds;
mod scale;
mod scarcity;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use firesteel_conf::{ConfError, SparkConf};
use firesteel_events::{Demand, Fate};

use self::limits::Limits;
pub use self::messages::{Action, Input, Step};
pub use self::ramp::RAMP_KEY;
use self::ramp::Ramp;
use self::roster::{Activity, Phase, Roster, Wait};
use self::rounds::Rounds;
use self::scarcity::Scarcity;
use crate::{ExecutorId, Report, State};

/// The engine sees a connection close before the backend learns why. This long is allowed for the
/// better reason, such as a kill for memory, which releasing the executor would hide.
const EXIT_REASON_GRACE: Duration = Duration::from_secs(10);

pub struct Policy {
    limits: Limits,
    /// There is none for a fixed number of executors.
    ramp: Option<Box<dyn Ramp>>,
    next_review: Duration,
    target: usize,
    demand: Demand,
    roster: Roster,
    rounds: Rounds,
    scarcity: Scarcity,
    last_id: ExecutorId,
    created: usize,
    peak: usize,
    failure_times: VecDeque<Duration>,
    aborted: bool,
    actions: Vec<Action>,
}

impl Policy {
    pub fn from_conf(conf: &SparkConf) -> Result<Self, ConfError> {
        let limits = Limits::from_conf(conf)?;
        let ramp = ramp::from_conf(conf, &limits)?;
        let reason = match &ramp {
            Some(ramp) => format!("dynamic allocation starts there, with the {} ramp", ramp.name()),
            None => "the number is fixed".to_owned(),
        };
        Ok(Self {
            limits,
            ramp,
            next_review: Duration::ZERO,
            target: limits.count.initial,
            demand: Demand::default(),
            roster: Roster::new(limits),
            rounds: Rounds::default(),
            scarcity: Scarcity::default(),
            last_id: 0,
            created: 0,
            peak: 0,
            failure_times: VecDeque::new(),
            aborted: false,
            actions: vec![Action::Target(limits.count.initial, reason)],
        })
    }

    /// `now` must never go back.
    pub fn step(&mut self, now: Duration, input: Input) -> Step {
        if let Some(ramp) = &mut self.ramp {
            ramp.observe(now, &input, &self.roster);
        }
        self.hear(now, input);
        self.expire(now);
        let scaling = [self.review(now), self.withdraw(now), self.retire(now), self.request(now)];
        if let Some(explanation) = self.scarcity.explain(now, self.roster.counts(), self.target) {
            self.act(explanation);
        }

        let deadline = self.roster.next_deadline().map(|(time, _)| time);
        let starvation = self.scarcity.starvation(self.limits.start_timeout).map(|(time, _)| time);
        let times = scaling.into_iter().chain([deadline, starvation, self.scarcity.wake_at()]);
        Step {
            actions: mem::take(&mut self.actions),
            wake_at: times.flatten().min().filter(|_| !self.aborted),
        }
    }

    fn hear(&mut self, now: Duration, input: Input) {
        match input {
            Input::Report(report) => self.on_report(now, report),
            Input::Registered(id) => self.on_registered(now, id),
            Input::Holds(id, holds) => self.roster.update(id, |activity| activity.holds_shuffle = holds),
            Input::Caches(id, caches) => self.roster.update(id, |activity| activity.holds_cache = caches),
            Input::Draining(id) => self.on_draining(id),
            Input::Left(id) => self.on_gone(now, id, None),
            Input::Lost(id, reason) => self.on_gone(now, id, Some(reason)),
            Input::Demand(demand) => self.demand = demand,
            Input::TaskStarted { executor, .. } => {
                self.roster.update(executor, |activity| activity.tasks += 1)
            }
            Input::TaskEnded { executor, .. } => self.roster.update(executor, |activity| {
                activity.tasks = activity.tasks.saturating_sub(1);
                activity.last_busy = now;
            }),
            Input::Wake
            | Input::JobStarted { .. }
            | Input::JobEnded(_)
            | Input::StageStarted { .. }
            | Input::StageEnded(_) => {}
        }
    }

    fn on_registered(&mut self, now: Duration, id: ExecutorId) {
        match self.roster.get(id) {
            Some(Phase::Pending { .. }) => {
                let activity =
                    Activity { tasks: 0, last_busy: now, holds_shuffle: false, holds_cache: false };
                self.roster.set(id, Phase::Registered(activity));
                self.scarcity.on_registered(id, self.roster.counts());
            }
            Some(_) => {}
            // It may have been given a task already.
            None => {
                self.act(Action::Retire(id, "registered after it was given up".to_owned()));
                self.act(Action::Release(id));
            }
        }
    }

    fn on_draining(&mut self, id: ExecutorId) {
        if let Some(Phase::Registered(_)) = self.roster.get(id) {
            self.roster.set(id, Phase::Draining);
        }
    }

    fn on_gone(&mut self, now: Duration, id: ExecutorId, loss: Option<String>) {
        let loss = match self.roster.get(id) {
            None | Some(Phase::Gone { .. }) => return,
            // Its grace period ran out.
            Some(Phase::Draining) => None,
            Some(_) => loss,
        };
        let wait = if loss.is_some() { EXIT_REASON_GRACE } else { self.limits.exit_timeout };
        self.roster.set(id, Phase::Gone { deadline: now + wait, loss });
    }

    fn on_report(&mut self, now: Duration, Report { id, state }: Report) {
        let Some(phase) = self.roster.get(id) else {
            // A request that seemed to fail, or that was withdrawn, can still take effect.
            if matches!(state, State::Queued(_) | State::Started | State::Stalled(_)) {
                self.act(Action::Release(id));
            }
            return;
        };
        let is_leaving = matches!(phase, Phase::Draining | Phase::Gone { loss: None, .. });
        let since = match phase {
            Phase::Pending { wait: Wait::Queued, .. } => Some(now),
            Phase::Pending { since, .. } => Some(*since),
            _ => None,
        };
        match (state, phase, since) {
            (State::Exited(reason), ..) if is_leaving => self.forget(id, reason, Fate::Ended),
            (State::Exited(reason) | State::Failed(reason), ..) => self.fail(now, id, reason),
            (State::OutOfMemory(reason), ..) => {
                self.limits.recovery_mode.get_or_insert(true);
                self.fail_as(Fate::OutOfMemory, now, id, reason);
            }
            (State::Terminating(_), Phase::Registered(_) | Phase::Draining, _) => self.on_draining(id),
            (State::Terminating(reason) | State::Removed(reason), ..) => self.forget(id, reason, Fate::Ended),
            (State::Refused(reason), Phase::Pending { wait: Wait::Unanswered, .. }, _) => {
                self.roster.remove(id);
                self.created -= 1;
                self.rounds.on_refusal();
                self.scarcity.on_refusal(self.last_id);
                self.note_obstacle(id, reason);
            }
            // The executor has shown that it is further along than the report says.
            (State::Refused(_), ..) | (_, _, None) => {}
            (State::Queued(reason), _, Some(since)) => {
                self.roster.set(id, Phase::Pending { since, wait: Wait::Queued });
                self.note_obstacle(id, reason);
            }
            (State::Stalled(reason), _, Some(since)) => {
                self.roster.set(id, Phase::Pending { since, wait: Wait::Stalled(reason.clone()) });
                self.note_obstacle(id, reason);
            }
            (State::Started, _, Some(since)) => {
                self.roster.set(id, Phase::Pending { since, wait: Wait::Starting });
            }
        }
    }

    fn note_obstacle(&mut self, id: ExecutorId, reason: String) {
        if let Some(warning) = self.scarcity.on_obstacle(id, reason) {
            self.act(warning);
        }
    }

    fn forget(&mut self, id: ExecutorId, reason: String, fate: Fate) {
        self.roster.remove(id);
        self.rounds.on_room();
        self.act(Action::Dismiss { id, reason, fate });
    }

    fn fail(&mut self, now: Duration, id: ExecutorId, reason: String) {
        self.fail_as(Fate::Failed, now, id, reason);
    }

    fn fail_as(&mut self, fate: Fate, now: Duration, id: ExecutorId, reason: String) {
        self.forget(id, reason.clone(), fate);
        self.scarcity.on_failure(now, id, &reason);
        while self.failure_times.pop_front_if(|time| now - *time >= self.limits.failure_window).is_some() {}
        self.failure_times.push_back(now);
        let (failures, allowed) = (self.failure_times.len(), self.limits.failures_allowed(self.peak));
        if failures > allowed {
            self.abort(format!(
                "executor failures reached {failures}, over spark.executor.maxNumFailures ({allowed}): \
                 executor {id} {reason}"
            ));
        }
    }

    fn expire(&mut self, now: Duration) {
        let timeout = self.limits.start_timeout;
        if let Some((time, (id, reason))) = self.scarcity.starvation(timeout)
            && time <= now
        {
            self.abort(format!(
                "no executor could start within spark.kubernetes.allocation.executor.timeout ({timeout:?}): \
                 executor {id} {reason}"
            ));
        }
        while let Some((_, id)) = self.roster.next_deadline().filter(|&(time, _)| time <= now) {
            self.act(Action::Release(id));
            match self.roster.remove(id) {
                Some(Phase::Gone { loss: None, .. }) => self.forget(id, "has left".to_owned(), Fate::Ended),
                Some(Phase::Gone { loss: Some(loss), .. }) => self.fail(now, id, format!("was lost: {loss}")),
                Some(Phase::Pending { wait: Wait::Stalled(obstacle), .. }) => self.fail(now, id, obstacle),
                _ => self.fail(now, id, format!("did not register with the driver within {timeout:?}")),
            }
        }
    }

    fn abort(&mut self, reason: String) {
        self.act(Action::Abort(reason));
        self.aborted = true;
    }

    fn act(&mut self, action: Action) {
        if !self.aborted {
            self.actions.push(action);
        }
    }
}
