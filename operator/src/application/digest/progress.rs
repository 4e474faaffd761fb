//! Reads a pod's status: how far it has come, and what went wrong.

use k8s_openapi::api::core::v1::{ContainerStateTerminated, ContainerStatus, PodCondition, PodStatus};
use k8s_openapi::jiff::Timestamp;

use crate::names;

#[derive(Clone, Debug, PartialEq)]
pub enum Progress {
    /// Behind the operator's own gate.
    Gated,
    Pending(Option<Wait>),
    Running,
    /// Its node does not answer, so it may well be running.
    Unreachable,
    Ended {
        has_run: bool,
        failure: Option<Failure>,
    },
}

/// `since` is when its node took the pod on.
#[derive(Clone, Debug, PartialEq)]
pub enum Wait {
    Unschedulable(String),
    /// Whether its volumes are slow or missing, only events tell.
    Mounting {
        since: Option<Timestamp>,
    },
    Container {
        reason: String,
        message: String,
        since: Option<Timestamp>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    OutOfMemory,
    /// Evicted or preempted, in the cluster's words.
    Stopped(String),
    Deleted,
    Exited(Exit),
    InitContainer(String, Exit),
    NeverStarted,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Exit {
    pub code: i32,
    /// A line that the container left, or the end of its log.
    pub message: Option<String>,
}

impl Progress {
    /// Spark's container decides, since a sidecar may outlive it or end in another way.
    pub(super) fn of(status: &PodStatus, is_gated: bool, is_terminating: bool) -> Self {
        let spark = status.container_statuses.iter().flatten().find(|container| is_sparks(&container.name));
        let exit = spark.and_then(termination);
        let phase = status.phase.as_deref().unwrap_or("Pending");
        if exit.is_some() || matches!(phase, "Succeeded" | "Failed") {
            let has_succeeded = exit.map_or(phase == "Succeeded", |exit| exit.exit_code == 0);
            return Self::Ended {
                has_run: exit.is_some_and(|exit| exit.started_at.is_some()),
                failure: (!has_succeeded).then(|| failure(status, exit, is_terminating)),
            };
        }
        let is_running =
            |spark: &ContainerStatus| spark.state.as_ref().is_some_and(|now| now.running.is_some());
        if phase == "Unknown" || has_lost_its_node(status) {
            Self::Unreachable
        } else if spark.map_or(phase == "Running", is_running) {
            Self::Running
        } else if is_terminating {
            Self::Pending(None)
        } else if is_gated {
            Self::Gated
        } else {
            Self::Pending(wait(status))
        }
    }
}

pub(super) fn is_sparks(container: &str) -> bool {
    [names::DRIVER_CONTAINER, names::EXECUTOR_CONTAINER].contains(&container)
}

/// The node controller marks a silent node's pods as not ready and leaves their containers ready. A kubelet does
/// so only for a readiness gate.
fn has_lost_its_node(status: &PodStatus) -> bool {
    condition(status, "ContainersReady", "True").is_some()
        && condition(status, "Ready", "False")
            .is_some_and(|unready| unready.reason.as_deref() != Some("ReadinessGatesNotReady"))
}

fn failure(status: &PodStatus, exit: Option<&ContainerStateTerminated>, is_terminating: bool) -> Failure {
    let disruption = condition(status, "DisruptionTarget", "True").and_then(|target| target.message.as_ref());
    let failed_init = status.init_container_statuses.iter().flatten().find_map(|container| {
        let exit = termination(container).filter(|exit| exit.exit_code != 0)?;
        Some(Failure::InitContainer(container.name.clone(), exit.into()))
    });
    if exit.is_some_and(|exit| exit.reason.as_deref() == Some("OOMKilled")) {
        Failure::OutOfMemory
    } else if let Some(message) = status.message.as_ref().or(disruption) {
        Failure::Stopped(message.trim().to_owned())
    } else if is_terminating {
        Failure::Deleted
    } else {
        exit.map(|exit| Failure::Exited(exit.into())).or(failed_init).unwrap_or(Failure::NeverStarted)
    }
}

fn wait(status: &PodStatus) -> Option<Wait> {
    if let Some(unscheduled) = condition(status, "PodScheduled", "False") {
        let is_gated = unscheduled.reason.as_deref() == Some("SchedulingGated");
        return unscheduled.message.clone().filter(|_| !is_gated).map(Wait::Unschedulable);
    }
    let since = status.start_time.as_ref().map(|time| time.0);
    let mut containers = status.init_container_statuses.iter().chain(&status.container_statuses).flatten();
    let stuck = containers.find_map(|container| {
        let waiting = container.state.as_ref()?.waiting.as_ref()?;
        let is_usual = |reason: &String| matches!(reason.as_str(), "ContainerCreating" | "PodInitializing");
        let reason = waiting.reason.clone().filter(|reason| !is_usual(reason))?;
        Some(Wait::Container { reason, message: waiting.message.clone().unwrap_or_default(), since })
    });
    let has_its_volumes = condition(status, "PodReadyToStartContainers", "True").is_some();
    stuck.or((!has_its_volumes).then_some(Wait::Mounting { since }))
}

fn termination(container: &ContainerStatus) -> Option<&ContainerStateTerminated> {
    container.state.as_ref()?.terminated.as_ref()
}

fn condition<'a>(status: &'a PodStatus, kind: &str, value: &str) -> Option<&'a PodCondition> {
    status.conditions.iter().flatten().find(|condition| condition.type_ == kind && condition.status == value)
}

impl From<&ContainerStateTerminated> for Exit {
    fn from(exit: &ContainerStateTerminated) -> Self {
        let message = exit.message.as_deref().map(str::trim).filter(|message| !message.is_empty());
        Self { code: exit.exit_code, message: message.map(str::to_owned) }
    }
}
