//! Values to text and back, as Spark reads and writes them. Casts and file formats share these.
//!
//! Dates are days, and timestamps microseconds, since 1970. A parser gives `None` for bad text.

mod datetime;
mod number;
mod pattern;
pub mod values;

pub use datetime::{
    format_date, format_day_time, format_timestamp, format_year_month, parse_date, parse_timestamp,
    parse_timestamp_ntz,
};
pub use number::{
    DecimalText, format_decimal, format_double, format_float, parse_boolean, parse_decimal, parse_double,
    parse_float, parse_integer, parse_java_double, parse_truncated_integer,
};
pub use pattern::Pattern;

/// Strips the ASCII whitespace and control characters that a cast ignores.
fn trim(text: &str) -> &str {
    text.trim_matches(|c| c <= ' ' || c == '\x7f')
}
