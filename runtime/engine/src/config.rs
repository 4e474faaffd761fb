//! How an engine is sized, and how long it waits.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use datafusion_proto::physical_plan::PhysicalExtensionCodec;
use firesteel_transport::Security;

/// Carry the functions and leaves that DataFusion does not know.
/// The driver and its executors must list the same codecs in the same order.
pub type Codecs = Vec<Arc<dyn PhysicalExtensionCodec>>;

#[derive(Clone, Debug)]
pub struct LocalConfig {
    pub threads: usize,
    /// Bytes that the engine may take, if fewer than its container or its machine allows.
    pub memory: Option<u64>,
    /// Where spills go: `spark.local.dir`.
    pub local_dir: PathBuf,
    /// Uncompressed, since nothing compresses it here: `spark.driver.maxResultSize`.
    pub max_result_bytes: Option<u64>,
}

impl LocalConfig {
    pub fn new(threads: usize) -> Self {
        Self { threads, memory: None, local_dir: std::env::temp_dir(), max_result_bytes: None }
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
    /// How often each executor is asked for a sign of life: `spark.executor.heartbeatInterval`.
    pub heartbeat_interval: Duration,
    pub limits: Limits,
    /// Whether jobs share the cores, or the oldest takes them: `spark.scheduler.mode`.
    pub is_fair: bool,
    /// The same on the executors.
    pub security: Security,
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
            heartbeat_interval: Duration::from_secs(10),
            limits: Limits::default(),
            is_fair: false,
            security: Security::Open,
            local_dir: std::env::temp_dir(),
        }
    }
}

/// What the scheduler puts up with.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How many failures of one task end its job: `spark.task.maxFailures`.
    pub max_task_failures: u32,
    /// How many unreadable outputs of one task do: `spark.stage.maxConsecutiveAttempts`.
    pub max_unreadable: u32,
    /// Compressed: `spark.driver.maxResultSize`.
    pub max_result_bytes: Option<u64>,
    /// How much output that has been read an executor keeps: `spark.firesteel.shuffle.spareSize`.
    pub spare_bytes: u64,
    /// How long a retired executor may take to go: `spark.executor.decommission.forceKillTimeout`.
    pub retirement_grace: Duration,
    pub speculation: Option<Speculation>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_task_failures: 4,
            max_unreadable: 4,
            max_result_bytes: Some(1 << 30),
            spare_bytes: 1 << 30,
            retirement_grace: Duration::from_secs(30),
            speculation: None,
        }
    }
}

/// The `spark.speculation.*` keys.
#[derive(Clone, Copy, Debug)]
pub struct Speculation {
    pub interval: Duration,
    /// The share of a stage's tasks that must be done first.
    pub quantile: f64,
    /// How many times their median a straggler takes.
    pub multiplier: f64,
    pub min_task_runtime: Duration,
}

#[derive(Clone, Debug)]
pub struct ExecutorConfig {
    pub id: String,
    pub application_id: String,
    /// The driver's `host:port`.
    pub driver: String,
    pub security: Security,
    pub cores: usize,
    /// Bytes that the process may take.
    pub memory: u64,
    /// Where shuffle data is served. Port 0 takes any free one.
    pub shuffle_bind: SocketAddr,
    /// The name or IP address by which the driver and other executors reach this one.
    pub host: String,
    /// Shuffle files and spills go in a new folder under this one, which is removed on exit.
    pub local_dir: PathBuf,
}
