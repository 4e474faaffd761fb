//! Runs real drivers and executors over loopback. Each executor has runtimes of its own, so that
//! dropping one cuts its tasks and sockets as a kill would.

mod answers;
mod faults;
mod recovery;
mod security;
mod traps;

use std::future::Future;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use arrow::record_batch::RecordBatch;
use arrow::util::display::array_value_to_string;
use datafusion::prelude::{DataFrame, SessionContext};
use firesteel_events::{Event, Events};
use firesteel_transport::Security;
use firesteel_types::Result;
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::sync::{oneshot, watch};
use tokio::task::JoinHandle;

use crate::threads::Threads;
use crate::{DriverConfig, Engine, ExecutorConfig, executor};

const APPLICATION: &str = "test";

/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(600);

/// Runs a test on a thread whose stack is large enough for planning.
pub fn run(test: impl Future<Output = ()> + Send + 'static) {
    let threads = Threads::start("query", 2).unwrap();
    let test =
        threads.handle().spawn(async { tokio::time::timeout(PATIENCE, test).await.expect("the test hung") });
    threads.handle().block_on(test).unwrap();
}

struct Log(watch::Receiver<Vec<Event>>);

impl Log {
    fn new() -> (Self, Events) {
        let (sender, log) = watch::channel(Vec::new());
        let events = Events::default();
        events.subscribe(move |event: &Event| sender.send_modify(|log| log.push(event.clone())));
        (Self(log), events)
    }

    async fn wait_for(&self, wanted: impl Fn(&Event) -> bool) {
        self.0.clone().wait_for(|log| log.iter().any(&wanted)).await.unwrap();
    }

    fn count(&self, wanted: impl Fn(&Event) -> bool) -> usize {
        self.0.borrow().iter().filter(|event| wanted(event)).count()
    }

    fn restarts(&self) -> usize {
        self.count(|event| matches!(event, Event::JobSetBack { .. }))
    }
}

struct Cluster {
    engine: Engine,
    address: SocketAddr,
    security: Security,
    events: Events,
    log: Log,
    folder: TempDir,
}

struct Executor {
    exit: JoinHandle<Result<()>>,
    /// Takes the grace period.
    eviction: oneshot::Sender<Duration>,
    threads: Threads,
}

impl Cluster {
    async fn start(config: DriverConfig) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, (log, events)) = (listener.local_addr().unwrap(), Log::new());
        let security = config.security.clone();
        let engine = Engine::distributed(config, listener, vec![Arc::new(traps::TrapCodec)], events.clone());
        Self { engine: engine.unwrap(), address, security, events, log, folder: TempDir::new().unwrap() }
    }

    async fn with_two_executors() -> (Self, [Executor; 2]) {
        let cluster = Self::start(DriverConfig::new(APPLICATION, 2, 1)).await;
        let executors = [cluster.executor("1"), cluster.executor("2")];
        (cluster, executors)
    }

    fn executor_config(&self, id: &str) -> ExecutorConfig {
        ExecutorConfig {
            id: id.to_owned(),
            application_id: APPLICATION.to_owned(),
            driver: self.address.to_string(),
            security: self.security.clone(),
            cores: 1,
            memory: 1 << 30,
            shuffle_bind: ([127, 0, 0, 1], 0).into(),
            host: "127.0.0.1".to_owned(),
            local_dir: self.folder.path().to_owned(),
        }
    }

    fn executor(&self, id: &str) -> Executor {
        Executor::start(self.executor_config(id))
    }

    fn shuffle_files(&self) -> Vec<PathBuf> {
        files_under(self.folder.path())
    }

    async fn wait_until_files_are_gone(&self) {
        while !self.shuffle_files().is_empty() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }
}

impl Executor {
    fn start(config: ExecutorConfig) -> Self {
        let threads = Threads::start("query", 1).unwrap();
        let (eviction, evicted) = oneshot::channel();
        let evicted = async {
            match evicted.await {
                Ok(grace) => grace,
                Err(_) => std::future::pending().await,
            }
        };
        let exit = threads.handle().spawn(executor::run(config, vec![Arc::new(traps::TrapCodec)], evicted));
        Self { exit, eviction, threads }
    }
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

fn context(engine: &Engine, partitions: usize) -> SessionContext {
    let mut state = engine.session_state();
    let options = state.config_mut().options_mut();
    options.execution.target_partitions = partitions;
    options.optimizer.repartition_file_min_size = 1;
    SessionContext::new_with_state(state)
}

#[allow(clippy::disallowed_methods, reason = "these tests are about plans, not Spark's SQL")]
pub async fn sql(context: &SessionContext, text: &str) -> DataFrame {
    context.sql(text).await.unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub fn rows(batches: &[RecordBatch]) -> Vec<String> {
    let row = |batch: &RecordBatch, row| {
        let cells = batch.columns().iter().map(|column| array_value_to_string(column, row).unwrap());
        cells.collect::<Vec<_>>().join("|")
    };
    batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |index| row(batch, index))).collect()
}

async fn collect(frame: DataFrame) -> Result<Vec<String>> {
    Ok(rows(&frame.collect().await?))
}
