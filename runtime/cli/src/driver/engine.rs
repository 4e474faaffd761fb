//! Builds the engine that an application's settings ask for.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use firesteel_conf::SparkConf;
use firesteel_conf::resources::{PodResources, Role};
use firesteel_conf::units::{MIB, MILLISECOND, SECOND};
use firesteel_engine::{Codecs, DriverConfig, Engine, Limits, LocalConfig, Speculation};
use firesteel_events::Events;
use firesteel_functions::FunctionCodec;
use firesteel_partitions::PartitionCodec;
use firesteel_sources::SourceCodec;
use firesteel_workers::WorkerCodec;

use super::{Master, Plan};

const DRIVER_MEMORY: &str = "spark.driver.memory";
const MAX_RESULT_SIZE: &str = "spark.driver.maxResultSize";
const NETWORK_TIMEOUT: &str = "spark.network.timeout";

/// The same, and in the same order, on the driver and its executors.
pub fn codecs() -> Codecs {
    vec![Arc::new(FunctionCodec), Arc::new(SourceCodec), Arc::new(PartitionCodec), Arc::new(WorkerCodec)]
}

/// Also gives the port that executors dial, if there are any.
pub(super) async fn start(
    plan: &Plan,
    executors: usize,
    awaited_executors: usize,
    scratch: &Path,
    events: Events,
) -> Result<(Engine, Option<u16>)> {
    let (conf, local_dir) = (&plan.conf, scratch.to_owned());
    if let Master::Local { threads } = plan.master {
        // Spark's default of 1g sizes a JVM's heap, and would be a needless limit here.
        let memory = conf.get_size(DRIVER_MEMORY, MIB)?.filter(|_| conf.contains(DRIVER_MEMORY));
        let config =
            LocalConfig { threads, memory, local_dir, max_result_bytes: limits(conf)?.max_result_bytes };
        return Ok((Engine::local(config, events)?, None));
    }
    let cores = PodResources::of(Role::Executor, conf)?.cores as usize;
    let defaults = DriverConfig {
        local_dir,
        awaited_executors,
        is_fair: conf
            .get("spark.scheduler.mode")
            .is_some_and(|mode| mode.trim().eq_ignore_ascii_case("fair")),
        security: plan.protection.security(),
        ..DriverConfig::new(&plan.application_id, executors, cores)
    };
    let config = with_limits(defaults, conf)?;
    let listener = plan.network.listen_for_executors(conf).await?;
    let port = listener.local_addr()?.port();
    Ok((Engine::distributed(config, listener, codecs(), events)?, Some(port)))
}

fn with_limits(defaults: DriverConfig, conf: &SparkConf) -> Result<DriverConfig> {
    let registration = conf.get_duration("spark.scheduler.maxRegisteredResourcesWaitingTime", MILLISECOND)?;
    let network_timeout = conf.get_duration(NETWORK_TIMEOUT, SECOND)?.unwrap_or(defaults.network_timeout);
    ensure!(network_timeout >= SECOND, "{NETWORK_TIMEOUT} must be at least 1s");
    let heartbeat = conf.get_duration("spark.executor.heartbeatInterval", MILLISECOND)?;
    Ok(DriverConfig {
        registration_timeout: registration.unwrap_or(defaults.registration_timeout),
        network_timeout,
        heartbeat_interval: heartbeat.unwrap_or(defaults.heartbeat_interval),
        limits: limits(conf)?,
        ..defaults
    })
}

fn limits(conf: &SparkConf) -> Result<Limits> {
    let defaults = Limits::default();
    let retirement = conf.get_duration("spark.executor.decommission.forceKillTimeout", SECOND)?;
    Ok(Limits {
        max_task_failures: conf.get_int("spark.task.maxFailures")?.unwrap_or(defaults.max_task_failures),
        max_unreadable: conf
            .get_int("spark.stage.maxConsecutiveAttempts")?
            .unwrap_or(defaults.max_unreadable),
        max_result_bytes: conf.get_size(MAX_RESULT_SIZE, 1)?.filter(|&bytes| bytes > 0),
        spare_bytes: conf.get_size("spark.firesteel.shuffle.spareSize", 1)?.unwrap_or(defaults.spare_bytes),
        retirement_grace: retirement.unwrap_or(defaults.retirement_grace),
        speculation: conf.is_enabled("spark.speculation")?.then(|| speculation(conf)).transpose()?,
    })
}

/// The table of settings has a default for each.
fn speculation(conf: &SparkConf) -> Result<Speculation> {
    Ok(Speculation {
        interval: conf.get_duration("spark.speculation.interval", MILLISECOND)?.unwrap_or_default(),
        quantile: conf.get_f64("spark.speculation.quantile")?.unwrap_or_default(),
        multiplier: conf.get_f64("spark.speculation.multiplier")?.unwrap_or_default(),
        min_task_runtime: conf
            .get_duration("spark.speculation.minTaskRuntime", MILLISECOND)?
            .unwrap_or_default(),
    })
}
