//! Applications as Kubeflow's operator left them.

use firesteel_crds::ConditionKind;

use super::*;

pub(super) fn left_by_kubeflow(fields: Value, state: &str, driver: Option<Value>) -> World {
    let mut world = World::new(fields);
    let mut status =
        json!({ "applicationState": { "state": state }, "driverInfo": {}, "terminationTime": null });
    if !state.is_empty() {
        status["submissionID"] = json!("theirs");
        status["lastSubmissionAttemptTime"] = json!("1970-01-01T00:00:00Z");
        (status["submissionAttempts"], status["executionAttempts"]) = (json!(1), json!(1));
    }
    if !["", "PENDING_RERUN", "SUSPENDED", "RESUMING"].contains(&state) {
        status["driverInfo"] = json!({ "podName": "job-driver", "webUIServiceName": "job-ui-svc" });
    }
    world.change(|object| object["status"] = status);
    if let Some(status) = driver {
        world.add_kubeflows_driver("theirs", status);
    }
    world.start_operator();
    world
}

#[test]
fn every_state_is_taken_up_where_it_was_left() {
    for (state, driver, expected) in [
        ("", None, &LAUNCH[..]),
        ("", Some(running()), &["SUBMITTED", "RUNNING"]),
        ("SUBMITTED", Some(running()), &["RUNNING"]),
        ("SUBMITTED", None, &["FAILING", "delete job-ui-svc", "FAILED"]),
        ("RUNNING", Some(running()), &["RUNNING"]),
        ("RUNNING", Some(succeeded()), &["SUCCEEDING", "delete job-ui-svc", "COMPLETED"]),
        ("SUCCEEDING", None, &["delete job-ui-svc", "COMPLETED"]),
        ("FAILING", Some(crashed()), &["delete job-ui-svc", "FAILED"]),
        ("COMPLETED", Some(succeeded()), &["COMPLETED"]),
        ("FAILED", None, &["FAILED"]),
        ("PENDING_RERUN", Some(running()), &["delete job-driver"]),
        ("PENDING_RERUN", None, &LAUNCH),
        ("INVALIDATING", None, &["delete job-ui-svc", "PENDING_RERUN", "create", "SUBMITTED", "start"]),
        ("SUSPENDED", None, &["RESUMING", "create", "SUBMITTED", "start"]),
    ] {
        assert_eq!(left_by_kubeflow(json!({}), state, driver).settle(), expected, "{state}");
    }
}

#[test]
fn an_adopted_driver_keeps_its_ids_even_if_its_spec_could_not_be_submitted() {
    let mut world = left_by_kubeflow(json!({ "arguments": 7 }), "", Some(running()));
    world.settle();
    let status = world.status();
    assert_eq!(status.submission_id.as_deref(), Some("theirs"));
    assert_eq!(
        (status.spark_application_id.as_deref(), status.execution_attempts),
        (Some("spark-theirs"), Some(1))
    );
}

#[test]
fn a_run_of_the_first_release_is_followed_and_not_taken_for_an_edit() {
    let mut world = settled(json!({ "suspend": false }), running());
    let first_hash = names::digest(r#"{"mainApplicationFile":"local:///main.py","type":"Python"}"#, 16);
    world.change(|object| {
        (object["status"]["specHash"], object["status"]["runningExecutors"]) =
            (json!(first_hash), Value::Null);
    });
    world.edit(json!({ "timeToLiveSeconds": 30 }));
    assert_eq!(world.settle(), ["RUNNING"]);
    world.set_driver_status(succeeded());
    assert_eq!(world.settle(), ["SUCCEEDING", "delete service", "COMPLETED", "wake at 30"]);
}

#[test]
fn a_finished_application_gains_its_condition_and_can_then_be_edited() {
    let mut world = left_by_kubeflow(json!({ "restartPolicy": { "type": "Always" } }), "COMPLETED", None);
    assert_eq!((world.settle(), world.settle()), (vec!["COMPLETED".to_owned()], vec![]));
    assert!(world.condition(ConditionKind::Complete).is_some());
    world.edit(json!({ "arguments": ["again"] }));
    assert_eq!(world.settle()[..3], ["INVALIDATING", "delete job-ui-svc", "PENDING_RERUN"]);
}
