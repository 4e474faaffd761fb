//! Spark's rules for the memory and CPU of a driver's or an executor's pod.

use crate::units::{self, BYTE, MIB};
use crate::{ConfError, Result, SparkConf};

const DEFAULT_HEAP_MIB: u64 = 1024;
const DEFAULT_MIN_OVERHEAD_MIB: u64 = 384;
const SHARED_OVERHEAD_FACTOR: &str = "spark.kubernetes.memoryOverheadFactor";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Driver,
    Executor,
}

impl Role {
    /// The role as it appears in keys and labels.
    pub fn name(self) -> &'static str {
        match self {
            Self::Driver => "driver",
            Self::Executor => "executor",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PodResources {
    /// How many tasks run at once, whatever CPU is requested.
    pub cores: u32,
    /// A Kubernetes quantity.
    pub cpu_request: String,
    /// A Kubernetes quantity.
    pub cpu_limit: Option<String>,
    /// `spark.<role>.memory` alone.
    pub heap_mib: u64,
    /// The container's request and limit: the heap and all that Spark adds to it.
    pub memory_mib: u64,
}

impl PodResources {
    /// Python and R applications, known by `spark.kubernetes.resource.type`, get a larger overhead.
    pub fn of(role: Role, conf: &SparkConf) -> Result<Self> {
        let key = |name: &str| format!("spark.{}.{name}", role.name());
        let cores = match conf.get_int::<u32>(&key("cores"))? {
            Some(0) => return Err(ConfError::bad_value(&key("cores"), "0", "at least 1")),
            cores => cores.unwrap_or(1),
        };
        let (cpu_request, cpu_limit) = cpu(role, cores, conf)?;

        let heap_mib = mebibytes(conf, &key("memory"), MIB)?.unwrap_or(DEFAULT_HEAP_MIB);
        if heap_mib == 0 {
            return Err(ConfError::setting(&key("memory"), "must be at least 1m"));
        }
        let overhead_mib = match mebibytes(conf, &key("memoryOverhead"), MIB)? {
            Some(explicit) => explicit,
            None => {
                let least = mebibytes(conf, &key("minMemoryOverhead"), MIB)?;
                let share = overhead_factor(role, conf)? * heap_mib as f64;
                (share as u64).max(least.unwrap_or(DEFAULT_MIN_OVERHEAD_MIB))
            }
        };
        let extra_mib = if role == Role::Executor { executor_extra_mib(conf)? } else { 0 };
        let memory_mib = (heap_mib + extra_mib).saturating_add(overhead_mib);
        Ok(Self { cores, cpu_request, cpu_limit, heap_mib, memory_mib })
    }

    /// The container's memory as a Kubernetes quantity.
    pub fn memory_quantity(&self) -> String {
        format!("{}Mi", self.memory_mib)
    }
}

/// The share of the heap that is added to it when no overhead is given outright.
pub fn overhead_factor(role: Role, conf: &SparkConf) -> Result<f64> {
    let own = format!("spark.{}.memoryOverheadFactor", role.name());
    let key = if conf.contains(&own) { &own } else { SHARED_OVERHEAD_FACTOR };
    match conf.get_f64(key)? {
        Some(factor) if factor < 0.0 => Err(ConfError::bad_value(key, &factor.to_string(), "at least 0")),
        Some(factor) => Ok(factor),
        None if matches!(conf.get("spark.kubernetes.resource.type"), Some("python" | "r")) => Ok(0.4),
        None => Ok(0.1),
    }
}

fn cpu(role: Role, cores: u32, conf: &SparkConf) -> Result<(String, Option<String>)> {
    let key = |bound: &str| format!("spark.kubernetes.{}.{bound}.cores", role.name());
    let quantity = |key: &str| {
        let parse = |value: &str| match units::parse_millicores(value) {
            Ok(millicores) => Ok((value.trim().to_owned(), millicores)),
            Err(expected) => Err(ConfError::bad_value(key, value, expected)),
        };
        conf.get(key).map(parse).transpose()
    };
    let (request, requested) =
        quantity(&key("request"))?.unwrap_or_else(|| (cores.to_string(), u64::from(cores) * 1000));
    match quantity(&key("limit"))? {
        Some((limit, allowed)) if allowed < requested => {
            Err(ConfError::bad_value(&key("limit"), &limit, format!("at least the CPU request of {request}")))
        }
        limit => Ok((request, limit.map(|(limit, _)| limit))),
    }
}

fn executor_extra_mib(conf: &SparkConf) -> Result<u64> {
    let mut extra = 0;
    if conf.is_enabled("spark.memory.offHeap.enabled")? {
        extra += mebibytes(conf, "spark.memory.offHeap.size", BYTE)?.unwrap_or(0);
    }
    if conf.get("spark.kubernetes.resource.type") == Some("python") {
        extra += mebibytes(conf, "spark.executor.pyspark.memory", MIB)?.unwrap_or(0);
    }
    Ok(extra)
}

fn mebibytes(conf: &SparkConf, key: &str, unit: u64) -> Result<Option<u64>> {
    Ok(conf.get_size(key, unit)?.map(|bytes| bytes / MIB))
}

#[cfg(test)]
mod tests {
    use super::*;

    const PYTHON: (&str, &str) = ("spark.kubernetes.resource.type", "python");

    fn of(role: Role, properties: &[(&str, &str)]) -> Result<PodResources> {
        PodResources::of(role, &properties.iter().copied().collect())
    }

    fn memory(role: Role, properties: &[(&str, &str)]) -> String {
        of(role, properties).unwrap().memory_quantity()
    }

    #[test]
    fn memory_matches_pods_captured_from_spark() {
        assert_eq!(memory(Role::Driver, &[PYTHON]), "1433Mi");
        let extras = [
            PYTHON,
            ("spark.executor.pyspark.memory", "100m"),
            ("spark.memory.offHeap.enabled", "true"),
            ("spark.memory.offHeap.size", "50m"),
        ];
        assert_eq!(memory(Role::Executor, &extras), "1583Mi");
        assert_eq!(memory(Role::Driver, &extras), "1433Mi");
    }

    #[test]
    fn the_most_specific_overhead_wins() {
        let mut properties = vec![("spark.executor.memory", "1000")];
        let steps = [
            (("spark.executor.cores", "1"), "1384Mi"),
            (("spark.executor.minMemoryOverhead", "10m"), "1100Mi"),
            (PYTHON, "1400Mi"),
            ((SHARED_OVERHEAD_FACTOR, "0.5"), "1500Mi"),
            (("spark.executor.memoryOverheadFactor", "0.25"), "1250Mi"),
            (("spark.executor.memoryOverhead", "1"), "1001Mi"),
        ];
        for (property, expected) in steps {
            properties.push(property);
            assert_eq!(memory(Role::Executor, &properties), expected, "{property:?}");
        }
    }

    #[test]
    fn cpu_is_requested_by_cores_and_limited_only_on_request() {
        let plain = of(Role::Executor, &[("spark.executor.cores", "4")]).unwrap();
        assert_eq!((plain.cores, plain.cpu_request.as_str(), plain.cpu_limit), (4, "4", None));

        let limit = ("spark.kubernetes.driver.limit.cores", "500m");
        let small = of(Role::Driver, &[("spark.kubernetes.driver.request.cores", "0.1"), limit]).unwrap();
        assert_eq!((small.cpu_request.as_str(), small.cpu_limit.as_deref()), ("0.1", Some("500m")));

        assert_eq!(
            of(Role::Driver, &[limit]).unwrap_err().to_string(),
            "spark.kubernetes.driver.limit.cores must be at least the CPU request of 1, not \"500m\""
        );
    }
}
