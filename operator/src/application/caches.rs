//! What the watches have brought, and what of it concerns one application.

use std::collections::HashMap;
use std::sync::Arc;

use firesteel_crds::State;
use k8s_openapi::api::core::v1::Event;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::runtime::watcher;
use parking_lot::RwLock;

use super::digest::{Application, PodDigest, Progress};
use super::step::Observed;
use crate::Policy;
use crate::index::{Index, Indexed, Key};
use crate::queue::Priority;
use crate::stored::Stored;

/// Shared with the metrics, whose gauges are counted from it.
pub type Applications = RwLock<Index<Application>>;

/// A version of an application and one of a pod.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Versions {
    pub application: u64,
    pub pod: u64,
}

pub struct Caches {
    pub applications: Arc<Applications>,
    pods: Index<PodDigest>,
    mount_failures: Index<Event>,
    /// By application, until a step has seen them: a driver deletes an executor the moment it has ended.
    ended_executors: HashMap<Key, Vec<Arc<PodDigest>>>,
}

impl Caches {
    pub fn new() -> Self {
        Self {
            applications: Arc::new(RwLock::new(Index::new())),
            pods: Index::new(),
            mount_failures: Index::new(),
            ended_executors: HashMap::new(),
        }
    }

    pub fn are_whole(&self) -> bool {
        self.applications.read().is_whole && self.pods.is_whole
    }

    pub fn have_seen(&self, versions: Versions) -> bool {
        self.applications.read().version >= versions.application && self.pods.version >= versions.pod
    }

    /// Returns the applications that have changed.
    pub fn apply_application(&mut self, event: watcher::Event<Stored>) -> Vec<Key> {
        use watcher::Event::{Apply, Delete, Init, InitApply, InitDone};
        let event = match event {
            Apply(stored) | InitApply(stored) => Apply(Application::new(stored)),
            Delete(stored) => Delete(Application::new(stored)),
            Init => Init,
            InitDone => InitDone,
        };
        self.applications.write().apply(event).iter().map(|changed| Key::of(changed.metadata())).collect()
    }

    /// Returns the pods that have changed, each with its application.
    pub fn apply_pod(&mut self, event: watcher::Event<PodDigest>) -> Vec<(Key, Arc<PodDigest>)> {
        let changed = self.pods.apply(event).into_iter();
        let changed: Vec<_> = changed.filter_map(|pod| Some((pod.group_key()?, pod))).collect();
        for (application, pod) in changed.iter().filter(|(_, pod)| pod.is_executor && pod.has_ended()) {
            self.ended_executors.entry(application.clone()).or_default().push(Arc::clone(pod));
        }
        changed
    }

    /// Returns the applications of the pods that it tells of.
    pub fn apply_mount_failure(&mut self, event: watcher::Event<Event>) -> Vec<Key> {
        let changed = self.mount_failures.apply(event);
        changed.iter().filter_map(|event| self.pods.get(&event.group_key()?)?.group_key()).collect()
    }

    pub fn priority(&self, key: &Key) -> Priority {
        let applications = self.applications.read();
        let Some(application) = applications.get(key) else { return Priority::Routine };
        let only_waits = application.state() == Some(State::Submitted)
            && !application.is_edited()
            && !application.is_suspended
            && self.driver(application).is_some_and(|pod| matches!(pod.progress, Progress::Pending(_)));
        if only_waits || application.is_at_rest() { Priority::Routine } else { Priority::Urgent }
    }

    /// `None` if there is no such application: its pods outlive it for a moment.
    pub fn observe(&mut self, key: &Key, policy: &Arc<Policy>) -> Option<Observed> {
        let mut pods = self.ended_executors.remove(key).unwrap_or_default();
        let application = Arc::clone(self.applications.read().get(key)?);
        pods.extend(self.pods.group(key).cloned());
        let mut mount_failures = Vec::new();
        for pod in pods.iter().filter(|pod| matches!(pod.progress, Progress::Pending(_))) {
            mount_failures.extend(self.mount_failures.group(&Key::of(&pod.metadata)).cloned());
        }
        let driver = self.driver(&application).cloned();
        Some(Observed { driver, pods, mount_failures, ..Observed::new(application, Arc::clone(policy)) })
    }

    /// Keeps for the next step what a failed one had seen.
    pub fn put_back(&mut self, key: Key, mut pods: Vec<Arc<PodDigest>>) {
        pods.retain(|pod| pod.is_executor && pod.has_ended());
        pods.sort_by(|a, b| (a.name(), a.is_terminating()).cmp(&(b.name(), b.is_terminating())));
        pods.dedup_by(|a, b| a.name() == b.name());
        self.ended_executors.entry(key).or_default().extend(pods);
    }

    fn driver(&self, application: &Application) -> Option<&Arc<PodDigest>> {
        self.pods.get(&Key::beside(application.metadata(), &application.driver_name))
    }
}

impl Indexed for Application {
    fn metadata(&self) -> &ObjectMeta {
        &self.stored.metadata
    }
}

impl Indexed for PodDigest {
    fn metadata(&self) -> &ObjectMeta {
        &self.metadata
    }

    fn group(&self) -> Option<&str> {
        self.application.as_deref()
    }
}

impl Indexed for Event {
    fn metadata(&self) -> &ObjectMeta {
        &self.metadata
    }

    fn group(&self) -> Option<&str> {
        self.involved_object.name.as_deref()
    }
}
