//! One SparkApplication on a cluster.

use anyhow::{Context, Result, anyhow, ensure};
use firesteel_crds::client::WAITING;
use firesteel_crds::{API_VERSION, ApplicationStatus, KIND, PLURAL, VERSION};
use futures::{StreamExt, TryStreamExt, stream};
use k8s_openapi::api::core::v1::ConfigMap;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::OwnerReference;
use kube::api::{DeleteParams, DynamicObject, ListParams, PostParams};
use kube::{Api, ResourceExt};
use tracing::{info, warn};

use crate::cluster::{call, check_name, describe, patiently};
use crate::{Cluster, Manifest};

const UPLOADS_IN_FLIGHT: usize = 4;

#[derive(Clone)]
pub struct Application {
    pub(crate) cluster: Cluster,
    pub name: String,
    /// What the user was last told about it.
    told: Option<String>,
}

impl Cluster {
    fn applications(&self) -> Api<DynamicObject> {
        self.custom(VERSION, KIND, PLURAL)
    }

    pub fn application(&self, name: &str) -> Result<Application> {
        check_name(KIND, name)?;
        Ok(Application { cluster: self.clone(), name: name.to_owned(), told: None })
    }

    /// The application comes first, so that its files have an owner from the start. Its driver waits for them.
    pub async fn submit(&self, manifest: Manifest) -> Result<Application> {
        let (params, application) = (PostParams::default(), self.application(&manifest.name)?);
        let created =
            call(self.applications().create(&params, &serde_json::from_value(manifest.application)?)).await;
        let created = created.map_err(|error| match error {
            kube::Error::Api(status) if status.code == 404 && !status.message.contains("namespaces") => {
                anyhow!("this cluster does not know SparkApplications: install Firesteel's chart")
            }
            error => describe(error),
        })?;
        let owner = OwnerReference {
            api_version: API_VERSION.to_owned(),
            kind: KIND.to_owned(),
            name: manifest.name,
            uid: created.uid().unwrap_or_default(),
            ..OwnerReference::default()
        };
        let config_maps = Api::<ConfigMap>::namespaced(self.client.clone(), &self.namespace);
        let uploads = stream::iter(manifest.parts).map(async |mut part| {
            part.metadata.owner_references = Some(vec![owner.clone()]);
            config_maps.create(&params, &part).await.map(drop)
        });
        if let Err(error) = uploads.buffer_unordered(UPLOADS_IN_FLIGHT).try_collect::<()>().await {
            application.delete().await.unwrap_or_else(|error| warn!("{error:#}"));
            return Err(describe(error).context("cannot ship the local files"));
        }
        info!("submitted {application}");
        Ok(application)
    }

    /// `pattern` is an application's name or its driver's, or the start of one and a `*`.
    pub async fn find(&self, pattern: &str) -> Result<Vec<Application>> {
        let (api, params) = (self.applications(), ListParams::default());
        let matches =
            |name: &str| pattern.strip_suffix('*').map_or(name == pattern, |start| name.starts_with(start));
        let mut names =
            Vec::from_iter(patiently(|| api.list_metadata(&params)).await?.iter().map(|it| it.name_any()));
        // An application's own name comes first: `etl-driver` must not take `etl` with it.
        let suffix = if names.iter().any(|name| matches(name)) { "" } else { "-driver" };
        names.retain(|name| matches(&format!("{name}{suffix}")));
        ensure!(!names.is_empty(), "the namespace {} has no application {pattern}", self.namespace);
        names.iter().map(|name| self.application(name)).collect()
    }
}

impl Application {
    pub(crate) async fn stored(&self) -> Result<DynamicObject> {
        let api = self.cluster.applications();
        patiently(|| api.get_opt(&self.name))
            .await?
            .with_context(|| format!("{self} does not exist, or was deleted"))
    }

    pub async fn status(&self) -> Result<ApplicationStatus> {
        let status = self.stored().await?.data.get_mut("status").map(serde_json::Value::take);
        Ok(status.map(serde_json::from_value).transpose()?.unwrap_or_default())
    }

    /// Also logs whatever holds the application up, once.
    pub(crate) async fn observe(&mut self) -> Result<ApplicationStatus> {
        let status = self.status().await?;
        let news = match (status.state(), status.error_message()) {
            _ if status.termination_time.is_some() => None,
            (Some(firesteel_crds::State::Suspended), _) => Some("It is suspended."),
            (Some(state), message) if !state.is_finished() => {
                message.filter(|text| !text.starts_with(WAITING))
            }
            _ => None,
        };
        if let Some(news) = news.filter(|news| self.told.as_deref() != Some(news)) {
            warn!("{self}: {news}");
            self.told = Some(news.to_owned());
        }
        Ok(status)
    }

    pub async fn delete(&self) -> Result<()> {
        match call(self.cluster.applications().delete(&self.name, &DeleteParams::background())).await {
            Err(kube::Error::Api(status)) if status.code == 404 => Ok(()),
            outcome => outcome.map(drop).map_err(describe).with_context(|| format!("cannot delete {self}")),
        }
    }
}

/// As `--status` and `--kill` take it.
impl std::fmt::Display for Application {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.cluster.namespace, self.name)
    }
}
