//! How an engine is sized, and how long it waits.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use datafusion_proto::physical_plan::PhysicalExtensionCodec;

/// Carry the functions and leaves that DataFusion does not know.
/// The driver and its executors must list the same codecs in the same order.
pub type Codecs = Vec<Arc<dyn PhysicalExtensionCodec>>;

#[derive(Clone, Debug)]
pub struct LocalConfig {
    pub threads: usize,
    /// Bytes that sorts and aggregations may hold before they spill; `None` never spills.
    pub memory: Option<u64>,
    /// Where spills go: `spark.local.dir`.
    pub local_dir: PathBuf,
}

impl LocalConfig {
    pub fn new(threads: usize) -> Self {
        Self { threads, memory: None, local_dir: std::env::temp_dir() }
    }
}

#[derive(Clone, Debug)]
pub struct DriverConfig {
    /// Executors of any other application are turned away.
    pub application_id: String,
    /// How many executors jobs are cut up for. With `executor_cores`, sets the number of partitions.
    pub executors: usize,
    pub executor_cores: usize,
    /// How many executors the first job waits for.
    pub awaited_executors: usize,
    /// How long it waits before it makes do with fewer:
    /// `spark.scheduler.maxRegisteredResourcesWaitingTime`.
    pub registration_timeout: Duration,
    /// How long a peer may stay silent before it counts as lost: `spark.network.timeout`.
    pub network_timeout: Duration,
    /// How often a job may be tried: `spark.stage.maxConsecutiveAttempts`.
    pub max_attempts: u32,
    /// Where a large result waits for its reader: `spark.local.dir`.
    pub local_dir: PathBuf,
}

impl DriverConfig {
    /// The limits are Spark's defaults.
    pub fn new(application_id: impl Into<String>, executors: usize, executor_cores: usize) -> Self {
        Self {
            application_id: application_id.into(),
            executors,
            executor_cores,
            awaited_executors: executors,
            registration_timeout: Duration::from_secs(30),
            network_timeout: Duration::from_secs(120),
            max_attempts: 4,
            local_dir: std::env::temp_dir(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct ExecutorConfig {
    pub id: String,
    pub application_id: String,
    /// The driver's `host:port`.
    pub driver: String,
    pub cores: usize,
    /// `spark.executor.memory`, in bytes.
    pub memory: u64,
    /// Where shuffle data is served. Port 0 takes any free one.
    pub shuffle_bind: SocketAddr,
    /// The name or IP address by which the driver and other executors reach this one.
    pub host: String,
    /// Shuffle files and spills go in a new folder under this one, which is removed on exit.
    pub local_dir: PathBuf,
}
