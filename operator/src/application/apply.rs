//! Takes the step's actions against the API server, and decides nothing.

use std::sync::Arc;

use k8s_openapi::api::core::v1::{Pod, Service};
use kube::api::Preconditions;
use kube::{Api, Resource, ResourceExt};

use super::caches::Versions;
use super::digest::{Application, PodDigest};
use super::step::{Action, Observed};
use crate::context::Context;
use crate::index::version;
use crate::requests;
use crate::stored::{Error, Stored};

/// What to do after an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    Continue,
    /// The action has changed what is observed.
    StepAgain,
}

/// One namespace's objects.
pub struct Cluster<'a> {
    pub(super) context: &'a Context,
    pub(super) namespace: &'a str,
    pub written: Versions,
}

impl<'a> Cluster<'a> {
    pub fn new(context: &'a Context, namespace: &'a str) -> Self {
        Self { context, namespace, written: Versions::default() }
    }

    pub async fn apply(&mut self, action: Action, observed: &mut Observed) -> Result<Next, Error> {
        let stored = &observed.application.stored;
        match action {
            Action::Reread => return Ok(self.reread(observed).await?),
            Action::CreateDriver(driver) => return Ok(self.create_driver(driver, observed).await?),
            Action::StartDriver(driver, pod) => {
                return Ok(self.start_driver(&driver, &pod, observed).await?);
            }
            Action::ReadLog(pod) => {
                observed.log = Some(requests::driver_log(&self.context.client, &pod.metadata).await);
                return Ok(Next::StepAgain);
            }
            Action::WriteStatus(status) => {
                let written = stored.write_status(&self.context.client, *status).await?;
                self.written.application = version(&written.metadata);
                observed.note_write(Application::new(written));
                return Ok(Next::StepAgain);
            }
            // A driver that still runs keeps its executors for its grace period.
            Action::DeletePod(pod) if pod.has_ended() && !pod.is_executor => {
                requests::delete_with_dependents(&self.api::<Pod>(), &pod.metadata).await?;
            }
            Action::DeletePod(pod) => requests::delete(&self.api::<Pod>(), &pod.metadata).await?,
            Action::DeleteService(name) => {
                requests::delete_if(&self.api::<Service>(), &name, Preconditions::default()).await?;
            }
            Action::DeleteLeftovers(leftovers) => self.delete_leftovers(&leftovers, stored).await?,
            Action::DeleteApplication => {
                let unchanged =
                    Preconditions { uid: stored.uid(), resource_version: stored.resource_version() };
                requests::delete_if(&self.api::<Stored>(), stored.name(), unchanged).await?;
            }
            Action::WakeAt(_) => {}
        }
        Ok(Next::Continue)
    }

    pub(super) fn api<K>(&self) -> Api<K>
    where
        K: Resource<Scope = k8s_openapi::NamespaceResourceScope, DynamicType = ()>,
    {
        Api::namespaced(self.context.client.clone(), self.namespace)
    }

    pub(super) async fn reread(&self, observed: &mut Observed) -> kube::Result<Next> {
        // In this order, so that any driver the status names was created before we look for it.
        let application =
            Application::new(self.api::<Stored>().get(observed.application.stored.name()).await?);
        let driver = self.api::<PodDigest>().get_opt(&application.driver_name).await?;
        observed.note_read(Arc::new(application), driver.map(Arc::new));
        Ok(Next::StepAgain)
    }
}
