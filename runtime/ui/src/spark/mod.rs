//! What Apache Spark's own tools read: its REST API, and its event log.

mod event_log;
mod records;
mod rest;
mod shapes;

pub use event_log::EventLog;
pub use rest::answer;
use serde_json::Value;

use crate::history::{History, Task};

/// Spark's shapes have many fields for a JVM and its block manager, which readers expect to find.
fn with_zeros(mut object: Value, fields: &str) -> Value {
    fields.split_whitespace().for_each(|field| object[field] = 0.into());
    object
}

fn host<'a>(task: &Task, history: &'a History) -> &'a str {
    history.executors.get(&task.executor).map_or("unknown", |executor| &executor.host)
}
