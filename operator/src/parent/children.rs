//! A parent's children of one kind, from a watch's cache or from the API server.

use std::fmt::Debug;
use std::sync::Arc;

use futures::{Stream, StreamExt, stream};
use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::api::ListParams;
use kube::runtime::watcher::{Config, Event};
use kube::{Client, Resource, ResourceExt};
use serde::de::DeserializeOwned;
use tokio::sync::watch::Sender;

use crate::context::Context;
use crate::index::{Index, Indexed, Key};
use crate::scope::Scope;
use crate::watch;

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Cache,
    ApiServer,
}

pub struct Children<K> {
    client: Client,
    label: &'static str,
    cache: Sender<Index<Child<K>>>,
}

struct Child<K> {
    object: Arc<K>,
    label: &'static str,
}

impl<K: Resource> Indexed for Child<K> {
    fn metadata(&self) -> &ObjectMeta {
        self.object.meta()
    }

    fn group(&self) -> Option<&str> {
        self.object.labels().get(self.label).map(String::as_str)
    }
}

impl<K> Children<K>
where
    K: Resource<Scope = NamespaceResourceScope, DynamicType = ()>,
    K: Clone + Debug + DeserializeOwned + Send + 'static,
{
    /// The stream fills the cache, and names each parent whose children change. `trim` drops what is never read.
    pub fn watch(
        context: &Context,
        scope: &Scope,
        label: &'static str,
        trim: fn(&mut K),
    ) -> (Self, impl Stream<Item = Key> + use<K>) {
        let cache = Sender::new(Index::new());
        let children = Self { client: context.client.clone(), label, cache: cache.clone() };
        let child = move |mut object: K| {
            trim(&mut object);
            Child { object: Arc::new(object), label }
        };
        let changes = watch::events(context, scope, Config::default().labels(label)).flat_map(move |event| {
            let event = match event {
                Event::Apply(object) | Event::InitApply(object) => Event::Apply(child(object)),
                Event::Delete(object) => Event::Delete(child(object)),
                Event::Init => Event::Init,
                Event::InitDone => Event::InitDone,
            };
            let mut changed = Vec::new();
            cache.send_modify(|index| changed = index.apply(event));
            stream::iter(changed.into_iter().filter_map(|child| child.group_key()))
        });
        (children, changes)
    }

    pub async fn of(&self, parent: &ObjectMeta, source: Source) -> kube::Result<Vec<Arc<K>>> {
        let key = Key::of(parent);
        match source {
            Source::Cache => {
                // The sender is ours, so the wait cannot fail.
                let _ = self.cache.subscribe().wait_for(|index| index.is_whole).await;
                Ok(self.cache.borrow().group(&key).map(|child| Arc::clone(&child.object)).collect())
            }
            Source::ApiServer => {
                let params = ListParams::default().labels(&format!("{}={}", self.label, key.name));
                let list = super::api::<K>(&self.client, parent).list(&params).await?;
                Ok(list.into_iter().map(Arc::new).collect())
            }
        }
    }
}
