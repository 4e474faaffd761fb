//! The Secret with which a run's pods and clients know each other. The operator writes it and can never read it.

use firesteel_credentials::{Credentials, MOUNT_PATH, TOKEN_FILE, TOKEN_VARIABLE, VOLUME};
use k8s_openapi::api::core::v1::{Pod, Secret};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::{Client, Resource};
use serde::de::IgnoredAny;

use super::Inputs;
use super::pod::{SparkPod, secret_variable, secret_volume};
use crate::names::{self, Run};
use crate::requests;

/// Gives the Secret's metadata. The pods get it whatever their image, since any may be built from Firesteel's.
pub(super) fn mount(inputs: &Inputs, pods: [&mut SparkPod; 2]) -> ObjectMeta {
    let Inputs { application, run, .. } = inputs;
    for pod in pods {
        pod.mount(secret_volume(VOLUME, &run.secret), MOUNT_PATH).read_only = Some(true);
    }
    let labels = Some(names::run_labels(application.name(), run));
    ObjectMeta { name: Some(run.secret.clone()), labels, ..ObjectMeta::default() }
}

/// Makes Apache Spark's Connect server demand the token too.
pub(super) fn demand_token(driver: &mut Pod, run: &Run) {
    if let Some(container) = driver.spec.as_mut().and_then(|spec| spec.containers.first_mut()) {
        let variables = container.env.get_or_insert_default();
        variables.retain(|variable| variable.name != TOKEN_VARIABLE);
        variables.push(secret_variable(TOKEN_VARIABLE, &run.secret, TOKEN_FILE));
    }
}

/// Leaves alone a Secret that an earlier attempt has made, since a pod may have read it.
pub async fn issue(client: &Client, namespace: &str, metadata: ObjectMeta) -> kube::Result<()> {
    let credentials =
        Credentials::for_namespace(namespace).map_err(|error| kube::Error::Service(error.into()))?;
    let files = credentials.files().map(|(name, text)| (name.to_owned(), text.to_owned()));
    let secret =
        Secret { metadata, immutable: Some(true), string_data: Some(files.into()), ..Secret::default() };
    match requests::create::<IgnoredAny>(client, &Secret::url_path(&(), Some(namespace)), &secret).await {
        Err(error) if !requests::is_already_there(&error) => Err(error),
        _ => Ok(()),
    }
}
