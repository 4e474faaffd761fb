//! The seeded workloads on which the ramps are compared.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;
use firesteel_conf::SparkConf;
use firesteel_conf::executors::MAX;

use super::{Job, Workload};

pub struct Scenario {
    pub name: &'static str,
    family: Family,
    pub max_executors: usize,
    /// The tasks of a job's widest stage.
    width: usize,
}

#[derive(Clone, Copy)]
enum Family {
    /// One job of tasks that take a fraction of a second.
    Short,
    /// Bursts of jobs of many sizes, with minutes of nothing between them.
    Bursty,
    /// One job in which a task in a hundred takes fifty times as long.
    Skewed,
    /// One job of tasks that take half a minute.
    Long,
    /// Jobs without a pause, each over before an executor can start.
    Stream,
}

const fn scenario(name: &'static str, family: Family, max_executors: usize, width: usize) -> Scenario {
    Scenario { name, family, max_executors, width }
}

pub const SCENARIOS: &[Scenario] = &[
    scenario("short", Family::Short, 10, 40),
    scenario("short", Family::Short, 500, 2_000),
    scenario("short", Family::Short, 10_000, 40_000),
    scenario("bursty", Family::Bursty, 10, 40),
    scenario("bursty", Family::Bursty, 500, 2_000),
    scenario("bursty", Family::Bursty, 10_000, 40_000),
    scenario("skewed", Family::Skewed, 10, 200),
    scenario("skewed", Family::Skewed, 500, 2_000),
    scenario("skewed", Family::Skewed, 10_000, 40_000),
    scenario("long", Family::Long, 10, 160),
    scenario("long", Family::Long, 500, 8_000),
    scenario("long", Family::Long, 10_000, 80_000),
    scenario("stream", Family::Stream, 10, 40),
    scenario("stream", Family::Stream, 500, 400),
];

impl Scenario {
    pub(super) fn conf(&self) -> SparkConf {
        let mut conf = SparkConf::from_iter([("spark.executor.cores", "4")]);
        conf.set(MAX, self.max_executors.to_string());
        // At Spark's 20 a second, the batches would decide everything and the ramp nothing.
        if self.max_executors > 1_000 {
            conf.set("spark.kubernetes.allocation.batch.size", "500");
        }
        conf
    }

    pub(super) fn workload(&self, seed: u64, start: Duration) -> Workload {
        let mut dice = Dice(Rng::with_seed(seed));
        let starts = dice.lengths(1_000, start.as_secs_f64());
        let width = self.width;
        let jobs = match self.family {
            Family::Short => vec![dice.job(0.0, width, 0.2)],
            Family::Bursty => (0..12)
                .map(|index| {
                    let pause = dice.between(if index % 3 == 0 { 90.0..300.0 } else { 1.0..10.0 });
                    let (share, seconds) = (dice.between(0.05..1.0), dice.between(0.1..2.0));
                    dice.job(pause, (share * width as f64) as usize, seconds)
                })
                .collect(),
            Family::Skewed => {
                let mut job = dice.job(0.0, width, 1.0);
                job.stages
                    .iter_mut()
                    .flatten()
                    .filter(|_| dice.0.u32(..100) == 0)
                    .for_each(|task| *task *= 50);
                vec![job]
            }
            Family::Long => vec![dice.job(0.0, width, 30.0)],
            Family::Stream => (0..30).map(|_| dice.job(0.1, width, 0.3)).collect(),
        };
        Workload { starts, capacity: None, jobs }
    }
}

struct Dice(Rng);

impl Dice {
    /// Evenly on a logarithmic scale.
    fn between(&mut self, range: Range<f64>) -> f64 {
        range.start * (range.end / range.start).powf(self.0.f64())
    }

    /// In milliseconds, from two thirds of the usual length to one and a half times.
    fn lengths(&mut self, count: usize, usual_seconds: f64) -> Vec<u32> {
        (0..count).map(|_| (1000.0 * usual_seconds * self.between(1.0 / 1.5..1.5)) as u32).collect()
    }

    /// A scan, and an aggregation that is a tenth as wide.
    fn job(&mut self, pause_seconds: f64, width: usize, task_seconds: f64) -> Job {
        let stages = [width, width.div_ceil(10)].map(|tasks| self.lengths(tasks, task_seconds));
        Job { pause: (1000.0 * pause_seconds) as u32, stages: stages.into() }
    }
}
