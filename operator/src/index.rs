//! A watch's cache that finds a group of objects, such as one application's pods, without a scan.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use kube::runtime::watcher::Event;
use kube::{Resource, ResourceExt};

pub struct Index<K> {
    objects: HashMap<String, Arc<K>>,
    groups: HashMap<String, BTreeSet<String>>,
    group_of: fn(&K) -> Option<&str>,
    /// While the watch lists everything again: the names that it has yet to confirm.
    unconfirmed: HashSet<String>,
}

impl<K: Resource> Index<K> {
    pub fn new(group_of: fn(&K) -> Option<&str>) -> Self {
        Self { objects: HashMap::new(), groups: HashMap::new(), group_of, unconfirmed: HashSet::new() }
    }

    pub fn get(&self, name: &str) -> Option<&Arc<K>> {
        self.objects.get(name)
    }

    pub fn group(&self, group: &str) -> impl Iterator<Item = &Arc<K>> + use<'_, K> {
        self.groups.get(group).into_iter().flatten().filter_map(|name| self.get(name))
    }

    /// Returns the groups that have changed.
    pub fn apply(&mut self, event: Event<K>) -> BTreeSet<String> {
        match event {
            Event::Init => {
                self.unconfirmed = self.objects.keys().cloned().collect();
                BTreeSet::new()
            }
            Event::Apply(object) | Event::InitApply(object) => {
                let left = self.remove(&object.name_any());
                left.into_iter().chain(self.insert(object)).collect()
            }
            Event::Delete(object) => self.remove(&object.name_any()).into_iter().collect(),
            Event::InitDone => {
                std::mem::take(&mut self.unconfirmed).iter().filter_map(|name| self.remove(name)).collect()
            }
        }
    }

    fn insert(&mut self, mut object: K) -> Option<String> {
        object.meta_mut().managed_fields = None;
        let (name, group) = (object.name_any(), (self.group_of)(&object)?.to_owned());
        self.groups.entry(group.clone()).or_default().insert(name.clone());
        self.objects.insert(name, Arc::new(object));
        Some(group)
    }

    fn remove(&mut self, name: &str) -> Option<String> {
        self.unconfirmed.remove(name);
        let object = self.objects.remove(name)?;
        let group = (self.group_of)(&object)?;
        let members = self.groups.get_mut(group)?;
        members.remove(name);
        if members.is_empty() {
            self.groups.remove(group);
        }
        Some(group.to_owned())
    }
}

#[cfg(test)]
mod tests {
    use k8s_openapi::api::core::v1::Pod;
    use serde_json::json;

    use super::*;
    use crate::fixtures::from;
    use crate::names;

    fn pod(name: &str, application: &str) -> Pod {
        from(json!({ "metadata": { "name": name, "labels": { names::APP_NAME: application } } }))
    }

    #[test]
    fn a_new_list_reveals_what_was_deleted_while_the_watch_was_down() {
        let mut index = Index::new(names::application_of);
        for (name, application) in [("a1", "a"), ("a2", "a"), ("b1", "b")] {
            index.apply(Event::Apply(pod(name, application)));
        }
        index.apply(Event::Init);
        index.apply(Event::InitApply(pod("a2", "a")));
        assert_eq!(index.group("a").count(), 2);
        assert_eq!(index.apply(Event::InitDone), ["a".to_owned(), "b".to_owned()].into());
        assert_eq!(index.group("a").map(|pod| pod.name_any()).collect::<Vec<_>>(), ["a2"]);
        assert_eq!((index.objects.len(), index.groups.len()), (1, 1));
    }
}
