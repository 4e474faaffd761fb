//! A watch that outlasts every error.

use std::fmt::Debug;
use std::future::ready;

use futures::{Stream, StreamExt};
use k8s_openapi::NamespaceResourceScope;
use kube::Resource;
use kube::runtime::{WatchStreamExt, watcher};
use serde::de::DeserializeOwned;

use crate::context::Context;
use crate::scope::Scope;

/// Keeps the operator from being ready until its first list is whole.
pub fn events<K>(
    context: &Context,
    scope: &Scope,
    config: watcher::Config,
) -> impl Stream<Item = watcher::Event<K>> + Send + use<K>
where
    K: Resource<Scope = NamespaceResourceScope, DynamicType = ()>,
    K: Clone + Debug + DeserializeOwned + Send + 'static,
{
    let mut listing = Some(context.listing(&K::plural(&()), scope));
    let events = watcher(scope.api::<K>(&context.client), config).default_backoff();
    let (metrics, scope) = (context.metrics.clone(), scope.clone());
    events.filter_map(move |result| {
        match &result {
            Ok(watcher::Event::InitDone) => drop(listing.take()),
            Ok(_) => {}
            // A quiet watch expires, and simply lists again.
            Err(watcher::Error::WatchError(status)) if status.code == 410 => {}
            Err(error) => {
                tracing::warn!("will watch {} in {scope} again: {error}", K::plural(&()));
                metrics.count_error(match &scope {
                    Scope::All => "",
                    Scope::Namespace(namespace) => namespace,
                });
            }
        }
        ready(result.ok())
    })
}
