//! Values to text and back, as Spark reads and writes them. Casts and file formats share these.
//!
//! Dates are days, and timestamps microseconds, since 1970; times of day are nanoseconds.
//! A parser gives `None` for bad text.

mod datetime;
mod interval;
mod number;
mod pattern;
pub mod values;

pub use datetime::{
    format_date, format_time, format_timestamp, parse_date, parse_time, parse_timestamp, parse_timestamp_ntz,
};
pub use interval::{format_interval, format_period, parse_interval, parse_period, unit_of};
pub use number::{
    DecimalText, format_decimal, format_double, format_float, parse_boolean, parse_decimal, parse_double,
    parse_float, parse_integer, parse_java_double, parse_truncated_integer,
};
pub use pattern::{LegacyPattern, Pattern};

/// Strips the ASCII whitespace and control characters that a cast ignores.
fn trim(text: &str) -> &str {
    text.trim_matches(|c| c <= ' ' || c == '\x7f')
}
