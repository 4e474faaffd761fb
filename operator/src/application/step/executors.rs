//! Keeps `status.executorState` true and small.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use firesteel_crds::ExecutorState::{self, Completed, Failed, Pending, Running, Unknown};
use firesteel_crds::State;
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;

use super::pod;

pub(super) const MAX_LIVE: usize = 1000;
pub(super) const MAX_ENDED: usize = 50;

type States = BTreeMap<String, ExecutorState>;

pub(super) fn states<'a>(known: &States, pods: impl Iterator<Item = &'a Pod>, application: State) -> States {
    let has_ended = |state| matches!(state, Completed | Failed);
    let mut states: States = known
        .iter()
        .map(|(name, &state)| (name.clone(), if has_ended(state) { state } else { Unknown }))
        .collect();
    // How a deleted pod exits says nothing about its work, so it counts as gone.
    states.extend(pods.filter(|pod| !pod::is_terminating(pod)).map(|pod| (pod.name_any(), of(pod))));

    if application.is_finished() {
        let end = if application == State::Completed { Completed } else { Failed };
        states.values_mut().filter(|state| !has_ended(**state)).for_each(|state| *state = end);
    }

    let (live, ended) = states.into_iter().partition(|(_, state)| matches!(state, Pending | Running));
    newest(live, MAX_LIVE).chain(newest(ended, MAX_ENDED)).collect()
}

fn of(pod: &Pod) -> ExecutorState {
    match pod::phase(pod) {
        "Pending" => Pending,
        "Running" => Running,
        "Succeeded" => Completed,
        "Failed" => Failed,
        _ => Unknown,
    }
}

/// An executor's name ends in its number.
fn newest(
    mut states: Vec<(String, ExecutorState)>,
    limit: usize,
) -> impl Iterator<Item = (String, ExecutorState)> {
    states.sort_by_cached_key(|(name, _)| {
        Reverse(name.rsplit('-').next().and_then(|id| id.parse::<u64>().ok()))
    });
    states.into_iter().take(limit)
}
