//! Decides on the credentials that a driver and its executors demand of each other.

use anyhow::Result;
use firesteel_conf::SparkConf;
use firesteel_credentials::Credentials;
use firesteel_transport::Security;
use tracing::warn;

/// Apache Spark's ways to ask for authentication or encryption. Firesteel has one way to give both.
const KEYS: [&str; 4] = [
    "spark.authenticate",
    "spark.authenticate.enableSaslEncryption",
    "spark.network.crypto.enabled",
    "spark.ssl.rpc.enabled",
];

pub(super) enum Protection {
    /// Only ever on loopback.
    None,
    /// By the operator's Secret, which the executors mount too.
    Mounted(Credentials),
    Generated(Credentials),
}

impl Protection {
    pub fn on_loopback(conf: &SparkConf) -> Result<Self> {
        let asked = KEYS.iter().map(|key| conf.is_enabled(key)).collect::<Result<Vec<_>, _>>()?;
        Ok(if asked.contains(&true) { Self::Generated(Credentials::generate([])?) } else { Self::None })
    }

    pub fn on_a_cluster(conf: &SparkConf) -> Result<Self> {
        let declined =
            KEYS.into_iter().filter(|key| conf.contains(key) && conf.is_enabled(key).is_ok_and(|on| !on));
        super::plan::warn_ignored(declined, "on a cluster every connection is authenticated and encrypted");
        if let Some(credentials) = Credentials::mounted()? {
            return Ok(Self::Mounted(credentials));
        }
        warn!(
            "Firesteel's operator did not make this pod, so the executors get their credentials in a variable, \
             which whoever may read their pods can see"
        );
        Ok(Self::Generated(Credentials::generate([])?))
    }

    pub fn security(&self) -> Security {
        match self {
            Self::None => Security::Open,
            Self::Mounted(credentials) | Self::Generated(credentials) => Some(credentials.clone()).into(),
        }
    }

    pub fn to_pass_on(&self) -> Option<Credentials> {
        if let Self::Generated(credentials) = self { Some(credentials.clone()) } else { None }
    }
}
