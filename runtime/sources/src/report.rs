//! The errors and warnings that all formats share.

use std::collections::BTreeSet;
use std::error::Error;
use std::fmt::Display;

use firesteel_functions::options::Options;
use firesteel_types::{ErrorKind, SparkError, data_type};
use parking_lot::Mutex;

use crate::format::Kind;

/// It stands in the message of an error whose condition is `FAILED_READ_FILE`.
pub const MALFORMED_RECORD: &str = "[MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION]";
const MAX_REMEMBERED_WARNINGS: usize = 4096;
const MAX_EXCERPT_CHARS: usize = 200;

/// A query's files are opened again for each action, and read by many tasks.
pub fn warn_once(message: String) {
    static SEEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut seen = SEEN.lock();
    if !seen.contains(&message) {
        tracing::warn!("{message}");
        if seen.len() == MAX_REMEMBERED_WARNINGS {
            seen.clear();
        }
        seen.insert(message);
    }
}

pub fn warn_unread(options: Options, user: impl Display) {
    for name in options.into_unread() {
        warn_once(format!("The {user} has no option `{name}`, and ignores it."));
    }
}

pub fn unknown_codec(name: &str, known: &str) -> SparkError {
    let message = format!("The codec {} is not available. Available codecs are {known}.", excerpt(name));
    illegal("CODEC_NOT_AVAILABLE.WITH_AVAILABLE_CODECS_SUGGESTION", message)
}

pub fn illegal(condition: &str, message: impl Into<String>) -> SparkError {
    SparkError::new(ErrorKind::IllegalArgument, condition, message)
}

/// `reason` completes Spark's condition `FAILED_READ_FILE`.
pub fn unreadable(reason: &str, file: &str, cause: impl Display) -> SparkError {
    let message = format!("Encountered error while reading file {file}. {cause}");
    SparkError::new(ErrorKind::Runtime, &format!("FAILED_READ_FILE.{reason}"), message)
}

pub fn store_failure(file: &str, error: &object_store::Error) -> SparkError {
    match error {
        object_store::Error::NotFound { .. } => {
            unreadable("FILE_NOT_EXIST", file, "It was removed after its folder was listed.")
        }
        _ => SparkError { kind: ErrorKind::External, ..unreadable("NO_HINT", file, error) },
    }
}

/// The store's failure, if that is at the bottom of `error`.
pub fn store_failure_in(file: &str, error: &(dyn Error + 'static)) -> Option<SparkError> {
    let cause =
        std::iter::successors(Some(error), |&error| error.source()).find_map(|error| error.downcast_ref());
    cause.map(|cause| store_failure(file, cause))
}

pub fn unsupported_column(format: Kind, field: &arrow::datatypes::Field) -> SparkError {
    let message = format!(
        "The {format} datasource doesn't support the column `{}` of the type \"{}\".",
        field.name(),
        data_type::sql_name(field.data_type())
    );
    SparkError::analysis("UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE", message)
}

/// The start of `text`, quoted and safe to print.
pub fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(MAX_EXCERPT_CHARS).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}
