//! The task that feeds the policy and carries out what it decides.

use firesteel_conf::{ConfError, SparkConf};
use firesteel_events::{Decision, Departure, Event, Events, Fate, Outcome};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep_until};
use tracing::{debug, error, info, warn};

use crate::policy::{Action, Input, Policy};
use crate::{Backend, ExecutorId};

/// What a driver exits with after [`Notice::Abort`], as in Spark.
pub const ABORT_EXIT_CODE: u8 = 11;

/// What the engine must be told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// The executor may never have registered, or may be lost already. `reason` follows "executor 3 ".
    ExecutorGone { id: String, reason: String, has_failed: bool },
    /// The executor should take no more tasks, hand over its output and exit.
    Retire { id: String, reason: String },
    /// The application cannot get working executors. No more will be requested.
    Abort { reason: String },
}

/// A running allocator. Dropping it ends the executors too, but does not wait for that.
pub struct Allocator {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl Allocator {
    /// Asks for the first executors. It hears the engine through `events`, and reports its decisions there.
    /// `notify` must not block.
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
        let hands = Hands { backend, events: events.clone(), notify, target: None };
        Ok(Self { stop, task: tokio::spawn(run(policy, hands, inputs, stopped)) })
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
    let id = |executor: &str| executor.parse().ok();
    Some(match event {
        Event::ExecutorAdded { executor, .. } => Input::Registered(id(executor)?),
        Event::ExecutorHolds { executor, needed_shuffle } => Input::Holds(id(executor)?, *needed_shuffle),
        Event::ExecutorCaches { executor, bytes } => Input::Caches(id(executor)?, *bytes > 0),
        Event::ExecutorDraining { executor, .. } => Input::Draining(id(executor)?),
        Event::ExecutorRemoved { executor, cause: Departure::Lost, reason } => {
            Input::Lost(id(executor)?, reason.clone())
        }
        Event::ExecutorRemoved { executor, .. } => Input::Left(id(executor)?),
        Event::DemandChanged(demand) => Input::Demand(*demand),
        &Event::JobStarted { job, tasks } => Input::JobStarted { job, tasks },
        &Event::JobEnded { job, .. } => Input::JobEnded(job),
        &Event::StageStarted { stage, tasks } => Input::StageStarted { stage, tasks },
        &Event::StageEnded { stage, .. } => Input::StageEnded(stage),
        Event::TaskStarted { task, executor, .. } => {
            Input::TaskStarted { stage: task.stage, executor: id(executor)? }
        }
        Event::TaskEnded { task, executor, outcome, .. } => Input::TaskEnded {
            stage: task.stage,
            executor: id(executor)?,
            succeeded: *outcome == Outcome::Succeeded,
        },
        _ => return None,
    })
}

async fn run(
    mut policy: Policy,
    mut hands: Hands<impl Backend, impl Fn(Notice)>,
    mut inputs: mpsc::UnboundedReceiver<Input>,
    mut stopped: oneshot::Receiver<()>,
) {
    let start = Instant::now();
    let mut input = Input::Wake;
    loop {
        let step = policy.step(start.elapsed(), input);
        step.actions.into_iter().for_each(|action| hands.perform(action));
        let wake_at = step.wake_at.and_then(|time| start.checked_add(time));
        // The engine comes first: that an executor was leaving must be known before its exit is.
        input = tokio::select! {
            biased;
            _ = &mut stopped => break,
            Some(input) = inputs.recv() => input,
            report = hands.backend.next_report() => Input::Report(report),
            () = sleep_until(wake_at.unwrap_or(start)), if wake_at.is_some() => Input::Wake,
        };
    }
    hands.backend.shutdown().await;
}

/// All that the policy's actions reach.
struct Hands<B, N> {
    backend: B,
    events: Events,
    notify: N,
    target: Option<usize>,
}

impl<B: Backend, N: Fn(Notice)> Hands<B, N> {
    fn perform(&mut self, action: Action) {
        match action {
            Action::Target(target, reason) => {
                // It falls with nearly every task at the end of a stage, and that ends no executor.
                if self.target.replace(target) < Some(target) {
                    info!("the target is {target} executors: {reason}");
                } else {
                    debug!("the target is {target} executors: {reason}");
                }
                self.events.emit(&Event::Allocation { target, reason });
            }
            Action::Request { id, slots, reason } => {
                self.announce("requesting", Decision::Requested, id, reason);
                self.backend.request(id, slots);
            }
            Action::Withdraw(id, reason) => {
                self.announce("withdrawing", Decision::Withdrawn, id, reason);
                self.backend.release(id);
            }
            Action::Retire(id, reason) => {
                self.announce("retiring", Decision::Retired, id, reason.clone());
                (self.notify)(Notice::Retire { id: id.to_string(), reason });
            }
            Action::Release(id) => self.backend.release(id),
            Action::Dismiss { id, reason, fate } => {
                let has_failed = fate != Fate::Ended;
                if has_failed {
                    warn!("executor {id} {reason}")
                } else {
                    info!("executor {id} {reason}")
                }
                self.events.emit(&Event::ExecutorEnded {
                    executor: id.to_string(),
                    fate,
                    reason: reason.clone(),
                });
                (self.notify)(Notice::ExecutorGone { id: id.to_string(), reason, has_failed });
            }
            Action::Warn(id, reason) => warn!("executor {id} {reason}"),
            Action::Explain(scarcity) => self.backend.explain(scarcity),
            Action::Abort(reason) => (self.notify)(Notice::Abort { reason }),
        }
    }

    fn announce(&self, verb: &str, decision: Decision, id: ExecutorId, reason: String) {
        info!("{verb} executor {id}, which {reason}");
        self.events.emit(&Event::ExecutorDecision { executor: id.to_string(), decision, reason });
    }
}
