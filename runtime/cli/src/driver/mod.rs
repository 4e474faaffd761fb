//! The one driver of every command: an engine, its executors, a Connect endpoint and a UI.

mod engine;
mod journal;
mod master;
mod network;
mod observer;
mod plan;
mod protection;
mod report;

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result};
use firesteel_allocator::{
    ABORT_EXIT_CODE, Allocator, Application, KubernetesBackend, Notice, ProcessBackend,
};
use firesteel_conf::SparkConf;
use firesteel_conf::executors::ExecutorCount;
use firesteel_conf::resources::{PodResources, Role};
use firesteel_engine::{Engine, Threads};
use firesteel_events::Events;
use firesteel_sql::Session;
use firesteel_transport::Security;
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::runtime::Handle;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tracing::warn;

pub use self::engine::codecs;
pub use self::master::Master;
use self::observer::Observer;
pub use self::plan::{CONNECT_PORT, MAX_CORES, Plan, warn_ignored};
use crate::failure::{Failure, Outcome};
use crate::stops::Stops;

/// Pods that outlast this go with the driver's, which owns them.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(15);
/// A shuffle has two partitions for each core, and its cost grows with their square. So executors that
/// may never come count only up to Spark's 200 partitions.
const MOST_PLANNED_CORES: usize = 100;
const PLANNED_CORES_WITHOUT_MAXIMUM: usize = 32;

pub struct Driver {
    plan: Plan,
    engine: Engine,
    events: Events,
    observer: Observer,
    /// The port that executors dial, if there are any.
    port: Option<u16>,
    allocator: Option<Allocator>,
    pub stops: Stops,
    services: JoinSet<()>,
    /// Planning and reading schemas take a while, and must not delay heartbeats or signals.
    session_threads: Threads,
    scratch: TempDir,
}

impl Driver {
    /// Starts a driver for `work`, and cleans up after it however it ends.
    pub async fn run(plan: Plan, work: impl AsyncFnOnce(&mut Self) -> Outcome) -> Outcome {
        let mut driver = Self::start(plan).await?;
        let outcome = work(&mut driver).await;
        driver.stop().await;
        outcome
    }

    async fn start(plan: Plan) -> Result<Self> {
        let stops = Stops::listen()?;
        let scratch = scratch_folder(&plan.conf)?;
        let (executors, awaited) = expected_executors(&plan)?;
        let events = Events::default();
        let observer = Observer::new(&plan, awaited, &events)?;
        let (engine, port) = engine::start(&plan, executors, awaited, scratch.path(), events.clone()).await?;
        let mut driver = Self {
            plan,
            engine,
            events,
            observer,
            port,
            allocator: None,
            stops,
            services: JoinSet::new(),
            session_threads: Threads::start("session", master::cores().clamp(2, 16))?,
            scratch,
        };
        // Only a session can judge some values, such as a time zone.
        driver.session()?;
        driver.observer.serve(&driver.plan).await?;
        Ok(driver)
    }

    /// A step of its own, so that a program can be started first and load while executors do.
    pub async fn request_executors(&mut self) -> Outcome {
        let Some(driver_port) = self.port else { return Ok(()) };
        let conf = self.plan.conf.clone();
        let application = Application {
            id: self.plan.application_id.clone(),
            driver_host: self.plan.network.host.clone(),
            driver_port,
            conf: conf.clone(),
            credentials: self.plan.protection.to_pass_on(),
        };
        let (engine, alarm) = (self.engine.clone(), self.stops.alarm());
        let notify = move |notice| match notice {
            Notice::ExecutorGone { id, reason, has_failed } => engine.executor_gone(&id, &reason, has_failed),
            Notice::Retire { id, reason } => engine.retire(&id, &reason),
            Notice::Abort { reason } => {
                // First, so that the failures that follow from it are not taken for the cause.
                alarm(Failure::new(ABORT_EXIT_CODE, &reason));
                engine.abort(&reason);
            }
        };
        self.allocator = Some(if self.plan.master == Master::Kubernetes {
            let backend = self.stops.unless_stopped(KubernetesBackend::in_cluster(application)).await??;
            self.observer.report_on(backend.noticeboard());
            Allocator::start(&conf, backend, &self.events, notify)?
        } else {
            let program = env::current_exe().context("cannot find the firesteel binary")?;
            Allocator::start(&conf, ProcessBackend::new(program, application)?, &self.events, notify)?
        });
        Ok(())
    }

    pub fn session(&self) -> firesteel_types::Result<Session> {
        Session::new(self.engine.session_state(), self.plan.conf.clone())
    }

    /// Where work that uses a session should run.
    pub fn session_threads(&self) -> Handle {
        self.session_threads.handle().clone()
    }

    pub fn serve_connect(&mut self, listener: std::net::TcpListener, security: Security) -> Result<()> {
        listener.set_nonblocking(true)?;
        let (engine, conf) = (self.engine.clone(), self.plan.conf.clone());
        let options = firesteel_connect::Options::new(&conf, security, self.scratch().to_owned())?;
        let new_session = move || Session::new(engine.session_state(), conf.clone());
        let serve = async move {
            firesteel_connect::serve(TcpListener::from_std(listener)?, options, new_session).await?;
            Outcome::Ok(())
        };
        let alarm = self.stops.alarm();
        self.services
            .spawn_on(async move { serve.await.unwrap_or_else(alarm) }, self.session_threads.handle());
        Ok(())
    }

    /// A folder that lasts as long as the driver.
    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    async fn stop(mut self) {
        self.observer.close().await;
        self.services.abort_all();
        // Or a job that is still running would start again as its executors go.
        self.engine.abort("The driver is stopping.");
        if let Some(allocator) = self.allocator.take()
            && timeout(RELEASE_TIMEOUT, allocator.shutdown()).await.is_err()
        {
            warn!("gave up waiting for the executors to be removed");
        }
        self.engine.shutdown().await;
    }
}

/// How many executors the default number of partitions should suit, and how many the first job waits for.
fn expected_executors(plan: &Plan) -> Result<(usize, usize)> {
    if matches!(plan.master, Master::Local { .. }) {
        return Ok((0, 0));
    }
    let count = ExecutorCount::of(&plan.conf)?;
    let cores = if count.max.is_some() { MOST_PLANNED_CORES } else { PLANNED_CORES_WITHOUT_MAXIMUM };
    let planned = cores.div_ceil(PodResources::of(Role::Executor, &plan.conf)?.cores as usize);
    Ok((planned.clamp(count.initial, count.max.unwrap_or(usize::MAX)), count.min))
}

fn scratch_folder(conf: &SparkConf) -> Result<TempDir> {
    let root = conf.get_list("spark.local.dir").first().map_or_else(env::temp_dir, PathBuf::from);
    // Absolute, since the program may change its working folder before it uses a path in here.
    fs::create_dir_all(&root)
        .and_then(|()| TempDir::with_prefix_in("firesteel-driver-", std::path::absolute(&root)?))
        .with_context(|| format!("cannot make a scratch folder in {} (spark.local.dir)", root.display()))
}
