//! The step against a model of the API server, with caches that lag and an operator that dies between actions.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::tests::observe;
use super::*;
use crate::fixtures::{application, exited, from, policy, running};

#[derive(Clone, Debug)]
enum Happening {
    /// The caches are this many versions behind, and the operator dies after this many actions.
    Reconcile {
        application_lag: usize,
        pod_lag: usize,
        actions: usize,
    },
    /// The pod takes its next step: it starts, ends, or goes if it was deleted.
    Kubelet,
    Edit,
    UserDeletesPod,
}

struct World {
    /// Every version, the current one last.
    applications: Vec<Arc<Stored>>,
    pods: Vec<Option<Arc<Pod>>>,
    ids: usize,
    /// The generations whose program has been started.
    runs: BTreeSet<String>,
}

fn lagging<T: Clone>(versions: &[T], lag: usize) -> T {
    versions[versions.len().saturating_sub(lag + 1)].clone()
}

impl World {
    fn application(&self) -> Arc<Stored> {
        lagging(&self.applications, 0)
    }

    fn pod(&self) -> Option<Arc<Pod>> {
        lagging(&self.pods, 0)
    }

    fn change_application(&mut self, change: impl FnOnce(&mut Stored)) {
        let mut next = Stored::clone(&self.application());
        change(&mut next);
        self.applications.push(Arc::new(next));
    }

    fn change_pod(&mut self, change: impl FnOnce(&mut Pod)) {
        if let Some(mut next) = self.pod() {
            change(Arc::make_mut(&mut next));
            self.pods.push(Some(next));
        }
    }

    fn delete_pod(&mut self) {
        self.change_pod(|pod| pod.metadata.deletion_timestamp = Some(Time(Timestamp::UNIX_EPOCH)));
    }

    fn happen(&mut self, happening: &Happening) {
        match *happening {
            Happening::Reconcile { application_lag, pod_lag, actions } => {
                self.ids += 1;
                let mut observed = Observed {
                    application: lagging(&self.applications, application_lag),
                    driver: lagging(&self.pods, pod_lag),
                    new_id: self.ids.to_string(),
                    ..observe(application(json!({})))
                };
                for _ in 0..actions {
                    // The model has no Services, and what follows their deletion is the last action.
                    let Some(action) = step(&observed, &policy()).pop() else { break };
                    if !self.apply(action, &mut observed) {
                        break;
                    }
                }
            }
            Happening::Kubelet => self.kubelet(),
            Happening::Edit => self.change_application(|stored| {
                let generation = stored.metadata.generation.unwrap() + 1;
                stored.metadata.generation = Some(generation);
                stored.spec["arguments"] = json!([generation.to_string()]);
            }),
            Happening::UserDeletesPod => self.delete_pod(),
        }
    }

    fn kubelet(&mut self) {
        let Some(pod) = self.pod() else { return };
        match pod::progress(&pod) {
            _ if pod::is_terminating(&pod) => self.pods.push(None),
            Progress::Pending => {
                assert!(self.runs.insert(pod.annotations()[names::GENERATION].clone()), "a spec ran twice");
                self.change_pod(|pod| pod.status = from(running()));
            }
            Progress::Running => self.change_pod(|pod| pod.status = from(exited(0, "Completed", ""))),
            _ => {}
        }
    }

    /// Holds each action to the precondition that `apply` sends. Says whether to step again.
    fn apply(&mut self, action: Action, observed: &mut Observed) -> bool {
        match action {
            Action::CreateDriver(mut pod) if self.pod().is_none() => {
                pod.metadata.uid = Some(self.pods.len().to_string());
                self.pods.push(Some(pod.into()));
                observed.driver = self.pod();
            }
            Action::Reread | Action::CreateDriver(_) => {
                (observed.application, observed.driver, observed.is_fresh) =
                    (self.application(), self.pod(), true);
            }
            Action::WriteStatus(status) if Arc::ptr_eq(&observed.application, &self.application()) => {
                self.change_application(|stored| stored.status = *status);
                observed.application = self.application();
            }
            Action::StartDriver(driver) if self.pod().as_deref() == Some(&driver.pod) => {
                self.change_pod(|pod| pod.spec.as_mut().unwrap().scheduling_gates = None);
                return false;
            }
            Action::DeletePod(pod) if self.pod().is_some_and(|current| current.uid() == pod.uid()) => {
                self.delete_pod();
                return false;
            }
            _ => return false,
        }
        true
    }
}

fn happening() -> impl Strategy<Value = Happening> {
    let lag = || prop_oneof![Just(0usize), 0..6usize];
    prop_oneof![
        12 => (lag(), lag(), 1..5usize).prop_map(|(application_lag, pod_lag, actions)| {
            Happening::Reconcile { application_lag, pod_lag, actions }
        }),
        6 => Just(Happening::Kubelet),
        1 => Just(Happening::Edit),
        1 => Just(Happening::UserDeletesPod),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_spec_runs_twice_and_the_last_one_completes_unless_its_pod_is_deleted(
        happenings in prop::collection::vec(happening(), 0..40),
    ) {
        let applications = vec![Arc::new(application(json!({})))];
        let mut world = World { applications, pods: vec![None], ids: 0, runs: BTreeSet::new() };
        let calm = [Happening::Reconcile { application_lag: 0, pod_lag: 0, actions: 12 }, Happening::Kubelet];
        happenings.iter().chain(calm.iter().cycle().take(16)).for_each(|happening| world.happen(happening));

        let stored = world.application();
        let mut since_edit = happenings.iter().rev().take_while(|happening| !matches!(happening, Happening::Edit));
        if stored.status.state() == Some(State::Completed) {
            prop_assert!(world.runs.contains(&stored.metadata.generation.unwrap().to_string()));
        } else {
            prop_assert_eq!(stored.status.error_message(), Some(pod::DELETED));
            prop_assert!(since_edit.any(|happening| matches!(happening, Happening::UserDeletesPod)));
        }
        prop_assert!(world.pod().is_none_or(|pod| pod::phase(&pod) == "Succeeded"), "a pod is left over");
    }
}
