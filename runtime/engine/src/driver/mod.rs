//! The driver's side of a cluster: one task that feeds the scheduler and carries out its actions.

mod job;
mod lease;
mod result;
mod service;
mod spool;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use firesteel_events::{Event, Events, JobId};
use tokio::net::TcpListener;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};
use tokio_util::task::AbortOnDropHandle;

use crate::config::{Codecs, DriverConfig};
use crate::scheduler::{Action, Input, JobIds, JobUpdate, Scheduler, Stage, aborted};
use crate::shuffle::Peers;
use crate::wire::{Codec, Order};
pub use job::DistributedJobExec;
pub use lease::Lease;
use service::{Candidate, Link};

/// How long `shutdown` waits for executors to hang up.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(3);

type Commands = mpsc::UnboundedSender<Command>;

enum Command {
    Step(Input),
    /// For what the scheduler need not know, in its place among the scheduler's events.
    Emit(Event),
    Attach(Box<Candidate>),
    Submit {
        job: JobId,
        stages: Arc<[Stage]>,
        updates: mpsc::UnboundedSender<JobUpdate>,
    },
    /// The sender is dropped once no executor is left.
    Shutdown(oneshot::Sender<()>),
}

#[derive(Debug)]
pub struct Driver {
    config: DriverConfig,
    codec: Codec,
    job_ids: JobIds,
    dataset_ids: AtomicU64,
    peers: Arc<Peers>,
    commands: Commands,
    _tasks: [AbortOnDropHandle<()>; 2],
}

impl Driver {
    pub fn start(
        config: DriverConfig,
        listener: TcpListener,
        codecs: Codecs,
        job_ids: JobIds,
        events: Events,
    ) -> Self {
        let (commands, inbox) = mpsc::unbounded_channel();
        let peers = Arc::new(Peers::new(config.network_timeout, config.security.clone(), None));
        let dispatcher = Dispatcher {
            scheduler: Scheduler::new(&config, job_ids.clone()),
            started: Instant::now(),
            events,
            peers: Arc::clone(&peers),
            links: HashMap::new(),
            waiters: HashMap::new(),
            stopping: None,
        };
        let tasks = [
            tokio::spawn(dispatcher.run(inbox)),
            tokio::spawn(service::serve(listener, config.clone(), commands.clone())),
        ];
        Self {
            config,
            codec: Codec::new(codecs),
            job_ids,
            dataset_ids: AtomicU64::new(0),
            peers,
            commands,
            _tasks: tasks.map(AbortOnDropHandle::new),
        }
    }

    pub fn abort(&self, reason: &str) {
        self.step(Input::Aborted(aborted(reason)));
    }

    pub async fn shutdown(&self) {
        let (done, all_gone) = oneshot::channel();
        self.abort("The driver is shutting down.");
        self.commands.send(Command::Shutdown(done)).ok();
        tokio::time::timeout(SHUTDOWN_GRACE, all_gone).await.ok();
    }

    /// Sending fails only once the runtime is gone, and then nobody is left to care.
    pub fn step(&self, input: Input) {
        self.commands.send(Command::Step(input)).ok();
    }
}

struct Dispatcher {
    scheduler: Scheduler,
    started: Instant,
    events: Events,
    peers: Arc<Peers>,
    links: HashMap<String, Link>,
    waiters: HashMap<JobId, mpsc::UnboundedSender<JobUpdate>>,
    stopping: Option<Vec<oneshot::Sender<()>>>,
}

impl Dispatcher {
    async fn run(mut self, mut inbox: mpsc::UnboundedReceiver<Command>) {
        loop {
            let wake_at = self.scheduler.wake_at().and_then(|time| self.started.checked_add(time));
            tokio::select! {
                () = sleep_until(wake_at.unwrap_or(self.started)), if wake_at.is_some() => {
                    self.obey(Command::Step(Input::Wake));
                }
                command = inbox.recv() => match command {
                    Some(command) => self.obey(command),
                    None => return,
                },
            }
        }
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Step(input) => self.step(input),
            Command::Emit(event) => self.events.emit(&event),
            Command::Attach(candidate) => self.attach(*candidate),
            Command::Submit { job, stages, updates } => {
                self.waiters.insert(job, updates);
                self.step(Input::Submitted { job, stages });
            }
            Command::Shutdown(done) => {
                self.links.values().for_each(|link| link.send(Order::Stop(())));
                self.stopping.get_or_insert_default().push(done);
            }
        }
        if let Some(waiting) = self.stopping.as_mut().filter(|_| self.links.is_empty()) {
            waiting.clear();
        }
    }

    fn attach(&mut self, candidate: Candidate) {
        let (peer, cores) = (candidate.register.peer.clone(), candidate.register.cores as usize);
        if self.stopping.is_some() {
            candidate.dismiss();
        } else if self.scheduler.admits(&peer.id) {
            self.links.insert(peer.id.clone(), candidate.welcome());
            self.step(Input::ExecutorJoined { peer, cores });
        } else {
            candidate.refuse(format!("the executor id {} has been used already", peer.id));
        }
    }

    fn step(&mut self, input: Input) {
        if let Input::Cancelled { job } = &input {
            self.waiters.remove(job);
        }
        for action in self.scheduler.step(self.started.elapsed(), input) {
            match action {
                Action::Send { executor, order } => {
                    if let Some(link) = self.links.get(&executor) {
                        link.send(order);
                    }
                }
                Action::Disconnect { executor } => {
                    self.links.remove(&executor);
                    self.peers.forget(&executor);
                }
                Action::Tell { job, update } => {
                    if let Some(waiter) = self.waiters.get(&job) {
                        waiter.send(update).ok();
                    }
                }
                Action::Emit(event) => {
                    if let Event::JobSetBack { job, setback, reason } = &event {
                        tracing::warn!("Job {job} will redo {setback}. {reason}");
                    }
                    self.events.emit(&event);
                }
            }
        }
    }
}
