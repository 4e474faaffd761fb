//! Keeps `status.executorState` true and small.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use firesteel_crds::ExecutorState::{self, Completed, Failed, Pending, Running, Unknown};
use firesteel_crds::State;

use crate::application::digest::{Failure, PodDigest, Progress};

pub(super) const MAX_ENDED: usize = 50;

type States = BTreeMap<String, ExecutorState>;

pub(super) fn states(known: &States, pods: &[&PodDigest], application: State, max_live: usize) -> States {
    let has_ended = |state| matches!(state, Completed | Failed);
    let mut states: States = known
        .iter()
        .map(|(name, &state)| (name.clone(), if has_ended(state) { state } else { Unknown }))
        .collect();
    states.extend(pods.iter().filter_map(|pod| Some((pod.name().to_owned(), state(pod)?))));

    let end = match application {
        State::Succeeding | State::Completed => Some(Completed),
        State::Failing | State::Failed => Some(Failed),
        _ => None,
    };
    if let Some(end) = end {
        states.values_mut().filter(|state| !has_ended(**state)).for_each(|state| *state = end);
    }

    let (live, ended) = states.into_iter().partition(|(_, state)| matches!(state, Pending | Running));
    newest(live, max_live).chain(newest(ended, MAX_ENDED)).collect()
}

/// How a deleted pod exits says nothing about its work, so it counts as gone.
pub(super) fn state(pod: &PodDigest) -> Option<ExecutorState> {
    match pod.progress {
        _ if failure(pod).is_some() => Some(Failed),
        _ if pod.is_terminating() => None,
        Progress::Gated | Progress::Pending(_) => Some(Pending),
        Progress::Running => Some(Running),
        Progress::Unreachable => Some(Unknown),
        Progress::Ended { .. } => Some(Completed),
    }
}

pub(super) fn latest_failure<'a>(pods: &[&'a PodDigest]) -> Option<(&'a PodDigest, &'a Failure)> {
    pods.iter().filter_map(|&pod| Some((pod, failure(pod)?))).max_by_key(|(pod, _)| number(pod.name()))
}

/// An executor's name ends in its number.
pub(super) fn number(name: &str) -> Option<u64> {
    name.rsplit('-').next()?.parse().ok()
}

fn failure(pod: &PodDigest) -> Option<&Failure> {
    match &pod.progress {
        Progress::Ended { failure, .. } => failure.as_ref().filter(|failure| **failure != Failure::Deleted),
        _ => None,
    }
}

fn newest(
    mut states: Vec<(String, ExecutorState)>,
    limit: usize,
) -> impl Iterator<Item = (String, ExecutorState)> {
    states.sort_by_cached_key(|(name, _)| Reverse(number(name)));
    states.into_iter().take(limit)
}
