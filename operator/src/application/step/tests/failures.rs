//! What the status says when something goes wrong.

use std::sync::Arc;

use firesteel_crds::{ConditionKind, ExecutorState};

use super::world::NO_MISHAP;
use super::*;
use crate::application::step::explain::DELETED;
use crate::application::step::redact::MAX_MESSAGE_CHARS;
use crate::fixtures::from;

#[test]
fn a_failure_names_its_cause() {
    let init =
        json!([{ "name": "fetch", "state": { "terminated": { "exitCode": 2, "message": "no route" } } }]);
    for (status, log, expected) in [
        (crashed(), "", "The driver failed with exit code 1: ValueError: no"),
        (exited(3, "Error", ""), "", "The driver failed with exit code 3: see its log."),
        (
            exited(1, "Error", ""),
            "Exception in thread \"main\" java.sql.SQLException: jdbc:x?password=abc",
            "The driver failed with exit code 1: java.sql.SQLException: jdbc:x?password=*****",
        ),
        (
            exited(1, "Error", ""),
            "Exception in thread \"main\" java.lang.OutOfMemoryError: Java heap space",
            "The driver ran out of memory in its heap of 1g: raise spec.driver.memory.",
        ),
        (
            exited(137, "OOMKilled", ""),
            "",
            "The driver was killed at its memory limit of 1433Mi: raise spec.driver.memory or memoryOverhead.",
        ),
        (
            json!({ "phase": "Failed", "message": "Low on disk." }),
            "",
            "The driver pod was stopped: Low on disk.",
        ),
        (
            json!({ "phase": "Failed", "initContainerStatuses": init }),
            "",
            "The driver's init container fetch failed with exit code 2: no route",
        ),
    ] {
        let mut world = with_driver(json!({}), status);
        world.log = log;
        assert_eq!(world.settle().last().unwrap(), "FAILED");
        assert_eq!(world.message(), expected);
    }
}

#[test]
fn a_message_has_a_limit() {
    let world = settled(json!({}), exited(1, "Error", &"é".repeat(9000)));
    assert_eq!(world.message().chars().count(), MAX_MESSAGE_CHARS);
}

#[test]
fn a_manifest_that_is_refused_fails_the_submission() {
    let mut world = World::new(json!({ "arguments": 7 }));
    assert_eq!(world.settle(), ["FAILED"]);
    assert!(world.status().has_failed_submission_since(&Default::default()));
    assert_eq!(world.message(), "spec.arguments: must be a list, not a number");
}

#[test]
fn a_missing_driver_is_believed_only_after_a_fresh_read() {
    let mut world = with_driver(json!({}), running());
    world.remove_pod("job-driver");
    assert_eq!(world.reconcile(NO_MISHAP), ["read", "FAILING", "delete service", "FAILED"]);
    assert_eq!(world.message(), DELETED);
}

#[test]
fn a_missing_image_shows_at_once_and_fails_at_the_deadline() {
    let missing = waiting("ErrImagePull", "no such tag");
    let mut for_executor = with_driver(json!({}), running());
    for_executor.set_executor(1, missing.clone());
    for (mut world, who) in
        [(with_driver(json!({}), missing), "The driver"), (for_executor, "Executor job-exec-1")]
    {
        assert_eq!(world.settle().last().unwrap(), "wake at 60");
        assert_eq!(world.message(), format!("{who} cannot get its image: no such tag"));
        world.second = 60;
        assert_eq!(world.settle()[..4], ["FAILING", "delete service", "FAILED", "delete job-driver"]);
        assert_eq!(
            world.message(),
            format!("{who} did not start within 60 s: it cannot get its image: no such tag")
        );
    }
}

#[test]
fn a_stuck_executor_has_no_deadline_while_another_runs_even_unlisted() {
    let mut world = with_driver(json!({}), running());
    (world.policy.max_tracked_executors, world.second) = (1, 1000);
    world.set_executor(1, running());
    world.set_executor(2, waiting("ErrImagePull", "no such tag"));
    assert_eq!(world.settle(), ["RUNNING"]);
}

#[test]
fn a_slow_pull_a_full_cluster_and_a_busy_kubelet_have_no_deadline() {
    let mut world = with_driver(json!({}), waiting("ContainerCreating", ""));
    let pod = json!({ "uid": world.pods()["job-driver"].metadata.uid });
    let event = json!({ "metadata": {}, "involvedObject": pod, "message": "no secret", "lastTimestamp": "1970-01-01T00:00:01Z" });
    world.mount_failures = vec![Arc::new(from(event))];
    world.settle();
    assert_eq!(world.message(), "The driver cannot mount a volume: no secret");
    world.second = 1000;

    let full =
        json!({ "type": "PodScheduled", "status": "False", "reason": "Unschedulable", "message": "no cpu" });
    for (status, expected) in [
        (waiting("ContainerCreating", ""), ""),
        (json!({ "phase": "Pending", "conditions": [full] }), "The driver cannot be scheduled: no cpu"),
        (waiting("ConfigError", "failed to sync"), "The driver cannot start (ConfigError): failed to sync"),
    ] {
        world.set_driver_status(status);
        assert_eq!(world.settle(), ["SUBMITTED"]);
        assert_eq!(world.message(), expected);
    }
}

#[test]
fn a_driver_on_a_silent_node_is_not_replaced_until_its_pod_is_gone() {
    let unready = |reason: Value| {
        let mut status = running();
        status["conditions"] = json!([
            { "type": "ContainersReady", "status": "True" },
            { "type": "Ready", "status": "False", "reason": reason },
        ]);
        status
    };
    let mut world = with_driver(json!({ "restartPolicy": { "type": "Always" } }), unready(Value::Null));
    assert_eq!(world.settle(), ["UNKNOWN"]);
    assert!(world.message().starts_with("The driver's node node-1 does not answer."));
    world.set_driver_status(unready(json!("ReadinessGatesNotReady")));
    assert_eq!(world.settle(), ["RUNNING"]);

    world.delete_pod("job-driver");
    assert_eq!(world.settle(), ["wake at 120"]);
    world.second = 9999;
    assert_eq!(world.settle(), ["UNKNOWN"]);
    world.remove_pod("job-driver");
    assert_eq!(
        world.settle(),
        ["FAILING", "delete service", "PENDING_RERUN", "create", "SUBMITTED", "start"]
    );
}

#[test]
fn an_executors_failure_is_remembered_and_explains_the_drivers() {
    let mut world = settled(json!({}), running());
    let mut killed = exited(137, "OOMKilled", "");
    killed["phase"] = json!("Running");
    world.set_executor(1, killed);
    world.settle();
    let cause = "Executor job-exec-1 was killed at its memory limit of 2Gi: raise spec.executor.memory or memoryOverhead.";
    assert_eq!(
        (world.message(), world.status().executor_state["job-exec-1"]),
        (cause, ExecutorState::Failed)
    );

    world.remove_pod("job-exec-1");
    world.set_executor(2, running());
    world.settle();
    assert_eq!((world.message(), world.condition(ConditionKind::ExecutorFailed)), ("", Some(cause)));

    world.log = "26/01/02 03:04:05 ERROR Allocator: Too many failures";
    world.set_driver_status(exited(11, "Error", ""));
    world.settle();
    assert_eq!(
        world.message(),
        format!("The driver failed with exit code 11: Allocator: Too many failures. {cause}")
    );
}

#[test]
fn a_driver_explains_its_own_want_of_executors() {
    let mut world = with_driver(json!({}), running());
    world.change_pod("job-driver", |pod| {
        pod["metadata"]["annotations"]["sparkoperator.k8s.io/executors-message"] =
            json!("The quota allows 2.");
    });
    world.settle();
    assert_eq!(world.message(), "The quota allows 2.");
}
