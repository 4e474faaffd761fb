//! The errors that several families raise.

use std::fmt::Display;

use arrow::datatypes::DataType;
use firesteel_types::data_type::sql_name;
use firesteel_types::{ErrorKind, SparkError};

/// `subclass` is the part of the condition after `DATATYPE_MISMATCH.`.
pub fn mismatch(sql: &str, subclass: &str, detail: impl Display) -> SparkError {
    let message = format!("Cannot resolve \"{sql}\" due to data type mismatch: {detail}.");
    SparkError::analysis(&format!("DATATYPE_MISMATCH.{subclass}"), message)
}

pub fn arithmetic(condition: &str, message: impl Into<String>) -> SparkError {
    SparkError::new(ErrorKind::Arithmetic, condition, message)
}

pub fn runtime(condition: &str, message: impl Into<String>) -> SparkError {
    SparkError::new(ErrorKind::Runtime, condition, message)
}

/// A value that a parameter does not take. `subclass` follows `INVALID_PARAMETER_VALUE.`.
pub fn bad_parameter(subclass: &str, message: impl Into<String>) -> SparkError {
    SparkError::new(ErrorKind::IllegalArgument, &format!("INVALID_PARAMETER_VALUE.{subclass}"), message)
}

pub fn overflow(operation: impl Display) -> SparkError {
    arithmetic("ARITHMETIC_OVERFLOW", format!("{operation} caused an overflow."))
}

pub fn datetime_overflow() -> SparkError {
    arithmetic("DATETIME_OVERFLOW", "The result is outside the range of dates and timestamps.")
}

pub fn out_of_range(value: impl Display, to: &DataType) -> SparkError {
    let message = format!("{value} cannot be represented as {}.", sql_name(to));
    arithmetic("NUMERIC_VALUE_OUT_OF_RANGE.WITH_SUGGESTION", message)
}

pub fn index_of_zero() -> SparkError {
    runtime(
        "INVALID_INDEX_OF_ZERO",
        "The index 0 is invalid: the first element has the index 1, and the last -1.",
    )
}

/// A kernel was handed a type that its function's coercion should have ruled out.
pub fn unexpected(data_type: &DataType) -> SparkError {
    SparkError::internal(format!("a function did not expect an argument of the type {data_type}"))
}
