//! How many executors an application with dynamic allocation should have.

mod doubling;
mod forecast;
mod predictive;

use std::time::Duration;

use firesteel_conf::executors::DYNAMIC;
use firesteel_conf::units::SECOND;
use firesteel_conf::{ConfError, SparkConf};
use firesteel_events::Demand;

use self::doubling::Doubling;
use self::predictive::Predictive;
use super::roster::Roster;
use super::{Input, Limits};

/// `predictive` or `doubling`.
pub const RAMP_KEY: &str = "spark.firesteel.allocation.ramp";
const BACKLOG_KEY: &str = "spark.dynamicAllocation.schedulerBacklogTimeout";
const SUSTAINED_KEY: &str = "spark.dynamicAllocation.sustainedSchedulerBacklogTimeout";
const RATIO_KEY: &str = "spark.dynamicAllocation.executorAllocationRatio";

pub(super) trait Ramp: Send {
    fn name(&self) -> &'static str;

    /// Hears every input, before the roster does.
    fn observe(&mut self, now: Duration, input: &Input, roster: &Roster);

    /// Asked ten times a second, unless there is no demand and the target is at its minimum.
    /// The policy keeps the answer within the application's bounds.
    fn review(&mut self, now: Duration, demand: Demand, target: usize, roster: &Roster) -> Target;

    /// A request that is over the target is withdrawn only when it is this old.
    fn protects_requests_for(&self) -> Duration;
}

pub(super) struct Target {
    pub executors: usize,
    /// Follows "because".
    pub reason: String,
}

/// Turns tasks into the executors that could run them all at once.
#[derive(Clone, Copy)]
struct Sizing {
    slots: usize,
    ratio: f64,
}

impl Sizing {
    fn need(self, demand: Demand) -> usize {
        ((demand.pending + demand.running) as f64 * self.ratio / self.slots as f64).ceil() as usize
    }

    /// The target that follows from demand alone.
    fn following(self, demand: Demand) -> Target {
        let reason = match demand {
            Demand { pending: 0, running: 0 } => "there are no tasks".to_owned(),
            Demand { pending, running } => format!("{pending} tasks wait and {running} run"),
        };
        Target { executors: self.need(demand), reason }
    }
}

/// Whoever has tuned the timing of Spark's ramp gets that ramp.
pub(super) fn from_conf(conf: &SparkConf, limits: &Limits) -> Result<Option<Box<dyn Ramp>>, ConfError> {
    if !conf.is_enabled(DYNAMIC)? {
        return Ok(None);
    }
    let ratio = conf.get_f64(RATIO_KEY)?.filter(|&ratio| 0.0 < ratio && ratio <= 1.0);
    let ratio = ratio.ok_or_else(|| ConfError::setting(RATIO_KEY, "must be above 0, and at most 1"))?;
    let sizing = Sizing { slots: limits.slots, ratio };
    let idle_timeout = limits.idle_timeout.unwrap_or_default();

    let tuned = [BACKLOG_KEY, SUSTAINED_KEY].into_iter().find(|key| conf.contains(key));
    match (conf.get(RAMP_KEY), tuned) {
        (Some("predictive"), Some(key)) => {
            Err(ConfError::setting(key, format!("times the doubling ramp, but {RAMP_KEY} is predictive")))
        }
        (Some("predictive") | None, None) => {
            Ok(Some(Box::new(Predictive::new(sizing, limits.count.initial, idle_timeout))))
        }
        _ => {
            let timeout = |key| match conf.get_duration(key, SECOND)? {
                Some(Duration::ZERO) => Err(ConfError::setting(key, "must be above 0")),
                timeout => Ok(timeout),
            };
            let backlog = timeout(BACKLOG_KEY)?.unwrap_or_default();
            let sustained = timeout(SUSTAINED_KEY)?.unwrap_or(backlog);
            Ok(Some(Box::new(Doubling::new(sizing, limits, backlog, sustained))))
        }
    }
}
