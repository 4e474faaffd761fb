//! The rules that span fields, or need more than a pattern.

use firesteel_conf::resources::Role;
use firesteel_conf::units::{self, MIB};

use crate::{ApplicationSpec, Faults, Language, Mode, stated};

pub(crate) fn validate(spec: &ApplicationSpec, faults: &mut Faults) {
    if spec.mode == Mode::Cluster {
        program(spec, faults);
    }
    spark_conf(spec, faults);
    allocation(spec, faults);
    if let Some(factor) = stated(&spec.memory_overhead_factor)
        && !units::parse_number(factor).is_ok_and(|factor| factor >= 0.0)
    {
        faults.add("spec.memoryOverheadFactor", format!("must be a number such as 0.2, not {factor:?}"));
    }
    for role in [Role::Driver, Role::Executor] {
        resources(spec, role, faults);
        if !spec.node_selector.is_empty() && !spec.role(role).node_selector.is_empty() {
            faults.add(
                format!("spec.{}.nodeSelector", role.name()),
                "cannot be combined with spec.nodeSelector",
            );
        }
    }
}

fn program(spec: &ApplicationSpec, faults: &mut Faults) {
    match (&spec.main_application_file, &spec.main_application_source) {
        (Some(file), None) => {
            let path = "spec.mainApplicationFile";
            // The driver, like spark-submit, goes by the file's ending.
            match spec.language {
                _ if file.starts_with('-') => faults.add(path, "must be a path or a URL, not a flag"),
                Language::Python if !file.ends_with(".py") && stated(&spec.main_class).is_none() => {
                    faults.add(path, "must end in .py for type Python")
                }
                Language::Sql if !file.ends_with(".sql") => faults.add(path, "must end in .sql for type SQL"),
                _ => {}
            }
        }
        (None, Some(_)) => {}
        _ => faults.add("spec", "set exactly one of mainApplicationFile and mainApplicationSource"),
    }
    if spec.language == Language::Sql && !spec.arguments.is_empty() {
        faults.add("spec.arguments", "a SQL script takes no arguments");
    }
}

/// The definition rejects the same keys in a new application.
fn spark_conf(spec: &ApplicationSpec, faults: &mut Faults) {
    let mut refuse = |key: &str, reason: &str| {
        if spec.spark_conf.contains_key(key) {
            faults.add(format!("spec.sparkConf[{key}]"), format!("cannot be set: {reason}"));
        }
    };
    refuse("spark.master", "it follows from where the manifest is run");
    for prefix in ["", "driver.", "executor."] {
        for key in ["oauthToken", "oauthTokenFile"] {
            refuse(&format!("spark.kubernetes.authenticate.{prefix}{key}"), "use the pod's service account");
        }
    }
}

fn allocation(spec: &ApplicationSpec, faults: &mut Faults) {
    let allocation = &spec.dynamic_allocation;
    if allocation.enabled == Some(true)
        && let Some((least, most)) = allocation.min_executors.zip(allocation.max_executors)
        && most < least
    {
        let problem = format!("must be at least the minExecutors of {least}, not {most}");
        faults.add("spec.dynamicAllocation.maxExecutors", problem);
    }
}

fn resources(spec: &ApplicationSpec, role: Role, faults: &mut Faults) {
    let pod = spec.role(role);
    let mut check = |field: &str, value: &Option<String>, parse: fn(&str) -> Result<u64, units::Expected>| {
        let value = value.as_deref()?;
        let path = format!("spec.{}.{field}", role.name());
        parse(value).map_err(|expected| faults.add(path, format!("must be {expected}, not {value:?}"))).ok()
    };
    check("memory", &pod.memory, |text| match units::parse_size(text, MIB)? {
        ..MIB => Err(units::Expected("at least 1m")),
        bytes => Ok(bytes),
    });
    check("memoryOverhead", &pod.memory_overhead, |text| units::parse_size(text, MIB));
    let request = check("coreRequest", &pod.core_request, units::parse_millicores);
    let limit = check("coreLimit", &pod.core_limit, units::parse_millicores);

    let request = request.or(pod.cores.map(|cores| u64::from(cores.unsigned_abs()) * 1000));
    if let Some((request, limit)) = request.zip(limit).filter(|(request, limit)| limit < request) {
        let path = format!("spec.{}.coreLimit", role.name());
        faults.add(path, format!("must be at least the CPU request of {request}m, not {limit}m"));
    }
}
