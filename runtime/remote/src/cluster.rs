//! Finds the cluster that a command means, and outlasts a connection to it that comes and goes.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use firesteel_conf::SparkConf;
use firesteel_crds::GROUP;
use k8s_openapi::api::core::v1::Pod;
use kube::api::{ApiResource, DynamicObject, GroupVersionKind};
use kube::config::KubeConfigOptions;
use kube::{Api, Client, Config};
use tokio::time::{Instant, sleep, timeout};

pub const NAMESPACE: &str = "spark.kubernetes.namespace";
pub const CONTEXT: &str = "spark.kubernetes.context";

const CALL_TIMEOUT: Duration = Duration::from_secs(15);
const PATIENCE: Duration = Duration::from_secs(5 * 60);
const RETRY_PAUSE: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub struct Cluster {
    pub(crate) client: Client,
    pub namespace: String,
}

impl Cluster {
    /// The kubeconfig's context, or else this pod's account. As in Spark, a master's URL replaces only the server.
    pub async fn connect(conf: &SparkConf) -> Result<Self> {
        let config = match conf.get(CONTEXT) {
            Some(context) => {
                let options = KubeConfigOptions { context: Some(context.to_owned()), ..Default::default() };
                Config::from_kubeconfig(&options).await.map_err(anyhow::Error::from)
            }
            None => Config::infer().await.map_err(|error| anyhow!("{error}")),
        };
        let mut config = config.context("cannot use a kubeconfig (KUBECONFIG, or ~/.kube/config)")?;
        if let Some(server) = conf.get("spark.master").and_then(|master| master.strip_prefix("k8s://")) {
            let url = if server.contains("://") { server.to_owned() } else { format!("https://{server}") };
            config.cluster_url = url.parse().context("the master must be k8s, or k8s:// and a URL")?;
        }
        let namespace = conf.get(NAMESPACE).unwrap_or(&config.default_namespace).to_owned();
        check_name("namespace", &namespace)?;
        let server = config.cluster_url.clone();
        let client = Client::try_from(config).context("cannot use the kubeconfig")?;
        // A cluster that was never there is reported at once.
        let version = call(client.apiserver_version()).await;
        version.map_err(describe).with_context(|| format!("cannot reach the cluster at {server}"))?;
        Ok(Self { client, namespace })
    }

    pub(crate) fn pods(&self) -> Api<Pod> {
        Api::namespaced(self.client.clone(), &self.namespace)
    }

    pub(crate) fn custom(&self, version: &str, kind: &str, plural: &str) -> Api<DynamicObject> {
        let resource =
            ApiResource::from_gvk_with_plural(&GroupVersionKind::gvk(GROUP, version, kind), plural);
        Api::namespaced_with(self.client.clone(), &self.namespace, &resource)
    }
}

/// Names go into URLs.
pub(crate) fn check_name(what: &str, name: &str) -> Result<()> {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "-.".contains(c);
    let is_valid = name.starts_with(char::is_alphanumeric) && name.chars().all(is_allowed);
    is_valid.then_some(()).with_context(|| format!("{name:?} cannot be the name of a Kubernetes {what}"))
}

pub(crate) async fn call<T>(request: impl Future<Output = kube::Result<T>>) -> kube::Result<T> {
    timeout(CALL_TIMEOUT, request).await.unwrap_or_else(|late| Err(kube::Error::Service(late.into())))
}

/// Repeats a request for as long as the API server is out of reach, within reason.
pub(crate) async fn patiently<T, F>(request: impl Fn() -> F) -> Result<T>
where
    F: Future<Output = kube::Result<T>>,
{
    let start = Instant::now();
    loop {
        match call(request()).await {
            Err(error) if may_pass(&error) && start.elapsed() < PATIENCE => sleep(RETRY_PAUSE).await,
            outcome => return outcome.map_err(describe),
        }
    }
}

pub(crate) fn may_pass(error: &kube::Error) -> bool {
    match error {
        kube::Error::Api(status) => matches!(status.code, 408 | 429 | 500..),
        _ => true,
    }
}

/// The API server's own words, or the cause at the root of a failed connection.
pub(crate) fn describe(error: kube::Error) -> anyhow::Error {
    match error {
        kube::Error::Api(status) => anyhow!("{}", status.message),
        error => anyhow!("{}", anyhow::Error::from(error).root_cause()),
    }
}

/// The pause between two looks at something that is awaited: short at first, when most waits end.
pub(crate) async fn pause(since: Instant) {
    sleep((since.elapsed() / 20).clamp(Duration::from_millis(40), Duration::from_secs(2))).await;
}
