//! Spark SQL's meaning, from text or a DataFrame to a plan that DataFusion can run.
//!
//! ```text
//! SQL text ── parser ──┐
//!                      ├─▶ plan ── resolver ─▶ Relation ── Session::stream ─▶ rows
//! Spark Connect ───────┘
//! ```
//!
//! This crate knows nothing of Connect, Kubernetes or Ballista. A [`Session`] runs queries through
//! the `SessionState` that it was given, in one process or across many.

mod cache;
pub mod catalog;
mod command;
mod depth;
mod files;
mod options;
pub mod parser;
pub mod plan;
mod resolver;
mod session;
mod show;
mod storage_level;
mod tree_string;
mod variables;

pub use command::{comment, matches_pattern, type_name};
pub use depth::MAX_PLAN_DEPTH;
pub use firesteel_sources::hadoop_spelling;
use firesteel_types::{ErrorKind, SparkError};
pub use options::machine_time_zone;
use parking_lot::Mutex;
pub use resolver::{Relation, is_orderable};
pub use session::Session;
pub use show::Style;
pub use storage_level::StorageLevel;
pub use variables::Variables;

fn invalid_literal(type_name: &str, text: &str) -> SparkError {
    let message = format!("The value of the typed literal \"{type_name}\" is invalid: '{text}'.");
    SparkError::new(ErrorKind::Parse, "INVALID_TYPED_LITERAL", message)
}

fn unsupported_syntax(function: &str, syntax: &str) -> SparkError {
    let message = format!("The function `{function}` does not support {syntax}.");
    SparkError::analysis("INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX", message)
}

/// Hints steer speed and never answers, so each one that is passed over draws one warning.
fn warn_of_hint(name: &str) {
    const MAX_WARNINGS: usize = 32;
    static WARNED: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let (name, mut warned) = (name.to_uppercase(), WARNED.lock());
    if warned.len() < MAX_WARNINGS && !warned.contains(&name) {
        tracing::warn!("The hint {name:?} has no effect: Firesteel chooses joins and partitions by itself.");
        warned.push(name);
    }
}
