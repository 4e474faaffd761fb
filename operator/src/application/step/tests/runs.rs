//! Runs that end, restart, are edited and are suspended.

use firesteel_crds::{ConditionKind, ExecutorState, KIND};
use k8s_openapi::jiff::SignedDuration;

use super::world::{Mishap, NO_MISHAP};
use super::*;
use crate::application::step::executors::MAX_ENDED;

const RERUN: [&str; 5] = ["delete service", "PENDING_RERUN", "create", "SUBMITTED", "start"];

#[test]
fn a_run_passes_through_every_state_even_if_the_watch_does_not_or_a_sidecar_goes_on() {
    for phase in ["Succeeded", "Running"] {
        let mut status = succeeded();
        status["phase"] = json!(phase);
        let mut world = with_driver(json!({}), status);
        assert_eq!(world.settle(), ["RUNNING", "SUCCEEDING", "delete service", "COMPLETED"]);
        assert_eq!(world.reconcile(NO_MISHAP), NOTHING);
        assert!(world.condition(ConditionKind::Complete).is_some() && world.services.is_empty());
        assert!(world.application().stored.spec.is_null());
    }
}

#[test]
fn a_launch_reads_nothing_and_writes_one_status() {
    assert_eq!(World::new(json!({})).reconcile(NO_MISHAP), LAUNCH);
}

#[test]
fn a_driver_that_was_created_but_not_recorded_is_adopted() {
    let mut world = World::new(json!({}));
    assert_eq!(world.reconcile(Mishap { actions: 1, ..NO_MISHAP }), ["create"]);
    assert_eq!(world.settle(), ["SUBMITTED", "start"]);
    assert_eq!(world.status().submission_id.as_deref(), Some("run-1"));
}

#[test]
fn a_pod_of_the_same_name_is_awaited_if_it_is_going_and_never_touched() {
    for (application, expected) in [("job", &NOTHING[..]), ("another", &["FAILED"])] {
        let mut world = World::new(json!({}));
        let owner = json!({ "kind": KIND, "uid": "earlier" });
        let metadata = json!({ "labels": { names::APP_NAME: application }, "ownerReferences": [owner] });
        world.change_pod("job-driver", |pod| pod["metadata"] = metadata);
        assert_eq!(world.settle(), expected);
    }
}

#[test]
fn a_finished_application_stays_finished_without_its_pod_under_a_new_default_and_when_suspended() {
    let mut world = settled(json!({ "restartPolicy": { "type": "OnFailure" } }), succeeded());
    world.remove_pod("job-driver");
    assert_eq!(world.settle(), NOTHING);
    world.change(|object| object["spec"]["newDefault"] = json!(1));
    assert_eq!(world.settle(), ["COMPLETED"]);
    for suspend in [true, false] {
        world.edit(json!({ "suspend": suspend }));
        assert_eq!(world.settle(), ["COMPLETED"]);
    }
}

#[test]
fn an_edit_ends_the_old_driver_before_it_starts_the_new_one_under_any_name() {
    for (status, rerun) in [(running(), &RERUN[..]), (succeeded(), &RERUN[1..])] {
        let mut world = settled(json!({}), status);
        world.edit(json!({ "driver": { "podName": "other" } }));
        assert_eq!(world.settle()[..2], ["INVALIDATING", "delete job-driver"]);
        assert_eq!(world.condition(ConditionKind::Complete), None);
        world.reconcile(Mishap { pod_lag: 99, ..NO_MISHAP });
        assert_eq!(world.pods().len(), 1);
        world.remove_pod("job-driver");
        assert_eq!(world.settle(), rerun);
        assert_eq!((world.status().execution_attempts, world.driver_name()), (Some(1), "other".into()));
    }
}

#[test]
fn the_time_to_live_counts_from_the_end_and_changing_it_is_no_edit() {
    let mut world = settled(json!({}), succeeded());
    world.policy.default_time_to_live = Some(SignedDuration::from_secs(99));
    assert_eq!(world.settle(), ["wake at 99"]);
    world.edit(json!({ "timeToLiveSeconds": i64::MAX }));
    assert_eq!(world.settle(), ["COMPLETED"]);
    world.edit(json!({ "timeToLiveSeconds": 30 }));
    assert_eq!(world.settle(), ["COMPLETED", "wake at 30"]);
    world.second = 30;
    assert_eq!(world.settle(), ["delete application"]);
}

#[test]
fn failures_are_retried_after_a_growing_wait_until_the_retries_are_spent() {
    let policy = json!({ "type": "OnFailure", "onFailureRetries": 2, "onFailureRetryInterval": 10 });
    let mut world = with_driver(json!({ "restartPolicy": policy }), crashed());
    for due in [10, 30] {
        assert_eq!(world.settle().last(), Some(&format!("wake at {due}")));
        assert!(world.condition(ConditionKind::Restarting).unwrap().ends_with(&format!(":{due}Z.")));
        world.second = due;
        assert_eq!(world.settle()[0], "delete job-driver");
        world.remove_pod("job-driver");
        assert_eq!(world.settle(), RERUN[1..]);
        world.set_driver_status(crashed());
    }
    assert_eq!(world.settle(), ["RUNNING", "FAILING", "delete service", "FAILED"]);
    assert_eq!(world.status().execution_attempts, Some(3));
    assert_eq!(world.condition(ConditionKind::Failed), Some(world.message()));
}

#[test]
fn always_restarts_a_success_at_once_and_survives_any_interval() {
    let policy = json!({ "type": "Always", "onFailureRetryInterval": i64::MAX });
    let mut world = with_driver(json!({ "restartPolicy": policy }), succeeded());
    assert_eq!(world.settle(), ["RUNNING", "SUCCEEDING", "delete job-driver"]);
    world.remove_pod("job-driver");
    assert_eq!(world.settle(), RERUN);
    world.set_driver_status(crashed());
    assert!(world.settle().last().unwrap().starts_with("wake at"));
}

#[test]
fn a_refused_submission_is_retried_without_counting_as_a_run() {
    for refused in ["create", "start"] {
        let policy = json!({ "type": "OnFailure", "onSubmissionFailureRetries": 1 });
        let mut world = World::new(json!({ "restartPolicy": policy }));
        world.refused = Some(refused);
        assert_eq!(world.settle().last().unwrap(), "wake at 5");
        assert_eq!(world.message(), "Over quota.");
        world.remove_pod("job-driver");
        (world.second, world.refused) = (5, None);
        assert_eq!(world.settle(), LAUNCH);
        assert_eq!(
            (world.status().submission_attempts, world.status().execution_attempts),
            (Some(2), Some(1))
        );
    }
}

#[test]
fn a_queue_admits_and_evicts_with_edits_and_causes_one_run_each_time() {
    let mut world = World::new(json!({ "suspend": true }));
    assert_eq!(world.settle(), ["SUSPENDED"]);
    for _ in 0..2 {
        world.edit(json!({ "suspend": false, "nodeSelector": { "pool": "a" } }));
        assert_eq!(world.settle(), ["SUSPENDED", "RESUMING", "create", "SUBMITTED", "start"]);
        world.set_driver_status(running());
        world.set_executor(1, running());
        world.settle();
        world.edit(json!({ "suspend": true, "nodeSelector": {} }));
        assert_eq!(world.settle()[..2], ["SUSPENDING", "delete job-driver"]);
        world.remove_pod("job-driver");
        assert_eq!(world.settle(), ["delete service", "SUSPENDED"]);
        assert!(
            world.status().executor_state.is_empty() && world.condition(ConditionKind::Suspended).is_some()
        );
    }
}

#[test]
fn a_run_that_has_just_ended_is_not_suspended() {
    let mut world = with_driver(json!({}), succeeded());
    world.edit(json!({ "suspend": true }));
    assert_eq!(world.settle().last().unwrap(), "COMPLETED");
}

#[test]
fn executors_that_outlive_the_driver_are_deleted_unless_they_are_to_be_kept() {
    for deletes in [true, false] {
        let mut world = with_driver(json!({ "executor": { "deleteOnTermination": deletes } }), crashed());
        world.set_executor(1, running());
        world.set_executor(2, succeeded());
        assert_eq!(
            world.settle().ends_with(&["delete job-exec-1".into(), "delete job-exec-2".into()]),
            deletes
        );
        let states: Vec<_> = world.status().executor_state.values().copied().collect();
        assert_eq!(states, [ExecutorState::Failed, ExecutorState::Completed]);
    }
}

#[test]
fn the_status_keeps_the_newest_executors_and_counts_all_that_run() {
    let mut world = settled(json!({}), running());
    world.policy.max_tracked_executors = 70;
    (1..=80).for_each(|id| world.set_executor(id, running()));
    world.settle();
    assert_eq!((world.status().executor_state.len(), world.status().running_executors), (70, Some(80)));
    (2..=80).for_each(|id| world.remove_pod(&format!("job-exec-{id}")));
    assert_eq!(world.settle(), ["RUNNING"]);
    let states = &world.status().executor_state;
    assert_eq!(states.len(), 1 + MAX_ENDED);
    assert_eq!(
        (states["job-exec-1"], states["job-exec-80"]),
        (ExecutorState::Running, ExecutorState::Unknown)
    );
}
