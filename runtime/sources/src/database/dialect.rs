//! How each database spells names, values and types.

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::datatypes::{DataType, Field, TimestampMicrosecondType};
use arrow::util::display::array_value_to_string;
use firesteel_functions::Zone;
use firesteel_functions::text::format_timestamp;
use firesteel_types::{Result, SparkError, data_type};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::report::illegal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Dialect {
    Postgres,
    MySql,
}

impl Dialect {
    /// Makes the server spell values as we read them.
    pub fn preamble(self) -> &'static str {
        match self {
            Self::Postgres => {
                "SET TimeZone = 'UTC'; SET DateStyle = 'ISO'; SET bytea_output = 'hex'; SET extra_float_digits = 3"
            }
            // Otherwise a value that does not fit its column could be cut without a word.
            Self::MySql => "SET NAMES utf8mb4, sql_mode = CONCAT(@@sql_mode, ',STRICT_TRANS_TABLES')",
        }
    }

    pub fn search_path(self, schemas: &str) -> Result<String> {
        self.only_postgres("currentSchema")?;
        Ok(format!("SELECT set_config('search_path', {}, false)", self.text(schemas)?))
    }

    pub fn timeout(self, seconds: u32) -> Result<String> {
        self.only_postgres("queryTimeout").map(|()| format!("SET statement_timeout = '{seconds}s'"))
    }

    fn only_postgres(self, option: &str) -> Result<()> {
        if self == Self::Postgres {
            Ok(())
        } else {
            Err(SparkError::unsupported(format_args!("the option `{option}` for MySQL")))
        }
    }

    pub fn name(self, name: &str) -> String {
        let quote = if self == Self::Postgres { "\"" } else { "`" };
        format!("{quote}{}{quote}", name.replace(quote, &quote.repeat(2)))
    }

    /// Neither form depends on how the server treats backslashes.
    pub fn text(self, text: &str) -> Result<String> {
        match self {
            Self::Postgres if text.contains('\0') => {
                Err(illegal("INVALID_PARAMETER_VALUE", "PostgreSQL's text cannot hold the character NUL."))
            }
            Self::Postgres => Ok(format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))),
            Self::MySql => Ok(format!("_utf8mb4 X'{}'", hexadecimal(text.as_bytes()))),
        }
    }

    /// `zone` is the machine's.
    pub fn literal(self, array: &ArrayRef, row: usize, zone: Zone) -> Result<String> {
        match (self.spelled(array, row, zone)?, array.data_type()) {
            (None, _) => Ok("NULL".to_owned()),
            (Some(text), DataType::Binary) if self == Self::MySql => {
                Ok(format!("X'{}'", text.trim_start_matches("\\x")))
            }
            (Some(text), own) if own.is_numeric() && !own.is_floating() || *own == DataType::Boolean => {
                Ok(text)
            }
            (Some(text), _) => self.text(&text),
        }
    }

    fn spelled(self, array: &ArrayRef, row: usize, zone: Zone) -> Result<Option<String>> {
        if array.data_type().is_null() || array.is_null(row) {
            return Ok(None);
        }
        Ok(Some(match array.data_type() {
            DataType::Binary => format!("\\x{}", hexadecimal(array.as_binary::<i32>().value(row))),
            DataType::Timestamp(_, own_zone) => {
                let instant = array.as_primitive::<TimestampMicrosecondType>().value(row);
                let zone = if own_zone.is_some() { zone } else { Zone::UTC };
                let wall_clock = format_timestamp(instant, &zone);
                // A column with a zone takes the offset into account, and one without passes over it.
                let seconds = zone.to_local(instant).saturating_sub(instant) / 1_000_000;
                let (sign, seconds) = (if seconds < 0 { '-' } else { '+' }, seconds.abs());
                let offset =
                    format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
                if self == Self::Postgres { wall_clock + &offset } else { wall_clock }
            }
            DataType::List(_) => {
                let elements = array.as_list::<i32>().value(row);
                let quoted =
                    |text: String| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
                let texts: Vec<_> =
                    (0..elements.len()).map(|at| self.spelled(&elements, at, zone)).try_collect()?;
                format!(
                    "{{{}}}",
                    texts.into_iter().map(|text| text.map_or_else(|| "NULL".to_owned(), quoted)).join(",")
                )
            }
            _ => array_value_to_string(array, row)?,
        }))
    }

    /// The type that Spark gives a new column.
    pub fn column_type(self, field: &Field) -> Result<String> {
        self.type_name(field.data_type()).ok_or_else(|| {
            let message = format!(
                "{self:?} has no type for the column `{}`, which is {}.",
                field.name(),
                data_type::sql_name(field.data_type())
            );
            SparkError::analysis("UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE", message)
        })
    }

    fn type_name(self, of: &DataType) -> Option<String> {
        let (postgres, mysql) = match of {
            DataType::Boolean => ("BOOLEAN", "BIT(1)"),
            DataType::Int8 => ("SMALLINT", "TINYINT"),
            DataType::Int16 => ("SMALLINT", "SMALLINT"),
            DataType::Int32 => ("INTEGER", "INTEGER"),
            DataType::Int64 => ("BIGINT", "BIGINT"),
            DataType::Float32 => ("FLOAT4", "FLOAT"),
            DataType::Float64 => ("FLOAT8", "DOUBLE PRECISION"),
            DataType::Decimal128(precision, scale) => return Some(format!("DECIMAL({precision},{scale})")),
            DataType::Utf8View => ("TEXT", "LONGTEXT"),
            DataType::Binary => ("BYTEA", "BLOB"),
            DataType::Date32 => ("DATE", "DATE"),
            DataType::Timestamp(_, Some(_)) => ("TIMESTAMP WITH TIME ZONE", "TIMESTAMP"),
            DataType::Timestamp(_, None) => ("TIMESTAMP", "DATETIME"),
            DataType::List(element) if self == Self::Postgres && !element.data_type().is_nested() => {
                return self.type_name(element.data_type()).map(|name| name + "[]");
            }
            _ => return None,
        };
        Some(if self == Self::Postgres { postgres } else { mysql }.to_owned())
    }
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}
