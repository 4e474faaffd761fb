//! The cached partitions that an executor holds in memory as well as in their files.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use futures::TryStreamExt;
use parking_lot::Mutex;

use crate::memory::{Held, Rows, Store, rows};
use crate::wire::Task;

#[derive(Debug)]
pub struct Residents {
    store: Store,
    /// A file is listed from its first reading until it is deleted, and has rows once they have all fitted.
    by_file: Mutex<HashMap<Task, Option<Held>>>,
}

impl Residents {
    pub fn new(store: Store) -> Self {
        Self { store, by_file: Mutex::default() }
    }

    /// The rows from memory, or else from the file, after which they stay in memory if they fit.
    pub fn read(self: &Arc<Self>, file: Task, schema: &SchemaRef, open: impl FnOnce() -> Rows) -> Rows {
        if let Some(held) = self.by_file.lock().entry(file).or_default() {
            return rows::from_batches(Arc::clone(schema), held.batches().to_vec());
        }
        let (residents, mut input) = (Arc::clone(self), open());
        rows::generate(Arc::clone(schema), move |mut output| async move {
            let mut copy = Some(residents.store.hold());
            while let Some(batch) = input.try_next().await? {
                copy.take_if(|held| !held.try_push(&batch));
                output.emit(batch).await;
            }
            if let Some(entry) = residents.by_file.lock().get_mut(&file).filter(|entry| entry.is_none()) {
                *entry = copy;
            }
            Ok(())
        })
    }

    pub fn forget(&self, file: Task) {
        self.by_file.lock().remove(&file);
    }
}
