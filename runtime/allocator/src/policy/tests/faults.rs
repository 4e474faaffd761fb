//! A fixed number of executors, which crash, leave or cannot be had.

use super::*;

fn boom() -> State {
    State::Exited("exited with code 1: boom".into())
}

#[test]
fn a_batch_waits_for_the_delay_and_for_the_batch_before() {
    let mut run = Run::new(&[(INSTANCES, "3"), (BATCH_SIZE, "2")]);
    assert_eq!(run.wake(), [request(1), request(2)]);
    run.report(1, State::Started);
    assert_eq!(run.wake_at, Some(seconds(600.0)));
    run.report(2, State::Started);
    assert_eq!((run.wake(), run.now.as_secs()), (vec![request(3)], 1));
}

#[test]
fn the_lower_limit_on_pending_executors_applies() {
    let pending = |name| format!("spark.kubernetes.allocation.maxPendingPods{name}");
    let mut run = Run::new(&[(INSTANCES, "9"), (&pending(""), "5"), (&pending("PerRp"), "1")]);
    assert_eq!(run.wake(), [request(1)]);
    run.now = seconds(10.0);
    assert_eq!(run.report(1, State::Started), []);
    assert_eq!(run.input(Input::Registered(1)), [request(2)]);
}

#[test]
fn to_need_more_than_the_lifetime_maximum_fails_the_application() {
    let mut run = Run::settled(&[("spark.kubernetes.allocation.maximum", "3")]);
    assert_eq!(run.input(Input::Draining(1)), [request(3)]);
    run.input(Input::Registered(3));
    assert!(
        matches!(&run.input(Input::Draining(2))[..], [Abort(reason)] if reason.contains("allocation.maximum"))
    );
}

#[test]
fn a_kill_for_memory_is_told_for_a_while_and_the_replacement_runs_one_task_at_a_time() {
    let replacement = |recovery: &[(&str, &str)]| {
        let mut run = Run::settled(&[&[("spark.executor.cores", "4")], recovery].concat());
        let actions = run.report(1, State::OutOfMemory("ran out of memory".into()));
        let [dismissal, Action::Request { slots, .. }] = &actions[..] else { panic!("{actions:?}") };
        assert_eq!(
            *dismissal,
            Action::Dismiss { id: 1, reason: "ran out of memory".into(), fate: Fate::OutOfMemory }
        );
        run.input(Input::Registered(3));
        assert_eq!(
            run.explanation.as_deref(),
            Some("2 of 2 executors are running: executor 1 ran out of memory")
        );
        run.wake();
        assert_eq!(run.explanation, None);
        *slots
    };
    assert_eq!(replacement(&[]), 1);
    assert_eq!(replacement(&[("spark.kubernetes.allocation.recoveryMode.enabled", "false")]), 4);
}

#[test]
fn a_lost_executor_is_replaced_at_once_and_reported_with_the_backends_reason() {
    let mut run = Run::settled(&[]);
    assert_eq!(run.input(Input::Lost(1, "connection closed".into())), [request(3)]);
    assert_eq!(run.report(1, boom()), [dismiss(1, "exited with code 1: boom", true)]);
}

#[test]
fn a_lost_executor_that_lives_on_is_ended() {
    let mut run = Run::settled(&[]);
    run.input(Input::Lost(1, "no heartbeat".into()));
    assert_eq!(run.wake(), [Release(1), dismiss(1, "was lost: no heartbeat", true)]);
}

#[test]
fn an_evicted_executor_is_replaced_at_once_and_is_no_failure_however_it_ends() {
    let endings = [Input::Left(1), Input::Lost(1, "connection closed".into()), Input::Wake];
    for ending in endings {
        let mut run = Run::settled(&[(MAX_FAILURES, "0")]);
        assert_eq!(run.input(Input::Draining(1)), [request(3)]);
        assert_eq!(run.input(ending), []);
        assert_eq!(run.report(1, boom()), [dismiss(1, "exited with code 1: boom", false)]);
        assert_eq!(run.explanation, None);
    }
}

#[test]
fn a_terminating_pod_is_left_to_hand_over_its_output() {
    let mut run = Run::settled(&[(MAX_FAILURES, "0")]);
    assert_eq!(run.report(1, State::Terminating("had its pod deleted".into())), [request(3)]);
    run.input(Input::Left(1));
    assert_eq!((run.wake(), run.now.as_secs()), (vec![Release(1), dismiss(1, "has left", false)], 65));
}

#[test]
fn an_executor_that_never_registers_is_replaced_and_turned_away_later() {
    let mut run = Run::new(&[(INSTANCES, "1"), ("spark.kubernetes.allocation.executor.timeout", "30s")]);
    run.wake();
    run.report(1, State::Started);
    let reason = "did not register with the driver within 30s";
    assert_eq!(run.wake(), [Release(1), dismiss(1, reason, true), request(2)]);
    assert!(matches!(run.input(Input::Registered(1))[..], [Retire(1, _), Release(1)]));
}

#[test]
fn a_crash_loop_ends_with_the_executors_own_reason_even_with_no_maximum() {
    for properties in [&[(INSTANCES, "1")][..], &[(DYNAMIC, "true"), (MIN, "1")]] {
        let mut run = Run::new(properties);
        let mut actions = Vec::new();
        for id in 1..=4 {
            assert_eq!(run.wake(), [request(id)]);
            actions = run.report(id, boom());
        }
        let reason = "executor failures reached 4, over spark.executor.maxNumFailures (3): executor 4 exited with code 1: boom";
        assert_eq!((actions.last(), run.wake_at), (Some(&Abort(reason.into())), None));
    }
}

#[test]
fn removals_and_old_failures_do_not_count() {
    let window = ("spark.executor.failuresValidityInterval", "1min");
    let mut run = Run::settled(&[(INSTANCES, "1"), (MAX_FAILURES, "1"), window]);
    for id in 1..10 {
        run.now += seconds(30.0);
        let has_failed = id % 2 == 1;
        let state = if has_failed { State::Failed } else { State::Removed };
        assert_eq!(run.report(id, state("went".into())), [dismiss(id, "went", has_failed), request(id + 1)]);
    }
}

#[test]
fn under_a_quota_it_runs_on_what_it_gets_backs_off_and_says_why() {
    let quota = || State::Refused("exceeded quota".into());
    let mut run = Run::new(&[(INSTANCES, "4")]);
    run.wake();
    assert_eq!(run.report(3, quota()), [Warn(3, "exceeded quota".into())]);
    assert_eq!(run.report(4, quota()), []);
    run.input(Input::Registered(1));
    run.input(Input::Registered(2));

    let mut delays = Vec::new();
    for id in 5..50 {
        let before = run.now;
        assert_eq!(run.wake(), [request(id)]);
        assert_eq!(run.report(id, quota()), []);
        delays.push((run.now - before).as_secs());
    }
    assert_eq!(delays[..6], [2, 4, 8, 16, 30, 30]);
    assert_eq!(run.explanation.as_deref(), Some("2 of 4 executors are running: the next exceeded quota"));

    run.wake();
    let before = run.now;
    run.input(Input::Registered(50));
    assert_eq!((run.wake(), (run.now - before).as_secs()), (vec![request(51)], 1));
    assert_eq!(run.explanation, None);
}

#[test]
fn a_quota_that_took_the_later_of_two_requests_is_still_told_once() {
    let quota = || State::Refused("exceeded quota".into());
    let mut run = Run::new(&[(INSTANCES, "2")]);
    run.wake();
    assert_eq!(run.report(1, quota()), [Warn(1, "exceeded quota".into())]);
    run.input(Input::Registered(2));
    assert_eq!(run.explanation.as_deref(), Some("1 of 2 executors are running: the next exceeded quota"));
    assert_eq!(run.wake(), [request(3)]);
    assert_eq!(run.report(3, quota()), []);
}

#[test]
fn a_queued_executor_may_wait_for_ever_only_while_another_works() {
    let queued = || State::Queued("is waiting for a node".into());
    let mut run = Run::new(&[]);
    run.wake();
    run.report(1, queued());
    run.input(Input::Registered(2));
    assert_eq!(run.wake_at, None);
    assert_eq!(
        run.explanation.as_deref(),
        Some("1 of 2 executors are running: the next is waiting for a node")
    );

    run.report(2, State::Removed("was preempted".into()));
    run.wake();
    run.report(3, queued());
    assert!(
        matches!(&run.wake()[..], [Abort(reason)] if reason.ends_with("executor 3 is waiting for a node"))
    );
}
