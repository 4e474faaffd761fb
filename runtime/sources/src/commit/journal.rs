//! The record of a commit, which lies in the folder for as long as the commit lasts.

use std::collections::HashSet;

use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStoreExt};
use serde::{Deserialize, Serialize};

use super::Draft;
use crate::files::below;
use crate::report::{store_failure, unreadable};
use crate::stores::Store;

const PREFIX: &str = "_firesteel-commit-";
const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 30;

/// A later release must be able to end a commit that this one began.
#[derive(Debug, Serialize, Deserialize)]
pub struct Journal {
    version: u32,
    pub job: String,
    pub added: Vec<Draft>,
    pub replaced: Vec<String>,
    /// Whether `_SUCCESS` was there before.
    pub was_marked: bool,
}

pub fn is_journal(path: &Path) -> bool {
    path.filename().is_some_and(is_name)
}

pub fn is_name(name: &str) -> bool {
    name.starts_with(PREFIX)
}

impl Journal {
    pub fn new(job: &str, added: Vec<Draft>, replaced: Vec<String>, was_marked: bool) -> Self {
        Self { version: VERSION, job: job.to_owned(), added, replaced, was_marked }
    }

    pub fn name(&self) -> String {
        format!("{PREFIX}{}", self.job)
    }

    pub fn encode(&self) -> Result<Bytes> {
        serde_json::to_vec(self).map(Bytes::from).map_err(|error| SparkError::internal(error.to_string()))
    }

    /// `None` if the commit has ended since the file was listed.
    pub async fn read(store: &Store, file: &ObjectMeta) -> Result<Option<Self>> {
        let name = store.name(&file.location);
        let damaged = |cause: &str| {
            unreadable("NO_HINT", &name, format!("It records an unfinished write, but {cause}."))
        };
        if file.size > MAX_BYTES {
            return Err(damaged("is larger than 1 GiB"));
        }
        let bytes = match async { store.objects.get(&file.location).await?.bytes().await }.await {
            Ok(bytes) => bytes,
            Err(object_store::Error::NotFound { .. }) => return Ok(None),
            Err(error) => return Err(store_failure(&name, &error)),
        };
        let journal: Self =
            serde_json::from_slice(&bytes).map_err(|error| damaged(&format!("cannot be read: {error}")))?;
        if journal.version != VERSION {
            return Err(damaged("comes from a later release of Firesteel"));
        }
        if file.location.filename() != Some(&journal.name()) || !journal.stays_inside(store) {
            return Err(damaged("names files outside its folder"));
        }
        Ok(Some(journal))
    }

    fn stays_inside(&self, store: &Store) -> bool {
        let on_disk = self.added.iter().filter(|_| store.uploads().is_none()).map(|draft| &draft.id);
        let mut names = self.added.iter().map(|draft| &draft.name).chain(on_disk).chain(&self.replaced);
        names.all(|name| name.split('/').all(|part| !["", ".", ".."].contains(&part)))
    }

    /// The files that a reader must pass over, given all that it has `found` in `folder`.
    pub fn hidden(&self, folder: &Path, found: &HashSet<&Path>) -> HashSet<Path> {
        let path = |name: &String| below(folder, name).ok();
        let added: HashSet<_> = self.added.iter().filter_map(|draft| path(&draft.name)).collect();
        match added.iter().all(|file| found.contains(file)) {
            true => self.replaced.iter().filter_map(path).collect(),
            false => added,
        }
    }
}
