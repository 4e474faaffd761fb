//! The port that executors dial. Each keeps one stream open, and is lost when that ends or falls silent.

use std::time::Duration;

use firesteel_events::Event;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_util::task::AbortOnDropHandle;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use super::{Command, Commands};
use crate::config::DriverConfig;
use crate::error::root_cause;
use crate::scheduler::{Input, aborted};
use crate::wire::driver_server::{Driver, DriverServer};
use crate::wire::{MAX_MESSAGE_BYTES, Order, Register, Report, ToDriver, ToExecutor, VERSION, millis};

/// However long the heartbeat interval is.
const PINGS_PER_TIMEOUT: u32 = 4;

type Outbox = mpsc::UnboundedSender<Result<ToExecutor, Status>>;

pub async fn serve(listener: TcpListener, config: DriverConfig, commands: Commands) {
    let security = config.security.clone();
    let service = DriverServer::new(Service { config, commands: commands.clone() })
        .max_decoding_message_size(MAX_MESSAGE_BYTES);
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    let served = async { security.server()?.serve_with_incoming(security.guard(service), incoming).await };
    if let Err(error) = served.await {
        let reason = format!("The driver stopped listening for executors: {}", root_cause(&error));
        commands.send(Command::Step(Input::Aborted(aborted(&reason)))).ok();
    }
}

struct Service {
    config: DriverConfig,
    commands: Commands,
}

#[tonic::async_trait]
impl Driver for Service {
    type AttachStream = UnboundedReceiverStream<Result<ToExecutor, Status>>;

    async fn attach(
        &self,
        request: Request<Streaming<ToDriver>>,
    ) -> Result<Response<Self::AttachStream>, Status> {
        let (mut inbox, timeout) = (request.into_inner(), self.config.network_timeout);
        let Ok(Ok(Some(ToDriver { report: Some(Report::Register(register)), .. }))) =
            tokio::time::timeout(timeout, inbox.message()).await
        else {
            return Err(Status::invalid_argument("an executor must register first"));
        };
        if register.application_id != self.config.application_id {
            let reason = format!("it does not run the application {}", register.application_id);
            return Err(Status::permission_denied(reason));
        }
        if register.version != VERSION {
            let reason = format!("it has version {VERSION}, and the executor has {}", register.version);
            return Err(Status::failed_precondition(reason));
        }
        let (outbox, orders) = mpsc::unbounded_channel();
        let heartbeat = self.config.heartbeat_interval.min(timeout / PINGS_PER_TIMEOUT);
        let candidate =
            Candidate { register, inbox, outbox, timeout, heartbeat, commands: self.commands.clone() };
        let sent = self.commands.send(Command::Attach(Box::new(candidate)));
        sent.map_err(|_| Status::unavailable("it has stopped"))?;
        Ok(Response::new(UnboundedReceiverStream::new(orders)))
    }
}

/// An executor that has asked to join.
pub struct Candidate {
    pub register: Register,
    inbox: Streaming<ToDriver>,
    outbox: Outbox,
    timeout: Duration,
    heartbeat: Duration,
    commands: Commands,
}

/// The way to one executor. Dropping it ends the stream, and so the executor.
pub struct Link {
    outbox: Outbox,
    _listener: AbortOnDropHandle<()>,
}

impl Link {
    /// If the stream has closed, the listener reports that.
    pub fn send(&self, order: Order) {
        self.outbox.send(Ok(order.into())).ok();
    }
}

impl Candidate {
    pub fn refuse(self, reason: String) {
        self.outbox.send(Err(Status::already_exists(reason))).ok();
    }

    pub fn dismiss(self) {
        self.outbox.send(Ok(Order::Stop(()).into())).ok();
    }

    pub fn welcome(mut self) -> Link {
        let outbox = self.outbox.clone();
        outbox.send(Ok(Order::Welcome(millis(self.timeout)).into())).ok();
        let listener = tokio::spawn(async move {
            let reason = self.listen().await;
            let executor = self.register.peer.id.clone();
            self.commands.send(Command::Step(Input::ExecutorLost { executor, reason })).ok();
        });
        Link { outbox, _listener: AbortOnDropHandle::new(listener) }
    }

    fn pass_on(&self, ToDriver { report, usage }: ToDriver) {
        let executor = self.register.peer.id.clone();
        if let Some(usage) = usage {
            let event = Event::Usage { executor: executor.clone(), usage: usage.into() };
            self.commands.send(Command::Emit(event)).ok();
        }
        let input = match report {
            Some(Report::Finished(report)) => Input::TaskFinished { executor, report },
            Some(Report::Adopted(report)) => Input::Adopted { executor, report },
            Some(Report::Evicted(grace)) => {
                Input::ExecutorEvicted { executor, grace: Duration::from_millis(grace) }
            }
            Some(Report::Register(_)) | None => return,
        };
        self.commands.send(Command::Step(input)).ok();
    }

    /// Passes on the executor's reports, and returns why there will be no more.
    async fn listen(&mut self) -> String {
        let mut pings = tokio::time::interval(self.heartbeat.max(Duration::from_millis(1)));
        pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut heard = Instant::now();
        loop {
            tokio::select! {
                biased;
                message = self.inbox.message() => match message {
                    Ok(Some(message)) => {
                        heard = Instant::now();
                        self.pass_on(message);
                    }
                    Ok(None) | Err(_) => return "its connection closed".to_owned(),
                },
                _ = pings.tick() => {
                    if heard.elapsed() >= self.timeout {
                        return format!("it was silent for {:?}, which is spark.network.timeout", self.timeout);
                    }
                    self.outbox.send(Ok(ToExecutor::default())).ok();
                }
            }
        }
    }
}
