//! A policy with a clock, for scenarios and for properties that hold whatever happens in whatever order.

mod dynamic;
mod faults;
mod properties;

use firesteel_conf::executors::{DYNAMIC, INSTANCES, MAX, MIN};
use firesteel_events::{Fate, StageId};

use super::Action::{Abort, Release, Retire, Warn, Withdraw};
use super::*;

const MAX_FAILURES: &str = "spark.executor.maxNumFailures";
const BATCH_SIZE: &str = "spark.kubernetes.allocation.batch.size";

fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

/// Requests compare by their id and slots alone.
fn request(id: ExecutorId) -> Action {
    Action::Request { id, slots: 1, reason: String::new() }
}

fn dismiss(id: ExecutorId, reason: &str, has_failed: bool) -> Action {
    Action::Dismiss {
        id,
        reason: reason.to_owned(),
        fate: if has_failed { Fate::Failed } else { Fate::Ended },
    }
}

/// Keeps the targets and the explanation aside, and gives the actions on executors.
struct Run {
    policy: Policy,
    now: Duration,
    wake_at: Option<Duration>,
    targets: Vec<usize>,
    explanation: Option<String>,
}

impl Run {
    fn new(properties: &[(&str, &str)]) -> Self {
        let policy = Policy::from_conf(&properties.iter().copied().collect()).unwrap();
        Self {
            policy,
            now: Duration::ZERO,
            wake_at: Some(Duration::ZERO),
            targets: Vec::new(),
            explanation: None,
        }
    }

    /// Has its first executors registered, a minute in.
    fn settled(properties: &[(&str, &str)]) -> Self {
        let mut run = Self::new(properties);
        for action in run.wake() {
            let Action::Request { id, .. } = action else { panic!("{action:?}") };
            run.input(Input::Registered(id));
        }
        run.now = seconds(60.0);
        run
    }

    fn input(&mut self, input: Input) -> Vec<Action> {
        let step = self.policy.step(self.now, input);
        assert!(step.wake_at.is_none_or(|time| time > self.now), "the policy would spin");
        self.wake_at = step.wake_at;
        let mut actions = Vec::new();
        for action in step.actions {
            match action {
                Action::Target(target, _) => self.targets.push(target),
                Action::Explain(explanation) => self.explanation = explanation,
                Action::Request { id, slots, .. } => {
                    actions.push(Action::Request { id, slots, reason: String::new() })
                }
                action => actions.push(action),
            }
        }
        actions
    }

    fn report(&mut self, id: ExecutorId, state: State) -> Vec<Action> {
        self.input(Input::Report(Report { id, state }))
    }

    fn wake(&mut self) -> Vec<Action> {
        self.now = self.now.max(self.wake_at.expect("nothing is due"));
        self.input(Input::Wake)
    }
}
