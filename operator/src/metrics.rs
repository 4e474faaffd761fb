//! The operator's Prometheus metrics.

use std::sync::Arc;

use firesteel_crds::{ExecutorState, State};
use prometheus::{IntCounterVec, IntGaugeVec, Opts, Registry, TextEncoder};

use crate::stored::Stored;

/// These series exist from the start, so that `rate` and alerts see their first change.
const USUAL_STATES: [State; 4] = [State::Submitted, State::Running, State::Completed, State::Failed];

pub struct Metrics {
    registry: Registry,
    applications: IntGaugeVec,
    executors: IntGaugeVec,
    transitions: IntCounterVec,
    errors: IntCounterVec,
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let opts = |name: &str, help: &str| Opts::new(name, help).namespace("firesteel_operator");
        let by_state = ["namespace", "state"];
        let metrics = Self {
            registry: Registry::new(),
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
        Ok(metrics)
    }

    pub fn count_transition(&self, namespace: &str, state: State) {
        self.transitions.with_label_values(&[namespace, &state.to_string()]).inc();
    }

    pub fn count_error(&self, namespace: &str) {
        self.errors.with_label_values(&[namespace]).inc();
    }

    /// The gauges are counted anew from each namespace's applications, so they cannot drift.
    pub fn render<'a>(
        &self,
        namespaces: impl Iterator<Item = (&'a str, Vec<Arc<Stored>>)>,
    ) -> prometheus::Result<String> {
        self.applications.reset();
        self.executors.reset();
        for (namespace, applications) in namespaces {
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
