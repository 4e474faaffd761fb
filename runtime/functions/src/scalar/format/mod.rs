//! Numbers as text, in the three notations that Spark has for that.

mod decimal_format;
mod numeral;
mod picture;
mod printf;

use firesteel_types::{ErrorKind, SparkError};

use crate::function::Function;

pub fn functions() -> Vec<Function> {
    [decimal_format::functions(), picture::functions(), printf::functions()].into_iter().flatten().collect()
}

fn bad_format(format: &str, reason: &str) -> SparkError {
    SparkError::new(ErrorKind::IllegalArgument, "INVALID_FORMAT", format!("The format '{format}' {reason}."))
}
