//! Reads a pod's status, and says in plain words how its executor is doing.

use k8s_openapi::api::core::v1::{ContainerStateTerminated, ContainerStatus, Pod, PodCondition, PodStatus};

use crate::State;
use crate::backend::exited;

pub(super) const DELETED: &str = "had its pod deleted";

/// The executor's own container decides, whatever its sidecars do.
pub(super) fn state_of(pod: &Pod, container: &str) -> State {
    let unknown = PodStatus::default();
    let status = pod.status.as_ref().unwrap_or(&unknown);
    let executor = status.container_statuses.iter().flatten().find(|status| status.name == container);
    let end = executor.and_then(termination);

    if end.is_some_and(|end| end.reason.as_deref() == Some("OOMKilled")) {
        return State::OutOfMemory(killed_for_memory(pod, container));
    }
    let has_ended = matches!(status.phase.as_deref(), Some("Failed" | "Succeeded"));
    let disruption = condition(status, "DisruptionTarget", "True");
    // Without that condition, the pod has overstepped a limit of its own, as its replacement would.
    if status.reason.as_deref() == Some("Evicted") && disruption.is_none() {
        return State::Failed(because("was evicted", status.message.as_deref()));
    }
    let is_over = has_ended || end.is_some();
    if pod.metadata.deletion_timestamp.is_some() || disruption.is_some() && is_over {
        let reason = disruption.map_or(DELETED.to_owned(), |disruption| {
            because("was taken away by the cluster", disruption.message.as_deref())
        });
        return if is_over { State::Removed(reason) } else { State::Terminating(reason) };
    }
    if let Some(end) = end {
        return State::Exited(exit_of(end));
    }
    if has_ended {
        return State::Failed(failure_before_start(status));
    }
    if let Some(unscheduled) = condition(status, "PodScheduled", "False") {
        return State::Queued(because("is waiting for a node", unscheduled.message.as_deref()));
    }
    status
        .init_container_statuses
        .iter()
        .flatten()
        .chain(executor)
        .find_map(obstacle)
        .unwrap_or(State::Started)
}

fn killed_for_memory(pod: &Pod, container: &str) -> String {
    let container = pod.spec.iter().flat_map(|spec| &spec.containers).find(|found| found.name == container);
    let limit = container.and_then(|container| container.resources.as_ref()?.limits.as_ref()?.get("memory"));
    let limit = limit.map(|limit| format!(" of {}", limit.0)).unwrap_or_default();
    format!("was killed for exceeding its memory limit{limit} (OOMKilled); raise spark.executor.memory")
}

fn failure_before_start(status: &PodStatus) -> String {
    let failed_init = status.init_container_statuses.iter().flatten().find_map(|init| {
        let end = termination(init).filter(|end| end.exit_code != 0)?;
        Some(format!("could not start, as its init container {} {}", init.name, exit_of(end)))
    });
    failed_init.unwrap_or_else(|| because("failed", status.message.as_deref().or(status.reason.as_deref())))
}

fn obstacle(container: &ContainerStatus) -> Option<State> {
    let waiting = container.state.as_ref()?.waiting.as_ref()?;
    let reason = waiting.reason.as_deref()?;
    let explained = |what: &str| because(&format!("{what} ({reason})"), waiting.message.as_deref());
    let cannot_pull = || explained(&format!("cannot pull the image {}", container.image));
    match reason {
        "ContainerCreating" | "PodInitializing" => None,
        "InvalidImageName" | "ErrImageNeverPull" => Some(State::Failed(cannot_pull())),
        "ErrImagePull" | "ImagePullBackOff" => Some(State::Stalled(cannot_pull())),
        _ => Some(State::Stalled(explained(&format!("cannot start its container {}", container.name)))),
    }
}

fn termination(container: &ContainerStatus) -> Option<&ContainerStateTerminated> {
    container.state.as_ref()?.terminated.as_ref()
}

fn exit_of(end: &ContainerStateTerminated) -> String {
    match end.exit_code {
        // Its last line of log says nothing about a kill.
        137 => "was killed with SIGKILL (exit code 137)".to_owned(),
        code => exited(code, end.message.as_deref().unwrap_or_default()),
    }
}

fn condition<'a>(status: &'a PodStatus, name: &str, value: &str) -> Option<&'a PodCondition> {
    status.conditions.iter().flatten().find(|condition| condition.type_ == name && condition.status == value)
}

fn because(what: &str, cause: Option<&str>) -> String {
    cause.map_or_else(|| what.to_owned(), |cause| format!("{what}: {}", cause.trim().replace('\n', " ")))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn container(name: &str, state: Value) -> Value {
        json!({"name": name, "image": "etl:1", "imageID": "", "ready": false, "restartCount": 0, "state": state})
    }

    fn executor(state: Value) -> Value {
        json!({"containerStatuses": [container("sidecar", json!({"terminated": {"exitCode": 0}})), container("main", state)]})
    }

    fn state(metadata: Value, status: Value) -> State {
        let spec = json!({"containers": [{"name": "main", "resources": {"limits": {"memory": "1433Mi"}}}]});
        let pod =
            serde_json::from_value(json!({"metadata": metadata, "spec": spec, "status": status})).unwrap();
        state_of(&pod, "main")
    }

    #[test]
    fn each_fate_is_told_in_plain_words() {
        let failed = |reason: &str| State::Failed(reason.into());
        let cases = [
            (json!({"phase": "Pending"}), State::Started),
            (executor(json!({"waiting": {"reason": "ContainerCreating"}})), State::Started),
            (executor(json!({"running": {}})), State::Started),
            (
                executor(json!({"terminated": {"exitCode": 137, "reason": "OOMKilled"}})),
                State::OutOfMemory(
                    "was killed for exceeding its memory limit of 1433Mi (OOMKilled); raise spark.executor.memory".into(),
                ),
            ),
            (
                executor(json!({"terminated": {"exitCode": 1, "message": "starting\nno scratch folder\n"}})),
                State::Exited("exited with code 1: no scratch folder".into()),
            ),
            (
                json!({"phase": "Failed", "reason": "Evicted", "message": "It exceeds its emptyDir's limit. "}),
                failed("was evicted: It exceeds its emptyDir's limit."),
            ),
            (
                json!({"phase": "Failed", "initContainerStatuses": [container("fetch", json!({"terminated": {"exitCode": 2}}))]}),
                failed("could not start, as its init container fetch exited with code 2"),
            ),
            (
                json!({"conditions": [{"type": "PodScheduled", "status": "False", "message": "Insufficient cpu"}]}),
                State::Queued("is waiting for a node: Insufficient cpu".into()),
            ),
            (
                executor(json!({"waiting": {"reason": "ErrImagePull", "message": "not found"}})),
                State::Stalled("cannot pull the image etl:1 (ErrImagePull): not found".into()),
            ),
            (
                executor(json!({"waiting": {"reason": "ErrImageNeverPull"}})),
                failed("cannot pull the image etl:1 (ErrImageNeverPull)"),
            ),
            (
                executor(
                    json!({"waiting": {"reason": "CreateContainerConfigError", "message": "no secret"}}),
                ),
                State::Stalled(
                    "cannot start its container main (CreateContainerConfigError): no secret".into(),
                ),
            ),
        ];
        for (status, expected) in cases {
            assert_eq!(state(json!({}), status), expected);
        }
    }

    #[test]
    fn deletion_and_preemption_are_not_the_applications_fault() {
        let deleting = json!({"deletionTimestamp": "2025-01-01T00:00:00Z"});
        assert_eq!(
            state(deleting.clone(), executor(json!({"running": {}}))),
            State::Terminating(DELETED.into())
        );
        let mut status = executor(json!({"terminated": {"exitCode": 143}}));
        assert_eq!(state(deleting.clone(), status.clone()), State::Removed(DELETED.into()));

        status["conditions"] = json!([{"type": "DisruptionTarget", "status": "True", "message": "no room"}]);
        let taken = State::Removed("was taken away by the cluster: no room".into());
        assert_eq!(state(deleting, status.clone()), taken);
        status["reason"] = json!("Evicted");
        assert_eq!(state(json!({}), status), taken);
    }
}
