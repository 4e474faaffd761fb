//! The allocation policy: a state machine with no clock and no I/O. Times count from its creation.
//!
//! ```text
//! Requested ─▶ Queued ⇄ Starting ─▶ Registered ─▶ Lost
//! ```
//!
//! An executor may skip phases, and may end in any of them. One that ends is forgotten.

mod limits;
mod scaling;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use firesteel_conf::{ConfError, SparkConf};
use firesteel_events::Demand;
pub use limits::Limits;
pub use scaling::{Fixed, Scaling};

use crate::{ExecutorId, Report, State};

/// The engine sees a connection close before the backend learns why. This long is allowed for the
/// better reason, such as a kill for memory, which releasing the executor would hide.
const EXIT_REASON_GRACE: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    /// Only time has passed.
    Wake,
    Demand(Demand),
    /// The executor has joined the engine.
    Registered(ExecutorId),
    /// The engine has given up on the executor, for this reason.
    Lost(ExecutorId, String),
    Report(Report),
}

/// A reason that comes with an id follows "executor 3 ".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Request(ExecutorId),
    Release(ExecutorId),
    /// The engine must not count on this executor.
    Dismiss(ExecutorId, String),
    /// The user should know why this executor is late.
    Warn(ExecutorId, String),
    /// The application must fail. Nothing follows this.
    Abort(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Step {
    pub actions: Vec<Action>,
    /// When to step again if no other input comes first.
    pub wake_at: Option<Duration>,
}

enum Phase {
    Requested { deadline: Duration },
    Queued,
    Starting { deadline: Duration, obstacle: Option<String> },
    Registered,
    Lost { deadline: Duration, reason: String },
}

impl Phase {
    fn is_pending(&self) -> bool {
        matches!(self, Self::Requested { .. } | Self::Queued | Self::Starting { .. })
    }

    fn deadline(&self) -> Option<Duration> {
        match self {
            Self::Requested { deadline } | Self::Starting { deadline, .. } | Self::Lost { deadline, .. } => {
                Some(*deadline)
            }
            Self::Queued | Self::Registered => None,
        }
    }
}

/// The application has no executor, and a backend has said why.
struct Starvation {
    deadline: Duration,
    cause: String,
}

pub struct Policy {
    limits: Limits,
    scaling: Box<dyn Scaling>,
    demand: Demand,
    executors: BTreeMap<ExecutorId, Phase>,
    last_id: ExecutorId,
    last_round: Option<Duration>,
    round_was_refused: bool,
    refused_rounds: u32,
    failure_times: VecDeque<Duration>,
    starvation: Option<Starvation>,
    last_warning: Option<String>,
    aborted: bool,
    actions: Vec<Action>,
}

impl Policy {
    pub fn new(limits: Limits, scaling: impl Scaling + 'static) -> Self {
        Self {
            limits,
            scaling: Box::new(scaling),
            demand: Demand::default(),
            executors: BTreeMap::new(),
            last_id: 0,
            last_round: None,
            round_was_refused: false,
            refused_rounds: 0,
            failure_times: VecDeque::new(),
            starvation: None,
            last_warning: None,
            aborted: false,
            actions: Vec::new(),
        }
    }

    pub fn from_conf(conf: &SparkConf) -> Result<Self, ConfError> {
        let fixed = Fixed::from_conf(conf)?;
        Ok(Self::new(Limits::from_conf(conf, fixed.0)?, fixed))
    }

    /// `now` must never go back.
    pub fn step(&mut self, now: Duration, input: Input) -> Step {
        match input {
            Input::Wake => {}
            Input::Demand(demand) => self.demand = demand,
            Input::Registered(id) => self.on_registered(id),
            Input::Lost(id, reason) => self.on_lost(now, id, reason),
            Input::Report(report) => self.on_report(now, report),
        }
        self.expire(now);
        let next_round = self.scale(now);

        let deadlines = self.executors.values().filter_map(Phase::deadline);
        let starved_at = self.starvation.as_ref().map(|starvation| starvation.deadline);
        let wake_at = deadlines.chain(next_round).chain(starved_at).chain(self.scaling.wake_at()).min();
        Step { actions: std::mem::take(&mut self.actions), wake_at: wake_at.filter(|_| !self.aborted) }
    }

    fn on_registered(&mut self, id: ExecutorId) {
        match self.executors.get_mut(&id) {
            Some(Phase::Lost { .. }) => {}
            Some(phase) => {
                *phase = Phase::Registered;
                self.starvation = None;
            }
            None => {
                self.act(Action::Release(id));
                self.act(Action::Dismiss(id, "registered after it was given up".to_owned()));
            }
        }
    }

    fn on_lost(&mut self, now: Duration, id: ExecutorId, reason: String) {
        if let Some(phase) = self.executors.get_mut(&id).filter(|phase| !matches!(phase, Phase::Lost { .. }))
        {
            *phase = Phase::Lost { deadline: now + EXIT_REASON_GRACE, reason };
        }
    }

    fn on_report(&mut self, now: Duration, Report { id, state }: Report) {
        let Some(phase) = self.executors.get(&id) else {
            // A request that seemed to fail, or that was withdrawn, can still take effect.
            if matches!(state, State::Queued(_) | State::Started | State::Stalled(_)) {
                self.act(Action::Release(id));
            }
            return;
        };
        let was_requested = matches!(phase, Phase::Requested { .. });
        let deadline = match phase {
            Phase::Starting { deadline, .. } => *deadline,
            _ => now + self.limits.start_timeout,
        };
        match state {
            State::Failed(reason) => self.fail(now, id, reason),
            State::Removed(reason) => self.forget(id, reason),
            State::Refused(reason) if was_requested => {
                self.executors.remove(&id);
                self.back_off();
                self.note_obstacle(now, id, reason);
            }
            // The executor has shown that it is further along than the report says.
            State::Refused(_) => {}
            _ if !phase.is_pending() => {}
            State::Queued(reason) => {
                self.executors.insert(id, Phase::Queued);
                self.note_obstacle(now, id, reason);
            }
            State::Started => {
                self.executors.insert(id, Phase::Starting { deadline, obstacle: None });
            }
            State::Stalled(reason) => {
                self.executors.insert(id, Phase::Starting { deadline, obstacle: Some(reason.clone()) });
                self.note_obstacle(now, id, reason);
            }
        }
    }

    fn back_off(&mut self) {
        if !std::mem::replace(&mut self.round_was_refused, true) {
            self.refused_rounds = self.refused_rounds.saturating_add(1);
        }
    }

    fn note_obstacle(&mut self, now: Duration, id: ExecutorId, reason: String) {
        if self.count(|phase| matches!(phase, Phase::Registered)) == 0 {
            let since_earlier = self.starvation.take().map(|starvation| starvation.deadline);
            let deadline = since_earlier.unwrap_or(now + self.limits.start_timeout);
            self.starvation = Some(Starvation { deadline, cause: format!("executor {id} {reason}") });
        }
        if self.last_warning.as_ref() != Some(&reason) {
            self.last_warning = Some(reason.clone());
            self.act(Action::Warn(id, reason));
        }
    }

    fn forget(&mut self, id: ExecutorId, reason: String) {
        self.executors.remove(&id);
        // Its share of any quota is free again.
        self.refused_rounds = 0;
        self.act(Action::Dismiss(id, reason));
    }

    fn fail(&mut self, now: Duration, id: ExecutorId, reason: String) {
        self.forget(id, reason.clone());
        self.failure_times.retain(|&time| now.saturating_sub(time) < self.limits.failure_window);
        self.failure_times.push_back(now);
        let (failures, allowed) = (self.failure_times.len(), self.limits.max_failures);
        if failures > allowed {
            self.abort(format!(
                "executor failures reached {failures}, over spark.executor.maxNumFailures ({allowed}): \
                 executor {id} {reason}"
            ));
        }
    }

    fn expire(&mut self, now: Duration) {
        let timeout = self.limits.start_timeout;
        if let Some(Starvation { cause, .. }) =
            self.starvation.take_if(|starvation| starvation.deadline <= now)
        {
            self.abort(format!(
                "no executor could start within spark.kubernetes.allocation.executor.timeout ({timeout:?}): {cause}"
            ));
        }
        let is_overdue = |phase: &Phase| phase.deadline().is_some_and(|deadline| deadline <= now);
        let overdue: Vec<_> = self.executors.extract_if(.., |_, phase| is_overdue(phase)).collect();
        for (id, phase) in overdue {
            let reason = match phase {
                Phase::Lost { reason, .. } => format!("was lost: {reason}"),
                Phase::Starting { obstacle: Some(obstacle), .. } => obstacle,
                _ => format!("did not register with the driver within {timeout:?}"),
            };
            self.act(Action::Release(id));
            self.fail(now, id, reason);
        }
    }

    /// Moves towards the target, and gives the time of the next round if only time holds it back.
    fn scale(&mut self, now: Duration) -> Option<Duration> {
        let target = self.scaling.target(now, self.demand);
        let pending = self.count(Phase::is_pending);
        let have = pending + self.count(|phase| matches!(phase, Phase::Registered));
        self.withdraw(have.saturating_sub(target));
        if target == 0 {
            self.starvation = None;
        }

        let missing = target.saturating_sub(have).min(self.limits.max_pending.saturating_sub(pending));
        if missing == 0 || self.count(|phase| matches!(phase, Phase::Requested { .. })) > 0 {
            return None;
        }
        if !self.round_was_refused {
            self.refused_rounds = 0;
        }
        let due = self.last_round.map(|last| last + self.limits.delay_after(self.refused_rounds));
        if due.is_some_and(|due| now < due) {
            return due;
        }
        // After a refusal, one request is enough to learn whether there is room again.
        let batch = if std::mem::take(&mut self.round_was_refused) { 1 } else { self.limits.batch_size };
        self.last_round = Some(now);
        for _ in 0..missing.min(batch) {
            self.last_id += 1;
            self.executors
                .insert(self.last_id, Phase::Requested { deadline: now + self.limits.start_timeout });
            self.act(Action::Request(self.last_id));
        }
        None
    }

    /// Takes back the newest requests, which are the furthest from running.
    fn withdraw(&mut self, surplus: usize) {
        let pending = self.executors.iter().rev().filter(|(_, phase)| phase.is_pending());
        for id in pending.map(|(&id, _)| id).take(surplus).collect::<Vec<_>>() {
            self.executors.remove(&id);
            self.act(Action::Release(id));
        }
    }

    fn count(&self, is_wanted: impl Fn(&Phase) -> bool) -> usize {
        self.executors.values().filter(|phase| is_wanted(phase)).count()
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
