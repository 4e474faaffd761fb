//! Takes the step's actions against the API server, and decides nothing.

use std::fmt::Debug;
use std::sync::Arc;

use firesteel_crds::ApplicationStatus;
use k8s_openapi::api::core::v1::{ConfigMap, Pod, Service};
use kube::api::{DeleteParams, Patch, PatchParams, PostParams, Preconditions};
use kube::{Api, Client, ResourceExt};
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::application::step::{Action, Observed};
use crate::driver::Driver;
use crate::names;
use crate::stored::Stored;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Api(#[from] kube::Error),
    #[error("the API server dropped part of the status: apply this version's CustomResourceDefinition")]
    Pruned,
}

/// What to do after an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    Continue,
    /// The action has changed what is observed.
    StepAgain,
    /// Another writer came first. A watch usually brings the news, but none tells of a race for a quota.
    Retry,
}

/// One namespace's objects.
pub struct Cluster {
    pub applications: Api<Stored>,
    pub pods: Api<Pod>,
    config_maps: Api<ConfigMap>,
    services: Api<Service>,
}

impl Cluster {
    pub fn new(client: &Client, namespace: &str) -> Self {
        Self {
            applications: Api::namespaced(client.clone(), namespace),
            pods: Api::namespaced(client.clone(), namespace),
            config_maps: Api::namespaced(client.clone(), namespace),
            services: Api::namespaced(client.clone(), namespace),
        }
    }

    pub async fn apply(&self, action: Action, observed: &mut Observed) -> Result<Next, Error> {
        let result = match action {
            Action::Reread => self.reread(observed).await,
            Action::CreateDriver(pod) => self.create_driver(&pod, observed).await,
            Action::StartDriver(driver) => self.start_driver(&driver, observed).await,
            Action::WriteStatus(status) => self.write_status(*status, observed).await,
            Action::DeletePod(pod) => delete(&self.pods, &pod.name_any(), pod.uid(), None).await,
            Action::DeleteService(name) => delete(&self.services, &name, None, None).await,
            Action::DeleteApplication => {
                let stored = &observed.application;
                delete(&self.applications, stored.name(), stored.uid(), stored.resource_version()).await
            }
            Action::WakeAt(_) => Ok(Next::Continue),
        };
        match result {
            Err(Error::Api(kube::Error::Api(status))) if status.is_conflict() || status.is_not_found() => {
                Ok(Next::Retry)
            }
            result => result,
        }
    }

    async fn reread(&self, observed: &mut Observed) -> Result<Next, Error> {
        // In this order, so that any driver the status names was created before we look for it.
        let application = self.applications.get(observed.application.name()).await?;
        observed.driver = self.pods.get_opt(&names::driver_pod(application.name())).await?.map(Arc::new);
        observed.application = Arc::new(application);
        observed.is_fresh = true;
        Ok(Next::StepAgain)
    }

    async fn create_driver(&self, pod: &Pod, observed: &mut Observed) -> Result<Next, Error> {
        match self.pods.create(&PostParams::default(), pod).await {
            Ok(created) => observed.driver = Some(Arc::new(created)),
            Err(error) if is_already_there(&error) => return self.reread(observed).await,
            Err(error) => observed.refusal = Some(refusal("pod", error)?),
        }
        Ok(Next::StepAgain)
    }

    async fn start_driver(&self, driver: &Driver, observed: &mut Observed) -> Result<Next, Error> {
        let Driver { pod, config_map, service, .. } = driver;
        let post = PostParams::default();
        let (config_map, service) =
            tokio::join!(self.config_maps.create(&post, config_map), self.services.create(&post, service));
        for (kind, error) in [("ConfigMap", config_map.err()), ("Service", service.err())] {
            if let Some(error) = error.filter(|error| !is_already_there(error)) {
                observed.refusal = Some(refusal(kind, error)?);
                return Ok(Next::StepAgain);
            }
        }

        let gates = pod.spec.iter().flat_map(|spec| spec.scheduling_gates.iter().flatten());
        let others: Vec<_> = gates.filter(|gate| gate.name != names::GATE).collect();
        let patch = Patch::Merge(json!({
            "metadata": { "resourceVersion": pod.metadata.resource_version },
            "spec": { "schedulingGates": others },
        }));
        self.pods.patch(&pod.name_any(), &PatchParams::default(), &patch).await?;
        Ok(Next::Continue)
    }

    async fn write_status(&self, status: ApplicationStatus, observed: &mut Observed) -> Result<Next, Error> {
        let wanted = Stored { status, ..Stored::clone(&observed.application) };
        let written =
            self.applications.replace_status(wanted.name(), &PostParams::default(), &wanted).await?;
        if written.status != wanted.status {
            return Err(Error::Pruned);
        }
        observed.application = Arc::new(written);
        Ok(Next::StepAgain)
    }
}

/// Deletes the object that was observed, and not a later one of the same name.
async fn delete<K: Clone + Debug + DeserializeOwned>(
    api: &Api<K>,
    name: &str,
    uid: Option<String>,
    resource_version: Option<String>,
) -> Result<Next, Error> {
    let params = DeleteParams::background().preconditions(Preconditions { uid, resource_version });
    match api.delete(name, &params).await {
        Err(kube::Error::Api(status)) if status.is_not_found() => Ok(Next::Continue),
        result => Ok(result.map(|_| Next::Continue)?),
    }
}

fn is_already_there(error: &kube::Error) -> bool {
    matches!(error, kube::Error::Api(status) if status.is_already_exists())
}

/// The words of a refusal that asking again would not change. Any other error stays an error, and is retried.
fn refusal(kind: &str, error: kube::Error) -> Result<String, Error> {
    // A quota that has just been created forbids everything until it has been counted.
    let is_final = |code, message: &str| {
        matches!(code, 400 | 403 | 413 | 422) && !message.contains("status unknown for quota")
    };
    match error {
        kube::Error::Api(status) if is_final(status.code, &status.message) => {
            Ok(format!("The driver's {kind} was refused: {}", status.message))
        }
        error => Err(error.into()),
    }
}
