//! What is known of an application from its start.

use std::env;

use firesteel_conf::SparkConf;
use firesteel_conf::redact::{HIDDEN, Secrets, names_a_secret};

/// What one process has asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    pub cores: f64,
    pub memory: u64,
}

pub struct About {
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) user: String,
    pub(crate) spark_version: &'static str,
    /// With the secrets hidden.
    pub(crate) settings: Vec<(String, String)>,
    pub(crate) secrets: Secrets,
    pub(crate) driver: Size,
    pub(crate) executor: Size,
}

impl About {
    pub fn new(conf: &SparkConf, spark_version: &'static str, driver: Size, executor: Size) -> Self {
        let text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            name.into_string().ok().zip(value.into_string().ok())
        };
        let variables: Vec<_> = env::vars_os().filter_map(text).collect();
        let secrets =
            Secrets::among(conf.iter().chain(variables.iter().map(|(name, value)| (&**name, &**value))));
        let shown = |key, value| if names_a_secret(key) { HIDDEN.to_owned() } else { secrets.hide(value) };
        Self {
            id: conf.get("spark.app.id").unwrap_or_default().to_owned(),
            name: conf.get("spark.app.name").unwrap_or("Firesteel").to_owned(),
            user: env::var("SPARK_USER").or_else(|_| env::var("USER")).unwrap_or_else(|_| "spark".to_owned()),
            settings: conf.iter().map(|(key, value)| (key.to_owned(), shown(key, value))).collect(),
            spark_version,
            secrets,
            driver,
            executor,
        }
    }
}
