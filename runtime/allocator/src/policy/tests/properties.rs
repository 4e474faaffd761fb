//! What holds whatever happens in whatever order.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// Some milliseconds pass, and then something happens to one of the last few executors.
fn histories() -> impl Strategy<Value = Vec<(u64, u64, u8)>> {
    prop::collection::vec((prop_oneof![8 => 0..3_000_u64, 1 => 0..400_000_u64], 0..6_u64, 0..20_u8), 0..80)
}

fn happening(id: ExecutorId, kind: u8) -> Input {
    let stage = StageId { job: 0, attempt: 0, index: 0 };
    let state = match kind {
        0 => State::Refused(String::new()),
        1 => State::Queued(String::new()),
        2 => State::Started,
        3 => State::Stalled(String::new()),
        4 => State::Failed(String::new()),
        5 => State::Removed(String::new()),
        6 => State::Terminating(String::new()),
        7 => State::Exited(String::new()),
        8 => return Input::Lost(id, String::new()),
        9 => return Input::Left(id),
        10 => return Input::Draining(id),
        11 => return Input::Holds(id, id.is_multiple_of(2)),
        12 => return Input::StageStarted { stage, tasks: id as usize },
        13 => return Input::TaskStarted { stage, executor: id },
        14 => return Input::TaskEnded { stage, executor: id, succeeded: true },
        15 => return Input::Demand(Demand::default()),
        16 => return Input::Demand(Demand { pending: 9, running: id as usize }),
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
        ramp in prop::option::of(prop::sample::select(&["doubling", "predictive"][..])),
        min in 1..4_usize, spread in 0..4_usize, batch_size in 1..4_usize,
        max_failures in 0..30_usize, history in histories()
    ) {
        let max = if ramp.is_some() { min + spread } else { min };
        let numbers = [min, max, batch_size, max_failures].map(|number| number.to_string());
        let mut properties = vec![(INSTANCES, &*numbers[0]), (BATCH_SIZE, &numbers[2]), (MAX_FAILURES, &numbers[3])];
        if let Some(ramp) = ramp {
            properties.extend([(DYNAMIC, "true"), (RAMP_KEY, ramp), (MIN, &numbers[0]), (MAX, &numbers[1])]);
        }
        let mut run = Run::new(&properties);
        let (mut held, mut unanswered, mut registered) = (BTreeSet::<ExecutorId>::new(), BTreeSet::new(), BTreeSet::new());
        let (mut last_id, mut last_round, mut aborted) = (0_u64, None, false);
        let mut history = history.into_iter().chain([(0, 0, 15)]);

        for _ in 0..2000 {
            // When the history runs out, the work ends and the cluster recovers: whatever is asked for registers.
            let input = if let Some((millis, age, kind)) = history.next() {
                run.now += Duration::from_millis(millis);
                happening(last_id.saturating_sub(age), kind)
            } else if let Some(&id) = held.difference(&registered).next() {
                Input::Registered(id)
            } else if let Some(time) = run.wake_at {
                run.now = run.now.max(time);
                Input::Wake
            } else {
                break;
            };
            match &input {
                Input::Registered(id) => {
                    unanswered.remove(id);
                    registered.extend(held.get(id).copied());
                }
                Input::Lost(id, _) | Input::Left(id) => _ = held.remove(id),
                Input::Draining(id) | Input::Report(Report { id, state: State::Terminating(_) })
                    if registered.contains(id) => _ = held.remove(id),
                Input::Report(Report { id, state: State::Refused(_) }) if unanswered.contains(id) => _ = held.remove(id),
                Input::Report(Report { id, .. }) => _ = unanswered.remove(id),
                _ => {}
            }

            let mut batch = 0;
            for action in run.input(input) {
                prop_assert!(!aborted, "{action:?} follows the abort");
                match action {
                    Action::Request { id, .. } => {
                        prop_assert_eq!(id, last_id + 1);
                        (last_id, batch) = (id, batch + 1);
                        held.insert(id);
                        unanswered.insert(id);
                    }
                    Release(id) | Withdraw(id, _) | Retire(id, _) | Action::Dismiss { id, .. } => _ = held.remove(&id),
                    Abort(_) => aborted = true,
                    _ => {}
                }
            }
            prop_assert!(held.len() <= max && batch <= batch_size);
            if batch > 0 {
                prop_assert!(last_round.is_none_or(|last| run.now - last >= seconds(1.0)));
                last_round = Some(run.now);
            }
        }
        prop_assert_eq!(run.wake_at, None);
        prop_assert!(aborted || (min..=max).contains(&held.intersection(&registered).count()));
        prop_assert!(run.targets.iter().all(|target| (min..=max).contains(target)));
    }
}
