//! The settings of file systems, under the names that Hadoop gives them.

use std::collections::BTreeMap;
use std::fmt;

use firesteel_conf::SparkConf;
use firesteel_conf::settings::{self, Verdict};
use firesteel_types::{Result, SparkError};
use serde::{Deserialize, Serialize};

use crate::report::{illegal, warn_once};

const IN_SPARK: &str = "spark.hadoop.";

#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct HadoopConf(BTreeMap<String, String>);

impl HadoopConf {
    /// Takes its keys out of `options`. As in Spark, they win over a session's `fs.…`, and that over `spark.hadoop.fs.…`.
    pub fn gather(conf: &SparkConf, options: &mut Vec<(String, String)>) -> Result<Self> {
        let own_options = options.extract_if(.., |(key, _)| is_hadoops(key));
        let of_session = conf.iter().map(|(key, value)| (key.to_owned(), value.to_owned()));
        let bare: Vec<_> = of_session.filter(|(key, _)| is_hadoops(key)).chain(own_options).collect();
        for (key, value) in &bare {
            match settings::check(&format!("{IN_SPARK}{key}"), value) {
                Verdict::Honoured => {}
                Verdict::Refused(reason) if key == "fs.defaultFS" => {
                    return Err(illegal("INVALID_CONF_VALUE", reason));
                }
                Verdict::Ignored(warning) | Verdict::Refused(warning) => warn_once(warning),
            }
        }
        let prefixed = conf.iter().filter_map(|(key, value)| Some((key.strip_prefix(IN_SPARK)?, value)));
        let all = prefixed.chain(bare.iter().map(|(key, value)| (key.as_str(), value.as_str())));
        Ok(Self(all.map(|(key, value)| (key.to_owned(), value.trim().to_owned())).collect()))
    }

    /// Fails if a key that starts so would decide who reaches the store, or who may read what is written there.
    pub(super) fn check(&self, start: &str, concerns_this_store: impl Fn(&str) -> bool) -> Result<()> {
        let mut keys = self
            .0
            .iter()
            .filter(|(key, value)| key.starts_with(start) && !value.is_empty())
            .map(|(key, _)| key);
        match keys
            .find(|key| concerns_this_store(key) && settings::is_refused_at_use(&format!("{IN_SPARK}{key}")))
        {
            Some(key) => Err(SparkError::unsupported(format_args!("the setting `{key}`"))),
            None => Ok(()),
        }
    }

    pub(super) fn of_hdfs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .filter(|(key, _)| key.starts_with("dfs."))
            .map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// The value of the first of `keys` that has one.
    pub(super) fn first(&self, keys: &[impl AsRef<str>]) -> Option<&str> {
        let values = keys.iter().filter_map(|key| self.0.get(key.as_ref()));
        values.map(String::as_str).find(|value| !value.is_empty())
    }
}

fn is_hadoops(key: &str) -> bool {
    ["fs.", "dfs.", "google.cloud."].iter().any(|start| key.starts_with(start))
}

/// Values may be secrets.
impl fmt::Debug for HadoopConf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}
