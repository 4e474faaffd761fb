//! Runs the production policy against a model of a cluster and of the engine, on a simulated clock.

mod cluster;
#[cfg(test)]
mod tests;
mod workloads;

use std::ops::Range;
use std::time::Duration;

use firesteel_conf::executors::DYNAMIC;
use firesteel_conf::{ConfError, SparkConf};
use serde::Deserialize;

pub use self::workloads::{SCENARIOS, Scenario};
use crate::policy::RAMP_KEY;

/// An application, and the cluster that it runs on. Times are in milliseconds.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Workload {
    /// How long each executor takes to start, in the order in which they get room. The list repeats.
    pub starts: Vec<u32>,
    /// Executors past this many wait for room.
    pub capacity: Option<usize>,
    /// They run one after another, and the application ends with the last.
    pub jobs: Vec<Job>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Job {
    /// The time between the job before and this one.
    #[serde(default)]
    pub pause: u32,
    /// The length of each task of each stage. A stage starts when the one before has ended.
    pub stages: Vec<Vec<u32>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Run {
    /// From submission to end, summed over the jobs.
    pub job_seconds: f64,
    /// From the moment that an executor has room, whether it works or not, until it ends.
    pub executor_seconds: f64,
    pub requested: usize,
    /// Each change in the target or in the number of registered executors.
    pub trace: Vec<Sample>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sample {
    pub time: Duration,
    pub target: usize,
    pub executors: usize,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Conf(#[from] ConfError),
    #[error("the simulated application failed: {0}")]
    Aborted(String),
    #[error("the simulation is over the limit of {0}")]
    TooLarge(&'static str),
}

impl Workload {
    /// Dynamic allocation is on unless `conf` turns it off.
    pub fn run(&self, conf: &SparkConf) -> Result<Run, Error> {
        let mut conf = conf.clone();
        conf.set_if_missing(DYNAMIC, "true");
        cluster::run(self, &conf)
    }
}

/// The same workloads under both ramps.
#[derive(Debug, PartialEq)]
pub struct Comparison {
    pub doubling: Vec<Run>,
    pub predictive: Vec<Run>,
}

impl Comparison {
    /// With doubling, and with the predictive ramp.
    pub fn means(&self, figure: fn(&Run) -> f64) -> (f64, f64) {
        let mean = |runs: &[Run]| runs.iter().map(figure).sum::<f64>() / runs.len() as f64;
        (mean(&self.doubling), mean(&self.predictive))
    }

    /// What the predictive ramp adds to a figure, as a share of it.
    pub fn change(&self, figure: fn(&Run) -> f64) -> f64 {
        let (doubling, predictive) = self.means(figure);
        predictive / doubling - 1.0
    }
}

impl Scenario {
    /// `start` is the usual time that an executor takes to start. `overrides` apply to both ramps.
    pub fn compare(
        &self,
        seeds: Range<u64>,
        start: Duration,
        overrides: &SparkConf,
    ) -> Result<Comparison, Error> {
        let runs = |ramp| {
            let mut conf = self.conf();
            conf.extend(overrides.iter().chain([(RAMP_KEY, ramp)]));
            seeds.clone().map(|seed| self.workload(seed, start).run(&conf)).collect::<Result<_, _>>()
        };
        Ok(Comparison { doubling: runs("doubling")?, predictive: runs("predictive")? })
    }
}
