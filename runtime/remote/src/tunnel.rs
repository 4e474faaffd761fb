//! A port on loopback that leads, through the API server, to a driver's Spark Connect port.
//!
//! Each connection gets a port-forward of its own. When that breaks, so does the connection, and Spark Connect's
//! clients come back and resume. The tunnel adds TLS but not the token, so other users of this machine stay out.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use firesteel_credentials::Credentials;
use k8s_openapi::api::core::v1::Pod;
use kube::Api;
use kube::api::Portforwarder;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, copy, split};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tracing::debug;

use crate::cluster::{call, describe};

const PROBE_TIMEOUT: Duration = Duration::from_secs(15);
const HTTP2_PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";

#[derive(Clone)]
pub struct Tunnel {
    pub pods: Api<Pod>,
    pub pod: String,
    pub port: u16,
    /// With these it speaks TLS.
    pub credentials: Option<Arc<Credentials>>,
}

/// Ends the port-forward when it is dropped.
struct Forward(Portforwarder);

impl Drop for Forward {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Tunnel {
    /// Gives what went wrong if the server does not listen yet.
    ///
    /// Apache Spark's has no TLS, so that is dropped if it answers without. Nobody can force this from the pods'
    /// network, which a port-forward never crosses.
    pub async fn probe(&mut self) -> Result<Option<String>> {
        let (_forward, mut stream) = match self.open().await {
            Ok(opened) => opened,
            Err(kube::Error::UpgradeConnection(cause)) if cause.to_string().contains("403") => {
                bail!("this user may not port-forward to the pod {}: it needs pods/portforward", self.pod)
            }
            Err(error) => return Ok(Some(describe(error).to_string())),
        };
        let greeting = async {
            match &self.credentials {
                Some(credentials) => firesteel_transport::encrypt(stream, credentials).await.map(drop),
                None => stream.write_all(HTTP2_PREFACE).await.and(stream.read_u8().await).map(drop),
            }
        };
        match timeout(PROBE_TIMEOUT, greeting).await {
            Ok(Ok(())) => Ok(None),
            Ok(Err(error)) if firesteel_transport::is_plain_text(&error) => {
                self.credentials = None;
                Ok(None)
            }
            Ok(Err(error)) if error.kind() == io::ErrorKind::InvalidData => {
                bail!("the pod {} does not show its application's certificate: {error}", self.pod)
            }
            Ok(Err(error)) => Ok(Some(error.to_string())),
            Err(_) => Ok(Some("it gave no answer".to_owned())),
        }
    }

    pub async fn serve(self, listener: TcpListener) {
        let mut connections = JoinSet::new();
        loop {
            while connections.try_join_next().is_some() {}
            match listener.accept().await {
                Ok((near, _)) => _ = connections.spawn(self.clone().carry(near)),
                Err(_) => sleep(Duration::from_millis(100)).await,
            }
        }
    }

    async fn carry(self, near: TcpStream) {
        let carried = async {
            near.set_nodelay(true)?;
            let (_forward, far) = self.open().await.map_err(io::Error::other)?;
            match &self.credentials {
                Some(credentials) => {
                    splice(near, firesteel_transport::encrypt(far, credentials).await?).await
                }
                None => splice(near, far).await,
            }
        };
        if let Err(error) = carried.await {
            debug!("a connection to the driver broke: {error}");
        }
    }

    async fn open(&self) -> kube::Result<(Forward, impl AsyncRead + AsyncWrite + Unpin + use<>)> {
        let mut forward = Forward(call(self.pods.portforward(&self.pod, &[self.port])).await?);
        let stream = forward.0.take_stream(self.port);
        Ok((forward, stream.ok_or_else(|| kube::Error::Service("the port was not forwarded".into()))?))
    }
}

/// HTTP/2 has no use for half a connection, so the end of either direction ends both.
async fn splice(near: TcpStream, far: impl AsyncRead + AsyncWrite) -> io::Result<()> {
    let ((mut from_near, mut to_near), (mut from_far, mut to_far)) = (near.into_split(), split(far));
    tokio::select! {
        sent = copy(&mut from_near, &mut to_far) => sent.map(drop),
        received = copy(&mut from_far, &mut to_near) => received.map(drop),
    }
}
