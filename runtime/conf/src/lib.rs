//! Spark's configuration: its properties, units and resource rules, and the readers of users' text files.

mod error;
pub mod executors;
pub mod properties;
pub mod redact;
pub mod resources;
pub mod settings;
mod spark_conf;
pub mod text;
pub mod units;
pub mod yaml;

pub use error::{ConfError, Result};
pub use spark_conf::SparkConf;
