//! The operator's Prometheus metrics.

mod kubeflow;

use std::sync::{Arc, Weak};

use firesteel_crds::{ApplicationStatus, ExecutorState, State};
use k8s_openapi::jiff::Timestamp;
use parking_lot::Mutex;
use prometheus::core::Collector;
use prometheus::{IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, Result, TextEncoder};

use self::kubeflow::KubeflowMetrics;
use crate::Policy;
use crate::application::Applications;
use crate::scope::Scope;
use crate::stored::Stored;

/// These series exist from the start, so that `rate` and alerts see their first change.
const USUAL_STATES: [State; 4] = [State::Submitted, State::Running, State::Completed, State::Failed];
const LIVE_EXECUTORS: [(ExecutorState, &str); 2] =
    [(ExecutorState::Pending, "PENDING"), (ExecutorState::Running, "RUNNING")];

pub struct Metrics {
    registry: Registry,
    applications: IntGaugeVec,
    executors: IntGaugeVec,
    transitions: IntCounterVec,
    errors: IntCounterVec,
    leader: IntGauge,
    kubeflow: KubeflowMetrics,
    /// The cache of each controller that is still running.
    caches: Mutex<Vec<(Scope, Weak<Applications>)>>,
}

impl Metrics {
    pub fn new(policy: &Policy) -> Result<Self> {
        let registry = Registry::new();
        let opts = |name: &str, help: &str| Opts::new(name, help).namespace("firesteel_operator");
        let by_state = ["namespace", "state"];
        let gauge = |name, help| register(&registry, IntGaugeVec::new(opts(name, help), &by_state)?);
        let counter = |name, help, labels| register(&registry, IntCounterVec::new(opts(name, help), labels)?);
        Ok(Self {
            applications: gauge("applications", "Applications in each state.")?,
            executors: gauge("executors", "Executor pods, pending or running.")?,
            transitions: counter("transitions_total", "Times that a state was entered.", &by_state[..])?,
            errors: counter("errors_total", "Steps and watches that failed.", &by_state[..1])?,
            leader: register(&registry, IntGauge::with_opts(opts("leader", "Whether this replica leads."))?)?,
            kubeflow: KubeflowMetrics::new(&registry, policy)?,
            caches: Mutex::default(),
            registry,
        })
    }

    pub fn set_leading(&self, is_leading: bool) {
        self.leader.set(is_leading.into());
    }

    pub fn count_error(&self, namespace: &str) {
        self.errors.with_label_values(&[namespace]).inc();
    }

    /// For each status that has been written.
    pub fn count_changes(&self, before: &ApplicationStatus, after: &Stored, now: Timestamp) {
        if let Some(state) = after.status.state_entered_since(before) {
            self.transitions.with_label_values(&[namespace(after), &state.to_string()]).inc();
        }
        self.kubeflow.count_changes(before, after, now);
    }

    /// Until the cache is dropped.
    pub fn report_on(&self, scope: &Scope, applications: &Arc<Applications>) {
        self.caches.lock().push((scope.clone(), Arc::downgrade(applications)));
    }

    /// The gauges are counted anew from the caches, so they cannot drift and are right after a restart.
    pub fn render(&self) -> Result<String> {
        let mut caches = self.caches.lock();
        caches.retain(|(_, cache)| cache.strong_count() > 0);
        self.applications.reset();
        self.executors.reset();
        self.kubeflow.reset_gauges();
        for (scope, cache) in caches.iter().filter_map(|(scope, cache)| Some((scope, cache.upgrade()?))) {
            let cache = cache.read();
            let applications = || cache.values().map(|application| &application.stored);
            let namespaces: std::collections::BTreeSet<_> = match scope {
                Scope::All => applications().map(namespace).collect(),
                Scope::Namespace(only) => [only.as_str()].into(),
            };
            namespaces.into_iter().for_each(|namespace| self.begin_series(namespace));
            applications().for_each(|application| self.add_to_gauges(application));
        }
        let mut families = self.registry.gather();
        families.iter_mut().for_each(kubeflow::summarise);
        TextEncoder::new().encode_to_string(&families)
    }

    fn begin_series(&self, namespace: &str) {
        self.errors.with_label_values(&[namespace]);
        for state in USUAL_STATES.map(|state| state.to_string()) {
            self.applications.with_label_values(&[namespace, &state]);
            self.transitions.with_label_values(&[namespace, &state]);
        }
        for (_, label) in LIVE_EXECUTORS {
            self.executors.with_label_values(&[namespace, label]);
        }
    }

    fn add_to_gauges(&self, application: &Stored) {
        let (namespace, status) = (namespace(application), &application.status);
        let state = status.state().map_or("NEW".to_owned(), |state| state.to_string());
        self.applications.with_label_values(&[namespace, &state]).inc();
        for (state, label) in LIVE_EXECUTORS {
            let count = status.executor_state.values().filter(|&&executor| executor == state).count();
            self.executors.with_label_values(&[namespace, label]).add(count as i64);
        }
        self.kubeflow.add_to_gauges(application);
    }
}

fn register<C: Collector + Clone + 'static>(registry: &Registry, collector: C) -> Result<C> {
    registry.register(Box::new(collector.clone())).map(|()| collector)
}

fn namespace(application: &Stored) -> &str {
    application.metadata.namespace.as_deref().unwrap_or_default()
}
