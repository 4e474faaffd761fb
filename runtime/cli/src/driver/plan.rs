//! Checks an application's settings and decides how its driver will run, before anything starts.

use std::env;

use anyhow::{Result, bail, ensure};
use firesteel_conf::executors::{DYNAMIC, ExecutorCount, INSTANCES, MAX, MIN};
use firesteel_conf::{SparkConf, settings};
use itertools::Itertools;
use tracing::{debug, warn};

use super::Master;
use super::master::MAX_PROCESSES;
use super::network::Network;
use super::protection::Protection;
use crate::flags::DEPLOY_MODE;

/// Each core is a thread.
pub const MAX_CORES: usize = 1024;

pub const CONNECT_PORT: &str = "spark.connect.grpc.binding.port";

const MASTER: &str = "spark.master";
const CORES: &str = "spark.executor.cores";
const MEMORY: &str = "spark.executor.memory";

pub struct Plan {
    pub(super) conf: SparkConf,
    pub(super) master: Master,
    pub(super) network: Network,
    pub(super) protection: Protection,
    pub(super) application_id: String,
}

impl Plan {
    pub fn on_this_machine(mut conf: SparkConf) -> Result<Self> {
        let master = checked_master(&mut conf)?;
        let is_cluster_mode = conf.get(DEPLOY_MODE) == Some("cluster");
        match master {
            Master::Kubernetes => {
                bail!("a k8s master does not fit this command: apply a manifest, or use `submit` or `sql`")
            }
            _ if is_cluster_mode => bail!("--deploy-mode cluster does not fit the master {master}"),
            Master::Local { threads } => {
                ensure!(threads <= MAX_CORES, "the master {master} is over the limit of {MAX_CORES} threads");
                let keys = [INSTANCES, CORES, MEMORY].into_iter().filter(|key| conf.contains(key));
                let keys = keys.chain(conf.is_enabled(DYNAMIC)?.then_some(DYNAMIC));
                warn_ignored(keys, &format!("the master {master} has no executors"));
            }
            Master::LocalCluster { executors, cores, memory_mib } => {
                ensure!(
                    executors <= MAX_PROCESSES && cores <= MAX_CORES,
                    "{master} is over the limit for one machine, of {MAX_PROCESSES} executors \
                     ({INSTANCES}) with {MAX_CORES} cores each ({CORES})"
                );
                size_executors(&mut conf, executors, cores, memory_mib)?;
            }
        }
        warn_ignored(conf.iter().map(|(key, _)| key).filter(|key| needs_pods(key)), "there are no pods here");
        let network = Network::loopback(&conf);
        conf.set_if_missing(DEPLOY_MODE, "client");
        let protection = Protection::on_loopback(&conf)?;
        Ok(Self::new(conf, master, network, protection, "local"))
    }

    /// A pod whose master is not Kubernetes is a machine like any other.
    pub fn in_pod(mut conf: SparkConf) -> Result<Self> {
        if conf.get(MASTER).map(str::parse).transpose()? != Some(Master::Kubernetes) {
            // The pod is where cluster mode led.
            conf.remove(DEPLOY_MODE);
            return Self::on_this_machine(conf);
        }
        let master = checked_master(&mut conf)?;
        let network = Network::of_pod(&conf)?;
        if let Ok(id) = env::var("SPARK_APPLICATION_ID") {
            conf.set_if_missing("spark.app.id", id);
        }
        let protection = Protection::on_a_cluster(&conf)?;
        Ok(Self::new(conf, master, network, protection, "spark"))
    }

    pub fn warn_if_set(&self, key: &str, reason: &str) {
        warn_ignored(self.conf.contains(key).then_some(key).into_iter(), reason);
    }

    fn new(
        mut conf: SparkConf,
        master: Master,
        network: Network,
        protection: Protection,
        id_prefix: &str,
    ) -> Self {
        let fresh_id = || format!("{id_prefix}-{}", uuid::Uuid::new_v4().simple());
        let application_id = conf.get("spark.app.id").map_or_else(fresh_id, str::to_owned);
        conf.set("spark.app.id", &application_id);
        if let Ok(folders) = env::var("SPARK_LOCAL_DIRS") {
            conf.set("spark.local.dir", folders);
        }
        debug!("the master is {master}, and these are set: {conf:?}");
        Self { conf, master, network, protection, application_id }
    }
}

fn checked_master(conf: &mut SparkConf) -> Result<Master> {
    for warning in settings::check_all(conf)? {
        warn!("{warning}");
    }
    conf.set_if_missing(MASTER, "local[*]");
    conf.get(MASTER).unwrap_or_default().parse()
}

/// Puts the master's numbers where the allocator reads them.
fn size_executors(conf: &mut SparkConf, executors: usize, cores: usize, memory_mib: u64) -> Result<()> {
    let mut sizes = vec![(CORES, cores.to_string()), (MEMORY, format!("{memory_mib}m"))];
    if conf.is_enabled(DYNAMIC)? {
        let count = ExecutorCount::of(conf)?;
        for (key, bound) in [(MIN, Some(count.min)), (MAX, count.max)] {
            if bound > Some(executors) {
                warn!("{key} is lowered to {executors}, the most that will run on this machine");
            }
            conf.set(key, bound.unwrap_or(executors).min(executors).to_string());
        }
    } else {
        sizes.insert(0, (INSTANCES, executors.to_string()));
    }
    let mut overruled = Vec::new();
    conf.extend(sizes.clone().into_iter().filter(|(key, _)| !conf.contains(key)).collect_vec());
    for (key, size) in sizes {
        let asked = Master::like_pods(conf);
        conf.set(key, size);
        if asked.ok() != Master::like_pods(conf).ok() {
            overruled.push(key);
        }
    }
    warn_ignored(overruled.into_iter(), "the master sets the executors' number and size");
    Ok(())
}

/// Whether Firesteel honours a key on Kubernetes, and only there.
fn needs_pods(key: &str) -> bool {
    let anywhere = ["resource.type", "allocation.", "dynamicAllocation.", "executor.terminationGracePeriod"];
    let applies_anywhere = |name: &str| anywhere.iter().any(|start| name.starts_with(start));
    settings::is_static(key)
        && key.strip_prefix("spark.kubernetes.").is_some_and(|name| !applies_anywhere(name))
}

pub fn warn_ignored<'a>(keys: impl Iterator<Item = &'a str>, reason: &str) {
    match keys.collect_vec().as_slice() {
        [] => {}
        [key] => warn!("{key} is ignored: {reason}"),
        keys => warn!("{} are ignored: {reason}", keys.join(", ")),
    }
}
