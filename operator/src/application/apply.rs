//! Takes the step's actions against the API server, and decides nothing.

use std::sync::Arc;
use std::time::Duration;

use futures::AsyncReadExt;
use k8s_openapi::api::core::v1::{Pod, Service};
use kube::api::{LogParams, Preconditions};
use kube::{Api, Resource, ResourceExt};

use super::caches::Versions;
use super::digest::{Application, PodDigest};
use super::step::{Action, Observed};
use crate::context::Context;
use crate::index::version;
use crate::stored::{Error, Stored};
use crate::{names, requests};

/// Spark logs hundreds of lines between an exception and its exit.
const LOG_LINES: i64 = 2000;
const LOG_BYTES: i64 = 1 << 20;
const LOG_TIMEOUT: Duration = Duration::from_secs(10);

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
                observed.log = Some(self.log(&pod).await);
                return Ok(Next::StepAgain);
            }
            Action::WriteStatus(status) => {
                let written = stored.write_status(&self.context.client, *status).await?;
                self.written.application = version(&written.metadata);
                observed.note_write(Application::new(written));
                return Ok(Next::StepAgain);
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

    /// Empty if it cannot be had: the failure is then reported without it.
    async fn log(&self, pod: &PodDigest) -> String {
        let params = LogParams {
            container: Some(names::DRIVER_CONTAINER.to_owned()),
            tail_lines: Some(LOG_LINES),
            limit_bytes: Some(LOG_BYTES),
            ..LogParams::default()
        };
        let mut bytes = Vec::new();
        let read = async {
            let stream = self.api::<Pod>().log_stream(pod.name(), &params).await?;
            anyhow::Ok(std::pin::pin!(stream).read_to_end(&mut bytes).await?)
        };
        if let Err(error) =
            tokio::time::timeout(LOG_TIMEOUT, read).await.unwrap_or_else(|late| Err(late.into()))
        {
            tracing::warn!(namespace = self.namespace, pod = pod.name(), "cannot read the log: {error}");
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
