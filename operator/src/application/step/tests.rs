//! One observation at a time, and the actions that follow from it.

use firesteel_crds::ExecutorState;
use serde_json::{Value, json};

use super::*;
use crate::fixtures::{application, exited, from, pod_status, policy, running};

pub(super) fn observe(application: Stored) -> Observed {
    Observed {
        application: Arc::new(application),
        driver: None,
        executors: Vec::new(),
        mount_failures: Vec::new(),
        is_fresh: false,
        refusal: None,
        now: Timestamp::UNIX_EPOCH,
        new_id: "run".into(),
    }
}

/// Takes steps until nothing more is observed, and names what they did.
fn settle(observed: &mut Observed) -> Vec<String> {
    let mut done = Vec::new();
    loop {
        let mut has_changed = false;
        for action in step(observed, &policy()) {
            has_changed |=
                matches!(action, Action::Reread | Action::CreateDriver(_) | Action::WriteStatus(_));
            done.push(match action {
                Action::Reread => {
                    observed.is_fresh = true;
                    "reread".into()
                }
                Action::CreateDriver(pod) => {
                    observed.driver = Some(pod.into());
                    "create".into()
                }
                Action::StartDriver(_) => {
                    driver(observed).spec.as_mut().unwrap().scheduling_gates = None;
                    "start".into()
                }
                Action::WriteStatus(status) => {
                    let state = status.state().unwrap();
                    stored(observed).status = *status;
                    state.to_string()
                }
                Action::DeletePod(pod) => format!("delete {}", pod.name_any()),
                Action::DeleteService(_) => "delete service".into(),
                Action::DeleteApplication => "delete application".into(),
                Action::WakeAt(time) => format!("wake at {}", time.as_second()),
            });
        }
        if !has_changed {
            observed.is_fresh = false;
            return done;
        }
    }
}

fn stored(observed: &mut Observed) -> &mut Stored {
    Arc::make_mut(&mut observed.application)
}

fn driver(observed: &mut Observed) -> &mut Pod {
    Arc::make_mut(observed.driver.as_mut().unwrap())
}

fn edit(observed: &mut Observed, field: &str, value: Value) {
    let stored = stored(observed);
    stored.spec[field] = value;
    stored.metadata.generation = stored.metadata.generation.map(|generation| generation + 1);
}

/// A submitted application whose driver has since come to this status.
fn with_driver(status: Value) -> Observed {
    let mut observed = observe(application(json!({})));
    assert_eq!(settle(&mut observed), ["create", "SUBMITTED", "start"]);
    driver(&mut observed).status = from(status);
    observed
}

fn completed() -> Observed {
    let mut observed = with_driver(exited(0, "Completed", ""));
    settle(&mut observed);
    observed
}

fn executor(id: usize, phase: &str) -> Arc<Pod> {
    let metadata = json!({ "name": format!("job-exec-{id}"), "labels": { names::SUBMISSION_ID: "run" } });
    Arc::new(from(json!({ "metadata": metadata, "status": { "phase": phase } })))
}

fn message(observed: &Observed) -> &str {
    observed.application.status.error_message().unwrap_or_default()
}

fn at(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap()
}

#[test]
fn a_run_passes_through_running_even_if_the_watch_does_not() {
    let mut observed = with_driver(exited(0, "Completed", ""));
    assert_eq!(settle(&mut observed), ["RUNNING", "delete service", "COMPLETED"]);
    assert_eq!(settle(&mut observed), [""; 0]);
}

#[test]
fn a_sidecar_does_not_keep_the_application_running() {
    let mut status = exited(0, "Completed", "");
    status["phase"] = json!("Running");
    assert_eq!(settle(&mut with_driver(status)).last().unwrap(), "COMPLETED");
}

#[test]
fn a_failure_names_its_cause() {
    for (status, expected) in [
        (exited(1, "Error", "ValueError: no\n"), "The driver failed with exit code 1: ValueError: no"),
        (exited(3, "Error", ""), "The driver failed with exit code 3: see its log."),
        (
            exited(137, "OOMKilled", ""),
            "The driver was killed at its memory limit of 1433Mi: raise spec.driver.memory or memoryOverhead.",
        ),
        (json!({ "phase": "Failed", "message": "Low on disk." }), "The driver pod was stopped: Low on disk."),
    ] {
        let mut observed = with_driver(status);
        assert_eq!(settle(&mut observed).last().unwrap(), "FAILED");
        assert_eq!(message(&observed), expected);
    }
}

#[test]
fn a_manifest_or_pod_that_is_refused_fails_the_submission() {
    let mut observed = observe(application(json!({ "proxyUser": "bob" })));
    assert_eq!(settle(&mut observed), ["SUBMISSION_FAILED", "FAILED"]);
    assert_eq!(message(&observed), "spec.proxyUser: is not supported");

    let mut observed = Observed { refusal: Some("é".repeat(9000)), ..observe(application(json!({}))) };
    assert_eq!(settle(&mut observed), ["SUBMISSION_FAILED", "FAILED"]);
    assert_eq!(message(&observed).chars().count(), MAX_MESSAGE_CHARS);
}

#[test]
fn a_driver_that_was_created_but_not_recorded_is_adopted() {
    let mut observed = observe(application(json!({})));
    let [Action::CreateDriver(pod)] = &step(&observed, &policy())[..] else { panic!() };
    (observed.driver, observed.new_id) = (Some(pod.clone().into()), "another".into());
    assert_eq!(settle(&mut observed), ["SUBMITTED", "start"]);
    assert_eq!(observed.application.status.submission_id.as_deref(), Some("run"));
}

#[test]
fn a_pod_of_the_same_name_is_awaited_if_it_is_going_and_never_touched() {
    let mut observed = observe(application(json!({})));
    let owner = json!({ "kind": KIND, "uid": "earlier" });
    observed.driver =
        Some(Arc::new(from(json!({ "metadata": { "name": "job-driver", "ownerReferences": [owner] } }))));
    assert_eq!(settle(&mut observed), [""; 0]);
    driver(&mut observed).metadata.owner_references = None;
    assert_eq!(settle(&mut observed), ["reread", "SUBMISSION_FAILED", "FAILED"]);
}

#[test]
fn a_missing_driver_is_believed_only_after_a_fresh_read() {
    let mut observed = Observed { driver: None, ..with_driver(running()) };
    assert_eq!(settle(&mut observed), ["reread", "FAILED"]);
    assert_eq!(message(&observed), pod::DELETED);
}

#[test]
fn a_finished_application_stays_finished_without_its_pod_and_under_a_new_default() {
    let mut observed = Observed { driver: None, ..completed() };
    assert_eq!(settle(&mut observed), [""; 0]);
    stored(&mut observed).spec["newDefault"] = json!(1);
    assert_eq!(settle(&mut observed), ["COMPLETED"]);
}

#[test]
fn an_edit_ends_the_old_driver_before_it_starts_the_new_one() {
    for mut observed in [with_driver(running()), completed()] {
        edit(&mut observed, "arguments", json!(["again"]));
        assert_eq!(settle(&mut observed), ["INVALIDATING", "delete job-driver"]);
        driver(&mut observed).metadata.deletion_timestamp = Some(Time(at(0)));
        assert_eq!(settle(&mut observed), [""; 0]);
        observed.driver = None;
        assert_eq!(settle(&mut observed), ["PENDING_RERUN", "create", "SUBMITTED", "start"]);
        assert_eq!(observed.application.status.execution_attempts, Some(1));
    }
}

#[test]
fn the_time_to_live_counts_from_the_end_and_changing_it_is_no_edit() {
    let mut observed = completed();
    edit(&mut observed, "timeToLiveSeconds", json!(i64::MAX));
    assert_eq!(settle(&mut observed), ["COMPLETED"]);
    edit(&mut observed, "timeToLiveSeconds", json!(30));
    assert_eq!(settle(&mut observed).last().unwrap(), "wake at 30");
    observed.now = at(30);
    assert_eq!(settle(&mut observed), ["delete application"]);
}

#[test]
fn a_missing_image_shows_at_once_and_fails_at_the_deadline() {
    let waiting = json!({ "waiting": { "reason": "ErrImagePull", "message": "no such tag" } });
    let mut observed = with_driver(pod_status("Pending", waiting));
    assert_eq!(settle(&mut observed).last().unwrap(), "wake at 60");
    assert_eq!(message(&observed), "The driver cannot get its image: no such tag");
    observed.now = at(60);
    assert_eq!(settle(&mut observed), ["reread", "FAILED", "delete job-driver"]);
    assert_eq!(
        message(&observed),
        "The driver did not start within 60 s: it cannot get its image: no such tag"
    );
}

#[test]
fn a_slow_pull_and_a_full_cluster_have_no_deadline() {
    let mut observed =
        with_driver(pod_status("Pending", json!({ "waiting": { "reason": "ContainerCreating" } })));
    let event =
        json!({ "metadata": {}, "involvedObject": {}, "message": "no secret", "lastTimestamp": Time(at(1)) });
    observed.mount_failures = vec![Arc::new(from(event))];
    settle(&mut observed);
    assert_eq!(message(&observed), "The driver cannot mount a volume: no secret");
    observed.now = at(1000);
    assert_eq!((settle(&mut observed), message(&observed)), (vec!["SUBMITTED".to_owned()], ""));

    let full =
        json!({ "type": "PodScheduled", "status": "False", "reason": "Unschedulable", "message": "no cpu" });
    driver(&mut observed).status = from(json!({ "phase": "Pending", "conditions": [full] }));
    assert_eq!(settle(&mut observed), ["SUBMITTED"]);
    assert_eq!(message(&observed), "The driver cannot be scheduled: no cpu");
}

#[test]
fn a_busy_kubelet_does_not_fail_a_healthy_driver() {
    let waiting = json!({ "reason": "CreateContainerConfigError", "message": "failed to sync secret cache" });
    let mut observed =
        Observed { now: at(1000), ..with_driver(pod_status("Pending", json!({ "waiting": waiting }))) };
    assert_eq!(settle(&mut observed), ["SUBMITTED"]);
    assert!(message(&observed).ends_with("failed to sync secret cache"));
}

#[test]
fn executors_that_outlive_the_driver_are_deleted() {
    let mut observed = with_driver(exited(137, "OOMKilled", ""));
    observed.executors = vec![executor(1, "Running"), executor(2, "Succeeded")];
    assert!(settle(&mut observed).ends_with(&["delete job-exec-1".into(), "delete job-exec-2".into()]));
    let states: Vec<_> = observed.application.status.executor_state.values().copied().collect();
    assert_eq!(states, [ExecutorState::Failed, ExecutorState::Completed]);

    stored(&mut observed).spec["executor"] = json!({ "deleteOnTermination": false });
    assert_eq!(settle(&mut observed), ["FAILED"]);
}

#[test]
fn thousands_of_executors_leave_the_status_small_and_the_live_ones_in_it() {
    let mut observed = with_driver(running());
    for wave in 0..30 {
        let ids = [1].into_iter().chain(wave * 100 + 2..wave * 100 + 102);
        observed.executors = ids.map(|id| executor(id, "Running")).collect();
        assert_eq!(settle(&mut observed), ["RUNNING"]);
    }
    let states = &observed.application.status.executor_state;
    assert_eq!(states.len(), 101 + executors::MAX_ENDED);
    assert_eq!(
        (states["job-exec-1"], states["job-exec-2901"]),
        (ExecutorState::Running, ExecutorState::Unknown)
    );
}
