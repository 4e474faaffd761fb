//! In a bucket, a draft is an upload in parts, and is published by completing it. Nothing is ever copied.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, StreamExt, TryStreamExt};
use object_store::ObjectStoreExt;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path;
use tokio::runtime::Handle;

use super::{CONCURRENT_REQUESTS, Draft, Drafting, Medium, unwritable};
use crate::files::below;
use crate::stores::{Store, insisting};

/// Some stores want all parts but the last of one size. With S3's 10,000 parts, a file can have 78 GiB.
const PART_BYTES: usize = 8 << 20;

#[derive(Clone)]
pub struct Prefix {
    store: Store,
    uploads: Arc<dyn MultipartStore>,
    path: Path,
}

impl Prefix {
    pub fn new(store: Store, uploads: Arc<dyn MultipartStore>, path: Path) -> Self {
        Self { store, uploads, path }
    }

    fn at(&self, path: &Path) -> impl Fn(object_store::Error) -> SparkError + use<> {
        let name = self.store.name(path);
        move |error| unwritable(&name, error)
    }

    async fn complete(&self, draft: Draft) -> Result<()> {
        let path = below(&self.path, &draft.name)?;
        let parts = || draft.parts.iter().map(|id| PartId { content_id: id.clone() }).collect();
        match insisting(|| self.uploads.complete_multipart(&path, &draft.id, parts())).await {
            // If the first answer was lost, the second is that there is no such upload.
            Err(error) if self.store.objects.head(&path).await.is_err() => Err(self.at(&path)(error)),
            _ => Ok(()),
        }
    }

    async fn abort(&self, draft: Draft) -> Result<()> {
        let path = below(&self.path, &draft.name)?;
        match self.uploads.abort_multipart(&path, &draft.id).await {
            // Stores differ in what they say of an upload that has ended.
            Err(error)
                if error.to_string().contains("404") || self.store.objects.head(&path).await.is_ok() =>
            {
                Ok(())
            }
            outcome => outcome.map_err(self.at(&path)),
        }
    }
}

#[async_trait]
impl Medium for Prefix {
    async fn draft(&self, _: &str, name: String) -> Result<Box<dyn Drafting>> {
        let path = below(&self.path, &name)?;
        let id = insisting(|| self.uploads.create_multipart(&path)).await.map_err(self.at(&path))?;
        let draft = Draft { name, id, parts: Vec::new() };
        Ok(Box::new(Upload { prefix: self.clone(), path, draft, unsent: Vec::new(), is_whole: false }))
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
        let folder = below(&self.path, subfolder)?;
        let files: Vec<_> = insisting(|| self.store.objects.list(Some(&folder)).try_collect())
            .await
            .map_err(self.at(&folder))?;
        let names = files.iter().filter_map(|file| file.location.as_ref().strip_prefix(self.path.as_ref()));
        Ok(names
            .map(|name| name.trim_start_matches('/').to_owned())
            .filter(|name| !name.is_empty())
            .collect())
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        let path = below(&self.path, name)?;
        self.store.objects.put(&path, bytes.into()).await.map(drop).map_err(self.at(&path))
    }

    async fn remove(&self, names: &[String]) -> Result<()> {
        let paths: Vec<_> = names.iter().map(|name| below(&self.path, name)).collect::<Result<_>>()?;
        let is_gone = |outcome| match outcome {
            Ok(_) | Err(object_store::Error::NotFound { .. }) => Ok(()),
            Err(error) => Err(error),
        };
        let request = || {
            self.store
                .objects
                .delete_stream(stream::iter(paths.clone()).map(Ok).boxed())
                .map(is_gone)
                .try_collect()
        };
        insisting(request).await.map_err(self.at(&self.path))
    }
}

struct Upload {
    prefix: Prefix,
    path: Path,
    draft: Draft,
    unsent: Vec<u8>,
    is_whole: bool,
}

impl Upload {
    async fn send(&mut self, part: Bytes) -> Result<()> {
        let sent = self
            .prefix
            .uploads
            .put_part(&self.path, &self.draft.id, self.draft.parts.len(), part.into())
            .await;
        self.draft.parts.push(sent.map_err(self.prefix.at(&self.path))?.content_id);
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
            let (prefix, draft) = (self.prefix.clone(), self.draft.clone());
            runtime.spawn(async move { prefix.abort(draft).await });
        }
    }
}
