//! ScheduledSparkApplication: its types and its definition. The comments are what `kubectl explain` prints.

use std::sync::LazyLock;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::definition::{Kind, column, define, wide, with_name_for_label};
use crate::{ApplicationSpec, Faults, VERSION, manifest, schema};

pub const KIND: &str = "ScheduledSparkApplication";
pub const PLURAL: &str = "scheduledsparkapplications";

static SPEC: LazyLock<Value> = LazyLock::new(schema::structural::<ScheduleSpec>);

/// What to run, and when. An edit leaves the runs that have begun as they are.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ScheduleSpec {
    /// Five cron fields, a name such as @daily, or an interval such as @every 90m. May follow CRON_TZ=zone.
    #[schemars(length(min = 1, max = 1024))]
    pub schedule: String,
    /// An IANA time zone, such as Europe/Paris, unless the schedule names its own. Defaults to UTC.
    #[schemars(length(max = 64))]
    pub time_zone: Option<String>,
    /// The spec of each run.
    pub template: ApplicationSpec,
    /// Starts no runs while true. If a tick has passed meanwhile, resuming starts one.
    #[serde(default)]
    pub suspend: bool,
    /// What a tick does while an earlier run goes on: start beside it, start nothing, or delete it first.
    #[serde(default)]
    #[schemars(extend("default" = "Allow"))]
    pub concurrency_policy: Concurrency,
    /// How many completed runs to keep.
    #[serde(default = "one")]
    #[schemars(range(min = 0))]
    pub successful_run_history_limit: i32,
    /// How many failed runs to keep.
    #[serde(default = "one")]
    #[schemars(range(min = 0))]
    pub failed_run_history_limit: i32,
}

fn one() -> i32 {
    1
}

impl ScheduleSpec {
    pub fn from_stored(spec: &Value) -> Result<Self, Faults> {
        manifest::typed(spec.clone(), &SPEC).map_err(|faults| faults.moved("", "spec"))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum Concurrency {
    #[default]
    Allow,
    Forbid,
    Replace,
}

/// The schedule's runs, past and to come.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct ScheduleStatus {
    pub schedule_state: Option<ScheduleState>,
    /// Why no runs are being started.
    pub reason: Option<String>,
    /// When the latest run was created.
    pub last_run: Option<Time>,
    pub last_run_name: Option<String>,
    /// The next tick.
    pub next_run: Option<Time>,
    /// The completed runs that are kept, newest first.
    pub past_successful_run_names: Vec<String>,
    /// The failed runs that are kept, newest first.
    pub past_failed_run_names: Vec<String>,
    /// The time zone and the schedule from which nextRun follows.
    pub observed_schedule: Option<String>,
    /// The metadata.generation that this status describes.
    pub observed_generation: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum ScheduleState {
    Validating,
    Scheduled,
    FailedValidation,
}

pub fn definition() -> Value {
    let kind = Kind {
        name: KIND,
        plural: PLURAL,
        short_name: "scheduledsparkapp",
        version: VERSION,
        description: "Creates a SparkApplication at each tick of a schedule.",
    };
    let columns = vec![
        column("Schedule", "string", ".spec.schedule"),
        column("TimeZone", "string", ".spec.timeZone"),
        column("Suspend", "boolean", ".spec.suspend"),
        column("Status", "string", ".status.scheduleState"),
        column("Last Run", "date", ".status.lastRun"),
        column("Last Run Name", "string", ".status.lastRunName"),
        column("Next Run", "string", ".status.nextRun"),
        column("Age", "date", ".metadata.creationTimestamp"),
        wide("Reason", "string", ".status.reason"),
    ];
    with_name_for_label(define::<ScheduleSpec, ScheduleStatus>(kind, columns))
}
