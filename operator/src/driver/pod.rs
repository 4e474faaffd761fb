//! The driver's pod, and the template from which the driver makes its executors' pods.
//!
//! What Spark has a property for is read from the properties, here for the driver and by the driver for executors.

use std::collections::BTreeMap;

use firesteel_conf::SparkConf;
use firesteel_conf::resources::{PodResources, Role};
use firesteel_crds::{ApplicationSpec, Faults, RoleSpec, SparkApplication};
use k8s_openapi::DeepMerge;
use k8s_openapi::api::core::v1::{
    Capabilities, ConfigMapVolumeSource, Container, ContainerPort, EmptyDirVolumeSource, EnvVar,
    EnvVarSource, LocalObjectReference, ObjectFieldSelector, Pod, PodSchedulingGate, PodSecurityContext,
    PodSpec, ResourceRequirements, SeccompProfile, SecurityContext, Volume, VolumeMount,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;

use super::CONF_DIR;
use super::properties::{DRIVER_ACCOUNT, IMAGE, NODE_SELECTOR, PULL_POLICY, PULL_SECRETS};
use crate::names::{self, Run};

const CONF_VOLUME: &str = "spark-conf-volume-driver";
const SCRATCH_VOLUMES: &str = "spark-local-dir-";

pub(super) fn executor_template(spec: &ApplicationSpec) -> Pod {
    let role = spec.role(Role::Executor);
    let pod = PodSpec {
        containers: vec![container(role, names::EXECUTOR_CONTAINER)],
        // Executors run under the driver's account unless given one, and have no use for its rights.
        automount_service_account_token: Some(false),
        ..pod_spec(spec, role)
    };
    Pod { spec: Some(pod), ..Pod::default() }
}

pub(super) fn driver(
    application: &SparkApplication,
    conf: &SparkConf,
    run: &Run,
    command_line: Vec<String>,
    ports: &[(&str, i32)],
) -> Result<Pod, Faults> {
    let role = application.spec.role(Role::Driver);
    let owned = |key: &str| conf.get(key).map(str::to_owned);
    let port = |&(name, container_port): &(&str, i32)| ContainerPort {
        name: Some(name.to_owned()),
        container_port,
        ..ContainerPort::default()
    };
    let mut container = Container {
        image: owned("spark.kubernetes.driver.container.image").or_else(|| owned(IMAGE)),
        image_pull_policy: owned(PULL_POLICY),
        args: Some(command_line.iter().map(|argument| literal(argument)).collect()),
        ports: Some(ports.iter().map(port).collect()),
        resources: Some(resources(&PodResources::of(Role::Driver, conf)?)),
        ..container(role, names::DRIVER_CONTAINER)
    };

    let mut node_selector = entries(conf, NODE_SELECTOR);
    node_selector.extend(entries(conf, "spark.kubernetes.driver.node.selector."));
    let pull_secret = |name: &str| LocalObjectReference { name: name.to_owned() };
    let mut pod = PodSpec {
        restart_policy: Some("Never".to_owned()),
        scheduling_gates: Some(vec![PodSchedulingGate { name: names::GATE.to_owned() }]),
        service_account_name: owned(DRIVER_ACCOUNT),
        image_pull_secrets: Some(conf.get_list(PULL_SECRETS).into_iter().map(pull_secret).collect()),
        node_selector: Some(node_selector),
        ..pod_spec(&application.spec, role)
    };

    let config_map = Some(ConfigMapVolumeSource { name: run.config_map.clone(), ..Default::default() });
    let volume = Volume { name: CONF_VOLUME.to_owned(), config_map, ..Volume::default() };
    mount(&mut pod, &mut container, volume, CONF_DIR);
    let scratch = scratch_folders(&mut pod, &mut container, conf);
    container.env = Some(environment(role, conf, run, &scratch));
    pod.containers = vec![container];
    Ok(Pod { metadata: metadata(application, conf, run), spec: Some(pod), status: None })
}

fn pod_spec(spec: &ApplicationSpec, role: &RoleSpec) -> PodSpec {
    let is_mounted = |volume: &&Volume| role.volume_mounts.iter().any(|mount| mount.name == volume.name);
    PodSpec {
        // With thousands of Services in a namespace, their variables would keep containers from starting.
        enable_service_links: Some(false),
        affinity: role.affinity.clone(),
        tolerations: Some(role.tolerations.clone()),
        volumes: Some(spec.volumes.iter().filter(is_mounted).cloned().collect()),
        security_context: Some(pod_security(role)),
        ..PodSpec::default()
    }
}

fn container(role: &RoleSpec, name: &str) -> Container {
    Container {
        name: name.to_owned(),
        env: Some(role.env.clone()),
        env_from: Some(role.env_from.clone()),
        volume_mounts: Some(role.volume_mounts.clone()),
        security_context: Some(container_security(role)),
        ..Container::default()
    }
}

/// The `restricted` level, less whatever contradicts the user's choices.
fn pod_security(role: &RoleSpec) -> PodSecurityContext {
    let own = role.pod_security_context.clone().unwrap_or_default();
    let user = role.security_context.as_ref().and_then(|context| context.run_as_user).or(own.run_as_user);
    let mut context = PodSecurityContext {
        run_as_non_root: Some(user != Some(0)),
        seccomp_profile: Some(SeccompProfile { type_: "RuntimeDefault".to_owned(), localhost_profile: None }),
        ..PodSecurityContext::default()
    };
    context.merge_from(own);
    context
}

fn container_security(role: &RoleSpec) -> SecurityContext {
    let own = role.security_context.clone().unwrap_or_default();
    let mut context = SecurityContext {
        allow_privilege_escalation: Some(own.privileged == Some(true)),
        capabilities: Some(Capabilities { drop: Some(vec!["ALL".to_owned()]), add: None }),
        ..SecurityContext::default()
    };
    context.merge_from(own);
    context
}

fn metadata(application: &SparkApplication, conf: &SparkConf, run: &Run) -> ObjectMeta {
    let mut labels = entries(conf, "spark.kubernetes.driver.label.");
    labels.extend([
        (names::SPARK_APP_ID.to_owned(), run.spark_application_id.clone()),
        (names::SPARK_ROLE.to_owned(), "driver".to_owned()),
        ("spark-app-name".to_owned(), names::label_value(application.name())),
    ]);
    let mut annotations = entries(conf, "spark.kubernetes.driver.annotation.");
    let generation = application.metadata.generation.unwrap_or_default();
    annotations.insert(names::GENERATION.to_owned(), generation.to_string());
    ObjectMeta {
        name: Some(names::driver_pod(application.name())),
        labels: Some(labels),
        annotations: Some(annotations),
        ..ObjectMeta::default()
    }
}

fn resources(resources: &PodResources) -> ResourceRequirements {
    let quantities = |cpu: Option<&String>| {
        let cpu = cpu.map(|cpu| ("cpu".to_owned(), Quantity(cpu.clone())));
        Some(cpu.into_iter().chain([("memory".to_owned(), Quantity(resources.memory_quantity()))]).collect())
    };
    ResourceRequirements {
        requests: quantities(Some(&resources.cpu_request)),
        limits: quantities(resources.cpu_limit.as_ref()),
        claims: None,
    }
}

/// The user's `spark-local-dir-*` mounts, or else an emptyDir at each folder of `spark.local.dir`.
fn scratch_folders(pod: &mut PodSpec, container: &mut Container, conf: &SparkConf) -> String {
    let mounts = container.volume_mounts.iter().flatten();
    let own: Vec<_> = mounts
        .filter(|mount| mount.name.starts_with(SCRATCH_VOLUMES))
        .map(|mount| &*mount.mount_path)
        .collect();
    if !own.is_empty() {
        return own.join(",");
    }
    let mut paths = conf.get_list("spark.local.dir");
    if paths.is_empty() {
        paths.push("/var/data/spark");
    }
    for (path, number) in paths.iter().zip(1..) {
        if container.volume_mounts.iter().flatten().all(|mount| mount.mount_path != *path) {
            let (name, empty_dir) =
                (format!("{SCRATCH_VOLUMES}{number}"), Some(EmptyDirVolumeSource::default()));
            mount(pod, container, Volume { name, empty_dir, ..Volume::default() }, path);
        }
    }
    paths.join(",")
}

fn mount(pod: &mut PodSpec, container: &mut Container, volume: Volume, path: &str) {
    let mount =
        VolumeMount { name: volume.name.clone(), mount_path: path.to_owned(), ..VolumeMount::default() };
    container.volume_mounts.get_or_insert_default().push(mount);
    pod.volumes.get_or_insert_default().push(volume);
}

/// The manifest's own variables come last, so that they can refer to the others.
fn environment(role: &RoleSpec, conf: &SparkConf, run: &Run, scratch: &str) -> Vec<EnvVar> {
    let pod_ip = ObjectFieldSelector { field_path: "status.podIP".to_owned(), api_version: None };
    let address = EnvVar {
        name: "SPARK_DRIVER_BIND_ADDRESS".to_owned(),
        value_from: Some(EnvVarSource { field_ref: Some(pod_ip), ..EnvVarSource::default() }),
        value: None,
    };
    let contract = [
        ("SPARK_APPLICATION_ID", run.spark_application_id.as_str()),
        ("SPARK_CONF_DIR", CONF_DIR),
        ("SPARK_LOCAL_DIRS", scratch),
    ];
    let literals = contract.into_iter().chain(conf.with_prefix("spark.kubernetes.driverEnv."));
    literals
        .map(|(name, value)| EnvVar { name: name.to_owned(), value: Some(literal(value)), value_from: None })
        .chain([address])
        .filter(|variable| role.env.iter().all(|own| own.name != variable.name))
        .chain(role.env.iter().cloned())
        .collect()
}

/// Keeps the kubelet from expanding `$(NAME)` and `$$`.
fn literal(text: &str) -> String {
    text.replace('$', "$$")
}

fn entries(conf: &SparkConf, prefix: &str) -> BTreeMap<String, String> {
    conf.with_prefix(prefix).map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
}
