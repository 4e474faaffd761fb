//! Errors as gRPC statuses, from which PySpark raises its own exception classes.

use std::collections::HashMap;
use std::fmt::Display;
use std::panic::AssertUnwindSafe;

use firesteel_sql::MAX_PLAN_DEPTH;
use firesteel_types::{ErrorKind, Result, SparkError};
use futures::FutureExt;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

/// A status carries its message twice, escaped, in headers that clients limit to 8 KiB.
const MAX_MESSAGE_BYTES: usize = 1500;

pub fn status(error: SparkError) -> Status {
    let class = java_class(&error);
    let mut message = error.to_string();
    if message.len() > MAX_MESSAGE_BYTES {
        message.truncate(message.floor_char_boundary(MAX_MESSAGE_BYTES));
        message.push_str("...");
    }
    let metadata = HashMap::from([
        ("classes".to_owned(), format!("[\"{class}\"]")),
        ("errorClass".to_owned(), error.condition),
    ]);
    let details = ErrorDetails::with_error_info(class, "org.apache.spark", metadata);
    // As in Spark: clients retry on some other codes.
    Status::with_error_details(Code::Internal, message, details)
}

fn java_class(error: &SparkError) -> &'static str {
    match (error.kind, error.condition.as_str()) {
        (_, "PYTHON_EXCEPTION") => "org.apache.spark.api.python.PythonException",
        (_, "SQL_CONF_NOT_FOUND") => "org.apache.spark.SparkNoSuchElementException",
        (_, "INVALID_ARRAY_INDEX" | "INVALID_ARRAY_INDEX_IN_ELEMENT_AT") => {
            "java.lang.ArrayIndexOutOfBoundsException"
        }
        (ErrorKind::Parse, _) => "org.apache.spark.sql.catalyst.parser.ParseException",
        (ErrorKind::Analysis, _) => "org.apache.spark.sql.AnalysisException",
        (ErrorKind::IllegalArgument, _) => "java.lang.IllegalArgumentException",
        (ErrorKind::Arithmetic, _) => "java.lang.ArithmeticException",
        (ErrorKind::NumberFormat, _) => "java.lang.NumberFormatException",
        (ErrorKind::DateTime, _) => "java.time.DateTimeException",
        (ErrorKind::Runtime, _) => "org.apache.spark.SparkRuntimeException",
        (ErrorKind::Unsupported, _) => "java.lang.UnsupportedOperationException",
        (ErrorKind::External | ErrorKind::Internal, _) => "org.apache.spark.SparkException",
    }
}

/// A request that breaks the protocol's own rules.
pub fn invalid(message: impl Display) -> SparkError {
    SparkError::new(ErrorKind::IllegalArgument, "INVALID_PLAN_INPUT", message.to_string())
}

pub fn too_deep() -> SparkError {
    SparkError::analysis(
        "PLAN_TOO_DEEP",
        format!("The plan is nested more than {MAX_PLAN_DEPTH} levels deep."),
    )
}

/// A session, operation or position in a result that the client can no longer use.
pub fn stale(condition: &str, message: impl Into<String>) -> SparkError {
    SparkError::new(ErrorKind::Runtime, condition, message)
}

/// Protobuf makes every field optional. `what` names the one that may not be left out.
pub fn required<'a, T>(field: &'a Option<T>, what: &str) -> Result<&'a T> {
    field.as_ref().ok_or_else(|| missing(what))
}

/// Decoding drops what a newer protocol added, so that looks the same as leaving it out.
pub fn missing(what: &str) -> SparkError {
    invalid(format_args!("The request lacks {what}, or has a kind that is newer than this server."))
}

/// Turns a panic into an error, so that the client hears of it and does not wait for ever.
pub async fn catching_panics<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    AssertUnwindSafe(work).catch_unwind().await.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(SparkError::internal(format!("Firesteel panicked: {text}")))
    })
}
