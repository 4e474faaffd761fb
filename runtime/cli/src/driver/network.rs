//! The addresses on which a driver listens for executors, browsers and Prometheus.

use std::env;
use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::{Context, Result};
use firesteel_conf::SparkConf;
use firesteel_ui::Content;
use tokio::net::TcpListener;

use super::plan::warn_ignored;

const HOST: &str = "spark.driver.host";
const BIND_ADDRESS: &str = "spark.driver.bindAddress";
const METRICS_PORT: &str = "spark.firesteel.metrics.port";
const POD_DRIVER_PORT: u16 = 7078;
const UI_PORT: u16 = 4040;
/// Spark's default for `spark.port.maxRetries`.
const UI_PORT_RETRIES: u16 = 16;

pub(super) struct Network {
    /// What executors dial.
    pub host: String,
    bind: IpAddr,
    default_port: u16,
}

impl Network {
    pub fn loopback(conf: &SparkConf) -> Self {
        let is_elsewhere =
            |key: &&str| conf.get(key).is_some_and(|at| !["127.0.0.1", "localhost"].contains(&at));
        let keys = [HOST, BIND_ADDRESS].into_iter().filter(is_elsewhere);
        warn_ignored(keys, "outside Kubernetes the driver listens on 127.0.0.1");
        Self { host: Ipv4Addr::LOCALHOST.to_string(), bind: Ipv4Addr::LOCALHOST.into(), default_port: 0 }
    }

    pub fn of_pod(conf: &SparkConf) -> Result<Self> {
        let pod_ip = env::var("SPARK_DRIVER_BIND_ADDRESS").ok();
        let bind = conf.get(BIND_ADDRESS).or(pod_ip.as_deref()).context(
            "SPARK_DRIVER_BIND_ADDRESS is not set: with a k8s master, `firesteel driver` runs only in a driver's pod",
        )?;
        // The pod's address works at once, while its Service's name takes a while to resolve.
        let host = pod_ip.as_deref().or(conf.get(HOST)).unwrap_or(bind).to_owned();
        let bind = bind.parse().with_context(|| format!("{BIND_ADDRESS} cannot be {bind:?}"))?;
        Ok(Self { host, bind, default_port: POD_DRIVER_PORT })
    }

    pub async fn listen_for_executors(&self, conf: &SparkConf) -> Result<TcpListener> {
        let address =
            SocketAddr::new(self.bind, conf.get_int("spark.driver.port")?.unwrap_or(self.default_port));
        let listener = TcpListener::bind(address).await;
        listener.with_context(|| format!("cannot listen for executors on {address} (spark.driver.port)"))
    }

    /// The UI's port unless that is off, and the further port that `monitoring.prometheus` names.
    pub async fn listen_for_scrapes(&self, conf: &SparkConf) -> Result<Vec<(TcpListener, Content)>> {
        // In a pod, `kubectl port-forward` arrives on loopback and Prometheus on the pod's address.
        let ip = match self.bind {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let mut listeners = Vec::new();
        if let Some(port) = conf.get_int::<u16>(METRICS_PORT)? {
            let bound = TcpListener::bind((ip, port)).await;
            let listener = bound.with_context(|| format!("cannot listen on port {port} ({METRICS_PORT})"))?;
            listeners.push((listener, Content::MetricsAlone));
        }
        if conf.is_enabled("spark.ui.enabled")? {
            listeners.push((listen_for_ui(ip, conf).await?, Content::Everything));
        }
        Ok(listeners)
    }
}

/// Tries the next ports when one is taken, as Spark does, and in the end any free one.
async fn listen_for_ui(ip: IpAddr, conf: &SparkConf) -> Result<TcpListener> {
    let first = conf.get_int("spark.ui.port")?.unwrap_or(UI_PORT);
    for port in first..=first.saturating_add(UI_PORT_RETRIES) {
        match TcpListener::bind((ip, port)).await {
            Err(error) if error.kind() == ErrorKind::AddrInUse => {}
            bound => return bound.with_context(|| format!("cannot listen on port {port} (spark.ui.port)")),
        }
    }
    TcpListener::bind((ip, 0)).await.context("cannot find a free port for the UI")
}
