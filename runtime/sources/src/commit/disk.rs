//! On a disk, a draft is a file in a hidden folder, and is published by renaming.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use async_trait::async_trait;
use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use tokio::io::AsyncWriteExt;
use uuid::Uuid;

use super::{DRAFTS_PREFIX, Draft, Drafting, Medium, drafts_folder, unwritable};

pub struct Directory(PathBuf);

impl Directory {
    pub fn new(path: &object_store::path::Path) -> Self {
        Self(format!("/{path}").into())
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Path) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let root = self.0.clone();
        tokio::task::spawn_blocking(move || work(&root))
            .await
            .map_err(|error| SparkError::internal(error.to_string()))?
    }
}

fn at(path: &Path) -> impl Fn(io::Error) -> SparkError {
    move |error| unwritable(&path.display().to_string(), error)
}

#[async_trait]
impl Medium for Directory {
    async fn prepare(&self, job: &str) -> Result<()> {
        tokio::fs::create_dir_all(self.0.join(drafts_folder(job))).await.map_err(at(&self.0))
    }

    /// Only the driver makes the folder. So a task that outlives its job leaves nothing, and one that
    /// would write to a disk of its own is found out.
    async fn draft(&self, job: &str, name: String) -> Result<Box<dyn Drafting>> {
        let id = format!("{}/{}", drafts_folder(job), Uuid::new_v4());
        let path = self.0.join(&id);
        let file = tokio::fs::File::create_new(&path).await.map_err(|error| match error.kind() {
            ErrorKind::NotFound => unwritable(
                &self.0.display().to_string(),
                "the folder that the driver made there is missing. Either the driver and the executors do not \
                 share a volume at this path, or another job has replaced the folder.",
            ),
            _ => at(&path)(error),
        })?;
        let draft = Draft { name, id, parts: Vec::new() };
        Ok(Box::new(OpenFile { file, path, draft, is_whole: false }))
    }

    async fn publish(&self, drafts: &[Draft]) -> Result<()> {
        let drafts = drafts.to_vec();
        self.blocking(move |root| {
            let mut folders = BTreeSet::new();
            for draft in drafts {
                let path = root.join(&draft.name);
                let parents = || path.ancestors().skip(1).take_while(|folder| folder.starts_with(root));
                parents().take(1).try_for_each(fs::create_dir_all).map_err(at(&path))?;
                fs::rename(root.join(&draft.id), &path).map_err(at(&path))?;
                folders.extend(parents().map(Path::to_owned));
            }
            folders.iter().for_each(|folder| sync(folder));
            Ok(())
        })
        .await
    }

    /// Their folder stays, for the task's next attempt.
    async fn discard(&self, drafts: &[Draft]) -> Result<()> {
        let drafts = drafts.to_vec();
        self.blocking(move |root| drafts.iter().try_for_each(|draft| unlink(&root.join(&draft.id)))).await
    }

    async fn tidy(&self, job: &str) {
        let _ = tokio::fs::remove_dir_all(self.0.join(drafts_folder(job))).await;
    }

    async fn remove_if_empty(&self) {
        let _ = tokio::fs::remove_dir(&self.0).await;
    }

    /// A link counts as a file, so that removing it leaves its target alone. So does an empty folder.
    async fn contents(&self, subfolder: &str) -> Result<Vec<String>> {
        let mut pending = vec![subfolder.to_owned()];
        self.blocking(move |root| {
            let mut names = Vec::new();
            while let Some(folder) = pending.pop() {
                let (path, known) = (root.join(&folder), names.len() + pending.len());
                let entries = match fs::read_dir(&path) {
                    Err(error) if error.kind() == ErrorKind::NotFound => continue,
                    entries => entries.map_err(at(&path))?,
                };
                for entry in entries {
                    let entry = entry.map_err(at(&path))?;
                    let name = Path::new(&folder).join(entry.file_name()).into_os_string().into_string();
                    let name =
                        name.map_err(|name| at(&path)(io::Error::other(format!("{name:?} is not UTF-8"))))?;
                    let is_folder = entry.file_type().map_err(at(&path))?.is_dir();
                    if is_folder { pending.push(name) } else { names.push(name) }
                }
                if known == names.len() + pending.len() && !folder.is_empty() {
                    names.push(folder);
                }
            }
            Ok(names)
        })
        .await
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        let (path, draft) = (self.0.join(name), self.0.join(format!("{DRAFTS_PREFIX}{}", Uuid::new_v4())));
        self.blocking(move |root| {
            let write = |mut file: File| file.write_all(&bytes).and_then(|()| file.sync_data());
            let written = File::create_new(&draft).and_then(write).and_then(|()| fs::rename(&draft, &path));
            written.inspect_err(|_| drop(fs::remove_file(&draft))).map_err(at(&path))?;
            sync(root);
            Ok(())
        })
        .await
    }

    /// Also removes the folders that this empties.
    async fn remove(&self, names: &[String]) -> Result<()> {
        let names = names.to_vec();
        self.blocking(move |root| {
            for path in names.iter().map(|name| root.join(name)) {
                unlink(&path)?;
                for folder in path.ancestors().take_while(|folder| *folder != root) {
                    let _ = fs::remove_dir(folder);
                }
            }
            Ok(())
        })
        .await
    }
}

/// Leaves a folder alone.
fn unlink(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound && !path.is_dir() => Err(at(path)(error)),
        _ => Ok(()),
    }
}

/// New names must outlast a power cut before old files go. Some network file systems cannot do this, and need not.
fn sync(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

struct OpenFile {
    file: tokio::fs::File,
    path: PathBuf,
    draft: Draft,
    is_whole: bool,
}

#[async_trait]
impl Drafting for OpenFile {
    async fn append(&mut self, bytes: Vec<u8>) -> Result<()> {
        self.file.write_all(&bytes).await.map_err(at(&self.path))
    }

    async fn finish(mut self: Box<Self>) -> Result<Draft> {
        self.file.flush().await.map_err(at(&self.path))?;
        self.file.sync_data().await.map_err(at(&self.path))?;
        self.is_whole = true;
        Ok(self.draft.clone())
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        if !self.is_whole {
            let _ = fs::remove_file(&self.path);
        }
    }
}
