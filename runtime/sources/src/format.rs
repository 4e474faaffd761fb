//! The names of Spark's data sources, and what we make of each.

use std::fmt;

use arrow::datatypes::Fields;
use datafusion::catalog::Session;
use firesteel_functions::Zone;
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::csv::Csv;
use crate::database::is_database;
use crate::described::Described;
use crate::files::FileSet;
use crate::json::Json;
use crate::names::Names;
use crate::parquet::Parquet;
use crate::scan::Scanned;
use crate::text::Text;
use crate::textual::Textual;
use crate::xml::Xml;
use crate::{Context, binary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Avro,
    Binary,
    Csv,
    Json,
    Orc,
    Parquet,
    Text,
    Xml,
}

const KINDS: [(&str, Kind); 8] = [
    ("Avro", Kind::Avro),
    ("binaryFile", Kind::Binary),
    ("CSV", Kind::Csv),
    ("JSON", Kind::Json),
    ("ORC", Kind::Orc),
    ("Parquet", Kind::Parquet),
    ("Text", Kind::Text),
    ("XML", Kind::Xml),
];
#[rustfmt::skip]
const REFUSED: &[&str] = &[
    "console", "delta", "hive", "hudi", "iceberg", "image", "kafka", "libsvm", "noop", "rate",
    "rate-micro-batch", "socket", "state-metadata", "statestore",
];

/// Whether ``name.`path` `` in SQL means files, be it in a format that we cannot read.
pub fn is_format(name: &str) -> bool {
    Kind::named(name).is_ok() || REFUSED.contains(&short_name(name).as_str())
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

impl Kind {
    pub fn named(name: &str) -> Result<Self> {
        let short = short_name(name);
        if let Some((_, kind)) = KINDS.iter().find(|(own, _)| own.eq_ignore_ascii_case(&short)) {
            return Ok(*kind);
        }
        if is_database(name) {
            return Err(SparkError::unsupported("a stored table `USING jdbc` (a temporary view can use it)"));
        }
        if REFUSED.contains(&short.as_str()) {
            return Err(SparkError::unsupported(format_args!("the data source `{name}`")));
        }
        let message = format!(
            "Failed to find the data source: {name}. Firesteel has {} and JDBC; a connector from a JAR needs an Apache \
             Spark `image`.",
            KINDS.iter().map(|(name, _)| name).format(", ")
        );
        Err(SparkError::analysis("DATA_SOURCE_NOT_FOUND", message))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(KINDS.iter().find(|(_, kind)| kind == self).map_or("", |(name, _)| name))
    }
}

/// A format with its options for reading. DataFusion scans Parquet, and we scan the others.
#[derive(Clone, Debug)]
pub enum Format {
    Parquet(Parquet),
    Scanned(Scanned),
}

impl Format {
    pub fn new(kind: Kind, options: &mut Options, zone: Zone, context: &Context) -> Result<Self> {
        let textual = match kind {
            Kind::Parquet => return Ok(Self::Parquet(Parquet::new(options, context)?)),
            Kind::Avro | Kind::Orc => {
                return Ok(Self::Scanned(Scanned::Described(Described::new(kind, options, context)?)));
            }
            Kind::Binary => return Ok(Self::Scanned(Scanned::Binary)),
            Kind::Csv => Textual::Csv(Csv::new(options.spelling(zone)?, options)?),
            Kind::Json => Textual::Json(Json::new(options.spelling(zone)?, options)?),
            Kind::Xml => Textual::Xml(Xml::new(options.spelling(zone)?, options)?),
            Kind::Text => Textual::Text(Text::new(options)?),
        };
        Ok(Self::Scanned(Scanned::Textual(Box::new(textual))))
    }

    /// `None` if there is no file to look at.
    pub async fn infer(&self, files: &FileSet, names: Names, state: &dyn Session) -> Result<Option<Fields>> {
        match self {
            Self::Parquet(parquet) => parquet.infer(files, names, state).await,
            Self::Scanned(Scanned::Textual(textual)) => textual.infer(files, names).await,
            Self::Scanned(Scanned::Described(described)) => described.infer(files).await,
            Self::Scanned(Scanned::Binary) => Ok(Some(binary::fields())),
        }
    }

    /// Refuses a schema that the format cannot fill.
    pub fn check(&self, fields: &Fields, context: &Context) -> Result<()> {
        match self {
            Self::Scanned(Scanned::Textual(textual)) => textual.check(fields, &context.settings),
            Self::Scanned(Scanned::Binary) => binary::check(fields),
            _ => Ok(()),
        }
    }
}
