//! What the driver's log says about executors.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use firesteel_events::{Departure, Event, Listener};
use firesteel_ui::{Monitor, Work};
use tracing::info;

/// Feeds a [`Monitor`], and logs each executor's work when the executor or the driver ends.
#[derive(Clone)]
pub(super) struct Journal {
    monitor: Monitor,
    is_closed: Arc<AtomicBool>,
}

impl Journal {
    pub fn new(monitor: Monitor) -> Self {
        Self { monitor, is_closed: Arc::default() }
    }

    /// Executors that go after this are dismissed, not lost.
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Relaxed);
        for (id, executor) in &self.monitor.totals().executors {
            summarise(id, &executor.work);
        }
    }
}

impl Listener for Journal {
    fn on_event(&self, event: &Event) {
        match event {
            Event::ExecutorAdded { .. }
            | Event::ExecutorDraining { .. }
            | Event::ExecutorRemoved { .. }
            | Event::ExecutorEnded { .. }
                if self.is_closed.load(Ordering::Relaxed) =>
            {
                return;
            }
            Event::ExecutorAdded { executor, host, cores } => {
                info!(%host, cores, "executor {executor} registered")
            }
            Event::ExecutorDraining { executor, cause: Departure::Evicted } => {
                info!("executor {executor} was told to stop, and is handing over its work");
            }
            Event::ExecutorRemoved { executor, cause, reason } => {
                let fate = if *cause == Departure::Lost { "is lost" } else { "has left" };
                info!("executor {executor} {fate}: {reason}");
                if let Some(work) = self.monitor.work_of(executor) {
                    summarise(executor, &work);
                }
            }
            _ => {}
        }
        self.monitor.on_event(event);
    }
}

fn summarise(executor: &str, work: &Work) {
    info!(
        tasks = work.tasks.succeeded,
        failed_tasks = work.tasks.failed,
        shuffle_bytes_written = work.shuffle_bytes_written,
        shuffle_local_bytes_read = work.shuffle_local_bytes_read,
        shuffle_remote_bytes_read = work.shuffle_remote_bytes_read,
        spilled_bytes = work.spilled_bytes,
        "executor {executor} summary:"
    );
}
