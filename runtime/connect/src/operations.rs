//! One session's queries, from their start until their client releases or abandons them.

use std::collections::HashMap;
use std::sync::Arc;

use firesteel_types::{Result, SparkError};
use uuid::Uuid;

use crate::error::stale;
use crate::operation::{Operation, abandoned};
use crate::recent::Recent;

const MAX_OPERATIONS: usize = 1000;

#[derive(Default)]
pub struct Operations {
    held: HashMap<Uuid, Arc<Operation>>,
    /// A client that finds no trace of its query runs it again.
    abandoned: Recent<Uuid>,
}

impl Operations {
    pub fn add(&mut self, id: Uuid, operation: Operation) -> Result<Arc<Operation>> {
        if self.abandoned.contains(&id) {
            return Err(abandoned());
        }
        if self.held.contains_key(&id) {
            let message = format!("The operation {id} has started already.");
            return Err(stale("INVALID_HANDLE.OPERATION_ALREADY_EXISTS", message));
        }
        if self.held.len() >= MAX_OPERATIONS {
            let message = format!("This session has {MAX_OPERATIONS} queries whose results it has not read.");
            return Err(stale("TOO_MANY_OPERATIONS", message));
        }
        Ok(Arc::clone(self.held.entry(id).or_insert(Arc::new(operation))))
    }

    pub fn get(&self, id: Uuid) -> Result<Arc<Operation>> {
        match self.held.get(&id) {
            Some(operation) => Ok(Arc::clone(operation)),
            None if self.abandoned.contains(&id) => Err(abandoned()),
            None => Err(stale("INVALID_HANDLE.OPERATION_NOT_FOUND", format!("There is no operation {id}."))),
        }
    }

    pub fn release(&mut self, id: Uuid) {
        self.held.remove(&id);
    }

    pub fn abandon(&mut self, id: Uuid) {
        if self.held.remove(&id).is_some() {
            self.abandoned.add(id);
        }
    }

    /// Interrupts the operations that `chosen` picks, and gives the ids of those that were running.
    pub fn interrupt(&self, chosen: impl Fn(Uuid, &Operation) -> bool) -> Vec<String> {
        let interrupted =
            self.held.iter().filter(|&(&id, operation)| chosen(id, operation) && operation.interrupt());
        interrupted.map(|(id, _)| id.to_string()).collect()
    }

    pub fn is_any_open(&self) -> bool {
        self.held.values().any(|operation| !operation.is_closed())
    }

    pub fn close_all(&mut self, reason: &SparkError) {
        self.held.drain().for_each(|(_, operation)| operation.close(reason.clone()));
    }
}
