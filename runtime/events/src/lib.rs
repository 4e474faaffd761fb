//! What the engine reports about jobs, stages, tasks and executors, and who hears it.

mod event;
mod plan;

use std::fmt;
use std::sync::Arc;

use parking_lot::RwLock;

pub use event::{
    DRIVER, Decision, Demand, Departure, Event, Fate, JobId, Outcome, Setback, StageId, TaskId, TaskMetrics,
    Usage,
};
pub use plan::{JobPlan, Operator, OperatorMetrics, Purpose, StagePlan};

/// Hears events in the order in which they happened.
///
/// It is called on the scheduler's own task, so it must be quick and must not block.
pub trait Listener: Send + Sync {
    fn on_event(&self, event: &Event);
}

impl<F: Fn(&Event) + Send + Sync> Listener for F {
    fn on_event(&self, event: &Event) {
        self(event);
    }
}

/// Hands each event to every listener. Clones share their listeners.
#[derive(Clone, Default)]
pub struct Events {
    listeners: Arc<RwLock<Vec<Arc<dyn Listener>>>>,
}

impl Events {
    /// The listener hears only what is emitted from now on.
    pub fn subscribe(&self, listener: impl Listener + 'static) {
        self.listeners.write().push(Arc::new(listener));
    }

    pub fn emit(&self, event: &Event) {
        // Copied, so that a listener may itself emit or subscribe.
        let listeners = self.listeners.read().clone();
        for listener in listeners {
            listener.on_event(event);
        }
    }
}

impl fmt::Debug for Events {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Events").field("listeners", &self.listeners.read().len()).finish()
    }
}
