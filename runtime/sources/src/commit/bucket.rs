//! In a bucket, a draft is an upload in parts, and is published by completing it. Nothing is ever copied.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use firesteel_types::Result;
use futures::stream::{self, StreamExt, TryStreamExt};
use object_store::ObjectStoreExt;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path;
use tokio::runtime::Handle;

use super::prefix::Prefix;
use super::{CONCURRENT_REQUESTS, Draft, Drafting, Medium};
use crate::stores::insisting;

/// Some stores want all parts but the last of one size. With S3's 10,000 parts, a file can have 78 GiB.
const PART_BYTES: usize = 8 << 20;

#[derive(Clone)]
pub struct Bucket {
    pub prefix: Prefix,
    pub uploads: Arc<dyn MultipartStore>,
}

impl Bucket {
    async fn has(&self, path: &Path) -> bool {
        self.prefix.store.objects.head(path).await.is_ok()
    }

    async fn complete(&self, draft: Draft) -> Result<()> {
        let path = self.prefix.below(&draft.name)?;
        let parts = || draft.parts.iter().map(|id| PartId { content_id: id.clone() }).collect();
        match insisting(|| self.uploads.complete_multipart(&path, &draft.id, parts())).await {
            // If the first answer was lost, the second is that there is no such upload.
            Err(error) if !self.has(&path).await => Err(self.prefix.at(&path)(error)),
            _ => Ok(()),
        }
    }

    async fn abort(&self, draft: Draft) -> Result<()> {
        let path = self.prefix.below(&draft.name)?;
        match self.uploads.abort_multipart(&path, &draft.id).await {
            // Stores differ in what they say of an upload that has ended.
            Err(error) if error.to_string().contains("404") || self.has(&path).await => Ok(()),
            outcome => outcome.map_err(self.prefix.at(&path)),
        }
    }
}

#[async_trait]
impl Medium for Bucket {
    async fn draft(&self, _: &str, name: String) -> Result<Box<dyn Drafting>> {
        let path = self.prefix.below(&name)?;
        let id = insisting(|| self.uploads.create_multipart(&path)).await.map_err(self.prefix.at(&path))?;
        let draft = Draft { name, id, parts: Vec::new() };
        Ok(Box::new(Upload { bucket: self.clone(), path, draft, unsent: Vec::new(), is_whole: false }))
    }

    async fn publish(&self, drafts: &[Draft]) -> Result<()> {
        let requests = stream::iter(drafts.to_vec()).map(|draft| self.complete(draft));
        requests.buffered(CONCURRENT_REQUESTS).try_collect().await
    }

    async fn discard(&self, drafts: &[Draft]) -> Result<()> {
        let requests = stream::iter(drafts.to_vec()).map(|draft| self.abort(draft));
        requests.buffer_unordered(CONCURRENT_REQUESTS).try_collect().await
    }

    async fn contents(&self, subfolder: &str) -> Result<Vec<String>> {
        self.prefix.contents(subfolder).await
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        self.prefix.put(name, bytes).await
    }

    async fn remove(&self, names: &[String]) -> Result<()> {
        self.prefix.remove(names).await
    }
}

struct Upload {
    bucket: Bucket,
    path: Path,
    draft: Draft,
    unsent: Vec<u8>,
    is_whole: bool,
}

impl Upload {
    async fn send(&mut self, part: Bytes) -> Result<()> {
        let sent = self
            .bucket
            .uploads
            .put_part(&self.path, &self.draft.id, self.draft.parts.len(), part.into())
            .await;
        self.draft.parts.push(sent.map_err(self.bucket.prefix.at(&self.path))?.content_id);
        Ok(())
    }
}

#[async_trait]
impl Drafting for Upload {
    async fn append(&mut self, mut bytes: Vec<u8>) -> Result<()> {
        self.unsent.append(&mut bytes);
        if self.unsent.len() >= PART_BYTES {
            let mut rest = Bytes::from(std::mem::take(&mut self.unsent));
            while rest.len() >= PART_BYTES {
                self.send(rest.split_to(PART_BYTES)).await?;
            }
            self.unsent = rest.to_vec();
        }
        Ok(())
    }

    async fn finish(mut self: Box<Self>) -> Result<Draft> {
        if !self.unsent.is_empty() || self.draft.parts.is_empty() {
            let last = std::mem::take(&mut self.unsent);
            self.send(last.into()).await?;
        }
        self.is_whole = true;
        Ok(self.draft.clone())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        if let (false, Ok(runtime)) = (self.is_whole, Handle::try_current()) {
            let (bucket, draft) = (self.bucket.clone(), self.draft.clone());
            runtime.spawn(async move { bucket.abort(draft).await });
        }
    }
}
