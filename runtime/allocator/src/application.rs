//! What every executor of an application is told, wherever it runs.

use std::time::Duration;

use firesteel_conf::resources::{PodResources, Role};
use firesteel_conf::units::SECOND;
use firesteel_conf::{ConfError, SparkConf};
use firesteel_credentials::{Credentials, VARIABLE as CREDENTIALS};

use crate::ExecutorId;

pub(crate) const LOCAL_DIRS: &str = "SPARK_LOCAL_DIRS";
pub(crate) const POD_IP: &str = "SPARK_EXECUTOR_POD_IP";
pub(crate) const POD_NAME: &str = "SPARK_EXECUTOR_POD_NAME";
pub(crate) const GRACE_SECONDS: &str = "FIRESTEEL_GRACE_SECONDS";
pub(crate) const GRACE_KEY: &str = "spark.kubernetes.executor.terminationGracePeriodSeconds";
const USER_ENV_PREFIX: &str = "spark.executorEnv.";

#[derive(Clone, Debug)]
pub struct Application {
    pub id: String,
    /// The name or address at which executors reach the driver.
    pub driver_host: String,
    pub driver_port: u16,
    pub conf: SparkConf,
    /// For executors that cannot mount them.
    pub credentials: Option<Credentials>,
}

impl Application {
    /// The executors' resources, once it is clear that the user's variables leave Spark's alone.
    pub(crate) fn validate(&self) -> Result<PodResources, ConfError> {
        let resources = PodResources::of(Role::Executor, &self.conf)?;
        let ours = self.spark_environment(0, 1, &resources).map(|(name, _)| name);
        for name in ours.into_iter().chain([LOCAL_DIRS, POD_IP, POD_NAME, GRACE_SECONDS, CREDENTIALS]) {
            let key = format!("{USER_ENV_PREFIX}{name}");
            if self.conf.contains(&key) {
                return Err(ConfError::setting(&key, "cannot be set: the driver sets that variable itself"));
            }
        }
        Ok(resources)
    }

    /// The time between an executor's SIGTERM and its SIGKILL.
    pub(crate) fn grace(&self) -> Result<Duration, ConfError> {
        Ok(self.conf.get_duration(GRACE_KEY, SECOND)?.unwrap_or_default())
    }

    /// All but the address, the scratch folders and the grace period, which only a backend knows.
    pub(crate) fn environment(
        &self,
        id: ExecutorId,
        slots: usize,
        resources: &PodResources,
    ) -> Vec<(&str, String)> {
        let mut environment = Vec::from(self.spark_environment(id, slots, resources));
        environment.extend(self.credentials.as_ref().map(|credentials| (CREDENTIALS, credentials.encode())));
        let users = self.conf.with_prefix(USER_ENV_PREFIX);
        environment.extend(users.map(|(name, value)| (name, self.fill_in_ids(value, id))));
        environment
    }

    /// Replaces the two placeholders that Spark allows in variables, labels and annotations.
    pub(crate) fn fill_in_ids(&self, text: &str, id: ExecutorId) -> String {
        text.replace("{{APP_ID}}", &self.id).replace("{{EXECUTOR_ID}}", &id.to_string())
    }

    fn spark_environment(
        &self,
        id: ExecutorId,
        slots: usize,
        resources: &PodResources,
    ) -> [(&'static str, String); 6] {
        let is_bare_ipv6 = self.driver_host.parse::<std::net::Ipv6Addr>().is_ok();
        let host = if is_bare_ipv6 { format!("[{}]", self.driver_host) } else { self.driver_host.clone() };
        [
            ("SPARK_DRIVER_URL", format!("spark://CoarseGrainedScheduler@{host}:{}", self.driver_port)),
            ("SPARK_APPLICATION_ID", self.id.clone()),
            ("SPARK_EXECUTOR_ID", id.to_string()),
            ("SPARK_EXECUTOR_CORES", slots.to_string()),
            ("SPARK_EXECUTOR_MEMORY", format!("{}m", resources.heap_mib)),
            ("SPARK_RESOURCE_PROFILE_ID", "0".to_owned()),
        ]
    }

    #[cfg(test)]
    pub(crate) fn example(properties: &[(&str, &str)]) -> Self {
        let mut conf = SparkConf::from_iter([("spark.kubernetes.container.image", "localhost/firesteel")]);
        conf.extend(properties.iter().copied());
        Self { id: "spark-1".into(), driver_host: "::1".into(), driver_port: 7078, conf, credentials: None }
    }
}
