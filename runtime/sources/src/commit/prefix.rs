//! A folder in any store but this machine's disks.

use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, StreamExt, TryStreamExt};
use object_store::ObjectStoreExt;
use object_store::path::Path;

use super::unwritable;
use crate::files::below;
use crate::stores::{Store, insisting};

#[derive(Clone)]
pub struct Prefix {
    pub store: Store,
    pub path: Path,
}

impl Prefix {
    pub fn below(&self, name: &str) -> Result<Path> {
        below(&self.path, name)
    }

    /// Names the path in an error.
    pub fn at(&self, path: &Path) -> impl Fn(object_store::Error) -> SparkError + use<> {
        let name = self.store.name(path);
        move |error| unwritable(&name, error)
    }

    pub async fn contents(&self, subfolder: &str) -> Result<Vec<String>> {
        let folder = self.below(subfolder)?;
        let files: Vec<_> = insisting(|| self.store.objects.list(Some(&folder)).try_collect())
            .await
            .map_err(self.at(&folder))?;
        let names = files.iter().filter_map(|file| file.location.as_ref().strip_prefix(self.path.as_ref()));
        Ok(names
            .map(|name| name.trim_start_matches('/').to_owned())
            .filter(|name| !name.is_empty())
            .collect())
    }

    pub async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        let path = self.below(name)?;
        self.store.objects.put(&path, bytes.into()).await.map(drop).map_err(self.at(&path))
    }

    pub async fn remove(&self, names: &[String]) -> Result<()> {
        let paths: Vec<_> = names.iter().map(|name| self.below(name)).collect::<Result<_>>()?;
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
