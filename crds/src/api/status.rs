//! What the operator reports.

use std::collections::BTreeMap;
use std::fmt;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::report::Summary;

/// The latest run of the application.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct ApplicationStatus {
    pub application_state: Option<ApplicationState>,
    /// Those that are true, of Complete, Failed, Suspended, Restarting, ExecutorFailed and FieldsWithoutEffect.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// Spark's ID of the run, which its pods carry as the label spark-app-selector.
    pub spark_application_id: Option<String>,
    /// The operator's ID of the run, which its pods carry as the label sparkoperator.k8s.io/submission-id.
    #[serde(rename = "submissionID")]
    pub submission_id: Option<String>,
    pub last_submission_attempt_time: Option<Time>,
    pub termination_time: Option<Time>,
    pub driver_info: DriverInfo,
    /// Executor pods by name: the live ones, and the latest of those that have ended.
    pub executor_state: BTreeMap<String, ExecutorState>,
    /// How many executors are running, while the driver is.
    pub running_executors: Option<i32>,
    /// The tasks that the running jobs have done, of all that they have. Only on Firesteel's runtime.
    pub progress: Option<String>,
    /// What the run has done and used so far. Only on Firesteel's runtime.
    pub summary: Option<Box<Summary>>,
    /// Drivers created since the spec last changed.
    pub execution_attempts: Option<i32>,
    /// Submissions tried since the spec last changed.
    pub submission_attempts: Option<i32>,
    /// The metadata.generation that this status describes.
    pub observed_generation: Option<i64>,
    /// A digest of the fields whose change runs the application again.
    pub spec_hash: Option<String>,
}

impl ApplicationStatus {
    pub fn state(&self) -> Option<State> {
        self.application_state.as_ref().map(|application| application.state)
    }

    pub fn error_message(&self) -> Option<&str> {
        self.application_state.as_ref()?.error_message.as_deref()
    }

    pub fn condition(&self, kind: ConditionKind) -> Option<&Condition> {
        let name = kind.to_string();
        self.conditions.iter().find(|condition| condition.type_ == name)
    }

    /// A submission that fails again enters its state anew.
    pub fn state_entered_since(&self, before: &Self) -> Option<State> {
        let is_new_attempt = self.submission_attempts > before.submission_attempts;
        self.state().filter(|&state| is_new_attempt || Some(state) != before.state())
    }

    /// A submission that will not be retried may fail straight into FAILED.
    pub fn has_failed_submission_since(&self, before: &Self) -> bool {
        match self.state_entered_since(before) {
            Some(State::Failed) => self.submission_attempts > before.submission_attempts,
            state => state == Some(State::SubmissionFailed),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum ConditionKind {
    Complete,
    Failed,
    Suspended,
    /// The restart policy will make another attempt, whose time has not come.
    Restarting,
    /// Tells of the run's latest executor to fail.
    ExecutorFailed,
    /// Tells of what the spec asks for in vain.
    FieldsWithoutEffect,
}

impl fmt::Display for ConditionKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApplicationState {
    pub state: State,
    /// Why the application failed, or what holds it up.
    pub error_message: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DriverInfo {
    pub pod_name: Option<String>,
    /// The headless Service through which executors reach the driver, for as long as it runs.
    pub service_name: Option<String>,
    #[serde(rename = "webUIServiceName")]
    pub web_ui_service_name: Option<String>,
    #[serde(rename = "webUIAddress")]
    pub web_ui_address: Option<String>,
    #[serde(rename = "webUIPort")]
    pub web_ui_port: Option<i32>,
    #[serde(rename = "webUIIngressName")]
    pub web_ui_ingress_name: Option<String>,
    #[serde(rename = "webUIIngressAddress")]
    pub web_ui_ingress_address: Option<String>,
}

// Kubeflow's states, less its empty one: Airflow takes that for the end of the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum State {
    Submitted,
    Running,
    Completed,
    Failed,
    SubmissionFailed,
    PendingRerun,
    Invalidating,
    Succeeding,
    Failing,
    Suspending,
    Suspended,
    Resuming,
    Unknown,
}

impl State {
    pub fn is_finished(self) -> bool {
        matches!(self, Self::Completed | Self::Failed)
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum ExecutorState {
    Pending,
    Running,
    Completed,
    Failed,
    Unknown,
}
