//! Runs SparkConnects: keeps one server up for each, behind its Service.

mod server;
mod step;
#[cfg(test)]
mod tests;

use std::fmt::Debug;
use std::sync::Arc;

use firesteel_crds::connect::{self, ConnectStatus};
use futures::stream;
use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::api::core::v1::{Pod, Service};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::api::{ListParams, Patch, PatchParams};
use kube::{Api, Client, Resource, ResourceExt};
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use self::step::{Action, Objects, Observed, Plan};
use crate::application::digest::{Progress, Wait};
use crate::application::step::explain;
use crate::context::Context;
use crate::driver::{Driver, credentials, security};
use crate::parent::{self, Children, Failure, Parent, Source};
use crate::scope::Scope;
use crate::stored::{Status, Stored};
use crate::{Policy, account, requests};

/// On a server's objects and its executors: the name of their SparkConnect.
const LABEL: &str = "sparkoperator.k8s.io/connect-name";

impl Status for ConnectStatus {
    const KIND: &'static str = connect::KIND;
    const VERSION: &'static str = connect::VERSION;
    const PLURAL: &'static str = connect::PLURAL;
}

pub async fn run(context: Context, scope: Scope) {
    let (pods, pod_changes) = Children::watch(&context, &scope, LABEL, without_managed_fields);
    let (services, service_changes) = Children::watch(&context, &scope, LABEL, without_managed_fields);
    let servers = Servers { client: context.client.clone(), pods, services };
    parent::run(&context, &scope, servers, stream::select(pod_changes, service_changes)).await;
}

fn without_managed_fields(object: &mut impl Resource) {
    object.meta_mut().managed_fields = None;
}

struct Servers {
    client: Client,
    pods: Children<Pod>,
    services: Children<Service>,
}

impl Parent for Servers {
    type Status = ConnectStatus;
    type Children = Objects;
    type Action = Action;

    async fn children(&self, connect: &ObjectMeta, source: Source) -> kube::Result<Objects> {
        let (pods, services) =
            tokio::try_join!(self.pods.of(connect, source), self.services.of(connect, source))?;
        let mut objects = Objects { pods, services, ..Objects::default() };
        let Some(server) = objects.server(connect).and_then(step::digest) else { return Ok(objects) };
        match &server.progress {
            Progress::Pending(Some(Wait::Mounting { .. })) => {
                let about = format!("reason=FailedMount,involvedObject.name={}", server.name());
                let events =
                    parent::api(&self.client, connect).list(&ListParams::default().fields(&about)).await?;
                objects.mount_failures = events.into_iter().map(Arc::new).collect();
            }
            // Only a step that writes needs the log.
            Progress::Ended { failure: Some(failure), .. }
                if source == Source::ApiServer && explain::needs_log(failure) =>
            {
                objects.log = Some(requests::driver_log(&self.client, &server.metadata).await);
            }
            _ => {}
        }
        Ok(objects)
    }

    fn step(observed: &Observed, policy: &Policy) -> Plan {
        step::step(observed, policy)
    }

    async fn apply(
        context: &Context,
        connect: &Stored<ConnectStatus>,
        action: Action,
    ) -> Result<(), Failure> {
        let (client, connect) = (&context.client, &connect.metadata);
        match action {
            Action::Expose(service) => write(context, connect, &*service).await,
            Action::Withdraw(service) => {
                Ok(requests::delete::<Service>(&parent::api(client, connect), &service).await?)
            }
            Action::Start(driver) => start(context, connect, *driver).await,
            Action::Stop(pod) => Ok(requests::delete::<Pod>(&parent::api(client, connect), &pod).await?),
        }
    }
}

/// The pod comes last, so one that exists always has the ConfigMap that was made for it.
async fn start(context: &Context, connect: &ObjectMeta, driver: Driver) -> Result<(), Failure> {
    let namespace = connect.namespace.as_deref().unwrap_or_default();
    account::provide(context, namespace, &driver.pod).await?;
    if let Some(secret) = driver.credentials.clone() {
        credentials::issue(&context.client, namespace, secret).await.map_err(Failure::of_creation)?;
    }
    let create = async |driver: &Driver| {
        write(context, connect, &driver.config_map).await?;
        let pods: Api<Pod> = parent::api(&context.client, connect);
        let created = requests::create::<IgnoredAny>(&context.client, pods.resource_url(), &driver.pod).await;
        created.map(drop).map_err(Failure::of_creation)
    };
    match create(&driver).await {
        Err(Failure::Refused(words)) => match security::remedy(&driver.pod, &words) {
            Some(pod) => create(&driver.like(&pod)).await,
            None => Err(Failure::Refused(words)),
        },
        outcome => outcome,
    }
}

/// Creates or updates an object, but never takes over somebody else's.
async fn write<K>(context: &Context, connect: &ObjectMeta, object: &K) -> Result<(), Failure>
where
    K: Resource<Scope = NamespaceResourceScope, DynamicType = ()>
        + Clone
        + Debug
        + Serialize
        + DeserializeOwned,
{
    let (api, name) = (parent::api::<K>(&context.client, connect), object.name_any());
    if api.get_opt(&name).await?.is_some_and(|other| !parent::owns(connect, other.meta())) {
        return Err(Failure::Refused(format!("A {} named {name} exists, and is not ours.", K::kind(&()))));
    }
    let params = PatchParams::apply("firesteel").force();
    api.patch(&name, &params, &Patch::Apply(object)).await.map(drop).map_err(Failure::of_creation)
}
