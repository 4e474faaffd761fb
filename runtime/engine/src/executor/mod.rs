//! An executor: dials the driver, runs the tasks that come down that stream, and serves their output.
//!
//! It has no port that accepts plans, and it lives no longer than the stream.

mod task;
mod worker;

use std::net::SocketAddr;
use std::path::Path;
use std::pin::pin;
use std::time::Duration;

use arrow_flight::flight_service_server::FlightServiceServer;
use ballista_executor::flight_service::BallistaFlightService;
use firesteel_transport::{Caller, Security};
use firesteel_types::{Result, SparkError};
use futures::{FutureExt, StreamExt};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Streaming;
use tonic::transport::server::TcpIncoming;

use crate::config::{Codecs, ExecutorConfig};
use crate::error::{disk_failure, root_cause};
use crate::profile::usage;
use crate::wire::driver_client::DriverClient;
use crate::wire::{MAX_MESSAGE_BYTES, Order, Peer, Register, Report, ToDriver, ToExecutor, VERSION, millis};
use worker::Worker;

/// A new pod may start before the name of the driver's Service resolves.
const DIAL_TIMEOUT: Duration = Duration::from_secs(60);
const FIRST_REDIAL: Duration = Duration::from_millis(50);
const LONGEST_REDIAL: Duration = Duration::from_secs(1);

/// The share of the grace period that is left for deleting files and exiting.
const EXIT_SHARE: u32 = 10;

type Outbox = mpsc::UnboundedSender<ToDriver>;

/// Returns `Ok` when the driver says stop, and an error if the driver is lost or turns it away.
/// Either way, and also when the future is dropped, its tasks stop and its files are deleted.
///
/// `eviction` yields the time that is left once the executor is told to stop. The driver spends that
/// on saving its work, and then says stop.
///
/// The calling runtime only answers the network. Tasks run on threads of their own.
pub async fn run(
    config: ExecutorConfig,
    codecs: Codecs,
    eviction: impl Future<Output = Duration>,
) -> Result<()> {
    let unusable = |error| disk_failure(&config.local_dir, &error);
    std::fs::create_dir_all(&config.local_dir).map_err(unusable)?;
    let work_dir =
        tempfile::Builder::new().prefix("firesteel-").tempdir_in(&config.local_dir).map_err(unusable)?;

    let cannot_serve = |cause| {
        SparkError::external(format!("Cannot serve shuffle data on {}: {cause}", config.shuffle_bind))
    };
    let listener =
        TcpListener::bind(config.shuffle_bind).await.map_err(|error| cannot_serve(error.to_string()))?;
    let port = listener.local_addr().map_err(|error| cannot_serve(error.to_string()))?.port();

    tokio::select! {
        cause = serve_shuffle(listener, work_dir.path(), &config.security) => Err(cannot_serve(cause)),
        result = work(&config, codecs, port, work_dir.path(), eviction) => result,
    }
}

/// Returns why it stopped.
async fn serve_shuffle(listener: TcpListener, work_dir: &Path, security: &Security) -> String {
    let service =
        FlightServiceServer::new(BallistaFlightService::new(work_dir.to_string_lossy().into_owned()));
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    let served = async { security.server()?.serve_with_incoming(security.guard(service), incoming).await };
    match served.await {
        Ok(()) => "the port closed".to_owned(),
        Err(error) => root_cause(&error),
    }
}

async fn work(
    config: &ExecutorConfig,
    codecs: Codecs,
    shuffle_port: u16,
    work_dir: &Path,
    eviction: impl Future<Output = Duration>,
) -> Result<()> {
    let (outbox, reports) = mpsc::unbounded_channel();
    let register = Register {
        peer: Peer { id: config.id.clone(), host: config.host.clone(), port: shuffle_port.into() },
        cores: u32::try_from(config.cores.max(1)).unwrap_or(u32::MAX),
        application_id: config.application_id.clone(),
        version: VERSION.to_owned(),
    };
    outbox.send(Report::Register(register).into()).ok();

    let (driver, mut eviction) = (&config.driver, pin!(eviction));
    let joined = tokio::select! {
        joined = join(driver, &config.security, reports) => joined?,
        _ = &mut eviction => None,
    };
    let Some((mut inbox, timeout)) = joined else { return Ok(()) };
    tracing::info!("Executor {} joined the driver at {driver}", config.id);

    let mut worker = Worker::new(config, codecs, work_dir, timeout, outbox.clone())?;
    let out_of_time = eviction.then(async |grace| {
        let usable = grace - grace / EXIT_SHARE;
        outbox.send(Report::Evicted(millis(usable)).into()).ok();
        tokio::time::sleep(usable).await;
    });
    let result = tokio::select! {
        stopped = obey(&mut inbox, timeout, &mut worker, &outbox) => {
            stopped.map_err(|cause| SparkError::external(format!("Lost the driver at {driver}: {cause}")))
        }
        () = out_of_time => Ok(()),
    };
    worker.stop().await;
    result
}

/// Gives the driver's orders and its network timeout, unless it is stopping.
async fn join(
    driver: &str,
    security: &Security,
    reports: mpsc::UnboundedReceiver<ToDriver>,
) -> Result<Option<(Streaming<ToExecutor>, Duration)>> {
    let refused =
        |cause| SparkError::external(format!("The driver at {driver} did not accept this executor: {cause}"));
    let mut client =
        DriverClient::new(dial(driver, security).await?).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let reports = UnboundedReceiverStream::new(reports)
        .map(|report| ToDriver { usage: Some(usage().into()), ..report });
    let attached = tokio::time::timeout(DIAL_TIMEOUT, client.attach(reports)).await;
    let attached = attached.map_err(|_| refused("it did not answer".to_owned()))?;
    let mut inbox = attached.map_err(|status| refused(root_cause(&status)))?.into_inner();
    match receive(&mut inbox, DIAL_TIMEOUT).await.map_err(refused)? {
        Some(Order::Welcome(millis)) => Ok(Some((inbox, Duration::from_millis(millis)))),
        Some(Order::Stop(())) => Ok(None),
        _ => Err(refused("it sent no welcome".to_owned())),
    }
}

async fn obey(
    inbox: &mut Streaming<ToExecutor>,
    timeout: Duration,
    worker: &mut Worker,
    outbox: &Outbox,
) -> Result<(), String> {
    loop {
        match receive(inbox, timeout).await? {
            Some(Order::Launch(launch)) => worker.launch(launch),
            Some(Order::Adopt(file)) => worker.adopt(file),
            Some(Order::Discard(task)) => worker.discard(task),
            Some(Order::Release(job)) => worker.release(job),
            Some(Order::Moved(moved)) => worker.peers().redirect(moved),
            Some(Order::Forget(executor)) => worker.peers().forget(&executor),
            Some(Order::Stop(())) => return Ok(()),
            Some(Order::Welcome(_)) | None => drop(outbox.send(ToDriver::default())),
        }
    }
}

/// The next order, `None` for a ping, or why there will be no more.
async fn receive(inbox: &mut Streaming<ToExecutor>, timeout: Duration) -> Result<Option<Order>, String> {
    match tokio::time::timeout(timeout, inbox.message()).await {
        Ok(Ok(Some(message))) => Ok(message.order),
        Ok(Ok(None)) => Err("it closed the connection".to_owned()),
        Ok(Err(status)) => Err(root_cause(&status)),
        Err(_) => Err(format!("it was silent for {timeout:?}")),
    }
}

async fn dial(driver: &str, security: &Security) -> Result<Caller> {
    let unreachable = |error: &tonic::transport::Error| {
        SparkError::external(format!("Cannot reach the driver at {driver}: {}", root_cause(error)))
    };
    let endpoint =
        security.endpoint(driver).map_err(|error| unreachable(&error))?.connect_timeout(DIAL_TIMEOUT);
    // A driver on this machine listens before it starts executors, so if it does not answer it is gone.
    let is_local = driver.parse::<SocketAddr>().is_ok_and(|address| address.ip().is_loopback());
    let (started, mut pause) = (Instant::now(), FIRST_REDIAL);
    loop {
        match endpoint.connect().await {
            Ok(channel) => return Ok(security.caller(channel)),
            Err(error) if is_local || started.elapsed() > DIAL_TIMEOUT => return Err(unreachable(&error)),
            Err(_) => tokio::time::sleep(pause).await,
        }
        pause = (pause * 2).min(LONGEST_REDIAL);
    }
}
