//! A session's settings: checked when they change, and kept in the form in which they are used.

use std::sync::Arc;

use datafusion::config::ConfigOptions;
use firesteel_conf::settings::{self, Verdict};
use firesteel_conf::{ConfError, SparkConf};
use firesteel_functions::{Settings, TimeParser, Zone};
use firesteel_types::{ErrorKind, Result, SparkError};

const TIME_ZONE: &str = "spark.sql.session.timeZone";
const BROADCAST_THRESHOLD: &str = "spark.sql.autoBroadcastJoinThreshold";
const SHUFFLE_PARTITIONS: &str = "spark.sql.shuffle.partitions";

#[derive(Clone)]
pub struct Options {
    pub conf: Arc<SparkConf>,
    pub settings: Settings,
    pub default_format: String,
    pub max_partition_bytes: u64,
    pub machine_zone: Zone,
    /// These two are the engine's choice unless the user makes one.
    shuffle_partitions: Option<usize>,
    broadcast_bytes: Option<usize>,
}

impl Options {
    pub fn new(conf: SparkConf) -> Result<Self> {
        let invalid = |error: ConfError| {
            SparkError::new(ErrorKind::IllegalArgument, "INVALID_CONF_VALUE", error.to_string())
        };
        let word = |key| conf.get(key).unwrap_or_default().trim().to_uppercase();
        let settings = Settings {
            ansi: conf.is_enabled("spark.sql.ansi.enabled").map_err(invalid)?,
            case_sensitive: conf.is_enabled("spark.sql.caseSensitive").map_err(invalid)?,
            time_zone: conf.get(TIME_ZONE).map_or_else(machine_time_zone, str::to_owned).parse()?,
            last_map_key_wins: word("spark.sql.mapKeyDedupPolicy") == "LAST_WIN",
            legacy_size_of_null: conf.is_enabled("spark.sql.legacy.sizeOfNull").map_err(invalid)?,
            allows_precision_loss: conf
                .is_enabled("spark.sql.decimalOperations.allowPrecisionLoss")
                .map_err(invalid)?,
            time_parser: match word("spark.sql.legacy.timeParserPolicy").as_str() {
                "LEGACY" => TimeParser::Legacy,
                "EXCEPTION" => TimeParser::Exception,
                _ => TimeParser::Corrected,
            },
            // The session knows the time and the schema.
            ..Settings::default()
        };
        let broadcast_bytes = match conf.get(BROADCAST_THRESHOLD) {
            None => None,
            Some(never) if never.trim_start().starts_with('-') => Some(0),
            Some(_) => conf
                .get_size(BROADCAST_THRESHOLD, 1)
                .map_err(invalid)?
                .and_then(|bytes| bytes.try_into().ok()),
        };
        Ok(Self {
            settings,
            default_format: conf.get_or_default("spark.sql.sources.default").unwrap_or_default().to_owned(),
            max_partition_bytes: conf
                .get_size("spark.sql.files.maxPartitionBytes", 1)
                .map_err(invalid)?
                .unwrap_or(u64::MAX),
            shuffle_partitions: conf
                .get_int(SHUFFLE_PARTITIONS)
                .map_err(invalid)?
                .filter(|_| conf.contains(SHUFFLE_PARTITIONS)),
            broadcast_bytes,
            machine_zone: machine_time_zone().parse()?,
            conf: Arc::new(conf),
        })
    }

    pub fn get(&self, key: &str) -> Option<String> {
        match self.conf.get_or_default(key) {
            None if key == TIME_ZONE => Some(machine_time_zone()),
            value => value.map(str::to_owned),
        }
    }

    pub fn set(&mut self, key: &str, value: &str) -> Result<Option<String>> {
        if self.conf.get(key) == Some(value) {
            return Ok(None);
        }
        let warning = match settings::check(key, value) {
            Verdict::Honoured => None,
            Verdict::Ignored(warning) => Some(warning),
            Verdict::Refused(reason) => {
                return Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_CONF_VALUE", reason));
            }
        };
        self.change(key, |conf| conf.set(key, value))?;
        Ok(warning)
    }

    pub fn unset(&mut self, key: &str) -> Result<()> {
        self.change(key, |conf| drop(conf.remove(key)))
    }

    /// A change that fails leaves every setting as it was.
    fn change(&mut self, key: &str, edit: impl FnOnce(&mut SparkConf)) -> Result<()> {
        if settings::is_static(key) {
            let message =
                format!("Cannot modify the value of the Spark config \"{key}\" once the application runs.");
            return Err(SparkError::analysis("CANNOT_MODIFY_CONFIG", message));
        }
        let mut conf = self.conf.as_ref().clone();
        edit(&mut conf);
        *self = Self::new(conf)?;
        Ok(())
    }

    pub fn tune(&self, options: &mut ConfigOptions) {
        if let Some(partitions) = self.shuffle_partitions {
            options.execution.target_partitions = partitions;
        }
        if let Some(bytes) = self.broadcast_bytes {
            options.optimizer.hash_join_single_partition_threshold = bytes;
            if bytes == 0 {
                options.optimizer.hash_join_single_partition_threshold_rows = 0;
            }
        }
    }
}

/// Spark's default, which the JVM takes from `TZ` or else from the system.
pub fn machine_time_zone() -> String {
    let from_environment = std::env::var("TZ").ok().map(|zone| zone.trim_start_matches(':').to_owned());
    let is_known = |zone: &String| zone.parse::<Zone>().is_ok();
    (from_environment.filter(is_known))
        .or_else(|| iana_time_zone::get_timezone().ok().filter(is_known))
        .unwrap_or_else(|| "UTC".to_owned())
}
