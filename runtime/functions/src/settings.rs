//! The parts of a session that decide what an expression means.

use std::sync::Arc;

use arrow::datatypes::DataType;
use firesteel_types::{Result, SparkError};

use crate::Zone;
use crate::coercion::{holds, is_datetime};
use crate::kernel::Mode;

#[derive(Clone, Debug)]
pub struct Settings {
    pub ansi: bool,
    pub time_zone: Zone,
    pub case_sensitive: bool,
    /// What `current_timestamp()` returns, until [`crate::set_clock`] gives it the start of a run.
    pub now_micros: i64,
    /// A key that a new map is given twice takes its last value, and is no error.
    pub last_map_key_wins: bool,
    /// Outside ANSI mode, the size of NULL is -1.
    pub legacy_size_of_null: bool,
    /// Decimal arithmetic gives up digits after the point to keep those before it.
    pub allows_precision_loss: bool,
    pub time_parser: TimeParser,
    /// Where a table is looked for if its name has one part.
    pub current_schema: Arc<str>,
}

/// Whose rules datetime patterns follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeParser {
    Corrected,
    /// Those of Spark 2, which are Java's `SimpleDateFormat`.
    Legacy,
    /// The corrected ones, but text that only Spark 2 could read is an error in every mode.
    Exception,
}

/// Spark's defaults, in UTC.
impl Default for Settings {
    fn default() -> Self {
        Self {
            ansi: true,
            time_zone: Zone::UTC,
            case_sensitive: false,
            now_micros: 0,
            last_map_key_wins: false,
            legacy_size_of_null: true,
            allows_precision_loss: true,
            time_parser: TimeParser::Corrected,
            current_schema: "default".into(),
        }
    }
}

impl Settings {
    /// The mode of a kernel that makes maps, for which a repeated key is the only matter of policy.
    pub(crate) fn map_key_mode(&self) -> Mode {
        if self.last_map_key_wins { Mode::Legacy } else { Mode::Ansi }
    }

    /// Spark 2 read dates and timestamps from CSV, JSON and XML by yet other rules, which we lack.
    pub fn check_text_format(&self, data_type: &DataType) -> Result<()> {
        if self.time_parser == TimeParser::Corrected || !holds(data_type, &is_datetime) {
            return Ok(());
        }
        Err(SparkError::unsupported(
            "dates and timestamps in CSV, JSON or XML unless spark.sql.legacy.timeParserPolicy is CORRECTED",
        ))
    }
}
