//! Reads a pod's status: how far it has come, and what went wrong, in words for the application's owner.

use std::sync::Arc;

use k8s_openapi::api::core::v1::{ContainerState, ContainerStateTerminated, Event, Pod, PodCondition};
use k8s_openapi::jiff::{SignedDuration, Timestamp};

use crate::names;

pub(super) const DELETED: &str = "The driver pod was deleted.";

/// The kubelet repeats a failing mount about every two minutes, so an older event tells of one that has healed.
const MOUNT_RETRY: SignedDuration = SignedDuration::from_mins(3);

#[derive(Debug)]
pub(super) enum Progress {
    Gated,
    Pending,
    Running,
    Unknown,
    Ended { has_run: bool, failure: Option<String> },
}

/// What keeps a pod from starting.
pub(super) struct Obstacle {
    /// Follows the pod's name in a sentence.
    pub what: String,
    /// When its node took the pod on. `None` if it waits for the cluster, which it may do without limit.
    pub since: Option<Timestamp>,
}

pub(super) fn is_terminating(pod: &Pod) -> bool {
    pod.metadata.deletion_timestamp.is_some()
}

pub(super) fn phase(pod: &Pod) -> &str {
    pod.status.as_ref().and_then(|status| status.phase.as_deref()).unwrap_or("Pending")
}

/// The driver's container decides, since an injected sidecar may keep the pod running.
pub(super) fn progress(pod: &Pod) -> Progress {
    let state = spark_container(pod);
    let exit = state.and_then(|state| state.terminated.as_ref());
    if exit.is_some() || phase(pod) == "Failed" {
        let has_run = exit.is_some_and(|exit| exit.started_at.is_some());
        let has_succeeded = exit.is_some_and(|exit| exit.exit_code == 0);
        return Progress::Ended { has_run, failure: (!has_succeeded).then(|| failure(pod, exit)) };
    }
    let mut gates = pod.spec.iter().flat_map(|spec| spec.scheduling_gates.iter().flatten());
    match phase(pod) {
        "Unknown" => Progress::Unknown,
        _ if state.is_some_and(|state| state.running.is_some()) => Progress::Running,
        _ if gates.any(|gate| gate.name == names::GATE) && !is_terminating(pod) => Progress::Gated,
        _ => Progress::Pending,
    }
}

fn failure(pod: &Pod, exit: Option<&ContainerStateTerminated>) -> String {
    let status = pod.status.as_ref();
    let disruption =
        condition(pod, "DisruptionTarget", "True").and_then(|condition| condition.message.as_ref());
    if exit.is_some_and(|exit| exit.reason.as_deref() == Some("OOMKilled")) {
        let limit = memory_limit(pod).map(|limit| format!(" of {limit}")).unwrap_or_default();
        format!(
            "The driver was killed at its memory limit{limit}: raise spec.driver.memory or memoryOverhead."
        )
    } else if let Some(message) = status.and_then(|status| status.message.as_ref()).or(disruption) {
        format!("The driver pod was stopped: {}", message.trim())
    } else if is_terminating(pod) {
        DELETED.to_owned()
    } else if let Some(ContainerStateTerminated { exit_code, message, .. }) = exit {
        match message.as_deref().map(str::trim).filter(|message| !message.is_empty()) {
            Some(message) => format!("The driver failed with exit code {exit_code}: {message}"),
            None => format!("The driver failed with exit code {exit_code}: see its log."),
        }
    } else {
        "The driver pod failed before the driver started.".to_owned()
    }
}

pub(super) fn obstacle(pod: &Pod, mount_failures: &[Arc<Event>], now: Timestamp) -> Option<Obstacle> {
    if phase(pod) != "Pending" || is_terminating(pod) {
        return None;
    }
    if let Some(unscheduled) = condition(pod, "PodScheduled", "False") {
        let why =
            unscheduled.message.as_ref().filter(|_| unscheduled.reason.as_deref() == Some("Unschedulable"));
        return why.map(|why| Obstacle { what: format!("cannot be scheduled: {why}"), since: None });
    }
    let waiting = spark_container(pod)?.waiting.as_ref()?;
    let message = waiting.message.as_deref().unwrap_or_default();
    let what = match waiting.reason.as_deref()? {
        "ContainerCreating" | "PodInitializing" => {
            format!("cannot mount a volume: {}", mount_failure(pod, mount_failures, now)?)
        }
        "ErrImagePull" | "ImagePullBackOff" | "ErrImageNeverPull" | "InvalidImageName" => {
            format!("cannot get its image: {message}")
        }
        reason => format!("cannot start ({reason}): {message}"),
    };
    // A busy kubelet says this of a ConfigMap or Secret that does exist, and then gets it.
    let will_pass = what.contains("failed to sync");
    let since = pod.status.as_ref()?.start_time.as_ref().filter(|_| !will_pass).map(|time| time.0);
    Some(Obstacle { what, since })
}

fn mount_failure<'a>(pod: &Pod, events: &'a [Arc<Event>], now: Timestamp) -> Option<&'a str> {
    if condition(pod, "PodReadyToStartContainers", "True").is_some() {
        return None;
    }
    let events = events.iter().filter(|event| event.involved_object.uid == pod.metadata.uid);
    let (last_seen, message) = events
        .filter_map(|event| Some((event.last_timestamp.as_ref()?.0, event.message.as_deref()?)))
        .max()?;
    (now.duration_since(last_seen) < MOUNT_RETRY).then_some(message)
}

fn spark_container(pod: &Pod) -> Option<&ContainerState> {
    let containers = pod.status.as_ref()?.container_statuses.as_ref()?;
    let is_sparks = |name: &str| [names::DRIVER_CONTAINER, names::EXECUTOR_CONTAINER].contains(&name);
    containers.iter().find(|container| is_sparks(&container.name))?.state.as_ref()
}

fn condition<'a>(pod: &'a Pod, kind: &str, status: &str) -> Option<&'a PodCondition> {
    let conditions = pod.status.as_ref()?.conditions.as_ref()?;
    conditions.iter().find(|condition| condition.type_ == kind && condition.status == status)
}

fn memory_limit(pod: &Pod) -> Option<&str> {
    let container =
        pod.spec.as_ref()?.containers.iter().find(|container| container.name == names::DRIVER_CONTAINER)?;
    Some(&container.resources.as_ref()?.limits.as_ref()?.get("memory")?.0)
}
