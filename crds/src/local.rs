//! What a manifest means without a cluster, where processes stand in for pods.

use firesteel_conf::SparkConf;
use firesteel_conf::resources::Role;

use crate::{
    ApplicationSpec, Faults, Mode, Restart, SparkApplication, Submission, environment_prefix, stated,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LocalSubmission {
    /// The executors' environment is among its properties, as `spark.executorEnv.*`.
    pub submission: Submission,
    pub driver_env: Vec<(String, String)>,
    /// One for each field that gives the program something only a cluster has.
    pub warnings: Vec<String>,
}

impl SparkApplication {
    /// Images, labels, placement and security contexts describe pods, which a program cannot see: they draw no
    /// warning.
    pub fn local_submission(&self) -> Result<LocalSubmission, Faults> {
        let spec = &self.spec;
        let mut submission = self.submission()?;
        spec.check_for_runtime()?;
        if spec.mode == Mode::Client {
            return Err(Faults::one("spec.mode", "is client, which needs a cluster: use `firesteel server`"));
        }
        if spec.suspend == Some(true) {
            return Err(Faults::one("spec.suspend", "is true, and only a cluster can resume an application"));
        }

        let driver_env = environment(spec, Role::Driver, &submission.conf);
        for (name, value) in environment(spec, Role::Executor, &submission.conf) {
            submission.conf.set(format!("{}{name}", environment_prefix(Role::Executor)), value);
        }
        let mut warnings = spec.idle_fields();
        let ignored = cluster_fields(spec).into_iter();
        warnings.extend(ignored.map(|field| format!("spec.{field} needs a cluster, and is ignored")));
        Ok(LocalSubmission { submission, driver_env, warnings })
    }
}

/// The fields that are set, and whose absence a program or its user would notice.
fn cluster_fields(spec: &ApplicationSpec) -> Vec<String> {
    let mut fields = Vec::new();
    let mut add = |parent: &str, candidates: &[(&str, bool)]| {
        let set = candidates.iter().filter(|(_, is_set)| *is_set);
        fields.extend(set.map(|(field, _)| format!("{parent}{field}")));
    };
    add(
        "",
        &[
            ("sparkConfigMap", stated(&spec.spark_config_map).is_some()),
            ("hadoopConfigMap", stated(&spec.hadoop_config_map).is_some()),
            ("restartPolicy", spec.restart_policy.when != Restart::Never),
            ("sparkUIOptions", spec.spark_ui_options.is_some()),
            ("driverIngressOptions", !spec.driver_ingress_options.is_empty()),
            ("monitoring", spec.monitoring.is_some()),
        ],
    );
    for role in [Role::Driver, Role::Executor] {
        let (pod, parent) = (spec.role(role), format!("{}.", role.name()));
        for (index, variable) in pod.env.iter().enumerate() {
            add(&parent, &[(&format!("env[{index}].valueFrom"), variable.value_from.is_some())]);
        }
        add(
            &parent,
            &[
                ("envFrom", !pod.env_from.is_empty()),
                ("envSecretKeyRefs", !pod.env_secret_key_refs.is_empty()),
                ("volumeMounts", !pod.volume_mounts.is_empty()),
                ("configMaps", !pod.config_maps.is_empty()),
                ("secrets", !pod.secrets.is_empty()),
                ("template", pod.template.is_some()),
                ("sidecars", !pod.sidecars.is_empty()),
                ("initContainers", !pod.init_containers.is_empty()),
                ("lifecycle", pod.lifecycle.is_some()),
                ("gpu", pod.gpu.is_some()),
                ("dnsConfig", pod.dns_config.is_some()),
                ("hostAliases", !pod.host_aliases.is_empty()),
            ],
        );
    }
    for key in spec.spark_conf.keys() {
        let part = key.strip_prefix("spark.kubernetes.driver.").and_then(|rest| rest.split('.').next());
        let is_mount = matches!(part, Some("volumes" | "secrets" | "secretKeyRef"));
        add("", &[(&format!("sparkConf[{key}]"), is_mount)]);
    }
    fields
}

/// The variables of the properties, and then those of `env` that have a value of their own.
fn environment(spec: &ApplicationSpec, role: Role, conf: &SparkConf) -> Vec<(String, String)> {
    let properties = conf.with_prefix(environment_prefix(role));
    let mut environment: Vec<_> =
        properties.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
    for variable in spec.role(role).env.iter().filter(|variable| variable.value_from.is_none()) {
        let value = expand(variable.value.as_deref().unwrap_or_default(), &environment);
        environment.push((variable.name.clone(), value));
    }
    environment
}

/// As the kubelet does: `$(NAME)` is an earlier variable, if there is one, and `$$` is `$`.
fn expand(mut text: &str, earlier: &[(String, String)]) -> String {
    let mut expanded = String::new();
    while let Some((before, after)) = text.split_once('$') {
        expanded += before;
        text = if let Some((name, rest)) = after.strip_prefix('(').and_then(|after| after.split_once(')')) {
            match earlier.iter().rfind(|(known, _)| known == name) {
                Some((_, value)) => expanded += value,
                None => expanded += &format!("$({name})"),
            }
            rest
        } else {
            expanded.push('$');
            after.strip_prefix('$').unwrap_or(after)
        };
    }
    expanded + text
}
