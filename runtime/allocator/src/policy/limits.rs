//! The settings of the policy: how fast executors come and go, and how much trouble is put up with.

use std::time::Duration;

use firesteel_conf::executors::{DYNAMIC, ExecutorCount};
use firesteel_conf::resources::{PodResources, Role};
use firesteel_conf::units::{MILLISECOND, SECOND};
use firesteel_conf::{ConfError, SparkConf};

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub count: ExecutorCount,
    /// The tasks that an executor runs at once.
    pub slots: usize,
    /// The most executors requested in one round.
    pub batch_size: usize,
    /// The least time between rounds.
    pub batch_delay: Duration,
    /// The most executors that are requested and not yet registered.
    pub max_pending: usize,
    /// The most executors in the application's whole life.
    pub max_created: usize,
    /// How long an executor may take to register, and how long the application may be kept from having any.
    pub start_timeout: Duration,
    /// How long an executor may be idle. There is no limit for a fixed number of them.
    pub idle_timeout: Option<Duration>,
    /// The same, for one that holds shuffle output that is still needed, and for one that holds cached rows.
    holder_timeout: Option<Duration>,
    cacher_timeout: Option<Duration>,
    /// How long an executor that has left the engine may take to exit by itself.
    pub exit_timeout: Duration,
    /// Whether new executors run one task at a time. Unset, they do once one was killed for memory.
    pub recovery_mode: Option<bool>,
    pub max_failures: Option<usize>,
    /// How long a failure counts for.
    pub failure_window: Duration,
}

impl Limits {
    pub fn from_conf(conf: &SparkConf) -> Result<Self, ConfError> {
        let key = |name: &str| format!("spark.kubernetes.allocation.{name}");
        let count = |name| conf.get_int::<usize>(&key(name)).map(|count| count.unwrap_or(usize::MAX).max(1));
        let time = |key: &str| conf.get_duration(key, MILLISECOND);
        // Spark has the same floors. Without them a crash loop would spin.
        let batch_delay = time(&key("batch.delay"))?.unwrap_or_default().max(100 * MILLISECOND);

        let is_dynamic = conf.is_enabled(DYNAMIC)?;
        let idle_timeout = conf.get_duration("spark.dynamicAllocation.executorIdleTimeout", SECOND)?;
        let idle_timeout = idle_timeout.filter(|_| is_dynamic);
        let holder_timeout = match conf.is_enabled("spark.dynamicAllocation.shuffleTracking.enabled")? {
            true => time("spark.dynamicAllocation.shuffleTracking.timeout")?,
            false => Some(Duration::ZERO),
        };
        Ok(Self {
            count: ExecutorCount::of(conf)?,
            slots: PodResources::of(Role::Executor, conf)?.cores as usize,
            batch_size: count("batch.size")?,
            batch_delay,
            // All executors have the same resource profile.
            max_pending: count("maxPendingPods")?.min(count("maxPendingPodsPerRp")?),
            max_created: count("maximum")?,
            start_timeout: time(&key("executor.timeout"))?.unwrap_or_default().max(5 * batch_delay),
            idle_timeout,
            holder_timeout,
            cacher_timeout: conf.get_duration("spark.dynamicAllocation.cachedExecutorIdleTimeout", SECOND)?,
            exit_timeout: time("spark.kubernetes.dynamicAllocation.deleteGracePeriod")?.unwrap_or_default(),
            recovery_mode: conf.get_bool(&key("recoveryMode.enabled"))?,
            max_failures: conf.get_int("spark.executor.maxNumFailures")?,
            failure_window: time("spark.executor.failuresValidityInterval")?
                .filter(|window| !window.is_zero())
                .unwrap_or(Duration::MAX),
        })
    }

    /// How long an executor may be idle: the longest of the timeouts that apply to it.
    pub fn patience(&self, holds_shuffle: bool, holds_cache: bool) -> Option<Duration> {
        let only_if = |applies, timeout| if applies { timeout } else { Some(Duration::ZERO) };
        let holding =
            only_if(holds_shuffle, self.holder_timeout)?.max(only_if(holds_cache, self.cacher_timeout)?);
        Some(self.idle_timeout?.max(holding))
    }

    /// One more failure than this ends the application. Spark allows twice the maximum, which is no limit
    /// where there is no maximum. In its place stands `peak`, the most executors held at once so far.
    pub fn failures_allowed(&self, peak: usize) -> usize {
        self.max_failures.unwrap_or(self.count.max.unwrap_or(peak).saturating_mul(2).max(3))
    }
}
