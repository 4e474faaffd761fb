//! Random histories, in which each cache jumps back and forth and the operator dies between any two actions.

use std::collections::BTreeSet;

use firesteel_crds::State;
use proptest::prelude::*;

use super::adoption::left_by_kubeflow;
use super::world::{Mishap, NO_MISHAP};
use super::*;
use crate::application::digest::Progress;
use crate::fixtures::seeded;

const RETRIES: usize = 2;

#[derive(Clone, Debug)]
enum Happening {
    Reconcile(Mishap),
    /// Each pod takes its next step: it starts, ends, or goes if it was deleted.
    Kubelet {
        crashes: bool,
    },
    TimePasses,
    Edit {
        renames_driver: bool,
    },
    Suspend(bool),
    UserDeletesPod,
    Refuse(Option<&'static str>),
}

struct History {
    world: World,
    /// The submissions whose program has been started.
    started: BTreeSet<String>,
    /// How many may have been: an edit or a suspension asks for more.
    allowed: usize,
    edits: usize,
    last_edit: Option<i64>,
    latest_to_succeed: Option<i64>,
    has_had_trouble: bool,
}

impl History {
    fn happen(&mut self, happening: &Happening) {
        let world = &mut self.world;
        match *happening {
            Happening::Reconcile(mishap) => {
                let finished = world.application().is_at_rest().then(|| world.status().clone());
                world.reconcile(mishap);
                if let Some(before) = finished {
                    assert_eq!(world.status().application_state, before.application_state, "it was finished");
                }
            }
            Happening::Kubelet { crashes } => self.kubelet(crashes),
            Happening::TimePasses => world.second += 60,
            Happening::Edit { renames_driver } => {
                self.edits += 1;
                let name =
                    if renames_driver { format!("driver-{}", self.edits) } else { "job-driver".into() };
                let is_noticed = world.status().spec_hash.is_some();
                world.edit(json!({ "arguments": [self.edits.to_string()], "driver": { "podName": name } }));
                self.last_edit = world.application().stored.metadata.generation.filter(|_| is_noticed);
                self.allowed += 1 + RETRIES;
            }
            Happening::Suspend(suspend) => {
                self.allowed += usize::from(suspend);
                world.edit(json!({ "suspend": suspend }));
            }
            Happening::UserDeletesPod if world.pods().contains_key(&world.driver_name()) => {
                self.has_had_trouble = true;
                // Kubeflow's drivers start before they are recorded, so one that is deleted leaves no trace.
                let is_kubeflows = world.pods()[&world.driver_name()].generation.is_none();
                self.allowed += usize::from(is_kubeflows && world.status().state().is_none());
                world.delete_pod(&world.driver_name());
            }
            Happening::UserDeletesPod => {}
            Happening::Refuse(action) => {
                self.has_had_trouble |= action.is_some();
                world.refused = action;
            }
        }
        let has_started = |progress: &Progress| matches!(progress, Progress::Pending(_) | Progress::Running);
        let drivers =
            self.world.pods().values().filter(|pod| has_started(&pod.progress) && pod.node.is_some());
        assert!(drivers.count() <= 1, "two drivers");
    }

    fn kubelet(&mut self, crashes: bool) {
        for (name, pod) in self.world.pods().clone() {
            let status = match pod.progress {
                _ if pod.is_terminating() => {
                    self.world.remove_pod(&name);
                    continue;
                }
                Progress::Pending(_) => {
                    assert!(
                        self.started.insert(pod.submission_id.clone().unwrap()),
                        "a submission ran twice"
                    );
                    assert!(self.started.len() <= self.allowed, "a run that nobody asked for");
                    assert_eq!(pod.submission_id, self.world.status().submission_id, "an unrecorded run");
                    running()
                }
                Progress::Running if crashes => {
                    self.has_had_trouble = true;
                    crashed()
                }
                Progress::Running => {
                    self.latest_to_succeed = Some(pod.generation.unwrap_or(1));
                    succeeded()
                }
                _ => continue,
            };
            self.world
                .change_pod(&name, |pod| (pod["status"], pod["spec"]["nodeName"]) = (status, json!("node")));
        }
    }
}

fn happening() -> impl Strategy<Value = Happening> {
    let lag = || prop_oneof![Just(0usize), 0..8usize];
    prop_oneof![
        20 => (lag(), lag(), 1..7usize).prop_map(|(application_lag, pod_lag, actions)| {
            Happening::Reconcile(Mishap { application_lag, pod_lag, actions })
        }),
        10 => any::<bool>().prop_map(|crashes| Happening::Kubelet { crashes }),
        4 => Just(Happening::TimePasses),
        1 => any::<bool>().prop_map(|renames_driver| Happening::Edit { renames_driver }),
        2 => any::<bool>().prop_map(Happening::Suspend),
        1 => Just(Happening::UserDeletesPod),
        1 => prop::sample::select(vec![None, None, Some("create"), Some("start")]).prop_map(Happening::Refuse),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_run_is_asked_for_and_alone_and_the_last_spec_ends_and_leaves_nothing(
        restarts in any::<bool>(),
        kubeflows_state in prop::sample::select(vec![None, None, None, Some(""), Some("RUNNING")]),
        happenings in prop::collection::vec(happening(), 0..60),
    ) {
        let policy = json!({
            "type": if restarts { "OnFailure" } else { "Never" },
            "onFailureRetries": RETRIES,
            "onSubmissionFailureRetries": 1,
        });
        let fields = json!({ "restartPolicy": policy });
        let world = match kubeflows_state {
            Some(state) => left_by_kubeflow(fields, state, Some(running())),
            None => World::new(fields),
        };
        let mut history = History {
            world,
            started: kubeflows_state.map(|_| "theirs".to_owned()).into_iter().collect(),
            allowed: if restarts { 1 + RETRIES } else { 1 },
            edits: 0,
            last_edit: None,
            latest_to_succeed: None,
            has_had_trouble: false,
        };
        let calm = [Happening::Reconcile(NO_MISHAP), Happening::Kubelet { crashes: false }, Happening::TimePasses];
        let relief = [Happening::Suspend(false), Happening::Refuse(None)];
        happenings.iter().chain(&relief).chain(calm.iter().cycle().take(36)).for_each(|next| history.happen(next));

        let world = &mut history.world;
        if world.status().state() == Some(State::Completed) {
            prop_assert!(history.latest_to_succeed.is_some() && history.latest_to_succeed >= history.last_edit);
        } else {
            prop_assert_eq!(world.status().state(), Some(State::Failed));
            prop_assert!(history.has_had_trouble, "{}", world.message());
        }
        prop_assert!(world.pods().values().all(|pod| pod.has_ended()), "a pod is left over");
        prop_assert!(world.services.is_empty(), "a Service is left over");
        prop_assert_eq!(world.reconcile(NO_MISHAP), NOTHING);
    }
}
