//! What the driver's log says about executors.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use firesteel_events::{Departure, Event, Listener};
use firesteel_ui::{Tally, Work};
use tracing::info;

/// Keeps a [`Tally`], and logs each executor's share of it when the executor or the driver ends.
#[derive(Clone)]
pub(super) struct Journal {
    tally: Tally,
    is_closed: Arc<AtomicBool>,
}

impl Journal {
    pub fn new(tally: Tally) -> Self {
        Self { tally, is_closed: Arc::default() }
    }

    /// Executors that go after this are dismissed, not lost.
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Relaxed);
        for (executor, work) in &self.tally.snapshot().executors {
            summarise(executor, work);
        }
    }
}

impl Listener for Journal {
    fn on_event(&self, event: &Event) {
        if self.is_closed.load(Ordering::Relaxed) {
            return;
        }
        match event {
            Event::ExecutorAdded { executor, host, cores } => {
                info!(%host, cores, "executor {executor} registered")
            }
            Event::ExecutorDraining { executor, cause: Departure::Evicted } => {
                info!("executor {executor} was told to stop, and is handing over its work");
            }
            Event::ExecutorRemoved { executor, cause, reason } => {
                let fate = if *cause == Departure::Lost { "is lost" } else { "has left" };
                info!("executor {executor} {fate}: {reason}");
                if let Some(work) = self.tally.work_of(executor) {
                    summarise(executor, &work);
                }
            }
            _ => {}
        }
        self.tally.on_event(event);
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
