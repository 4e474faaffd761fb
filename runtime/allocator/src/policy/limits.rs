//! How fast executors are requested, and how much trouble is put up with.

use std::time::Duration;

use firesteel_conf::units::{MILLISECOND, SECOND};
use firesteel_conf::{ConfError, SparkConf};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The most executors requested in one round.
    pub batch_size: usize,
    /// The least time between rounds.
    pub batch_delay: Duration,
    /// The most executors that are requested and not yet registered.
    pub max_pending: usize,
    /// How long an executor may take to register, and how long the application may be kept from having any.
    pub start_timeout: Duration,
    /// One more failure than this ends the application.
    pub max_failures: usize,
    /// How long a failure counts for.
    pub failure_window: Duration,
}

impl Limits {
    /// `executors` is the most that the application runs at once.
    pub fn from_conf(conf: &SparkConf, executors: usize) -> Result<Self, ConfError> {
        let key = |name: &str| format!("spark.kubernetes.allocation.{name}");
        let count = |name| conf.get_int::<usize>(&key(name)).map(|count| count.unwrap_or(usize::MAX).max(1));
        let time = |name| conf.get_duration(&key(name), MILLISECOND).map(Option::unwrap_or_default);
        // Spark has the same floors. Without them a crash loop would spin.
        let batch_delay = time("batch.delay")?.max(100 * MILLISECOND);
        Ok(Self {
            batch_size: count("batch.size")?,
            batch_delay,
            max_pending: count("maxPendingPods")?,
            start_timeout: time("executor.timeout")?.max(5 * batch_delay),
            max_failures: conf
                .get_int("spark.executor.maxNumFailures")?
                .unwrap_or(executors.saturating_mul(2).max(3)),
            failure_window: conf
                .get_duration("spark.executor.failuresValidityInterval", MILLISECOND)?
                .filter(|window| !window.is_zero())
                .unwrap_or(Duration::MAX),
        })
    }

    /// The time between rounds after so many refused ones in a row.
    pub(super) fn delay_after(&self, refused_rounds: u32) -> Duration {
        let doubled = self.batch_delay.saturating_mul(2_u32.saturating_pow(refused_rounds));
        doubled.min(self.batch_delay.max(30 * SECOND))
    }
}
