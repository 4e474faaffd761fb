//! Lays on a pod the manifest's fields that Spark has no property for, as Kubeflow's webhook does.

use firesteel_conf::SparkConf;
use firesteel_conf::resources::PodResources;
use firesteel_conf::units::{self, BYTE, MIB};
use firesteel_crds::{ApplicationSpec, Faults, RoleSpec, stated};
use k8s_openapi::api::core::v1::{Container, ContainerPort};

use super::mounts;
use super::pod::{SparkPod, config_map_volume, secret_variable, secret_volume};
use crate::names;

pub(super) const SPARK_CONFIG_VOLUME: &str = "spark-configmap-volume";
pub(super) const SPARK_CONFIG_DIR: &str = "/etc/spark/conf";
pub(super) const HADOOP_CONFIG_DIR: &str = "/etc/hadoop/conf";

/// Adds all but what [`mount`] does.
pub(super) fn apply(
    spec: &ApplicationSpec,
    pod: &mut SparkPod,
    conf: &SparkConf,
    notes: &mut Vec<String>,
) -> Result<(), Faults> {
    let fields = spec.role(pod.role);
    container(fields, pod);
    placement(fields, pod);
    used_volumes(spec, pod);
    match &fields.gpu {
        Some(gpu) if gpu.quantity > 0 && !gpu.name.is_empty() => {
            pod.set_limit(&gpu.name, gpu.quantity.to_string())
        }
        Some(gpu) if gpu.quantity != 0 => {
            notes.push(format!(
                "spec.{}.gpu has no effect: it needs a name and a positive quantity",
                pod.role.name()
            ));
        }
        _ => {}
    }
    if let Some(limit) = stated(&fields.memory_limit) {
        let request = PodResources::of(pod.role, conf)?.memory_mib;
        let limit = mebibytes(limit).filter(|&limit| limit >= request).ok_or_else(|| {
            let problem = format!("must be a size of at least the request of {request}Mi, not {limit:?}");
            Faults::one(format!("spec.{}.memoryLimit", pod.role.name()), problem)
        })?;
        pod.set_limit("memory", format!("{limit}Mi"));
    }
    Ok(())
}

fn container(fields: &RoleSpec, pod: &mut SparkPod) {
    for (name, source) in &fields.env_secret_key_refs {
        pod.set_variable(secret_variable(name, &source.name, &source.key));
    }
    // Last, so that they can refer to all the others.
    for variable in &fields.env {
        pod.set_variable(variable.clone());
    }
    for port in &fields.ports {
        let text = |text: &String| Some(text.clone()).filter(|text| !text.is_empty());
        pod.set_port(ContainerPort {
            name: text(&port.name),
            protocol: text(&port.protocol),
            container_port: port.container_port,
            ..ContainerPort::default()
        });
    }
    append(&mut pod.container.env_from, &fields.env_from);
    replace(&mut pod.container.security_context, &fields.security_context);
    replace(&mut pod.container.lifecycle, &fields.lifecycle);
}

fn placement(fields: &RoleSpec, pod: &mut SparkPod) {
    let spec = &mut pod.spec;
    add_containers(&mut spec.containers, &fields.sidecars);
    if !fields.init_containers.is_empty() {
        add_containers(spec.init_containers.get_or_insert_default(), &fields.init_containers);
    }
    append(&mut spec.tolerations, &fields.tolerations);
    append(&mut spec.host_aliases, &fields.host_aliases);
    replace(&mut spec.affinity, &fields.affinity);
    replace(&mut spec.security_context, &fields.pod_security_context);
    replace(&mut spec.dns_config, &fields.dns_config);
    replace(&mut spec.termination_grace_period_seconds, &fields.termination_grace_period_seconds);
    replace(
        &mut spec.share_process_namespace,
        &fields.share_process_namespace.filter(|&is_shared| is_shared),
    );
    if let Some(class) = stated(&fields.priority_class_name) {
        // The class decides the other two, and the API server refuses a pod that disagrees.
        (spec.priority_class_name, spec.priority, spec.preemption_policy) =
            (Some(class.to_owned()), None, None);
    }
    if fields.host_network == Some(true) {
        // Otherwise the pod could not look up the driver's Service.
        (spec.host_network, spec.dns_policy) = (Some(true), Some("ClusterFirstWithHostNet".to_owned()));
    }
}

/// Adds the mounts of Spark's container, which decide its scratch folders and so its variables.
pub(super) fn mount(spec: &ApplicationSpec, pod: &mut SparkPod, conf: &SparkConf, notes: &mut Vec<String>) {
    let (fields, role) = (spec.role(pod.role), pod.role.name());
    for (index, secret) in fields.secrets.iter().enumerate() {
        pod.mount(secret_volume(&names::suffixed(&secret.name, "volume"), &secret.name), &secret.path);
        if !["", "Generic", "GCPServiceAccount", "HadoopDelegationToken"]
            .contains(&secret.secret_type.as_str())
        {
            notes.push(format!(
                "spec.{role}.secrets[{index}].secretType has no effect: \
                 it is not Generic, GCPServiceAccount or HadoopDelegationToken"
            ));
        }
    }
    let mut mount_config_map = |volume: &str, name: &str, path: &str| {
        pod.mount(config_map_volume(volume, name), path).read_only = Some(true);
    };
    if let Some(name) = stated(&spec.spark_config_map) {
        mount_config_map(SPARK_CONFIG_VOLUME, name, SPARK_CONFIG_DIR);
    }
    if let Some(name) = stated(&spec.hadoop_config_map) {
        mount_config_map("hadoop-configmap-volume", name, HADOOP_CONFIG_DIR);
    }
    for config_map in &fields.config_maps {
        mount_config_map(&names::suffixed(&config_map.name, "vol"), &config_map.name, &config_map.path);
    }

    for (index, mount) in fields.volume_mounts.iter().enumerate() {
        if !pod.has_volume(&mount.name) && spec.volumes.iter().all(|volume| volume.name != mount.name) {
            let reason = format!("spec.volumes has no volume named {:?}", mount.name);
            notes.push(format!("spec.{role}.volumeMounts[{index}] has no effect: {reason}"));
        } else if !mounts::is_described(pod, conf, &mount.name)
            && pod.mounts().all(|other| (&other.name, &other.mount_path) != (&mount.name, &mount.mount_path))
        {
            pod.container.volume_mounts.get_or_insert_default().push(mount.clone());
        }
    }
}

fn used_volumes(spec: &ApplicationSpec, pod: &mut SparkPod) {
    for volume in &spec.volumes {
        let is_used =
            pod.other_containers().chain([&pod.container]).any(|container| uses(container, &volume.name));
        if is_used && !pod.has_volume(&volume.name) {
            pod.spec.volumes.get_or_insert_default().push(volume.clone());
        }
    }
}

fn uses(container: &Container, volume: &str) -> bool {
    container.volume_mounts.iter().flatten().any(|mount| mount.name == volume)
        || container.volume_devices.iter().flatten().any(|device| device.name == volume)
}

/// A container that the template has already is not added again.
fn add_containers(containers: &mut Vec<Container>, further: &[Container]) {
    for container in further {
        if containers.iter().all(|other| (&other.name, &other.image) != (&container.name, &container.image)) {
            containers.push(container.clone());
        }
    }
}

/// Takes Spark's units and Kubernetes' binary ones, with a fraction if need be. A bare number counts bytes.
fn mebibytes(size: &str) -> Option<u64> {
    let size = size.trim();
    let (number, unit) = size.split_at(size.find(char::is_alphabetic).unwrap_or(size.len()));
    let bytes = units::parse_number(number).ok()? * units::parse_size(&format!("1{unit}"), BYTE).ok()? as f64;
    Some((bytes / MIB as f64).ceil() as u64)
}

fn replace<T: Clone>(place: &mut Option<T>, value: &Option<T>) {
    if value.is_some() {
        place.clone_from(value);
    }
}

fn append<T: Clone>(place: &mut Option<Vec<T>>, items: &[T]) {
    if !items.is_empty() {
        place.get_or_insert_default().extend_from_slice(items);
    }
}
