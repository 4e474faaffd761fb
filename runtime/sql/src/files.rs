//! Remembers the files that a session's DataFrames read.
//!
//! Spark Connect sends a DataFrame's whole plan with every request. Without this, each one would list
//! the files and infer their schema again.

use std::collections::VecDeque;
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use firesteel_types::Result;
use parking_lot::Mutex;

use crate::plan::{PlanId, Read};

const CAPACITY: usize = 64;

type Table = Arc<dyn TableProvider>;

/// The most recently used comes last.
#[derive(Default)]
pub struct OpenedFiles(Mutex<VecDeque<(PlanId, Read, Table)>>);

impl OpenedFiles {
    pub fn get_or_open(
        &self,
        id: PlanId,
        read: &Read,
        open: impl FnOnce() -> Result<Table>,
    ) -> Result<Table> {
        let known = {
            let mut opened = self.0.lock();
            let position = opened.iter().position(|(own_id, own_read, _)| *own_id == id && own_read == read);
            position.and_then(|position| opened.remove(position))
        };
        let table = match known {
            Some((_, _, table)) => table,
            None => open()?,
        };
        let mut opened = self.0.lock();
        if opened.len() >= CAPACITY {
            opened.pop_front();
        }
        opened.push_back((id, read.clone(), table.clone()));
        Ok(table)
    }

    pub fn clear(&self) {
        self.0.lock().clear();
    }
}
