//! The operator's Prometheus metrics.

use std::sync::{Arc, Weak};

use firesteel_crds::{ExecutorState, State};
use parking_lot::Mutex;
use prometheus::{IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, TextEncoder};

use crate::Policy;
use crate::application::controller::Controller;

/// These series exist from the start, so that `rate` and alerts see their first change.
const USUAL_STATES: [State; 4] = [State::Submitted, State::Running, State::Completed, State::Failed];

pub struct Metrics {
    registry: Registry,
    applications: IntGaugeVec,
    executors: IntGaugeVec,
    transitions: IntCounterVec,
    errors: IntCounterVec,
    leader: IntGauge,
    controllers: Mutex<Vec<Weak<Controller>>>,
}

impl Metrics {
    pub fn new(_policy: &Policy) -> prometheus::Result<Self> {
        let opts = |name: &str, help: &str| Opts::new(name, help).namespace("firesteel_operator");
        let by_state = ["namespace", "state"];
        let metrics = Self {
            registry: Registry::new(),
            leader: IntGauge::with_opts(opts("leader", "Whether this replica leads."))?,
            controllers: Mutex::default(),
            applications: IntGaugeVec::new(opts("applications", "Applications in each state."), &by_state)?,
            executors: IntGaugeVec::new(opts("executors", "Executor pods, pending or running."), &by_state)?,
            transitions: IntCounterVec::new(
                opts("transitions_total", "Times that a state was entered."),
                &by_state,
            )?,
            errors: IntCounterVec::new(
                opts("errors_total", "Steps and watches that failed."),
                &["namespace"],
            )?,
        };
        metrics.registry.register(Box::new(metrics.applications.clone()))?;
        metrics.registry.register(Box::new(metrics.executors.clone()))?;
        metrics.registry.register(Box::new(metrics.transitions.clone()))?;
        metrics.registry.register(Box::new(metrics.errors.clone()))?;
        metrics.registry.register(Box::new(metrics.leader.clone()))?;
        Ok(metrics)
    }

    pub fn set_leading(&self, is_leading: bool) {
        self.leader.set(is_leading.into());
    }

    pub fn track(&self, controller: &Arc<Controller>) {
        self.controllers.lock().push(Arc::downgrade(controller));
    }

    pub fn count_transition(&self, namespace: &str, state: State) {
        self.transitions.with_label_values(&[namespace, &state.to_string()]).inc();
    }

    pub fn count_error(&self, namespace: &str) {
        self.errors.with_label_values(&[namespace]).inc();
    }

    /// The gauges are counted anew from each namespace's applications, so they cannot drift.
    pub fn render(&self) -> prometheus::Result<String> {
        self.applications.reset();
        self.executors.reset();
        for controller in self.controllers.lock().iter().filter_map(Weak::upgrade) {
            let (namespace, applications) = (controller.namespace.as_str(), controller.applications.state());
            self.errors.with_label_values(&[namespace]);
            for state in USUAL_STATES.map(|state| state.to_string()) {
                self.applications.with_label_values(&[namespace, &state]);
                self.transitions.with_label_values(&[namespace, &state]);
            }
            for application in &applications {
                let state = application.status.state().map_or("NEW".to_owned(), |state| state.to_string());
                self.applications.with_label_values(&[namespace, &state]).inc();
            }
            for (state, label) in [(ExecutorState::Pending, "PENDING"), (ExecutorState::Running, "RUNNING")] {
                let executors = applications.iter().flat_map(|stored| stored.status.executor_state.values());
                let count = executors.filter(|&&executor| executor == state).count();
                self.executors.with_label_values(&[namespace, label]).set(count as i64);
            }
        }
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}
