//! Gives drivers their service account in namespaces that the chart cannot know of.

use std::fmt::Debug;

use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::api::core::v1::Pod;
use k8s_openapi::api::rbac::v1::{RoleBinding, RoleRef, Subject};
use kube::api::{ObjectMeta, PostParams};
use kube::{Api, Resource};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::context::Context;

/// To be called before a driver's pod is created, so that a namespace without drivers never gets the account.
/// What already exists is left as it is.
pub async fn provide(context: &Context, namespace: &str, driver: &Pod) -> kube::Result<()> {
    let policy = &context.policy;
    let name = &policy.driver_service_account;
    let is_wanted = driver.spec.as_ref().and_then(|spec| spec.service_account_name.as_ref()) == Some(name);
    let Some(role) = policy.driver_cluster_role.as_ref().filter(|_| is_wanted) else { return Ok(()) };

    if let Some(mut account) = policy.driver_account_template.clone() {
        account.metadata.name = Some(name.clone());
        create_if_missing(context, namespace, &account).await?;
    }
    let binding = RoleBinding {
        metadata: ObjectMeta { name: Some(format!("{role}:{name}")), ..ObjectMeta::default() },
        role_ref: RoleRef { kind: "ClusterRole".into(), name: role.clone(), ..RoleRef::default() },
        subjects: Some(vec![Subject {
            kind: "ServiceAccount".into(),
            name: name.clone(),
            namespace: Some(namespace.to_owned()),
            ..Subject::default()
        }]),
    };
    create_if_missing(context, namespace, &binding).await
}

async fn create_if_missing<K>(context: &Context, namespace: &str, object: &K) -> kube::Result<()>
where
    K: Resource<Scope = NamespaceResourceScope, DynamicType = ()>
        + Clone
        + Debug
        + Serialize
        + DeserializeOwned,
{
    match Api::<K>::namespaced(context.client.clone(), namespace).create(&PostParams::default(), object).await
    {
        Err(kube::Error::Api(status)) if status.is_already_exists() => Ok(()),
        result => result.map(drop),
    }
}
