//! Creates a run's objects.
//!
//! ```text
//! application ─owns─▶ driver pod ─▶ ConfigMap
//!                          └──────▶ Service ─▶ credentials, companions
//! ```
//!
//! So deleting the Service when the run ends removes all that the ended pod has no use for.

use std::sync::Arc;

use futures::future::try_join_all;
use k8s_openapi::api::core::v1::{ConfigMap, Pod, Service};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::api::{ApiResource, DynamicObject, Patch, PatchParams};
use kube::{Api, Resource, ResourceExt};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::apply::{Cluster, Next};
use super::digest::PodDigest;
use super::step::Observed;
use crate::companions::Companion;
use crate::driver::{Driver, credentials, owned_by, security};
use crate::index::version;
use crate::requests::{self, is_already_there, is_not_found};
use crate::shallow::Metadata;
use crate::stored::Stored;
use crate::{account, names};

enum Setback {
    /// Asking again would not help.
    Refused(String),
    Error(kube::Error),
}

impl Setback {
    fn creating(kind: &str, error: kube::Error) -> Self {
        match requests::refusal(&error) {
            Some(words) => Self::Refused(format!("The driver's {kind} was refused: {words}")),
            None => Self::Error(error),
        }
    }

    fn observe(self, observed: &mut Observed) -> kube::Result<Next> {
        match self {
            Self::Refused(why) => observed.refusal = Some(why),
            Self::Error(error) => return Err(error),
        }
        Ok(Next::StepAgain)
    }
}

#[derive(Deserialize)]
struct Created {
    metadata: Metadata<IgnoredAny>,
}

impl Cluster<'_> {
    pub(super) async fn create_driver(
        &mut self,
        driver: Arc<Driver>,
        observed: &mut Observed,
    ) -> kube::Result<Next> {
        if let Err(error) = account::provide(self.context, self.namespace, &driver.pod).await {
            return Setback::creating("service account", error).observe(observed);
        }
        let pods = Pod::url_path(&(), Some(self.namespace));
        let mut created = requests::create::<PodDigest>(&self.context.client, &pods, &driver.pod).await;
        let refusal = created.as_ref().err().and_then(requests::refusal);
        if let Some(restricted) = refusal.and_then(|words| security::remedy(&driver.pod, words)) {
            created = requests::create(&self.context.client, &pods, &restricted).await;
        }
        match created {
            Ok(pod) => {
                self.written.pod = version(&pod.metadata);
                (observed.driver, observed.created) = (Some(Arc::new(pod)), Some(driver));
                Ok(Next::StepAgain)
            }
            Err(error) if is_already_there(&error) => self.reread(observed).await,
            Err(error) => Setback::creating("pod", error).observe(observed),
        }
    }

    pub(super) async fn start_driver(
        &mut self,
        driver: &Driver,
        pod: &PodDigest,
        observed: &mut Observed,
    ) -> kube::Result<Next> {
        if let Err(setback) = self.surround(driver, pod, &observed.application.stored).await {
            return setback.observe(observed);
        }
        // Takes our gate alone, since a queue may hold the pod behind one of its own.
        let patch = Patch::Strategic(json!({
            "metadata": { "uid": pod.metadata.uid },
            "spec": { "schedulingGates": [{ "name": names::GATE, "$patch": "delete" }] },
        }));
        let started = self.api::<PodDigest>().patch(pod.name(), &PatchParams::default(), &patch).await?;
        self.written.pod = version(&started.metadata);
        Ok(Next::Continue)
    }

    async fn surround(&self, driver: &Driver, pod: &PodDigest, application: &Stored) -> Result<(), Setback> {
        let created = Pod { metadata: pod.metadata.clone(), ..Pod::default() };
        let Driver { mut config_map, mut service, credentials, companions, .. } =
            driver.clone().like(&created);
        config_map.metadata.owner_references = owned_by("v1", "Pod", &pod.metadata);
        service.metadata.owner_references = owned_by("v1", "Pod", &pod.metadata);
        let config_map = async {
            match self.create(&ConfigMap::url_path(&(), Some(self.namespace)), &config_map).await {
                Err(error) if !is_already_there(&error) => Err(Setback::creating("ConfigMap", error)),
                _ => Ok(()),
            }
        };
        let service_and_companions = async {
            let owner = match self.create(&Service::url_path(&(), Some(self.namespace)), &service).await {
                Err(error) if is_already_there(&error) => {
                    self.api::<Service>().get(&service.name_any()).await.map(|service| service.metadata)
                }
                created => created,
            };
            let owner = owner.map_err(|error| Setback::creating("Service", error))?;
            let secret = async {
                let Some(metadata) = credentials else { return Ok(()) };
                let metadata = ObjectMeta { owner_references: owned_by("v1", "Service", &owner), ..metadata };
                let issued = credentials::issue(&self.context.client, self.namespace, metadata).await;
                issued.map_err(|error| Setback::creating("Secret", error))
            };
            let companions = companions.iter().map(|each| self.create_companion(each, &owner, application));
            tokio::try_join!(secret, try_join_all(companions))
        };
        tokio::try_join!(config_map, service_and_companions).map(drop)
    }

    /// A companion has the same name in every run, so an earlier run's may be in the way.
    async fn create_companion(
        &self,
        companion: &Companion,
        owner: &ObjectMeta,
        application: &Stored,
    ) -> Result<(), Setback> {
        let (api, kind) = (self.dynamic(&companion.resource), &companion.resource.kind);
        let setback = |error| Setback::creating(kind, error);
        let mut object = companion.object.clone();
        object.metadata.owner_references = owned_by("v1", "Service", owner);
        match self.create(api.resource_url(), &object).await {
            Err(error) if is_already_there(&error) => {}
            Err(error) if is_not_found(&error) => return Err(Setback::Refused(companion.missing_kind())),
            created => return created.map(drop).map_err(setback),
        }
        if let Some(other) = api.get_opt(&object.name_any()).await.map_err(setback)? {
            if is_owned(&other, owner) {
                return Ok(());
            }
            let label = names::label_value(application.name());
            if !is_owned(&other, &application.metadata) && other.labels().get(names::APP_NAME) != Some(&label)
            {
                return Err(Setback::Refused(format!(
                    "A {kind} named {} exists, and is not ours.",
                    other.name_any()
                )));
            }
            requests::delete(&api, &other.metadata).await.map_err(setback)?;
        }
        self.create(api.resource_url(), &object).await.map(drop).map_err(setback)
    }

    /// Kubeflow's operator made the application itself the owner of a run's companions.
    pub(super) async fn delete_leftovers(
        &self,
        leftovers: &[(ApiResource, String)],
        application: &Stored,
    ) -> kube::Result<()> {
        for (resource, name) in leftovers {
            let api = self.dynamic(resource);
            match api.get(name).await {
                Ok(object) if is_owned(&object, &application.metadata) => {
                    requests::delete(&api, &object.metadata).await?;
                }
                Err(error) if !is_not_found(&error) && requests::refusal(&error).is_none() => {
                    return Err(error);
                }
                _ => {}
            }
        }
        Ok(())
    }

    async fn create(&self, collection: &str, object: &impl Serialize) -> kube::Result<ObjectMeta> {
        let created: Created = requests::create(&self.context.client, collection, object).await?;
        Ok(created.metadata.split().0)
    }

    fn dynamic(&self, resource: &ApiResource) -> Api<DynamicObject> {
        Api::namespaced_with(self.context.client.clone(), self.namespace, resource)
    }
}

fn is_owned(object: &DynamicObject, owner: &ObjectMeta) -> bool {
    object.owner_references().iter().any(|reference| Some(&reference.uid) == owner.uid.as_ref())
}
