//! Storage levels, and the checkpoints that a client refers to by id.

use std::collections::HashMap;
use std::sync::Arc;

use firesteel_sql::{Relation, StorageLevel};
use firesteel_types::Result;
use parking_lot::Mutex;
use uuid::Uuid;

use crate::error::invalid;
use crate::proto::{self, CachedRemoteRelation};

/// A client removes each when its DataFrame is collected as garbage.
#[derive(Default)]
pub struct Checkpoints(Mutex<HashMap<String, Arc<Relation>>>);

impl Checkpoints {
    pub fn insert(&self, relation: Relation) -> CachedRemoteRelation {
        let relation_id = Uuid::new_v4().to_string();
        self.0.lock().insert(relation_id.clone(), Arc::new(relation));
        CachedRemoteRelation { relation_id }
    }

    pub fn get(&self, CachedRemoteRelation { relation_id }: &CachedRemoteRelation) -> Result<Arc<Relation>> {
        let found = self.0.lock().get(relation_id).cloned();
        found.ok_or_else(|| invalid(format!("This session has no checkpoint {relation_id:?}.")))
    }

    pub fn remove(&self, checkpoint: &CachedRemoteRelation) {
        self.0.lock().remove(&checkpoint.relation_id);
    }
}

pub fn level_from_proto(level: Option<proto::StorageLevel>) -> StorageLevel {
    level.map_or(StorageLevel::MEMORY_AND_DISK, |level| {
        let proto::StorageLevel { use_disk, use_memory, use_off_heap, deserialized, replication } = level;
        StorageLevel { use_disk, use_memory, use_off_heap, deserialized, replication }
    })
}

pub fn level_to_proto(level: Option<StorageLevel>) -> proto::StorageLevel {
    let StorageLevel { use_disk, use_memory, use_off_heap, deserialized, replication } =
        level.unwrap_or(StorageLevel::NONE);
    proto::StorageLevel { use_disk, use_memory, use_off_heap, deserialized, replication }
}
