//! Adds up the applications' summaries, so that a run counts even if Prometheus never reached its driver.

use firesteel_crds::ApplicationStatus;
use firesteel_crds::report::Summary;
use prometheus::{CounterVec, Registry, Result};

use super::{opts, register};

type Figure = fn(&Summary) -> f64;

const FIGURES: [(&str, &str, Figure); 10] = [
    ("jobs_total", "Jobs that have ended.", |summary| summary.jobs as f64),
    ("failed_jobs_total", "Jobs that have failed.", |summary| summary.failed_jobs as f64),
    ("tasks_total", "Tasks that have succeeded.", |summary| summary.tasks as f64),
    ("read_rows_total", "Rows read from sources.", |summary| summary.rows_read as f64),
    ("read_bytes_total", "Bytes read from files.", |summary| summary.bytes_read as f64),
    ("shuffled_bytes_total", "Shuffle data and results written.", |summary| summary.shuffled_bytes as f64),
    ("spilled_bytes_total", "Bytes spilled for lack of memory.", |summary| summary.spilled_bytes as f64),
    ("memory_kills_total", "Executors killed for memory.", |summary| {
        summary.executors_killed_for_memory as f64
    }),
    ("cpu_requested_seconds_total", "Core-seconds that executors requested.", |summary| {
        summary.core_seconds_requested
    }),
    ("cpu_used_seconds_total", "Core-seconds that executors used.", |summary| summary.core_seconds_used),
];

pub struct WorkMetrics(Vec<(CounterVec, Figure)>);

impl WorkMetrics {
    pub fn new(registry: &Registry) -> Result<Self> {
        let counter = |(name, help, figure)| {
            Ok((register(registry, CounterVec::new(opts(name, help), &["namespace"])?)?, figure))
        };
        FIGURES.into_iter().map(counter).collect::<Result<_>>().map(Self)
    }

    pub fn begin_series(&self, namespace: &str) {
        self.0.iter().for_each(|(counter, _)| drop(counter.with_label_values(&[namespace])));
    }

    /// Only growth counts, so that an operator that takes over does not count a run's earlier work again.
    pub fn count_changes(&self, namespace: &str, before: &ApplicationStatus, after: &ApplicationStatus) {
        let Some(summary) = after.summary.as_deref() else { return };
        for (counter, figure) in &self.0 {
            let growth = figure(summary) - before.summary.as_deref().map_or(0.0, figure);
            if growth.is_finite() && growth > 0.0 {
                counter.with_label_values(&[namespace]).inc_by(growth);
            }
        }
    }
}
