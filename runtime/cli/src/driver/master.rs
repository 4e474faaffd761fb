//! Spark's master URLs, which say where tasks run.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, bail};
use firesteel_conf::SparkConf;
use firesteel_conf::executors::ExecutorCount;
use firesteel_conf::resources::{PodResources, Role};

pub(super) const MAX_PROCESSES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Master {
    /// In the driver's own process.
    Local {
        threads: usize,
    },
    /// In child processes.
    LocalCluster {
        executors: usize,
        cores: usize,
        memory_mib: u64,
    },
    Kubernetes,
}

impl Master {
    /// As many processes, and as large, as the application could have pods.
    /// With no maximum, as many as this machine has cores for.
    pub fn like_pods(conf: &SparkConf) -> Result<Self> {
        let (count, pod) = (ExecutorCount::of(conf)?, PodResources::of(Role::Executor, conf)?);
        let slots = pod.cores as usize;
        let executors = count.max.unwrap_or(cores() / slots).clamp(1, MAX_PROCESSES).max(count.initial);
        Ok(Self::LocalCluster { executors, cores: slots, memory_mib: pod.heap_mib })
    }
}

impl FromStr for Master {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        if text == "k8s" || text.starts_with("k8s://") {
            return Ok(Self::Kubernetes);
        }
        let (name, counts) =
            text.strip_suffix(']').and_then(|text| text.split_once('[')).unwrap_or((text, "1"));
        let positive = |count: &str| count.trim().parse::<u32>().ok().filter(|&count| count > 0);
        let numbers: Option<Vec<_>> = counts.split(',').map(positive).collect();
        Ok(match (name, numbers.as_deref()) {
            ("local", _) if counts == "*" => Self::Local { threads: cores() },
            ("local", Some(&[threads])) => Self::Local { threads: threads as usize },
            ("local-cluster", Some(&[executors, cores, memory_mib])) => Self::LocalCluster {
                executors: executors as usize,
                cores: cores as usize,
                memory_mib: memory_mib.into(),
            },
            _ => bail!(
                "the master {text:?} is not supported: use k8s, k8s://URL, local, local[N], local[*] or \
                 local-cluster[EXECUTORS,CORES,MIB], with numbers from 1"
            ),
        })
    }
}

impl fmt::Display for Master {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local { threads } => write!(f, "local[{threads}]"),
            Self::LocalCluster { executors, cores, memory_mib } => {
                write!(f, "local-cluster[{executors},{cores},{memory_mib}]")
            }
            Self::Kubernetes => f.write_str("k8s"),
        }
    }
}

pub(super) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
