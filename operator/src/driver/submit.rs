//! What `spark-submit` makes of the properties in the driver's pod. For executors, the driver does the same.

use firesteel_conf::resources::{PodResources, Role};
use firesteel_conf::{ConfError, Result, SparkConf};
use firesteel_crds::{Faults, ProgramKind, environment_prefix, stated};
use k8s_openapi::api::core::v1::{ContainerPort, EmptyDirVolumeSource, LocalObjectReference, Volume};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;

use super::mounts::SCRATCH_VOLUMES;
use super::pod::{SparkPod, config_map_volume, field_variable, secret_volume, variable};
use super::properties::{self, DRIVER_ACCOUNT, NODE_SELECTOR, PULL_POLICY, PULL_SECRETS};
use super::{CONF_DIR, Inputs, command, entries, fields, mounts, security, service};
use crate::names::{self, DRIVER_POD_PROPERTY};

pub(super) const CONF_VOLUME: &str = "spark-conf-volume-driver";

pub(super) fn configure(
    inputs: &Inputs,
    pod: &mut SparkPod,
    conf: &mut SparkConf,
    notes: &mut Vec<String>,
) -> Result<(), Faults> {
    let spec = &inputs.application.spec;
    service::pin_ports(conf);
    metadata(inputs, pod, conf);
    placement(pod, conf);
    container(pod, conf).map_err(Faults::in_spark_conf)?;
    escalation(stated(&spec.spark_version), pod, conf).map_err(Faults::in_spark_conf)?;
    environment(inputs, pod, conf);
    mounts::from_properties(pod, conf, notes).map_err(Faults::in_spark_conf)?;
    hadoop(pod, conf).map_err(Faults::in_spark_conf)?;
    pod.mount(config_map_volume(CONF_VOLUME, &inputs.run.config_map), CONF_DIR);
    fields::mount(spec, pod, conf, notes);
    scratch_volumes(pod, conf).map_err(Faults::in_spark_conf)?;
    fields::apply(spec, pod, conf, notes)?;

    if stated(&spec.spark_config_map).is_some() {
        command::merge_defaults(pod);
        if !conf.contains("spark.driver.memory") {
            notes.push(
                "spec.sparkConfigMap has no effect on the driver's memory, whose pod is made before \
                 spark-defaults.conf is read: set spec.driver.memory"
                    .to_owned(),
            );
        }
        // A larger heap from that file would not fit in the pod.
        conf.set_if_missing("spark.driver.memory", "1g");
    }
    Ok(())
}

fn metadata(inputs: &Inputs, pod: &mut SparkPod, conf: &SparkConf) {
    let Inputs { application, run, .. } = inputs;
    let chosen = |prefix: &str| {
        let entries = entries(conf, &format!("spark.kubernetes.driver.{prefix}.")).into_iter();
        entries.map(|(name, value)| {
            (name, value.replace("{{APP_ID}}", &run.spark_application_id).replace("{{EXECUTOR_ID}}", ""))
        })
    };
    pod.metadata.name = conf.get(DRIVER_POD_PROPERTY).map(str::to_owned);

    let labels = pod.metadata.labels.get_or_insert_default();
    labels.extend(chosen("label"));
    labels.extend([
        (names::SPARK_APP_ID.to_owned(), run.spark_application_id.clone()),
        (names::SPARK_ROLE.to_owned(), "driver".to_owned()),
        ("spark-app-name".to_owned(), names::label_value(application.name())),
    ]);
    // Any text passes for a version, and not any for a label.
    let version = stated(&application.spec.spark_version).filter(|version| names::is_label_value(version));
    labels.extend(version.map(|version| ("spark-version".to_owned(), version.to_owned())));

    let annotations = pod.metadata.annotations.get_or_insert_default();
    annotations.extend(chosen("annotation"));
    let generation = application.metadata.generation.unwrap_or_default();
    annotations.insert(names::GENERATION.to_owned(), generation.to_string());
}

fn placement(pod: &mut SparkPod, conf: &SparkConf) {
    let spec = &mut pod.spec;
    spec.restart_policy = Some("Never".to_owned());
    (spec.service_account_name, spec.service_account) = (conf.get(DRIVER_ACCOUNT).map(str::to_owned), None);
    if let Some(scheduler) = conf.get("spark.kubernetes.driver.scheduler.name") {
        spec.scheduler_name = Some(scheduler.to_owned());
    }
    for prefix in [NODE_SELECTOR, "spark.kubernetes.driver.node.selector."] {
        spec.node_selector.get_or_insert_default().extend(entries(conf, prefix));
    }
    let secrets =
        conf.get_list(PULL_SECRETS).into_iter().map(|name| LocalObjectReference { name: name.to_owned() });
    spec.image_pull_secrets.get_or_insert_default().extend(secrets);
}

fn container(pod: &mut SparkPod, conf: &SparkConf) -> Result<()> {
    pod.container.image = properties::image(Role::Driver, conf).map(str::to_owned);
    pod.container.image_pull_policy = conf.get(PULL_POLICY).map(str::to_owned);
    for (name, container_port) in service::ports(conf)? {
        pod.set_port(ContainerPort {
            name: Some(name.to_owned()),
            container_port,
            ..ContainerPort::default()
        });
    }

    let resources = PodResources::of(Role::Driver, conf)?;
    let requests = pod.container.resources.get_or_insert_default().requests.get_or_insert_default();
    requests.insert("memory".to_owned(), Quantity(resources.memory_quantity()));
    requests.insert("cpu".to_owned(), Quantity(resources.cpu_request.clone()));
    pod.set_limit("memory", resources.memory_quantity());
    if let Some(limit) = resources.cpu_limit {
        pod.set_limit("cpu", limit);
    }
    for (key, amount) in conf.with_prefix("spark.driver.resource.") {
        if let Some(name) = key.strip_suffix(".amount").filter(|_| amount != "0") {
            let key = format!("spark.driver.resource.{name}.vendor");
            let vendor =
                conf.get(&key).ok_or_else(|| ConfError::setting(&key, "is required with an amount"))?;
            pod.set_limit(&format!("{vendor}/{name}"), amount.to_owned());
        }
    }
    Ok(())
}

/// The `spark-submit` of Spark 4.3 forbids it by default, and an older image may depend on `sudo`.
fn escalation(spark_version: Option<&str>, pod: &mut SparkPod, conf: &SparkConf) -> Result<()> {
    let own = conf.get_bool("spark.kubernetes.driver.securityContext.allowPrivilegeEscalation")?;
    let shared = conf.get_bool("spark.kubernetes.securityContext.allowPrivilegeEscalation")?;
    let version: Vec<u32> =
        spark_version.unwrap_or_default().split('.').map_while(|part| part.parse().ok()).collect();
    let template = pod.container.security_context.clone().unwrap_or_default();
    let default = (version >= vec![4, 3]).then(|| security::must_escalate(&template));
    if let Some(is_allowed) = own.or(shared).or(template.allow_privilege_escalation).or(default) {
        pod.container.security_context.get_or_insert_default().allow_privilege_escalation = Some(is_allowed);
    }
    Ok(())
}

fn environment(inputs: &Inputs, pod: &mut SparkPod, conf: &SparkConf) {
    let spec = &inputs.application.spec;
    let mut variables = vec![
        // Hadoop knows the application by this name. Kubeflow's `spark-submit` runs as `spark`.
        ("SPARK_USER", stated(&spec.proxy_user).unwrap_or("spark")),
        ("SPARK_APPLICATION_ID", &inputs.run.spark_application_id),
        ("SPARK_CONF_DIR", CONF_DIR),
    ];
    variables.extend(conf.with_prefix(environment_prefix(Role::Driver)));
    if spec.program_kind() == ProgramKind::Python {
        let python = conf.get("spark.pyspark.python");
        variables.extend(python.map(|python| ("PYSPARK_PYTHON", python)));
        let python = conf.get("spark.pyspark.driver.python").or(python);
        variables.extend(python.map(|python| ("PYSPARK_DRIVER_PYTHON", python)));
    }
    pod.set_variable(field_variable("SPARK_DRIVER_BIND_ADDRESS", "status.podIP"));
    let is_runtime = inputs.is_runtime(Role::Driver, conf);
    for (name, value) in variables {
        pod.set_variable(variable(name, command::escape(value, is_runtime)));
    }
}

/// Hadoop's and Kerberos's files. The driver passes them on to its executors.
fn hadoop(pod: &mut SparkPod, conf: &mut SparkConf) -> Result<()> {
    const TOKENS: [&str; 2] =
        ["spark.kubernetes.kerberos.tokenSecret.name", "spark.kubernetes.kerberos.tokenSecret.itemKey"];
    if let Some(name) = conf.get("spark.kubernetes.hadoop.configMapName").map(str::to_owned) {
        let folder = "/opt/hadoop/conf";
        pod.mount(config_map_volume("hadoop-properties", &name), folder);
        pod.set_variable(variable("HADOOP_CONF_DIR", folder));
        conf.set("spark.kubernetes.executor.hadoopConfigMapName", name);
    }
    if let Some(name) = conf.get("spark.kubernetes.kerberos.krb5.configMapName") {
        pod.mount(config_map_volume("krb5-file", name), "/etc/krb5.conf").sub_path =
            Some("krb5.conf".to_owned());
    }
    match TOKENS.map(|key| conf.get(key)) {
        [Some(name), Some(item)] => {
            let folder = "/mnt/secrets/hadoop-credentials";
            pod.mount(secret_volume("hadoop-secret", name), folder);
            pod.set_variable(variable("HADOOP_TOKEN_FILE_LOCATION", format!("{folder}/{item}")));
            Ok(())
        }
        [None, None] => Ok(()),
        _ => Err(ConfError::setting(TOKENS[0], format!("must be set together with {}", TOKENS[1]))),
    }
}

/// The `spark-local-dir-*` mounts, or else an emptyDir at each folder of `spark.local.dir`.
fn scratch_volumes(pod: &mut SparkPod, conf: &SparkConf) -> Result<()> {
    let own = pod.mounts().filter(|mount| mount.name.starts_with(SCRATCH_VOLUMES));
    let mut paths: Vec<_> = own.map(|mount| mount.mount_path.clone()).collect();
    if paths.is_empty() {
        paths.extend(conf.get_list("spark.local.dir").into_iter().map(str::to_owned));
    }
    if paths.is_empty() {
        paths.push("/var/data/spark".to_owned());
    }
    let medium = conf.is_enabled("spark.kubernetes.local.dirs.tmpfs")?.then(|| "Memory".to_owned());
    for (path, number) in paths.iter().zip(1..) {
        if pod.mounts().all(|mount| mount.mount_path != *path) {
            let empty_dir = Some(EmptyDirVolumeSource { medium: medium.clone(), ..Default::default() });
            pod.mount(
                Volume { name: format!("{SCRATCH_VOLUMES}{number}"), empty_dir, ..Volume::default() },
                path,
            );
        }
    }
    pod.set_variable(variable("SPARK_LOCAL_DIRS", command::escape(&paths.join(","), true)));
    Ok(())
}
