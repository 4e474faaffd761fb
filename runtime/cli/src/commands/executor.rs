//! `firesteel executor`, which takes all that it needs from Spark's environment variables.

use std::env;
use std::fmt::Display;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use firesteel_conf::units::{self, MIB};
use firesteel_credentials::Credentials;
use firesteel_engine::{ExecutorConfig, container_memory, executor};
use futures::FutureExt;
use nix::sys::signal::Signal;
use tokio_util::sync::CancellationToken;

use crate::driver::{MAX_CORES, codecs};
use crate::failure::Outcome;
use crate::signals::Signals;

/// The port that executors' pods declare.
const POD_SHUFFLE_PORT: u16 = 7079;

const GRACE_SECONDS: &str = "FIRESTEEL_GRACE_SECONDS";

/// Kubernetes' default.
const DEFAULT_GRACE: Duration = Duration::from_secs(30);

/// The first SIGTERM leaves time to hand over the executor's work. Any other signal stops it at once.
pub async fn run() -> Outcome {
    let (config, grace) = (config()?, grace()?);
    let mut signals = Signals::listen()?;
    let evicted = CancellationToken::new();
    let eviction = evicted.clone().cancelled_owned().map(move |()| grace);
    // Spawned, for the deep stacks of the runtime's own threads.
    let mut running = tokio::spawn(executor::run(config, codecs(), eviction));
    loop {
        tokio::select! {
            outcome = &mut running => return Ok(outcome??),
            signal = signals.next() => if signal != Signal::SIGTERM || evicted.is_cancelled() { break },
        }
        evicted.cancel();
    }
    running.abort();
    // Its files are gone once the task is.
    let _ = running.await;
    Ok(())
}

fn grace() -> Result<Duration> {
    match env::var_os(GRACE_SECONDS) {
        Some(_) => variable(GRACE_SECONDS, str::parse).map(Duration::from_secs),
        None => Ok(DEFAULT_GRACE),
    }
}

pub fn is_pod() -> bool {
    env::var_os("SPARK_EXECUTOR_POD_NAME").is_some()
}

fn config() -> Result<ExecutorConfig> {
    let driver = variable("SPARK_DRIVER_URL", |url| {
        let address = url.strip_prefix("spark://").and_then(|rest| rest.split_once('@'));
        address.map(|(_, address)| address.to_owned()).ok_or("expected spark://NAME@HOST:PORT")
    })?;
    let ip = variable("SPARK_EXECUTOR_POD_IP", str::parse::<IpAddr>)?;
    let folders = env::var("SPARK_LOCAL_DIRS").unwrap_or_default();
    let heap = variable("SPARK_EXECUTOR_MEMORY", |text| units::parse_size(text, MIB))?;
    let credentials = match Credentials::inherited()? {
        None if is_pod() => {
            Some(Credentials::mounted()?.context("this pod has no credentials to serve with")?)
        }
        inherited => inherited,
    };
    Ok(ExecutorConfig {
        id: variable("SPARK_EXECUTOR_ID", str::parse)?,
        application_id: variable("SPARK_APPLICATION_ID", str::parse)?,
        driver,
        security: credentials.into(),
        cores: variable("SPARK_EXECUTOR_CORES", |text| {
            let cores = text.parse().ok().filter(|cores| (1..=MAX_CORES).contains(cores));
            cores.ok_or(format!("expected a whole number from 1 to {MAX_CORES}"))
        })?,
        // With no JVM beside it, a pod's overhead is memory like any other.
        memory: container_memory().filter(|_| is_pod()).unwrap_or(heap),
        shuffle_bind: SocketAddr::new(ip, if is_pod() { POD_SHUFFLE_PORT } else { 0 }),
        host: ip.to_string(),
        local_dir: folders
            .split(',')
            .find(|folder| !folder.is_empty())
            .map_or_else(env::temp_dir, PathBuf::from),
    })
}

fn variable<T, E: Display>(name: &str, parse: impl Fn(&str) -> Result<T, E>) -> Result<T> {
    let text =
        env::var(name).ok().with_context(|| format!("{name} is not set: only a driver starts executors"))?;
    parse(&text).map_err(|error| anyhow!("{name} cannot be {text:?}: {error}"))
}
