//! Requests to the API server, and what its errors mean.

use std::time::Duration;

use futures::AsyncReadExt;
use k8s_openapi::api::core::v1::Pod;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::api::{DeleteParams, LogParams, PostParams, Preconditions};
use kube::core::Request;
use kube::{Api, Client, Error, Resource, Result};
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::index::Key;
use crate::names;

/// An API server that has gone away may never close the connection.
pub const TIMEOUT: Duration = Duration::from_secs(60);

/// Spark logs hundreds of lines between an exception and its exit.
const LOG_LINES: i64 = 2000;
const LOG_BYTES: i64 = 1 << 20;
const LOG_TIMEOUT: Duration = Duration::from_secs(10);

/// Unlike `Api::create`, reads only as much of the answer as the caller has a use for.
pub async fn create<Answer: DeserializeOwned>(
    client: &Client,
    collection: &str,
    object: &impl Serialize,
) -> Result<Answer> {
    let body = serde_json::to_vec(object).map_err(Error::SerdeError)?;
    let request = Request::new(collection).create(&PostParams::default(), body);
    client.request(request.map_err(Error::BuildRequest)?).await
}

/// Deletes the object that was observed, and not a later one of the same name. It may be gone already.
pub async fn delete<K: Resource + Clone>(api: &Api<K>, observed: &ObjectMeta) -> Result<()> {
    let preconditions = Preconditions { uid: observed.uid.clone(), resource_version: None };
    delete_if(api, observed.name.as_deref().unwrap_or_default(), preconditions).await
}

/// Like [`delete`], but the name stays taken until the garbage collector has seen the object go.
///
/// A collector that lists anew, as after an API server's restart, takes a successor of the same name for an update,
/// and never deletes what its predecessor owned.
pub async fn delete_with_dependents<K: Resource + Clone>(api: &Api<K>, observed: &ObjectMeta) -> Result<()> {
    let preconditions = Preconditions { uid: observed.uid.clone(), resource_version: None };
    let params = DeleteParams::foreground().preconditions(preconditions);
    delete_by(api, observed.name.as_deref().unwrap_or_default(), &params).await
}

pub async fn delete_if<K: Resource + Clone>(
    api: &Api<K>,
    name: &str,
    preconditions: Preconditions,
) -> Result<()> {
    delete_by(api, name, &DeleteParams::background().preconditions(preconditions)).await
}

async fn delete_by<K: Resource + Clone>(api: &Api<K>, name: &str, params: &DeleteParams) -> Result<()> {
    let request = Request::new(api.resource_url()).delete(name, params).map_err(Error::BuildRequest)?;
    match api.clone().into_client().request::<IgnoredAny>(request).await {
        Err(error) if !is_not_found(&error) => Err(error),
        _ => Ok(()),
    }
}

/// Its end. Empty if it cannot be had: the failure is then reported without it.
pub async fn driver_log(client: &Client, pod: &ObjectMeta) -> String {
    let Key { namespace, name } = Key::of(pod);
    let params = LogParams {
        container: Some(names::DRIVER_CONTAINER.to_owned()),
        tail_lines: Some(LOG_LINES),
        limit_bytes: Some(LOG_BYTES),
        ..LogParams::default()
    };
    let mut bytes = Vec::new();
    let read = async {
        let stream = Api::<Pod>::namespaced(client.clone(), &namespace).log_stream(&name, &params).await?;
        anyhow::Ok(std::pin::pin!(stream).read_to_end(&mut bytes).await?)
    };
    if let Err(error) = tokio::time::timeout(LOG_TIMEOUT, read).await.unwrap_or_else(|late| Err(late.into()))
    {
        tracing::warn!(namespace, pod = name, "cannot read the log: {error}");
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

pub fn is_already_there(error: &Error) -> bool {
    matches!(error, Error::Api(status) if status.is_already_exists())
}

pub fn is_not_found(error: &Error) -> bool {
    matches!(error, Error::Api(status) if status.code == 404)
}

/// The words of a refusal that asking again would not change.
pub fn refusal(error: &Error) -> Option<&str> {
    let Error::Api(status) = error else { return None };
    // A quota that has just been created forbids everything until it has been counted.
    let will_pass = status.message.contains("status unknown for quota");
    (matches!(status.code, 400 | 403 | 413 | 422) && !will_pass).then_some(&status.message)
}
