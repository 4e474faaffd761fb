//! The rules that span fields, or need more than a pattern.

use firesteel_conf::resources::Role;
use firesteel_conf::units::{self, MIB};

use crate::{ApplicationSpec, Faults, Language};

pub(crate) fn validate(spec: &ApplicationSpec, faults: &mut Faults) {
    program(spec, faults);
    if let Some(factor) = &spec.memory_overhead_factor
        && !units::parse_number(factor).is_ok_and(|factor| factor >= 0.0)
    {
        faults.add("spec.memoryOverheadFactor", format!("must be a number such as 0.2, not {factor:?}"));
    }
    for role in [Role::Driver, Role::Executor] {
        resources(spec, role, faults);
        placement_and_mounts(spec, role, faults);
    }
}

fn program(spec: &ApplicationSpec, faults: &mut Faults) {
    match (&spec.main_application_file, &spec.main_application_source) {
        (Some(file), None) => {
            let path = "spec.mainApplicationFile";
            inside_image(file, path, faults);
            // The driver, like spark-submit, goes by the file's ending.
            match spec.language {
                Language::Python if !file.ends_with(".py") => {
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
    for (index, file) in spec.deps.py_files.iter().enumerate() {
        let path = format!("spec.deps.pyFiles[{index}]");
        inside_image(file, &path, faults);
        if file.contains(',') {
            faults.add(path, "must be one file, without a comma");
        }
    }
}

/// Names the scheme alone, since a URL may hold credentials.
fn inside_image(file: &str, path: &str, faults: &mut Faults) {
    if let Some((scheme, _)) =
        file.split_once("://").filter(|(scheme, _)| !["local", "file"].contains(scheme))
    {
        faults.add(path, format!("{scheme}:// is not supported, only a local:// path inside the image"));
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

fn placement_and_mounts(spec: &ApplicationSpec, role: Role, faults: &mut Faults) {
    let (pod, role) = (spec.role(role), role.name());
    if !spec.node_selector.is_empty() && !pod.node_selector.is_empty() {
        faults.add(format!("spec.{role}.nodeSelector"), "cannot be combined with spec.nodeSelector");
    }
    for (index, mount) in pod.volume_mounts.iter().enumerate() {
        if !spec.volumes.iter().any(|volume| volume.name == mount.name) {
            let path = format!("spec.{role}.volumeMounts[{index}].name");
            faults.add(path, format!("spec.volumes has no volume named {:?}", mount.name));
        }
    }
}
