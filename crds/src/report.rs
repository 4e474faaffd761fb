//! What a driver on Firesteel's runtime tells the operator of its work, in an annotation on its own pod.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Holds a [`Report`] as JSON.
pub const ANNOTATION: &str = "sparkoperator.k8s.io/report";

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Report {
    /// The running jobs' tasks: those done, and all.
    pub tasks: Option<(usize, usize)>,
    pub summary: Summary,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Summary {
    /// Since the driver started.
    pub seconds: f64,
    pub jobs: i64,
    pub failed_jobs: i64,
    pub tasks: i64,
    pub rows_read: i64,
    pub bytes_read: i64,
    pub shuffled_bytes: i64,
    pub spilled_bytes: i64,
    /// The most that one executor has used.
    pub peak_memory_bytes: i64,
    pub executors_killed_for_memory: i64,
    /// The executors' CPU requests, times how long each was registered.
    pub core_seconds_requested: f64,
    /// The executors' time on cores.
    pub core_seconds_used: f64,
    /// A better size for the executors, if the request was far off.
    pub suggestion: Option<String>,
}
