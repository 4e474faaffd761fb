//! The places that hold files: this machine's disks, the clouds' buckets, and HDFS.

mod azure;
mod download;
mod google;
mod hadoop;
mod s3;

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, LazyLock};

use datafusion::execution::cache::cache_manager::FileMetadataCache;
use datafusion::execution::cache::default_cache::DefaultCache;
use firesteel_types::{Result, SparkError};
use hdfs_native_object_store::HdfsObjectStoreBuilder;
use object_store::client::SpawnedReqwestConnector;
use object_store::local::LocalFileSystem;
use object_store::multipart::MultipartStore;
use object_store::path::Path;
use object_store::{ListResult, ObjectStore};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::runtime::{Builder, Handle, Runtime};

pub use self::download::download;
pub use self::hadoop::HadoopConf;
use crate::report::illegal;

pub const LOCAL_URL: &str = "file:///";
/// Each keeps its connections and its credentials.
const MAX_OPEN_STORES: usize = 16;
const FOOTER_BYTES_PER_STORE: usize = 8 << 20;
const ATTEMPTS: usize = 5;

/// All that a process needs to reach a store. It travels in plans, so two sessions may use one bucket as different users.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Address {
    /// Ends with a slash.
    pub url: String,
    conf: HadoopConf,
}

#[derive(Clone)]
pub struct Store {
    pub address: Address,
    pub objects: Arc<dyn ObjectStore>,
    /// `None` for this machine's disks.
    pub remote: Option<Remote>,
}

#[derive(Clone)]
pub struct Remote {
    /// Only a bucket has them.
    pub uploads: Option<Arc<dyn MultipartStore>>,
    /// The engine's own cache knows a file by its path alone, which two stores may share.
    pub footers: Arc<FileMetadataCache>,
}

enum System {
    Amazon,
    Google,
    Microsoft,
    Hadoop,
}

impl System {
    fn of(scheme: &str) -> Result<Self> {
        match scheme {
            "s3" | "s3a" | "s3n" => Ok(Self::Amazon),
            "gs" => Ok(Self::Google),
            "abfs" | "abfss" | "wasb" | "wasbs" => Ok(Self::Microsoft),
            "hdfs" => Ok(Self::Hadoop),
            _ => Err(SparkError::unsupported(format_args!("paths with the scheme `{scheme}:`"))),
        }
    }
}

/// Only the scheme is ever quoted in an error: the rest may hold a password.
pub fn store_url(scheme: &str, authority: &str) -> Result<String> {
    let scheme = scheme.to_lowercase();
    let is_name = |part: &str| {
        !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || "-._$".contains(c))
    };
    let (form, is_sound) = match System::of(&scheme)? {
        System::Microsoft => (
            "container@account.dfs.core.windows.net",
            authority.split_once('@').is_some_and(|(container, host)| is_name(container) && is_name(host)),
        ),
        System::Hadoop => ("namenode:port", authority.splitn(2, ':').all(is_name)),
        _ => ("bucket", is_name(authority)),
    };
    if !is_sound {
        let message =
            format!("A `{scheme}:` URL has the form {scheme}://{form}/path. Credentials belong in settings.");
        return Err(illegal("INVALID_PATH", message));
    }
    Ok(format!("{scheme}://{authority}/"))
}

impl Address {
    pub fn new(url: &str, conf: &HadoopConf) -> Self {
        Self {
            url: url.to_owned(),
            conf: if url == LOCAL_URL { HadoopConf::default() } else { conf.clone() },
        }
    }

    pub fn open(&self) -> Result<Store> {
        static RECENT: Mutex<VecDeque<Store>> = Mutex::new(VecDeque::new());
        if self.url == LOCAL_URL {
            return Ok(Store::local(Arc::new(LocalFileSystem::new())));
        }
        let mut recent = RECENT.lock();
        let known = recent.iter().position(|store| store.address == *self).and_then(|at| recent.remove(at));
        let store = known.map_or_else(|| self.connect(), Ok)?;
        recent.truncate(MAX_OPEN_STORES - 1);
        recent.push_front(store.clone());
        Ok(store)
    }

    fn connect(&self) -> Result<Store> {
        let (scheme, name) = self.url.trim_end_matches('/').split_once("://").unwrap_or_default();
        let (conf, network) = (&self.conf, network()?);
        let connector = SpawnedReqwestConnector::new(network.clone());
        let client = match System::of(scheme)? {
            System::Amazon => s3::client(name, conf)?.with_http_connector(connector).build().map(bucket),
            System::Google => google::client(name, conf)?.with_http_connector(connector).build().map(bucket),
            System::Microsoft => {
                azure::client(name, conf)?.with_http_connector(connector).build().map(bucket)
            }
            System::Hadoop => {
                let client = HdfsObjectStoreBuilder::new()
                    .with_url(format!("hdfs://{name}"))
                    .with_config(conf.of_hdfs());
                client.with_io_runtime(network).build().map(|client| (Arc::new(client) as _, None))
            }
        };
        let (objects, uploads) = client.map_err(|error| {
            illegal("INVALID_CONF_VALUE", format!("The settings for {} are wrong: {error}", self.url))
        })?;
        let footers = Arc::new(DefaultCache::new(FOOTER_BYTES_PER_STORE));
        Ok(Store { address: self.clone(), objects, remote: Some(Remote { uploads, footers }) })
    }
}

fn bucket(
    client: impl ObjectStore + MultipartStore,
) -> (Arc<dyn ObjectStore>, Option<Arc<dyn MultipartStore>>) {
    let client = Arc::new(client);
    (client.clone(), Some(client))
}

/// Requests run on a thread of their own. Among busy tasks they would time out.
fn network() -> Result<Handle> {
    static THREAD: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
        Builder::new_multi_thread().worker_threads(1).thread_name("stores").enable_all().build()
    });
    let thread =
        THREAD.as_ref().map_err(|error| SparkError::external(format!("Cannot start a thread: {error}")))?;
    Ok(thread.handle().clone())
}

impl Store {
    pub fn local(objects: Arc<dyn ObjectStore>) -> Self {
        Self { address: Address::new(LOCAL_URL, &HadoopConf::default()), objects, remote: None }
    }

    pub fn uploads(&self) -> Option<Arc<dyn MultipartStore>> {
        self.remote.as_ref()?.uploads.clone()
    }

    /// The full name, for messages.
    pub fn name(&self, path: &Path) -> String {
        format!("{}{path}", self.address.url)
    }

    pub async fn children(&self, folder: &Path) -> Result<ListResult> {
        let children = insisting(|| self.objects.list_with_delimiter(Some(folder))).await;
        let mut children = children
            .map_err(|error| SparkError::external(format!("Cannot list {}: {error}", self.name(folder))))?;
        // Hadoop and the clouds' consoles mark a folder with an empty object of its name.
        children.objects.retain(|file| file.location != *folder);
        Ok(children)
    }
}

/// The client repeats a request that fails, but not one whose answer breaks off. Only its message tells the two apart.
pub async fn insisting<T, F: Future<Output = object_store::Result<T>>>(
    request: impl Fn() -> F,
) -> object_store::Result<T> {
    let mut repeats = 1..ATTEMPTS;
    loop {
        match request().await {
            Err(error) if error.to_string().contains("response body") && repeats.next().is_some() => {}
            outcome => return outcome,
        }
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.address.url)
    }
}
