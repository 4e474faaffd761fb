//! A watch's cache that finds a group of objects, such as one application's pods, without a scan.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::runtime::watcher::Event;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub namespace: String,
    pub name: String,
}

impl Key {
    pub fn of(metadata: &ObjectMeta) -> Self {
        Self::beside(metadata, metadata.name.as_deref().unwrap_or_default())
    }

    /// Another name in the object's namespace.
    pub fn beside(metadata: &ObjectMeta, name: &str) -> Self {
        Self { namespace: metadata.namespace.clone().unwrap_or_default(), name: name.to_owned() }
    }
}

pub trait Indexed {
    fn metadata(&self) -> &ObjectMeta;

    /// A name in the same namespace.
    fn group(&self) -> Option<&str> {
        None
    }

    fn group_key(&self) -> Option<Key> {
        Some(Key::beside(self.metadata(), self.group()?))
    }
}

/// Within one kind, later versions have greater numbers.
pub fn version(metadata: &ObjectMeta) -> u64 {
    metadata.resource_version.as_deref().and_then(|text| text.parse().ok()).unwrap_or(0)
}

pub struct Index<K> {
    objects: HashMap<Key, Arc<K>>,
    groups: HashMap<Key, HashSet<String>>,
    /// While the watch lists everything again: the objects that it has yet to confirm.
    unconfirmed: HashSet<Key>,
    /// Whether the first list has ended.
    pub is_whole: bool,
    /// The latest that the watch has brought.
    pub version: u64,
}

impl<K: Indexed> Index<K> {
    pub fn new() -> Self {
        let (objects, groups, unconfirmed) = Default::default();
        Self { objects, groups, unconfirmed, is_whole: false, version: 0 }
    }

    pub fn get(&self, key: &Key) -> Option<&Arc<K>> {
        self.objects.get(key)
    }

    pub fn values(&self) -> impl Iterator<Item = &Arc<K>> {
        self.objects.values()
    }

    pub fn group<'a>(&'a self, group: &'a Key) -> impl Iterator<Item = &'a Arc<K>> {
        let key = |name: &String| Key { namespace: group.namespace.clone(), name: name.clone() };
        self.groups.get(group).into_iter().flatten().filter_map(move |name| self.get(&key(name)))
    }

    /// Returns the objects that have come, gone or perhaps changed.
    pub fn apply(&mut self, event: Event<K>) -> Vec<Arc<K>> {
        match event {
            Event::Init => {
                self.unconfirmed = self.objects.keys().cloned().collect();
                Vec::new()
            }
            Event::Apply(object) | Event::InitApply(object) => {
                self.version = self.version.max(version(object.metadata()));
                let (key, object) = (Key::of(object.metadata()), Arc::new(object));
                let moved = self.remove(&key).filter(|old| old.group() != object.group());
                self.insert(key, Arc::clone(&object));
                moved.into_iter().chain([object]).collect()
            }
            Event::Delete(object) => {
                self.version = self.version.max(version(object.metadata()));
                self.remove(&Key::of(object.metadata())).into_iter().collect()
            }
            Event::InitDone => {
                self.is_whole = true;
                std::mem::take(&mut self.unconfirmed).iter().filter_map(|key| self.remove(key)).collect()
            }
        }
    }

    fn insert(&mut self, key: Key, object: Arc<K>) {
        if let Some(group) = object.group_key() {
            self.groups.entry(group).or_default().insert(key.name.clone());
        }
        self.objects.insert(key, object);
    }

    fn remove(&mut self, key: &Key) -> Option<Arc<K>> {
        self.unconfirmed.remove(key);
        let object = self.objects.remove(key)?;
        if let Some(group) = object.group_key()
            && let Some(members) = self.groups.get_mut(&group)
            && members.remove(&key.name)
            && members.is_empty()
        {
            self.groups.remove(&group);
        }
        Some(object)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::application::digest::PodDigest;
    use crate::fixtures::from;
    use crate::names;

    fn pod(namespace: &str, name: &str) -> PodDigest {
        from(
            json!({ "metadata": { "namespace": namespace, "name": name, "labels": { names::APP_NAME: "job" } } }),
        )
    }

    #[test]
    fn a_new_list_reveals_what_was_deleted_while_the_watch_was_down() {
        let mut index = Index::new();
        for (namespace, name) in [("a", "1"), ("a", "2"), ("b", "1")] {
            assert_eq!(index.apply(Event::Apply(pod(namespace, name))).len(), 1);
        }
        let job = Key { namespace: "a".into(), name: "job".into() };
        index.apply(Event::Init);
        index.apply(Event::InitApply(pod("a", "2")));
        assert_eq!(index.group(&job).count(), 2);
        assert_eq!(index.apply(Event::InitDone).len(), 2);
        assert_eq!(index.group(&job).map(|pod| pod.name()).collect::<Vec<_>>(), ["2"]);
        assert_eq!((index.objects.len(), index.groups.len()), (1, 1));
    }
}
