//! The ramp that asks at once for every executor that will find work when it arrives, and for no other.

use std::time::Duration;

use firesteel_events::Demand;

use super::forecast::{Forecast, Work};
use super::{Ramp, Sizing, Target};
use crate::policy::Input;
use crate::policy::roster::{Phase, Roster};

/// How long a new stage has to show that its tasks are short. Spark waits as long before it asks for any.
const PATIENCE: Duration = Duration::from_secs(1);
/// Requests stand until no task has waited for this long. In a program of many short jobs, each would
/// otherwise withdraw the executors that the next one needs.
const LULL: Duration = Duration::from_secs(2);
/// An executor is worth asking for if it will find work for this many seconds.
const LEAST_USE: f64 = 1.0;
/// Past jobs are remembered for this many times the time that an executor takes to start.
const MEMORY_IN_STARTS: f64 = 2.0;
/// The weight of the newest start in the estimate of the next.
const START_WEIGHT: f64 = 0.125;
/// Keeps divisions finite.
const INSTANT: f64 = 0.001;

pub(super) struct Predictive {
    sizing: Sizing,
    initial: usize,
    idle_timeout: Duration,
    first_registration: Option<Duration>,
    last_backlog: Duration,
    forecast: Forecast,
    /// From a request to the executor's registration.
    start_seconds: Option<f64>,
}

/// Executors that take tasks from a queue.
#[derive(Clone, Copy)]
struct Fleet {
    slots: f64,
    running: f64,
    pending: f64,
    /// The sum of the pending executors' ages.
    pending_age: f64,
}

impl Fleet {
    /// The tasks that nobody has taken after `horizon` seconds, if an executor needs `start` to arrive.
    fn leaves(self, work: Work, horizon: f64, start: f64) -> f64 {
        let pending_seconds =
            (self.pending_age + self.pending * (horizon - start)).clamp(0.0, self.pending * horizon);
        let waves = (self.running * horizon + pending_seconds) / task_seconds(work);
        // An executor that arrives fills its slots at once.
        work.tasks.floor() - self.slots * (waves + self.pending)
    }
}

fn task_seconds(work: Work) -> f64 {
    work.task_seconds().unwrap_or(0.0).max(INSTANT)
}

impl Predictive {
    pub fn new(sizing: Sizing, initial: usize, idle_timeout: Duration) -> Self {
        Self {
            sizing,
            initial,
            idle_timeout,
            first_registration: None,
            last_backlog: Duration::ZERO,
            forecast: Forecast::default(),
            start_seconds: None,
        }
    }

    fn start(&self) -> f64 {
        self.start_seconds.unwrap_or(0.0).max(INSTANT)
    }

    fn memory(&self) -> f64 {
        MEMORY_IN_STARTS * self.start()
    }

    /// How many executors that are requested now would find enough to do.
    fn newcomers(&self, fleet: Fleet, work: Work) -> usize {
        let left = fleet.leaves(work, self.start() + LEAST_USE, self.start());
        (left / (fleet.slots * (LEAST_USE / task_seconds(work)).max(1.0))).ceil() as usize
    }

    /// How many of the pending executors will arrive before the work is all taken.
    fn timely(&self, now: Duration, mut fleet: Fleet, roster: &Roster, work: Work) -> usize {
        for (since, _) in roster.pending_at(now).rev() {
            let age = (now - since).as_secs_f64();
            let older = Fleet { pending: fleet.pending - 1.0, pending_age: fleet.pending_age - age, ..fleet };
            if older.leaves(work, (self.start() - age).max(0.0), self.start()) > 0.0 {
                break;
            }
            fleet = older;
        }
        fleet.pending as usize
    }

    fn predict(&self, now: Duration, demand: Demand, roster: &Roster) -> Target {
        let (need, counts) = (self.sizing.following(demand), roster.counts());
        if counts.registered == 0 && need.executors > 0 {
            return Target { reason: format!("{}, with no executor to take more", need.reason), ..need };
        }
        let fleet = Fleet {
            slots: self.sizing.slots as f64,
            running: counts.registered as f64,
            pending: counts.pending as f64,
            pending_age: roster.pending_age(now),
        };
        let queue = self.forecast.queue(now, demand.pending, PATIENCE);
        let outlook = self.forecast.outlook(now, demand.pending, self.memory());
        let start = self.start();

        let more = self.newcomers(fleet, queue).max(self.newcomers(fleet, outlook));
        if more > 0 && need.executors > roster.held() {
            let reason = format!(
                "{}, and work will outlast the {start:.1}s that an executor takes to start",
                need.reason
            );
            return Target { executors: need.executors.min(roster.held().saturating_add(more)), reason };
        }
        let is_lull = now >= self.last_backlog + LULL;
        match if is_lull { self.timely(now, fleet, roster, outlook) } else { counts.pending } {
            0 if need.executors <= counts.registered => need,
            timely => Target {
                executors: counts.registered + timely,
                reason: format!("{}, and any further executor would arrive too late to help", need.reason),
            },
        }
    }
}

impl Ramp for Predictive {
    fn name(&self) -> &'static str {
        "predictive"
    }

    fn observe(&mut self, now: Duration, input: &Input, roster: &Roster) {
        if let Input::Registered(id) = *input
            && let Some(&Phase::Pending { since, .. }) = roster.get(id)
        {
            self.first_registration.get_or_insert(now);
            let took = (now - since).as_secs_f64();
            let usual = self.start_seconds.get_or_insert(took);
            *usual += START_WEIGHT * (took - *usual);
        }
        self.forecast.observe(now, input, self.memory());
    }

    fn review(&mut self, now: Duration, demand: Demand, target: usize, roster: &Roster) -> Target {
        if demand.pending > 0 {
            self.last_backlog = now;
        }
        let predicted = self.predict(now, demand, roster);
        // They were asked for on purpose, and a small first job says nothing against them.
        let spares_initial = self.first_registration.is_none_or(|time| now < time + self.idle_timeout);
        // An executor that is leaving needs a successor, if only to take over its output.
        let successors = if roster.counts().draining > 0 { target.min(self.sizing.need(demand)) } else { 0 };
        if spares_initial && predicted.executors < self.initial {
            Target {
                executors: self.initial,
                reason: "the initial executors have not been idle for long".to_owned(),
            }
        } else if predicted.executors < successors {
            Target {
                executors: successors,
                reason: "an executor that is leaving needs a successor".to_owned(),
            }
        } else {
            predicted
        }
    }

    fn protects_requests_for(&self) -> Duration {
        Duration::ZERO
    }
}
