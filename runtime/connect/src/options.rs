//! Who may use an endpoint, and how long it waits for them.

use std::path::PathBuf;
use std::time::Duration;

use firesteel_conf::SparkConf;
use firesteel_conf::units::MILLISECOND;
use firesteel_transport::Security;

pub const SESSION_TIMEOUT: &str = "spark.connect.session.manager.defaultSessionTimeout";

#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) security: Security,
    /// Each session that uploads files gets a folder in this one.
    pub(crate) uploads: PathBuf,
    /// How long a session may be idle. PySpark does not release its session when it exits.
    pub(crate) session_timeout: Option<Duration>,
    pub(crate) maintenance_interval: Duration,
    /// How long a query waits for its client to come back.
    pub(crate) detached_timeout: Duration,
}

impl Options {
    pub fn new(conf: &SparkConf, security: Security, uploads: PathBuf) -> firesteel_conf::Result<Self> {
        let time = |key| conf.get_duration(key, MILLISECOND);
        let is_for_ever = conf.get(SESSION_TIMEOUT).is_some_and(|value| value.trim() == "-1");
        let maintenance = time("spark.connect.session.manager.maintenanceInterval")?;
        Ok(Self {
            security,
            uploads,
            session_timeout: if is_for_ever { None } else { time(SESSION_TIMEOUT)? },
            maintenance_interval: maintenance.unwrap_or_default().max(10 * MILLISECOND),
            detached_timeout: time("spark.connect.execute.manager.detachedTimeout")?.unwrap_or_default(),
        })
    }
}
