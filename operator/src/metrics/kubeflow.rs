//! The series of Kubeflow's operator, on which its users' dashboards and alerts are built.

use firesteel_crds::{ApplicationStatus, ExecutorState, State};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use prometheus::proto::{MetricFamily, MetricType, Summary};
use prometheus::{HistogramOpts, HistogramVec, IntCounterVec, IntGaugeVec, Opts, Registry, Result};

use super::{namespace, register};
use crate::Policy;
use crate::stored::Stored;

pub(super) struct KubeflowMetrics {
    registry: Registry,
    labels: Vec<String>,
    created: IntCounterVec,
    submitted: IntCounterVec,
    failed_submissions: IntCounterVec,
    succeeded: IntCounterVec,
    failed: IntCounterVec,
    running: IntGaugeVec,
    success_time: HistogramVec,
    failure_time: HistogramVec,
    /// Each as a summary and as a histogram.
    submit_latency: [HistogramVec; 2],
    start_latency: [HistogramVec; 2],
    running_executors: IntGaugeVec,
    succeeded_executors: IntCounterVec,
    failed_executors: IntCounterVec,
}

impl KubeflowMetrics {
    pub fn new(policy: &Policy) -> Result<Self> {
        let registry = &Registry::new();
        let labels = policy.metrics_labels.iter().filter(|label| !label.is_empty());
        let labels: Vec<_> = labels.map(|label| valid(label)).collect();
        let names: Vec<_> = labels.iter().map(String::as_str).collect();
        let opts = |name: &str, help: &str| {
            Opts::new(valid(&format!("{}spark_{name}", policy.metrics_prefix)), help)
        };
        let counter = |name, help| register(registry, IntCounterVec::new(opts(name, help), &names)?);
        let gauge = |name, help| register(registry, IntGaugeVec::new(opts(name, help), &names)?);
        let histogram = |name: &str, help: &str, buckets: &[f64]| {
            let opts = HistogramOpts::from(opts(name, help)).buckets(buckets.to_vec());
            register(registry, HistogramVec::new(opts, &names)?)
        };
        let summary = |name: &str, help: &str| histogram(name, help, &[1.0]);
        let latency = |name: &str, help: &str, buckets: &[f64]| -> Result<_> {
            // A vector checks its buckets only once it is used.
            prometheus::Histogram::with_opts(HistogramOpts::new(name, help).buckets(buckets.to_vec()))?;
            Ok([summary(name, help)?, histogram(&format!("{name}_histogram"), help, buckets)?])
        };
        Ok(Self {
            registry: registry.clone(),
            created: counter("application_count", "Applications that were created.")?,
            submitted: counter("application_submit_count", "Drivers that were created.")?,
            failed_submissions: counter("application_failed_submission_count", "Submissions that failed.")?,
            succeeded: counter("application_success_count", "Applications that completed.")?,
            failed: counter("application_failure_count", "Applications that failed.")?,
            running: gauge("application_running_count", "Applications that are running.")?,
            success_time: summary(
                "application_success_execution_time_seconds",
                "From submission to completion.",
            )?,
            failure_time: summary(
                "application_failure_execution_time_seconds",
                "From submission to failure.",
            )?,
            submit_latency: latency(
                "application_submit_latency_seconds",
                "From creation to the first submission.",
                &policy.submit_latency_buckets,
            )?,
            start_latency: latency(
                "application_start_latency_seconds",
                "From creation to the first driver's start.",
                &policy.start_latency_buckets,
            )?,
            running_executors: gauge("executor_running_count", "Executors that are running.")?,
            succeeded_executors: counter("executor_success_count", "Executors that completed.")?,
            failed_executors: counter("executor_failure_count", "Executors that failed.")?,
            labels,
        })
    }

    pub fn count_changes(&self, before: &ApplicationStatus, after: &Stored, now: Timestamp) {
        let (status, values) = (&after.status, self.values(after));
        let count = |counter: &IntCounterVec| counter.with_label_values(&values).inc();
        let observe = |histograms: &[HistogramVec], from: &Option<Time>, to: Timestamp| {
            let Some(Time(from)) = from else { return };
            for histogram in histograms {
                histogram.with_label_values(&values).observe(to.duration_since(*from).as_secs_f64().max(0.0));
            }
        };
        let created = &after.metadata.creation_timestamp;
        let finish = |counter, time| {
            count(counter);
            let end = status.termination_time.as_ref().map_or(now, |time| time.0);
            observe(std::slice::from_ref(time), &status.last_submission_attempt_time, end);
        };

        if before.state().is_none() {
            count(&self.created);
        }
        if status.has_failed_submission_since(before) {
            count(&self.failed_submissions);
        }
        match status.state_entered_since(before) {
            Some(State::Submitted) if status.submission_id != before.submission_id => {
                count(&self.submitted);
                if status.submission_attempts == Some(1) {
                    observe(&self.submit_latency, created, now);
                }
            }
            Some(State::Running)
                if before.state() == Some(State::Submitted) && status.execution_attempts == Some(1) =>
            {
                observe(&self.start_latency, created, now);
            }
            Some(State::Completed) => finish(&self.succeeded, &self.success_time),
            Some(State::Failed) => finish(&self.failed, &self.failure_time),
            _ => {}
        }
        for (name, state) in &status.executor_state {
            match state {
                _ if before.executor_state.get(name) == Some(state) => {}
                ExecutorState::Completed => count(&self.succeeded_executors),
                ExecutorState::Failed => count(&self.failed_executors),
                _ => {}
            }
        }
    }

    pub fn gather(&self) -> Vec<MetricFamily> {
        let mut families = self.registry.gather();
        families.iter_mut().for_each(summarise);
        families
    }

    pub fn reset_gauges(&self) {
        self.running.reset();
        self.running_executors.reset();
    }

    pub fn add_to_gauges(&self, application: &Stored) {
        let (status, values) = (&application.status, self.values(application));
        self.running.with_label_values(&values).add((status.state() == Some(State::Running)).into());
        self.running_executors.with_label_values(&values).add(status.running_executors.unwrap_or(0).into());
    }

    fn values<'a>(&self, application: &'a Stored) -> Vec<&'a str> {
        let value = |label: &String| match application.labels().iter().find(|(name, _)| valid(name) == *label)
        {
            Some((_, value)) => value.as_str(),
            None if label == "namespace" => namespace(application),
            None => "Unknown",
        };
        self.labels.iter().map(value).collect()
    }
}

/// The library has no summaries. Kubeflow's have no quantiles, so each is a histogram's sum and count.
fn summarise(family: &mut MetricFamily) {
    if family.get_field_type() == MetricType::HISTOGRAM && !family.name().ends_with("_histogram") {
        family.set_field_type(MetricType::SUMMARY);
        for metric in family.mut_metric() {
            let mut summary = Summary::default();
            summary.set_sample_count(metric.get_histogram().get_sample_count());
            summary.set_sample_sum(metric.get_histogram().get_sample_sum());
            metric.set_summary(summary);
        }
    }
}

fn valid(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}
