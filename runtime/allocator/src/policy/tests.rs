//! Scenarios for the policy, and properties that hold whatever happens in whatever order.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Action::{Abort, Dismiss, Release, Request, Warn};
use super::*;

const INSTANCES: &str = "spark.executor.instances";
const MAX_FAILURES: &str = "spark.executor.maxNumFailures";

/// A policy and its clock.
struct Run {
    policy: Policy,
    now: Duration,
    wake_at: Option<Duration>,
}

impl Run {
    fn new(properties: &[(&str, &str)]) -> Self {
        Self::of(Policy::from_conf(&properties.iter().copied().collect()).unwrap())
    }

    fn of(policy: Policy) -> Self {
        Self { policy, now: Duration::ZERO, wake_at: Some(Duration::ZERO) }
    }

    /// Has its first executors registered, a minute in.
    fn settled(properties: &[(&str, &str)]) -> Self {
        let mut run = Self::new(properties);
        for action in run.wake() {
            let Request(id) = action else { panic!("{action:?}") };
            run.input(Input::Registered(id));
        }
        run.now = Duration::from_secs(60);
        run
    }

    fn input(&mut self, input: Input) -> Vec<Action> {
        let step = self.policy.step(self.now, input);
        assert!(step.wake_at.is_none_or(|time| time > self.now), "the policy would spin");
        self.wake_at = step.wake_at;
        step.actions
    }

    fn report(&mut self, id: ExecutorId, state: State) -> Vec<Action> {
        self.input(Input::Report(Report { id, state }))
    }

    fn wake(&mut self) -> Vec<Action> {
        self.now = self.wake_at.expect("nothing is due");
        self.input(Input::Wake)
    }
}

#[test]
fn the_number_of_executors_follows_the_settings() {
    let count =
        |properties: &[(&str, &str)]| Fixed::from_conf(&properties.iter().copied().collect()).map(|n| n.0);
    let dynamic = ("spark.dynamicAllocation.enabled", "true");
    let (min, max) = ("spark.dynamicAllocation.minExecutors", "spark.dynamicAllocation.maxExecutors");
    assert_eq!(count(&[]), Ok(2));
    assert_eq!(count(&[(INSTANCES, "5"), (max, "1")]), Ok(5));
    assert_eq!(count(&[dynamic, (min, "0"), (INSTANCES, "0")]), Ok(2));
    assert_eq!(count(&[dynamic, (min, "4"), (INSTANCES, "3")]), Ok(4));
    assert_eq!(count(&[dynamic, (max, "1")]), Ok(1));
    assert!(count(&[(INSTANCES, "0")]).is_err());
}

#[test]
fn a_batch_waits_for_the_delay_and_for_the_batch_before() {
    let mut run = Run::new(&[(INSTANCES, "3"), ("spark.kubernetes.allocation.batch.size", "2")]);
    assert_eq!(run.wake(), [Request(1), Request(2)]);
    run.report(1, State::Started);
    assert_eq!(run.wake_at, Some(Duration::from_secs(600)));
    run.report(2, State::Started);
    assert_eq!((run.wake(), run.now.as_secs()), (vec![Request(3)], 1));
}

#[test]
fn a_lost_executor_is_replaced_at_once_and_reported_with_the_backends_reason() {
    let mut run = Run::settled(&[]);
    assert_eq!(run.input(Input::Lost(1, "connection closed".into())), [Request(3)]);
    assert_eq!(
        run.report(1, State::Failed("ran out of memory".into())),
        [Dismiss(1, "ran out of memory".into())]
    );
}

#[test]
fn a_lost_executor_that_lives_on_is_ended() {
    let mut run = Run::settled(&[]);
    run.input(Input::Lost(1, "no heartbeat".into()));
    assert_eq!(run.wake(), [Release(1), Dismiss(1, "was lost: no heartbeat".into())]);
}

#[test]
fn an_executor_that_never_registers_is_replaced_and_turned_away_later() {
    let mut run = Run::new(&[(INSTANCES, "1"), ("spark.kubernetes.allocation.executor.timeout", "30s")]);
    run.wake();
    run.report(1, State::Started);
    let reason = "did not register with the driver within 30s";
    assert_eq!(run.wake(), [Release(1), Dismiss(1, reason.into()), Request(2)]);
    assert!(matches!(run.input(Input::Registered(1))[..], [Release(1), Dismiss(1, _)]));
}

#[test]
fn a_crash_loop_ends_with_the_executors_own_reason() {
    let mut run = Run::new(&[(INSTANCES, "1")]);
    let mut actions = Vec::new();
    for id in 1..=4 {
        assert_eq!(run.wake(), [Request(id)]);
        actions = run.report(id, State::Failed("exited with code 1: boom".into()));
    }
    let reason = "executor failures reached 4, over spark.executor.maxNumFailures (3): executor 4 exited with code 1: boom";
    assert_eq!((actions.last(), run.wake_at), (Some(&Abort(reason.into())), None));
}

#[test]
fn removals_and_old_failures_do_not_count() {
    let mut run = Run::settled(&[
        (INSTANCES, "1"),
        (MAX_FAILURES, "1"),
        ("spark.executor.failuresValidityInterval", "1min"),
    ]);
    for id in 1..10 {
        run.now += Duration::from_secs(30);
        let state = if id % 2 == 0 { State::Removed } else { State::Failed };
        assert_eq!(run.report(id, state("went".into())), [Dismiss(id, "went".into()), Request(id + 1)]);
    }
}

#[test]
fn under_a_quota_it_runs_on_what_it_gets_backs_off_and_says_why_once() {
    let quota = || State::Refused("exceeded quota".into());
    let mut run = Run::new(&[(INSTANCES, "4")]);
    run.wake();
    run.input(Input::Registered(1));
    run.input(Input::Registered(2));
    assert_eq!(run.report(3, quota()), [Warn(3, "exceeded quota".into())]);
    assert_eq!(run.report(4, quota()), []);

    let mut delays = Vec::new();
    for id in 5..50 {
        let before = run.now;
        assert_eq!(run.wake(), [Request(id)]);
        assert_eq!(run.report(id, quota()), []);
        delays.push((run.now - before).as_secs());
    }
    assert_eq!(delays[..6], [2, 4, 8, 16, 30, 30]);

    run.wake();
    let before = run.now;
    run.report(50, State::Started);
    assert_eq!((run.wake(), (run.now - before).as_secs()), (vec![Request(51)], 1));
}

#[test]
fn a_queued_executor_may_wait_for_ever_only_while_another_works() {
    let queued = || State::Queued("is waiting for a node".into());
    let mut run = Run::new(&[]);
    run.wake();
    run.report(1, queued());
    run.input(Input::Registered(2));
    assert_eq!(run.wake_at, None);

    run.report(2, State::Removed("was preempted".into()));
    run.wake();
    run.report(3, queued());
    assert!(
        matches!(&run.wake()[..], [Abort(reason)] if reason.ends_with("executor 3 is waiting for a node"))
    );
}

#[test]
fn a_falling_target_withdraws_the_newest_requests() {
    struct OnePerTask;
    impl Scaling for OnePerTask {
        fn target(&mut self, _now: Duration, demand: Demand) -> usize {
            demand.pending + demand.running
        }
    }
    let mut run = Run::of(Policy::new(Limits::from_conf(&SparkConf::new(), 3).unwrap(), OnePerTask));
    assert_eq!(run.input(Input::Demand(Demand { pending: 3, running: 0 })).len(), 3);
    run.input(Input::Registered(3));
    assert_eq!(run.input(Input::Demand(Demand { pending: 1, running: 1 })), [Release(2)]);
}

/// Some milliseconds pass, and then something happens to one of the last few executors.
fn histories() -> impl Strategy<Value = Vec<(u64, u64, u8)>> {
    prop::collection::vec((prop_oneof![8 => 0..3_000_u64, 1 => 0..400_000_u64], 0..6_u64, 0..9_u8), 0..80)
}

fn happening(id: ExecutorId, kind: u8) -> Input {
    let state = match kind {
        0 => State::Refused(String::new()),
        1 => State::Queued(String::new()),
        2 => State::Started,
        3 => State::Stalled(String::new()),
        4 => State::Failed(String::new()),
        5 => State::Removed(String::new()),
        6 => return Input::Lost(id, String::new()),
        _ => return Input::Registered(id),
    };
    Input::Report(Report { id, state })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// The model knows only what went in and what came out.
    #[test]
    fn any_history_keeps_the_limits_and_ends_in_full_strength_or_one_abort(
        target in 1..6_usize, batch_size in 1..4_usize, max_failures in 0..30_usize, history in histories()
    ) {
        let limits = Limits { batch_size, max_failures, ..Limits::from_conf(&SparkConf::new(), target).unwrap() };
        let mut run = Run::of(Policy::new(limits.clone(), Fixed(target)));
        let (mut held, mut unanswered, mut registered) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        let (mut last_id, mut last_round, mut aborted) = (0_u64, None, false);
        let mut history = history.into_iter();

        for _ in 0..1000 {
            // When the history runs out, the cluster recovers: whatever is asked for registers.
            let input = if let Some((millis, age, kind)) = history.next() {
                run.now += Duration::from_millis(millis);
                happening(last_id.saturating_sub(age), kind)
            } else if let Some(&id) = held.difference(&registered).next() {
                Input::Registered(id)
            } else if let Some(time) = run.wake_at {
                run.now = time;
                Input::Wake
            } else {
                break;
            };
            match &input {
                Input::Registered(id) => {
                    unanswered.remove(id);
                    registered.insert(*id);
                }
                Input::Lost(id, _) => _ = held.remove(id),
                Input::Report(Report { id, state: State::Refused(_) }) if unanswered.contains(id) => _ = held.remove(id),
                Input::Report(Report { id, .. }) => _ = unanswered.remove(id),
                _ => {}
            }

            let mut batch = 0;
            for action in run.input(input) {
                prop_assert!(!aborted, "{action:?} follows the abort");
                match action {
                    Request(id) => {
                        prop_assert_eq!(id, last_id + 1);
                        (last_id, batch) = (id, batch + 1);
                        held.insert(id);
                        unanswered.insert(id);
                    }
                    Release(id) | Dismiss(id, _) => _ = held.remove(&id),
                    Abort(_) => aborted = true,
                    Warn(..) => {}
                }
            }
            prop_assert!(held.len() <= target && batch <= batch_size);
            if batch > 0 {
                prop_assert!(last_round.is_none_or(|last| run.now - last >= limits.batch_delay));
                last_round = Some(run.now);
            }
        }
        prop_assert_eq!(run.wake_at, None);
        prop_assert!(aborted || held.intersection(&registered).count() == target);
    }
}
