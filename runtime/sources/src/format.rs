//! The names of Spark's data sources, and what we make of each.

use firesteel_functions::Zone;
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError};

use crate::csv::Csv;
use crate::json::Json;
use crate::parquet::Parquet;
use crate::text::Text;
use crate::textual::Textual;

const READ: [&str; 4] = ["csv", "json", "parquet", "text"];
const REFUSED: [&str; 19] = [
    "avro",
    "binaryfile",
    "console",
    "delta",
    "hive",
    "hudi",
    "iceberg",
    "image",
    "jdbc",
    "kafka",
    "libsvm",
    "noop",
    "orc",
    "rate",
    "rate-micro-batch",
    "socket",
    "state-metadata",
    "statestore",
    "xml",
];

/// Whether ``name.`path` `` in SQL means files, be it in a format that we cannot read.
pub fn is_format(name: &str) -> bool {
    let name = short_name(name);
    READ.iter().chain(&REFUSED).any(|known| *known == name)
}

/// Spark still takes the package names from before formats had short ones.
fn short_name(name: &str) -> String {
    let name = name.to_lowercase();
    ["org.apache.spark.sql.execution.datasources.", "org.apache.spark.sql.", "com.databricks.spark."]
        .iter()
        .find_map(|package| name.strip_prefix(package))
        .map_or(name.as_str(), |rest| rest.trim_end_matches(".defaultsource"))
        .to_owned()
}

/// A format with its options.
#[derive(Debug)]
pub enum Format {
    Parquet(Parquet),
    Textual(Box<Textual>),
}

impl Format {
    pub fn new(name: &str, options: &mut Options, zone: Zone) -> Result<Self> {
        let textual = match short_name(name).as_str() {
            "parquet" => return Ok(Self::Parquet(Parquet::new(options)?)),
            "csv" => Textual::Csv(Csv::new(options.spelling(zone)?, options)?),
            "json" => Textual::Json(Json::new(options.spelling(zone)?, options)?),
            "text" => Textual::Text(Text::new(options)?),
            _ if is_format(name) => {
                return Err(SparkError::unsupported(format_args!("the data source `{name}`")));
            }
            _ => {
                let message = format!(
                    "Failed to find the data source: {name}. Firesteel reads {}; a connector from a JAR \
                     needs an Apache Spark `image`.",
                    READ.join(", ")
                );
                return Err(SparkError::analysis("DATA_SOURCE_NOT_FOUND", message));
            }
        };
        Ok(Self::Textual(Box::new(textual)))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Parquet(_) => "Parquet",
            Self::Textual(textual) => textual.name(),
        }
    }
}
