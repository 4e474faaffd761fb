//! Turns the watch's events into one report for each change in an executor's state.

use std::collections::{BTreeMap, BTreeSet};

use k8s_openapi::api::core::v1::Pod;
use kube::runtime::watcher::Event;

use super::names::Names;
use super::status::{DELETED, state_of};
use crate::{ExecutorId, Report, State};

pub(super) struct Tracker {
    names: Names,
    container: String,
    live: BTreeMap<ExecutorId, State>,
    ended: BTreeSet<ExecutorId>,
    /// While the watch lists pods afresh: those known before it began, and not listed yet.
    unlisted: BTreeSet<ExecutorId>,
}

impl Tracker {
    pub fn new(names: Names, container: String) -> Self {
        Self { names, container, live: BTreeMap::new(), ended: BTreeSet::new(), unlisted: BTreeSet::new() }
    }

    /// The API server accepted the pod. The watch may have said more already.
    pub fn on_created(&mut self, id: ExecutorId) -> Option<Report> {
        if self.live.contains_key(&id) { None } else { self.record(id, State::Started) }
    }

    pub fn on_event(&mut self, event: Event<Pod>) -> Vec<Report> {
        match event {
            Event::Apply(pod) | Event::InitApply(pod) => Vec::from_iter(self.observe(&pod, true)),
            Event::Delete(pod) => Vec::from_iter(self.observe(&pod, false)),
            Event::Init => {
                self.unlisted = self.live.keys().copied().collect();
                Vec::new()
            }
            Event::InitDone => {
                let vanished = std::mem::take(&mut self.unlisted);
                vanished.into_iter().filter_map(|id| self.record(id, deleted())).collect()
            }
        }
    }

    fn observe(&mut self, pod: &Pod, exists: bool) -> Option<Report> {
        let id = self.names.id_of(pod.metadata.name.as_deref()?)?;
        self.unlisted.remove(&id);
        let state = match state_of(pod, &self.container) {
            state if exists || state.is_final() => state,
            State::Terminating(reason) => State::Removed(reason),
            _ => deleted(),
        };
        self.record(id, state)
    }

    fn record(&mut self, id: ExecutorId, state: State) -> Option<Report> {
        if self.ended.contains(&id) || self.live.get(&id) == Some(&state) {
            return None;
        }
        if state.is_final() {
            self.live.remove(&id);
            self.ended.insert(id);
        } else {
            self.live.insert(id, state.clone());
        }
        Some(Report { id, state })
    }
}

fn deleted() -> State {
    State::Removed(DELETED.to_owned())
}

#[cfg(test)]
mod tests {
    use firesteel_conf::SparkConf;
    use serde_json::json;

    use super::*;

    fn tracker() -> Tracker {
        let conf = SparkConf::from_iter([("spark.kubernetes.executor.podNamePrefix", "etl")]);
        Tracker::new(Names::new(&conf, 0).unwrap(), "main".into())
    }

    fn pod(name: &str, phase: &str) -> Pod {
        serde_json::from_value(json!({"metadata": {"name": name}, "status": {"phase": phase}})).unwrap()
    }

    #[test]
    fn each_change_is_reported_once_and_nothing_follows_the_end() {
        let mut tracker = tracker();
        assert_eq!(tracker.on_event(Event::Apply(pod("etl-exec-1", "Pending"))).len(), 1);
        assert_eq!(tracker.on_created(1), None);
        assert_eq!(tracker.on_event(Event::Apply(pod("etl-exec-1", "Running"))), []);
        assert_eq!(tracker.on_event(Event::Apply(pod("etl-exec-1", "Failed"))).len(), 1);
        assert_eq!(tracker.on_event(Event::Delete(pod("etl-exec-1", "Failed"))), []);
        assert_eq!(tracker.on_event(Event::Apply(pod("other-exec-2", "Failed"))), []);
    }

    #[test]
    fn a_pod_deleted_while_the_watch_was_down_is_noticed() {
        let mut tracker = tracker();
        tracker.on_created(1);
        tracker.on_created(2);
        tracker.on_event(Event::Init);
        tracker.on_created(3);
        tracker.on_event(Event::InitApply(pod("etl-exec-1", "Running")));
        assert_eq!(tracker.on_event(Event::InitDone), [Report { id: 2, state: deleted() }]);
    }
}
