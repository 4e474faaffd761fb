//! How many executors an application should have.

use std::time::Duration;

use firesteel_conf::{ConfError, SparkConf};
use firesteel_events::Demand;

const DEFAULT_EXECUTORS: usize = 2;

pub trait Scaling: Send {
    /// Asked at every step of the policy.
    fn target(&mut self, now: Duration, demand: Demand) -> usize;

    /// When the target may change although demand has not.
    fn wake_at(&self) -> Option<Duration> {
        None
    }
}

/// Static allocation: the same number, whatever the demand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fixed(pub usize);

impl Fixed {
    /// An application that asks for dynamic allocation gets the number that it would start with.
    pub fn from_conf(conf: &SparkConf) -> Result<Self, ConfError> {
        const INSTANCES: &str = "spark.executor.instances";
        let instances = conf.get_int::<usize>(INSTANCES)?;
        if !conf.is_enabled("spark.dynamicAllocation.enabled")? {
            return match instances {
                Some(0) => Err(ConfError::bad_value(INSTANCES, "0", "at least 1")),
                _ => Ok(Self(instances.unwrap_or(DEFAULT_EXECUTORS))),
            };
        }
        let bound = |name| conf.get_int::<usize>(&format!("spark.dynamicAllocation.{name}Executors"));
        let initial = instances.max(bound("initial")?).max(bound("min")?).filter(|&count| count > 0);
        Ok(Self(initial.unwrap_or(DEFAULT_EXECUTORS).min(bound("max")?.unwrap_or(usize::MAX)).max(1)))
    }
}

impl Scaling for Fixed {
    fn target(&mut self, _now: Duration, _demand: Demand) -> usize {
        self.0
    }
}
