//! Makes the files of a write appear together or not at all, whoever dies meanwhile.
//!
//! Tasks write drafts, which no reader sees. The driver is told of one attempt's drafts for each task. It notes them in a
//! [`Journal`], publishes them, and only then removes what they replace. The write has happened once its last file is
//! published: readers go by that, and so does the next writer, who ends what a dead driver began.

mod bucket;
mod disk;
mod hdfs;
mod journal;
mod prefix;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, StreamExt, TryStreamExt};
use object_store::ObjectStoreExt;
use object_store::path::Path;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

pub use self::journal::{Journal, is_journal};
use crate::files::below;
use crate::report::warn_once;
use crate::stores::Store;

const SUCCESS: &str = "_SUCCESS";
const DRAFTS_PREFIX: &str = ".drafts-";
const CONCURRENT_REQUESTS: usize = 16;
/// How long another driver's commit may stand still before it counts as dead. If it is only slow, it fails.
pub const PATIENCE: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(250);

/// A whole file that is yet to be published.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Draft {
    /// Like every name here, relative to the folder. No two drafts have the same, even of one task's attempts.
    pub name: String,
    /// The draft's own name in a file system, or the id of an upload.
    pub id: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<String>,
}

/// A draft that is being written. Dropping it discards it.
#[async_trait]
pub trait Drafting: Send {
    async fn append(&mut self, bytes: Vec<u8>) -> Result<()>;

    async fn finish(self: Box<Self>) -> Result<Draft>;
}

/// What a commit needs of a store.
#[async_trait]
trait Medium: Send + Sync {
    /// Makes room for a job's drafts.
    async fn prepare(&self, _job: &str) -> Result<()> {
        Ok(())
    }

    async fn draft(&self, job: &str, name: String) -> Result<Box<dyn Drafting>>;

    async fn publish(&self, drafts: &[Draft]) -> Result<()>;

    /// Afterwards, a draft that was not published never can be.
    async fn discard(&self, drafts: &[Draft]) -> Result<()>;

    /// Removes what is left of a job's drafts.
    async fn tidy(&self, _job: &str) {}

    /// Removes the folder itself.
    async fn remove_if_empty(&self) {}

    /// All that lies in a subfolder, at any depth. The empty name is the folder itself.
    async fn contents(&self, subfolder: &str) -> Result<Vec<String>>;

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()>;

    /// What is gone already is no error.
    async fn remove(&self, names: &[String]) -> Result<()>;
}

/// The folder that a write goes to.
#[derive(Clone)]
pub struct Folder {
    pub store: Store,
    pub path: Path,
    medium: Arc<dyn Medium>,
}

impl Folder {
    pub fn new(store: Store, path: Path) -> Self {
        let prefix = prefix::Prefix { store: store.clone(), path: path.clone() };
        let medium: Arc<dyn Medium> = match store.uploads() {
            Some(uploads) => Arc::new(bucket::Bucket { prefix, uploads }),
            None if store.remote.is_some() => Arc::new(hdfs::Tree(prefix)),
            None => Arc::new(disk::Directory::new(&path)),
        };
        Self { store, path, medium }
    }

    pub fn name(&self) -> String {
        self.store.name(&self.path)
    }

    pub async fn prepare(&self, job: &str) -> Result<()> {
        self.medium.prepare(job).await
    }

    pub async fn draft(&self, job: &str, name: String) -> Result<Box<dyn Drafting>> {
        below(&self.path, &name)?;
        self.medium.draft(job, name).await
    }

    /// Leaves out the drafts and journals of any job.
    pub async fn contents(&self, subfolder: &str) -> Result<Vec<String>> {
        let mut names = self.medium.contents(subfolder).await?;
        names.retain(|name| !is_scaffolding(name));
        Ok(names)
    }

    /// Removes the drafts that dead jobs have left on a disk. A job that is still writing here fails.
    pub async fn sweep(&self) {
        let children = self.store.children(&self.path).await.map(|found| found.common_prefixes);
        for folder in children.unwrap_or_default() {
            if let Some(job) = folder.filename().and_then(|name| name.strip_prefix(DRAFTS_PREFIX)) {
                self.medium.tidy(job).await;
            }
        }
    }

    /// Removes all files, in one commit.
    pub async fn empty(&self) -> Result<()> {
        self.recover(PATIENCE).await?;
        let (job, files) = (uuid::Uuid::new_v4().to_string(), self.contents("").await?);
        if files.is_empty() { Ok(()) } else { self.commit(&job, Vec::new(), files).await }
    }

    pub async fn delete(&self) -> Result<()> {
        self.medium.remove(&self.medium.contents("").await?).await?;
        self.medium.remove_if_empty().await;
        Ok(())
    }

    pub async fn discard(&self, drafts: &[Draft]) {
        if let Err(error) = self.medium.discard(drafts).await {
            tracing::warn!("The drafts of a failed write stay behind. {}", error.message);
        }
    }

    /// Leaves no trace of a job that will not commit. `is_new` says that the folder was made for it.
    pub async fn abandon(&self, job: &str, drafts: &[Draft], is_new: bool) {
        self.discard(drafts).await;
        self.medium.tidy(job).await;
        if is_new {
            self.medium.remove_if_empty().await;
        }
    }

    pub async fn commit(&self, job: &str, added: Vec<Draft>, mut replaced: Vec<String>) -> Result<()> {
        replaced.retain(|name| name != SUCCESS);
        let journal = Journal::new(job, added, replaced, self.has(SUCCESS).await?);
        let published = async {
            self.medium.put(&journal.name(), journal.encode()?).await?;
            self.medium.remove(&[SUCCESS.to_owned()]).await?;
            self.medium.publish(&journal.added).await
        };
        match published.await {
            Ok(()) => self.conclude(&journal).await,
            // The answer to the last request may have been all that was lost.
            Err(error) => self.settle(&journal).await?.then_some(()).ok_or(error),
        }
    }

    /// Waits for the commits that are under way, and ends those whose drivers are gone.
    pub async fn recover(&self, patience: Duration) -> Result<()> {
        let files = self.store.children(&self.path).await?.objects;
        for file in files.into_iter().filter(|file| is_journal(&file.location)) {
            let Some(journal) = Journal::read(&self.store, &file).await? else { continue };
            if self.stands_still(&journal, patience).await? {
                let verb = if self.settle(&journal).await? { "completed" } else { "undone" };
                warn_once(format!("An interrupted write to {} ({}) was {verb}.", self.name(), journal.job));
            }
        }
        Ok(())
    }

    /// `false` once the journal is gone.
    async fn stands_still(&self, journal: &Journal, patience: Duration) -> Result<bool> {
        let (mut published, mut since) = (0, Instant::now());
        while self.has(&journal.name()).await? {
            let before = published;
            while let Some(next) = journal.added.get(published)
                && self.has(&next.name).await?
            {
                published += 1;
            }
            if published > before {
                since = Instant::now();
            }
            if since.elapsed() >= patience {
                return Ok(true);
            }
            tokio::time::sleep(POLL).await;
        }
        Ok(false)
    }

    /// Ends a commit one way or the other, and says whether the write has happened.
    async fn settle(&self, journal: &Journal) -> Result<bool> {
        self.medium.discard(&journal.added).await?;
        let names: Vec<_> = journal.added.iter().map(|draft| draft.name.clone()).collect();
        let checks = stream::iter(names.clone()).map(|name| async move { self.has(&name).await });
        if checks.buffer_unordered(CONCURRENT_REQUESTS).try_all(async |found| found).await? {
            return self.conclude(journal).await.map(|()| true);
        }
        // If another driver has concluded it, a third may have replaced its files since.
        if self.has(&journal.name()).await? {
            self.medium.remove(&names).await?;
            self.close(journal, journal.was_marked).await?;
        }
        Ok(false)
    }

    async fn conclude(&self, journal: &Journal) -> Result<()> {
        self.medium.remove(&journal.replaced).await?;
        self.close(journal, true).await
    }

    async fn close(&self, journal: &Journal, marks: bool) -> Result<()> {
        if marks {
            self.medium.put(SUCCESS, Bytes::new()).await?;
        }
        self.medium.remove(&[journal.name()]).await?;
        self.medium.tidy(&journal.job).await;
        Ok(())
    }

    async fn has(&self, name: &str) -> Result<bool> {
        let path = below(&self.path, name)?;
        match self.store.objects.head(&path).await {
            Ok(_) => Ok(true),
            Err(object_store::Error::NotFound { .. }) => Ok(false),
            Err(error) => Err(unwritable(&self.store.name(&path), error)),
        }
    }
}

/// Whether a name in a folder belongs to a write that has not ended.
pub fn is_scaffolding(name: &str) -> bool {
    name.starts_with(DRAFTS_PREFIX) || journal::is_name(name)
}

fn drafts_folder(job: &str) -> String {
    format!("{DRAFTS_PREFIX}{job}")
}

fn unwritable(name: &str, cause: impl std::fmt::Display) -> SparkError {
    SparkError {
        condition: "TASK_WRITE_FAILED".to_owned(),
        ..SparkError::external(format!("Cannot write {name}: {cause}"))
    }
}
