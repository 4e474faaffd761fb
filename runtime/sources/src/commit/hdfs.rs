//! In HDFS, as on a disk, a draft is a file in a hidden folder, and is published by renaming.

use std::collections::BTreeSet;

use async_trait::async_trait;
use bytes::Bytes;
use firesteel_types::Result;
use futures::stream::{self, StreamExt, TryStreamExt};
use object_store::{MultipartUpload, ObjectStoreExt};
use uuid::Uuid;

use super::prefix::Prefix;
use super::{CONCURRENT_REQUESTS, Draft, Drafting, Medium, drafts_folder};

pub struct Tree(pub Prefix);

impl Tree {
    async fn rename(&self, draft: Draft) -> Result<()> {
        let (from, to) = (self.0.below(&draft.id)?, self.0.below(&draft.name)?);
        self.0.store.objects.rename(&from, &to).await.map_err(self.0.at(&to))
    }

    /// HDFS refuses to remove a folder that holds anything.
    async fn prune(&self, folder: &str) {
        if let Ok(path) = self.0.below(folder) {
            let _ = self.0.store.objects.delete(&path).await;
        }
    }
}

#[async_trait]
impl Medium for Tree {
    async fn draft(&self, job: &str, name: String) -> Result<Box<dyn Drafting>> {
        let id = format!("{}/{}", drafts_folder(job), Uuid::new_v4());
        let path = self.0.below(&id)?;
        let upload = self.0.store.objects.put_multipart(&path).await.map_err(self.0.at(&path))?;
        Ok(Box::new(OpenFile {
            upload,
            prefix: self.0.clone(),
            draft: Draft { name, id, parts: Vec::new() },
        }))
    }

    async fn publish(&self, drafts: &[Draft]) -> Result<()> {
        stream::iter(drafts.to_vec())
            .map(|draft| self.rename(draft))
            .buffered(CONCURRENT_REQUESTS)
            .try_collect()
            .await
    }

    async fn discard(&self, drafts: &[Draft]) -> Result<()> {
        self.0.remove(&drafts.iter().map(|draft| draft.id.clone()).collect::<Vec<_>>()).await
    }

    async fn tidy(&self, job: &str) {
        let folder = drafts_folder(job);
        let _ = self.0.remove(&self.0.contents(&folder).await.unwrap_or_default()).await;
        self.prune(&folder).await;
    }

    async fn remove_if_empty(&self) {
        self.prune("").await;
    }

    async fn contents(&self, subfolder: &str) -> Result<Vec<String>> {
        self.0.contents(subfolder).await
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        self.0.put(name, bytes).await
    }

    async fn remove(&self, names: &[String]) -> Result<()> {
        self.0.remove(names).await?;
        let mut folders = BTreeSet::new();
        for name in names {
            folders.extend(name.match_indices('/').map(|(at, _)| &name[..at]));
        }
        while let Some(innermost) = folders.pop_last() {
            self.prune(innermost).await;
        }
        Ok(())
    }
}

/// What a dropped one leaves goes with its job's other drafts.
struct OpenFile {
    upload: Box<dyn MultipartUpload>,
    prefix: Prefix,
    draft: Draft,
}

#[async_trait]
impl Drafting for OpenFile {
    async fn append(&mut self, bytes: Vec<u8>) -> Result<()> {
        self.upload.put_part(bytes.into()).await.map_err(self.prefix.at(&self.prefix.path))
    }

    async fn finish(mut self: Box<Self>) -> Result<Draft> {
        self.upload.complete().await.map_err(self.prefix.at(&self.prefix.path))?;
        Ok(self.draft)
    }
}
