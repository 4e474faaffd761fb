//! The task that feeds the policy and carries out what it decides.

use firesteel_conf::{ConfError, SparkConf};
use firesteel_events::{Event, Events};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep_until};
use tracing::{error, info, warn};

use crate::Backend;
use crate::policy::{Action, Input, Policy};

/// What a driver exits with after [`Notice::Abort`], as in Spark.
pub const ABORT_EXIT_CODE: u8 = 11;

/// What the engine must be told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// The executor may never have registered, or may be lost already. `reason` follows "executor 3 ".
    ExecutorGone { id: String, reason: String },
    /// The application cannot get working executors. No more will be requested.
    Abort { reason: String },
}

/// A running allocator. Dropping it ends the executors too, but does not wait for that.
pub struct Allocator {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl Allocator {
    /// Subscribes to the engine's `events` and asks for the first executors. `notify` must not block.
    pub fn start(
        conf: &SparkConf,
        backend: impl Backend,
        events: &Events,
        notify: impl Fn(Notice) + Send + 'static,
    ) -> Result<Self, ConfError> {
        let policy = Policy::from_conf(conf)?;
        let (sender, inputs) = mpsc::unbounded_channel();
        events.subscribe(move |event: &Event| {
            // Sending fails only once the allocator has stopped.
            let _ = input_for(event).map(|input| sender.send(input));
        });
        let (stop, stopped) = oneshot::channel();
        Ok(Self { stop, task: tokio::spawn(run(policy, backend, inputs, stopped, notify)) })
    }

    /// Ends every executor. Call it before stopping the engine, or executors that leave will be replaced.
    pub async fn shutdown(self) {
        drop(self.stop);
        if let Err(failure) = self.task.await {
            error!("the allocator did not stop cleanly: {failure}");
        }
    }
}

/// Executors with ids of another form were started by someone else.
fn input_for(event: &Event) -> Option<Input> {
    match event {
        Event::ExecutorAdded { executor, .. } => Some(Input::Registered(executor.parse().ok()?)),
        Event::ExecutorRemoved { executor, reason, .. } => {
            Some(Input::Lost(executor.parse().ok()?, reason.clone()))
        }
        Event::DemandChanged(demand) => Some(Input::Demand(*demand)),
        _ => None,
    }
}

async fn run(
    mut policy: Policy,
    mut backend: impl Backend,
    mut inputs: mpsc::UnboundedReceiver<Input>,
    mut stopped: oneshot::Receiver<()>,
    notify: impl Fn(Notice),
) {
    let start = Instant::now();
    let mut input = Input::Wake;
    loop {
        let step = policy.step(start.elapsed(), input);
        for action in step.actions {
            perform(action, &mut backend, &notify);
        }
        let wake_at = step.wake_at.and_then(|time| start.checked_add(time));
        input = tokio::select! {
            biased;
            _ = &mut stopped => break,
            Some(input) = inputs.recv() => input,
            report = backend.next_report() => Input::Report(report),
            () = sleep_until(wake_at.unwrap_or(start)), if wake_at.is_some() => Input::Wake,
        };
    }
    backend.shutdown().await;
}

fn perform(action: Action, backend: &mut impl Backend, notify: &impl Fn(Notice)) {
    match action {
        Action::Request(id) => {
            info!("requesting executor {id}");
            backend.request(id);
        }
        Action::Release(id) => backend.release(id),
        Action::Dismiss(id, reason) => {
            warn!("executor {id} {reason}");
            notify(Notice::ExecutorGone { id: id.to_string(), reason });
        }
        Action::Warn(id, reason) => warn!("executor {id} {reason}"),
        Action::Abort(reason) => notify(Notice::Abort { reason }),
    }
}
