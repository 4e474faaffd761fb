//! Tells the operator that a driver's client is still there, and in the end how it left.

use std::time::Duration;

use anyhow::{Context, Result};
use firesteel_crds::client::{EXIT_CODE, LEASE};
use k8s_openapi::api::core::v1::Pod;
use k8s_openapi::jiff::fmt::rfc2822::DateTimeParser;
use k8s_openapi::jiff::{SignedDuration, Timestamp};
use kube::api::{Patch, PatchParams};
use kube::client::Body;
use kube::{Api, ResourceExt};
use serde_json::json;
use tokio::time::{sleep, timeout};

use crate::Cluster;
use crate::cluster::patiently;

const RENEWALS_PER_TERM: u32 = 6;
/// Past this the lease tells the operator anyway, if less exactly.
const FAREWELL_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Clone)]
pub struct Lease {
    pods: Api<Pod>,
    pod: String,
    uid: Option<String>,
    term: Duration,
    /// How far the cluster's clock is ahead of this machine's.
    skew: SignedDuration,
}

impl Lease {
    pub async fn take(cluster: &Cluster, driver: &Pod, term: Duration) -> Result<Self> {
        let skew = cluster_time(cluster)
            .await?
            .map_or(SignedDuration::ZERO, |now| now.duration_since(Timestamp::now()));
        // The cluster tells its time in whole seconds.
        let term = term.max(Duration::from_secs(3));
        let lease = Self { pods: cluster.pods(), pod: driver.name_any(), uid: driver.uid(), term, skew };
        lease.renew().await?;
        Ok(lease)
    }

    /// Returns only if that fails for good.
    pub async fn keep(&self) -> anyhow::Error {
        loop {
            sleep(self.term / RENEWALS_PER_TERM).await;
            if let Err(error) = self.renew().await {
                return error;
            }
        }
    }

    pub async fn release(&self, exit_code: u8) -> Result<()> {
        let told = timeout(FAREWELL_TIMEOUT, self.annotate(EXIT_CODE, || exit_code.to_string())).await;
        told.context("the cluster is out of reach")?
    }

    async fn renew(&self) -> Result<()> {
        let expiry = || Timestamp::now().checked_add(self.skew).and_then(|now| now.checked_add(self.term));
        let renewed = self.annotate(LEASE, || expiry().unwrap_or(Timestamp::MAX).to_string()).await;
        renewed.context("cannot renew the client's lease")
    }

    async fn annotate(&self, key: &str, value: impl Fn() -> String) -> Result<()> {
        let request = async || {
            // The UID keeps it from a later run's driver.
            let patch =
                Patch::Merge(json!({ "metadata": { "uid": self.uid, "annotations": { key: value() } } }));
            self.pods.patch_metadata(&self.pod, &PatchParams::default(), &patch).await
        };
        patiently(request).await.map(drop)
    }
}

async fn cluster_time(cluster: &Cluster) -> Result<Option<Timestamp>> {
    let request = || {
        let mut request = http::Request::new(Body::empty());
        *request.uri_mut() = http::Uri::from_static("/version");
        cluster.client.send(request)
    };
    let response = patiently(request).await?;
    let date = response.headers().get(http::header::DATE);
    Ok(date.and_then(|date| DateTimeParser::new().parse_timestamp(date.as_bytes()).ok()))
}
