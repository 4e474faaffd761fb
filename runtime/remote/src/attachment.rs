//! Attaches this machine to a driver in client mode, or to a SparkConnect's server.

use std::net::{Ipv4Addr, SocketAddr};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use firesteel_conf::SparkConf;
use firesteel_crds::State;
use firesteel_crds::client::{self, LEASE_TIMEOUT, PORT_NAME};
use firesteel_crds::connect::{self, ConnectState, ConnectStatus};
use firesteel_credentials::{Credentials, Token, VOLUME};
use k8s_openapi::api::core::v1::{Pod, Secret};
use kube::{Api, ResourceExt};
use tokio::net::TcpListener;
use tokio::time::{Instant, sleep};
use tokio_util::task::AbortOnDropHandle;
use tracing::warn;

use crate::Cluster;
use crate::application::Application;
use crate::cluster::{check_name, patiently, pause};
use crate::lease::Lease;
use crate::tunnel::Tunnel;

const STATUS_INTERVAL: Duration = Duration::from_secs(2);
/// Past this, the user is told what is awaited.
const USUAL_WAIT: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub enum Target {
    Application(String),
    Server(String),
}

/// As kubectl names them.
impl FromStr for Target {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (kind, name) = text.split_once('/').unwrap_or(("sparkapp", text));
        check_name("object", name)?;
        match kind.to_ascii_lowercase().split('.').next() {
            Some("sparkapp" | "sparkapplication" | "sparkapplications") => {
                Ok(Self::Application(name.to_owned()))
            }
            Some("sparkconn" | "sparkconnect" | "sparkconnects") => Ok(Self::Server(name.to_owned())),
            _ => bail!("expected NAME, sparkapp/NAME or sparkconn/NAME"),
        }
    }
}

pub struct Attachment {
    /// Where Spark Connect is served in plain text, on loopback.
    pub address: SocketAddr,
    /// A server that Kubeflow's operator made has none.
    pub token: Option<Token>,
    /// Whether the driver is Firesteel's runtime.
    pub is_runtime: bool,
    lease: Option<Lease>,
    ended: Option<AbortOnDropHandle<anyhow::Error>>,
    _tunnel: AbortOnDropHandle<()>,
}

impl Cluster {
    /// Waits until the target listens. `port` is on loopback, and may be 0.
    pub async fn attach(&self, target: &Target, port: u16) -> Result<Attachment> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
        let listener = listener.with_context(|| format!("cannot listen on port {port}"))?;
        let term = self.lease_term(target).await?;
        let pod = self.driver(target).await?;
        let lease = match term {
            Some(term) => Some(Lease::take(self, &pod, term).await?),
            None => None,
        };
        let mut ended =
            AbortOnDropHandle::new(tokio::spawn(self.clone().until_ended(target.clone(), lease.clone())));
        let (tunnel, token) = tokio::select! {
            opened = self.open_tunnel(&pod) => opened?,
            cause = &mut ended => return Err(cause?),
        };
        Ok(Attachment {
            address: listener.local_addr()?,
            token,
            is_runtime: tunnel.credentials.is_some(),
            lease,
            ended: Some(ended),
            _tunnel: AbortOnDropHandle::new(tokio::spawn(tunnel.serve(listener))),
        })
    }

    pub async fn credentials(&self, target: &Target) -> Result<Credentials> {
        let pod = self.driver(target).await?;
        let credentials = tokio::select! {
            credentials = self.credentials_of(&pod) => credentials?,
            cause = self.clone().until_ended(target.clone(), None) => return Err(cause),
        };
        credentials.with_context(|| format!("the pod {} has no credentials", pod.name_any()))
    }

    /// `None` for a server, which outlasts its clients.
    async fn lease_term(&self, target: &Target) -> Result<Option<Duration>> {
        let Target::Application(name) = target else { return Ok(None) };
        let application = self.application(name)?;
        let spec = &application.stored().await?.data["spec"];
        ensure!(spec["mode"] == "client", "{application} is in cluster mode, and takes no client");
        let conf =
            SparkConf::from_iter(spec["sparkConf"][LEASE_TIMEOUT].as_str().map(|term| (LEASE_TIMEOUT, term)));
        Ok(Some(client::timeout(&conf, LEASE_TIMEOUT)?))
    }

    /// Waits until it exists.
    async fn driver(&self, target: &Target) -> Result<Pod> {
        let (pods, start) = (self.pods(), Instant::now());
        let mut watched = Watched::new(self, target)?;
        let mut has_warned = false;
        loop {
            match watched.pod_name().await? {
                Some(name) if let Some(pod) = patiently(|| pods.get_opt(&name)).await? => return Ok(pod),
                None if start.elapsed() > USUAL_WAIT && !has_warned => {
                    has_warned = true;
                    warn!("there is no driver yet: does an operator serve the namespace {}?", self.namespace);
                }
                _ => {}
            }
            pause(start).await;
        }
    }

    /// Keeps the lease meanwhile.
    async fn until_ended(self, target: Target, lease: Option<Lease>) -> anyhow::Error {
        let watching = async {
            let mut watched = Watched::new(&self, &target)?;
            loop {
                watched.pod_name().await?;
                sleep(STATUS_INTERVAL).await;
            }
        };
        let renewing = async {
            let Some(lease) = lease else { return std::future::pending().await };
            let error = lease.keep().await;
            // If the driver is gone, the status will say why.
            sleep(2 * STATUS_INTERVAL).await;
            error
        };
        tokio::select! {
            Err::<std::convert::Infallible, _>(cause) = watching => cause,
            cause = renewing => cause,
        }
    }

    async fn open_tunnel(&self, pod: &Pod) -> Result<(Tunnel, Option<Token>)> {
        let credentials = self.credentials_of(pod).await?.map(Arc::new);
        let containers = pod.spec.iter().flat_map(|spec| &spec.containers);
        let mut ports = containers.flat_map(|container| container.ports.iter().flatten());
        let port =
            ports.find(|port| port.name.as_deref() == Some(PORT_NAME)).map_or(15002, |it| it.container_port);
        let token = credentials.as_ref().map(|credentials| credentials.token.clone());
        let mut tunnel =
            Tunnel { pods: self.pods(), pod: pod.name_any(), port: port.try_into()?, credentials };
        let (start, mut has_warned) = (Instant::now(), false);
        while let Some(cause) = tunnel.probe().await? {
            if start.elapsed() > USUAL_WAIT && !std::mem::replace(&mut has_warned, true) {
                warn!("still waiting for a port-forward to {}: {cause}", tunnel.pod);
            }
            pause(start).await;
        }
        Ok((tunnel, token))
    }

    /// The Secret is made a moment after the pod.
    async fn credentials_of(&self, pod: &Pod) -> Result<Option<Credentials>> {
        let mut volumes = pod.spec.iter().flat_map(|spec| spec.volumes.iter().flatten());
        let name = volumes
            .find(|volume| volume.name == VOLUME)
            .and_then(|it| it.secret.as_ref()?.secret_name.as_ref());
        let Some(name) = name else { return Ok(None) };
        let (secrets, start) =
            (Api::<Secret>::namespaced(self.client.clone(), &self.namespace), Instant::now());
        let files = loop {
            match patiently(|| secrets.get_opt(name)).await.context("cannot read the credentials")? {
                Some(secret) => break secret.data.unwrap_or_default(),
                None => pause(start).await,
            }
        };
        let text = |file: &str| files.get(file).map(|bytes| String::from_utf8_lossy(&bytes.0).into_owned());
        Ok(Some(Credentials::from_files(|file| Ok(text(file).unwrap_or_default()))?))
    }
}

impl Attachment {
    /// For Spark Connect's clients. It holds the token.
    pub fn url(&self) -> String {
        match &self.token {
            Some(token) => firesteel_transport::loopback_url(self.address.port(), token),
            None => format!("sc://{}", self.address),
        }
    }

    /// Yields, once, why the other end is gone.
    pub fn ended(&mut self) -> impl Future<Output = anyhow::Error> + use<> {
        let ended = self.ended.take();
        async {
            let Some(ended) = ended else { return std::future::pending().await };
            ended.await.unwrap_or_else(Into::into)
        }
    }

    /// Ends an application, as completed if `exit_code` is 0. A server stays up.
    pub async fn leave(self, exit_code: u8) -> Result<()> {
        match &self.lease {
            Some(lease) => lease.release(exit_code).await,
            None => Ok(()),
        }
    }
}

enum Watched {
    Application(Application),
    Server(Api<kube::api::DynamicObject>, String),
}

impl Watched {
    fn new(cluster: &Cluster, target: &Target) -> Result<Self> {
        Ok(match target {
            Target::Application(name) => Self::Application(cluster.application(name)?),
            Target::Server(name) => {
                Self::Server(cluster.custom(connect::VERSION, connect::KIND, connect::PLURAL), name.clone())
            }
        })
    }

    /// Fails once there is nothing left to wait for.
    async fn pod_name(&mut self) -> Result<Option<String>> {
        match self {
            Self::Application(application) => {
                let status = application.observe().await?;
                match status.state() {
                    Some(State::Submitted | State::Running | State::Unknown) => {
                        Ok(status.driver_info.pod_name)
                    }
                    Some(State::Failing | State::Failed) => Err(anyhow!(
                        "{application} has failed: {}",
                        status.error_message().unwrap_or_default()
                    )),
                    Some(State::Completed) => Err(anyhow!("{application} has completed")),
                    _ => Ok(None),
                }
            }
            Self::Server(api, name) => {
                let stored = patiently(|| api.get_opt(name)).await?;
                let stored = stored
                    .with_context(|| format!("the SparkConnect {name} does not exist, or was deleted"))?;
                let status: ConnectStatus =
                    serde_json::from_value(stored.data["status"].clone()).unwrap_or_default();
                let cause =
                    status.conditions.first().map(|condition| condition.message.as_str()).unwrap_or_default();
                ensure!(
                    status.state != Some(ConnectState::Failed),
                    "the SparkConnect {name} has failed: {cause}"
                );
                Ok(status.server.pod_name)
            }
        }
    }
}
