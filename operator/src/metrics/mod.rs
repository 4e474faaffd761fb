//! The operator's Prometheus metrics.

mod kubeflow;
mod work;

use std::cmp::Reverse;
use std::sync::{Arc, Weak};
use std::time::Duration;

use firesteel_crds::schedule::ScheduleStatus;
use firesteel_crds::{ApplicationStatus, ExecutorState, State};
use k8s_openapi::jiff::Timestamp;
use kube::runtime::reflector::Store;
use parking_lot::Mutex;
use prometheus::core::Collector;
use prometheus::{
    HistogramOpts, HistogramVec, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, Result, TextEncoder,
};

use self::kubeflow::KubeflowMetrics;
use self::work::WorkMetrics;
use crate::Policy;
use crate::application::Applications;
use crate::scope::Scope;
use crate::stored::Stored;

/// These series exist from the start, so that `rate` and alerts see their first change.
const USUAL_STATES: [State; 4] = [State::Submitted, State::Running, State::Completed, State::Failed];
const LIVE_EXECUTORS: [(ExecutorState, &str); 2] =
    [(ExecutorState::Pending, "PENDING"), (ExecutorState::Running, "RUNNING")];

/// Applications are named in a label only for so many of the latest failures of each scope.
const NAMED_FAILURES: usize = 20;
const RECONCILE_BUCKETS: [f64; 9] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0];

pub type Schedules = Store<Stored<ScheduleStatus>>;

pub struct Metrics {
    registry: Registry,
    applications: IntGaugeVec,
    executors: IntGaugeVec,
    transitions: IntCounterVec,
    errors: IntCounterVec,
    leader: IntGauge,
    failures: IntGaugeVec,
    next_runs: IntGaugeVec,
    queued: IntGaugeVec,
    reconciles: HistogramVec,
    kubeflow: KubeflowMetrics,
    work: WorkMetrics,
    schedules: Mutex<Vec<Weak<Schedules>>>,
    /// The cache of each controller that is still running.
    caches: Mutex<Vec<(Scope, Weak<Applications>)>>,
}

impl Metrics {
    pub fn new(policy: &Policy) -> Result<Self> {
        let registry = Registry::new();
        let by_state = ["namespace", "state"];
        let gauge =
            |name, help, labels: &[&str]| register(&registry, IntGaugeVec::new(opts(name, help), labels)?);
        let reconciles = HistogramOpts::from(opts(
            "reconcile_duration_seconds",
            "How long it took to bring one object up to date.",
        ));
        let counter = |name, help, labels| register(&registry, IntCounterVec::new(opts(name, help), labels)?);
        Ok(Self {
            applications: gauge("applications", "Applications in each state.", &by_state)?,
            executors: gauge("executors", "Executor pods, pending or running.", &by_state)?,
            transitions: counter("transitions_total", "Times that a state was entered.", &by_state[..])?,
            errors: counter("errors_total", "Steps and watches that failed.", &by_state[..1])?,
            leader: register(&registry, IntGauge::with_opts(opts("leader", "Whether this replica leads."))?)?,
            failures: gauge(
                "failure_timestamp_seconds",
                "When each of the latest applications to fail did.",
                &["namespace", "application"],
            )?,
            next_runs: gauge(
                "next_run_timestamp_seconds",
                "When a schedule's next run is, or was, due.",
                &["namespace", "schedule"],
            )?,
            queued: gauge("queue_length", "Applications that wait to be reconciled.", &["scope"])?,
            reconciles: register(
                &registry,
                HistogramVec::new(reconciles.buckets(RECONCILE_BUCKETS.into()), &["kind"])?,
            )?,
            kubeflow: KubeflowMetrics::new(policy)?,
            work: WorkMetrics::new(&registry)?,
            schedules: Mutex::default(),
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

    pub fn count_reconcile(&self, kind: &str, time: Duration) {
        self.reconciles.with_label_values(&[kind]).observe(time.as_secs_f64());
    }

    pub fn queue_of(&self, scope: &Scope) -> QueueGauge {
        let label = match scope {
            Scope::All => "*".to_owned(),
            Scope::Namespace(only) => only.clone(),
        };
        QueueGauge { family: self.queued.clone(), label }
    }

    /// Until the store is dropped.
    pub fn report_on_schedules(&self, schedules: &Arc<Schedules>) {
        self.schedules.lock().push(Arc::downgrade(schedules));
    }

    /// For each status that has been written.
    pub fn count_changes(&self, before: &ApplicationStatus, after: &Stored, now: Timestamp) {
        if let Some(state) = after.status.state_entered_since(before) {
            self.transitions.with_label_values(&[namespace(after), &state.to_string()]).inc();
        }
        self.kubeflow.count_changes(before, after, now);
        self.work.count_changes(namespace(after), before, &after.status);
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
        self.failures.reset();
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
            self.name_failures(applications());
        }
        self.list_schedules();
        TextEncoder::new().encode_to_string(&[self.registry.gather(), self.kubeflow.gather()].concat())
    }

    fn name_failures<'a>(&self, applications: impl Iterator<Item = &'a Stored>) {
        let failed = applications.filter(|application| application.status.state() == Some(State::Failed));
        let mut failed: Vec<_> =
            failed.filter_map(|each| Some((each.status.termination_time.as_ref()?.0, each))).collect();
        failed.sort_by_key(|(time, application)| Reverse((*time, application.name())));
        for (time, application) in failed.into_iter().take(NAMED_FAILURES) {
            self.failures
                .with_label_values(&[namespace(application), application.name()])
                .set(time.as_second());
        }
    }

    fn list_schedules(&self) {
        let mut stores = self.schedules.lock();
        stores.retain(|store| store.strong_count() > 0);
        self.next_runs.reset();
        for schedule in stores.iter().filter_map(Weak::upgrade).flat_map(|store| store.state()) {
            if let Some(due) = schedule.status.next_run.as_ref().filter(|_| schedule.spec["suspend"] != true)
            {
                self.next_runs
                    .with_label_values(&[namespace(&schedule), schedule.name()])
                    .set(due.0.as_second());
            }
        }
    }

    fn begin_series(&self, namespace: &str) {
        self.work.begin_series(namespace);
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

/// Its series goes with it, so that a replica that no longer leads shows no queue.
pub struct QueueGauge {
    family: IntGaugeVec,
    label: String,
}

impl QueueGauge {
    pub fn set(&self, length: usize) {
        self.family.with_label_values(&[&self.label]).set(length as i64);
    }
}

impl Drop for QueueGauge {
    fn drop(&mut self) {
        self.family.remove_label_values(&[&self.label]).ok();
    }
}

fn opts(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("firesteel_operator")
}

fn register<C: Collector + Clone + 'static>(registry: &Registry, collector: C) -> Result<C> {
    registry.register(Box::new(collector.clone())).map(|()| collector)
}

fn namespace<S>(object: &Stored<S>) -> &str {
    object.metadata.namespace.as_deref().unwrap_or_default()
}
