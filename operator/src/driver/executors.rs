//! The template from which the driver makes its executors' pods.
//!
//! Apache Spark overwrites parts of a template and puts its own variables last, where Kubeflow's webhook has the
//! last word. Most of that can be worked round, and the rest is noted.

use firesteel_conf::SparkConf;
use firesteel_conf::resources::Role;
use firesteel_crds::{Faults, environment_prefix, stated};
use k8s_openapi::api::core::v1::Pod;
use serde_json::json;

use super::pod::{SparkPod, field_variable, variable};
use super::{Inputs, command, fields, mounts, security};

/// Spark's variables that a pod can also learn from its own fields.
const FROM_FIELDS: [(&str, &str); 4] = [
    ("SPARK_APPLICATION_ID", "metadata.labels['spark-app-selector']"),
    ("SPARK_EXECUTOR_ID", "metadata.labels['spark-exec-id']"),
    ("SPARK_EXECUTOR_POD_IP", "status.podIP"),
    ("SPARK_EXECUTOR_POD_NAME", "metadata.name"),
];
/// Spark's variables that `spark.executorEnv` can replace.
const REPLACEABLE: [&str; 6] = [
    "SPARK_CONF_DIR",
    "SPARK_DRIVER_URL",
    "SPARK_EXECUTOR_CORES",
    "SPARK_EXECUTOR_MEMORY",
    "SPARK_RESOURCE_PROFILE_ID",
    "SPARK_USER",
];

fn is_set_by_driver(name: &str) -> bool {
    REPLACEABLE.contains(&name)
        || FROM_FIELDS.iter().any(|(known, _)| *known == name)
        || name == "SPARK_LOCAL_DIRS"
}

pub(super) fn configure(
    inputs: &Inputs,
    pod: &mut SparkPod,
    conf: &mut SparkConf,
    notes: &mut Vec<String>,
) -> Result<(), Faults> {
    let spec = &inputs.application.spec;
    // A crashed executor's pod is soon deleted, and its log with it.
    pod.container.termination_message_policy.get_or_insert_with(|| "FallbackToLogsOnError".to_owned());
    mounts::from_properties(pod, conf, notes).map_err(Faults::in_spark_conf)?;
    fields::mount(spec, pod, conf, notes);
    fields::apply(spec, pod, conf, notes)?;

    let mut impossible = Vec::new();
    keep_from_overwriting(inputs, pod, conf);
    environment(inputs, pod, conf, notes, &mut impossible);
    if stated(&spec.executor.role.memory_limit).is_some() {
        impossible.push(("memoryLimit".to_owned(), "sets an executor's limit to its request".to_owned()));
    }
    if pod.container.lifecycle.is_some()
        && conf.is_enabled("spark.decommission.enabled").map_err(Faults::in_spark_conf)?
    {
        impossible
            .push(("lifecycle".to_owned(), "replaces it when spark.decommission.enabled is true".to_owned()));
    }
    if !inputs.is_runtime(Role::Executor, conf) {
        notes.extend(impossible.into_iter().map(|(field, reason)| {
            format!("spec.executor.{field} has no effect on an Apache Spark image: Spark {reason}")
        }));
    }
    Ok(())
}

fn keep_from_overwriting(inputs: &Inputs, pod: &SparkPod, conf: &mut SparkConf) {
    let grace = pod.key("terminationGracePeriodSeconds");
    let field = inputs.application.spec.executor.role.termination_grace_period_seconds;
    match (field, pod.spec.termination_grace_period_seconds) {
        (Some(field), _) => conf.set(grace, field.to_string()),
        (None, Some(template)) => conf.set_if_missing(grace, template.to_string()),
        (None, None) => {}
    }

    let context = pod.container.security_context.as_ref();
    if context.is_some_and(|own| own.allow_privilege_escalation.unwrap_or(security::must_escalate(own))) {
        conf.set(pod.key("securityContext.allowPrivilegeEscalation"), "true");
    }
}

/// Makes `executor.env` win over the variables that follow it in the pod, and able to refer to them.
fn environment(
    inputs: &Inputs,
    pod: &mut SparkPod,
    conf: &mut SparkConf,
    notes: &mut Vec<String>,
    impossible: &mut Vec<(String, String)>,
) {
    let (own, prefix) = (&inputs.application.spec.executor.role.env, environment_prefix(Role::Executor));
    let is_runtime = inputs.is_runtime(Role::Executor, conf);
    let mut earlier = Vec::new();
    for (index, entry) in own.iter().enumerate() {
        let text = entry.value.as_deref().unwrap_or_default();
        for name in text.split("$(").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0)) {
            if own[..index].iter().any(|other| other.name == name) {
                continue;
            }
            if let Some(value) = conf.get(&format!("{prefix}{name}")) {
                earlier.push(variable(name, command::escape(value, is_runtime)));
            } else if let Some((_, path)) = FROM_FIELDS.iter().find(|(known, _)| *known == name) {
                earlier.push(field_variable(name, path));
            } else if is_set_by_driver(name) {
                impossible
                    .push((format!("env[{index}]'s $({name})"), "defines that variable later".to_owned()));
            }
        }

        let (name, key) = (entry.name.as_str(), format!("{prefix}{}", entry.name));
        conf.remove(&key);
        if REPLACEABLE.contains(&name) && entry.value_from.is_none() {
            conf.set(key, text);
        } else if is_set_by_driver(name) {
            notes.push(format!("spec.executor.env[{index}] has no effect: the driver sets {name} itself"));
        }
    }
    earlier.sort_by(|a, b| a.name.cmp(&b.name));
    earlier.dedup_by(|a, b| a.name == b.name);
    pod.container.env.get_or_insert_default().splice(..0, earlier);
}

/// As JSON, which every parser of YAML reads alike: Spark's takes a plain `no` or `0123` for something else.
pub(super) fn render(template: &Pod) -> String {
    let mut text = String::new();
    for c in json!(template).to_string().chars() {
        match c {
            // YAML forbids these, or takes them for line ends.
            '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => {
                text += &format!("\\u{:04x}", u32::from(c));
            }
            _ => text.push(c),
        }
    }
    text
}
