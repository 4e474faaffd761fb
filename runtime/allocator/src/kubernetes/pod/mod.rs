//! Builds executor pods as Spark does, from the application's settings and its pod template.

mod security;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use firesteel_conf::resources::PodResources;
use firesteel_conf::{ConfError, SparkConf};
use k8s_openapi::api::core::v1::{
    Container, ContainerPort, EmptyDirVolumeSource, EnvVar, EnvVarSource, LocalObjectReference,
    ObjectFieldSelector, Pod, PodSpec, Volume, VolumeMount,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::{Resource, ResourceExt};

use super::names::Names;
use crate::application::{GRACE_KEY, GRACE_SECONDS, LOCAL_DIRS, POD_IP, POD_NAME};
use crate::{Application, ExecutorId};

const CONTAINER_NAME: &str = "spark-kubernetes-executor";
const SHUFFLE_PORT: i32 = 7079;
const SCRATCH_VOLUME_PREFIX: &str = "spark-local-dir-";
const DEFAULT_SCRATCH_PATH: &str = "/var/data/spark-local";
const LABEL_PREFIX: &str = "spark.kubernetes.executor.label.";
const APPLICATION_LABEL: &str = "spark-app-selector";
const ROLE_LABEL: &str = "spark-role";
const ID_LABEL: &str = "spark-exec-id";

/// Holds what all of an application's executor pods share.
pub(super) struct PodBuilder {
    application: Application,
    resources: PodResources,
    names: Names,
    metadata: ObjectMeta,
    /// Its containers are the sidecars alone.
    spec: PodSpec,
    container: Container,
    scratch_paths: Vec<String>,
}

impl PodBuilder {
    pub fn new(
        application: Application,
        template: Pod,
        driver: Option<&Pod>,
        run: u64,
    ) -> Result<Self, ConfError> {
        let conf = &application.conf;
        let resources = application.validate()?;
        let names = Names::new(conf, run)?;
        for label in [APPLICATION_LABEL, ROLE_LABEL, ID_LABEL] {
            let key = format!("{LABEL_PREFIX}{label}");
            if conf.contains(&key) {
                return Err(ConfError::setting(&key, "cannot be set: the driver sets that label itself"));
            }
        }

        let mut metadata = ObjectMeta {
            labels: template.metadata.labels,
            annotations: template.metadata.annotations,
            owner_references: driver
                .and_then(|driver| driver.controller_owner_ref(&()))
                .map(|owner| vec![owner]),
            ..ObjectMeta::default()
        };
        let labels = metadata.labels.get_or_insert_default();
        let version = driver.and_then(|driver| driver.labels().get_key_value("spark-version"));
        labels.extend(version.map(|(label, version)| (label.clone(), version.clone())));
        labels.extend(owned([
            (APPLICATION_LABEL, application.id.as_str()),
            (ROLE_LABEL, "executor"),
            ("spark-app-name", &names.application),
            ("spark-exec-resourceprofile-id", "0"),
        ]));

        let mut spec = template.spec.unwrap_or_default();
        let mut container = take_container(&mut spec, conf)?;
        configure_pod(&mut spec, conf);
        if conf.contains(GRACE_KEY) || spec.termination_grace_period_seconds.is_none() {
            spec.termination_grace_period_seconds = application.grace()?.as_secs().try_into().ok();
        }
        configure_container(&mut container, conf, &resources)?;
        let scratch_paths = mount_scratch(&mut spec, &mut container, conf)?;
        security::restrict(&mut spec, &mut container);
        Ok(Self { application, resources, names, metadata, spec, container, scratch_paths })
    }

    pub fn names(&self) -> &Names {
        &self.names
    }

    pub fn container_name(&self) -> &str {
        &self.container.name
    }

    /// Selects this application's executors by their labels.
    pub fn selector(&self) -> String {
        format!("{APPLICATION_LABEL}={},{ROLE_LABEL}=executor", self.application.id)
    }

    pub fn build(&self, id: ExecutorId, slots: usize) -> Pod {
        let name = self.names.pod(id);
        let chosen = |prefix| {
            let properties = self.application.conf.with_prefix(prefix);
            properties.map(|(key, value)| (key.to_owned(), self.application.fill_in_ids(value, id)))
        };
        let mut metadata = ObjectMeta { name: Some(name.clone()), ..self.metadata.clone() };
        let labels = metadata.labels.get_or_insert_default();
        labels.extend(chosen(LABEL_PREFIX));
        labels.insert(ID_LABEL.to_owned(), id.to_string());
        metadata.annotations.get_or_insert_default().extend(chosen("spark.kubernetes.executor.annotation."));

        let mut spec = PodSpec { hostname: Some(name), ..self.spec.clone() };
        // First, so that it is the one whose log `kubectl logs` shows.
        spec.containers
            .insert(0, Container { env: Some(self.environment(id, slots)), ..self.container.clone() });
        Pod { metadata, spec: Some(spec), status: None }
    }

    /// The template's variables come last, so that they can refer to the others as `$(NAME)`.
    fn environment(&self, id: ExecutorId, slots: usize) -> Vec<EnvVar> {
        let mut values = self.application.environment(id, slots, &self.resources);
        values.push((LOCAL_DIRS, self.scratch_paths.join(",")));
        values.extend(
            self.spec.termination_grace_period_seconds.map(|grace| (GRACE_SECONDS, grace.to_string())),
        );
        let mut variables: Vec<_> = values.iter().map(|(name, value)| literal(name, value)).collect();
        variables.extend([from_field(POD_IP, "status.podIP"), from_field(POD_NAME, "metadata.name")]);

        let mut from_template = self.container.env.clone().unwrap_or_default();
        from_template.retain(|theirs| variables.iter().all(|ours| ours.name != theirs.name));
        variables.extend(from_template);
        variables
    }
}

/// Removes the executor's container from the template: the one named, or else the first.
fn take_container(spec: &mut PodSpec, conf: &SparkConf) -> Result<Container, ConfError> {
    const KEY: &str = "spark.kubernetes.executor.podTemplateContainerName";
    let mut container = match conf.get(KEY) {
        _ if spec.containers.is_empty() => Container::default(),
        None => spec.containers.remove(0),
        Some(name) => match spec.containers.iter().position(|container| container.name == name) {
            Some(index) => spec.containers.remove(index),
            None => {
                return Err(ConfError::bad_value(KEY, name, "the name of a container in the pod template"));
            }
        },
    };
    if container.name.is_empty() {
        CONTAINER_NAME.clone_into(&mut container.name);
    }
    Ok(container)
}

fn configure_pod(spec: &mut PodSpec, conf: &SparkConf) {
    let setting = |name: &str| conf.get(&format!("spark.kubernetes.{name}")).map(str::to_owned);
    spec.restart_policy = Some("Never".to_owned());
    spec.scheduler_name =
        setting("executor.scheduler.name").or(setting("scheduler.name")).or(spec.scheduler_name.take());
    // The driver's account may carry the pull secrets and the cloud identity that executors need too.
    spec.service_account_name = setting("authenticate.executor.serviceAccountName")
        .or(spec.service_account_name.take())
        .or(spec.service_account.take())
        .or(setting("authenticate.driver.serviceAccountName"));

    for prefix in ["spark.kubernetes.node.selector.", "spark.kubernetes.executor.node.selector."] {
        spec.node_selector.get_or_insert_default().extend(owned(conf.with_prefix(prefix)));
    }
    for name in conf.get_list("spark.kubernetes.container.image.pullSecrets") {
        let secrets = spec.image_pull_secrets.get_or_insert_default();
        if secrets.iter().all(|secret| secret.name != name) {
            secrets.push(LocalObjectReference { name: name.to_owned() });
        }
    }
}

fn configure_container(
    container: &mut Container,
    conf: &SparkConf,
    resources: &PodResources,
) -> Result<(), ConfError> {
    const IMAGE: &str = "spark.kubernetes.container.image";
    let image = conf.get("spark.kubernetes.executor.container.image").or(conf.get(IMAGE));
    container.image = image.map(str::to_owned).or(container.image.take());
    if container.image.is_none() {
        return Err(ConfError::setting(IMAGE, "must name the executors' image"));
    }
    let pull_policy = conf.get("spark.kubernetes.container.image.pullPolicy");
    let pull_policy = pull_policy.or(container.image_pull_policy.as_deref()).unwrap_or("IfNotPresent");
    container.image_pull_policy = Some(pull_policy.to_owned());
    container.args.get_or_insert_default().push("executor".to_owned());
    // This is how the driver learns an executor's last words.
    container.termination_message_policy.get_or_insert_with(|| "FallbackToLogsOnError".to_owned());

    let ports = container.ports.get_or_insert_default();
    if ports.iter().all(|port| port.container_port != SHUFFLE_PORT) {
        let name = Some("blockmanager".to_owned());
        ports.push(ContainerPort { name, container_port: SHUFFLE_PORT, ..ContainerPort::default() });
    }

    let memory = Quantity(resources.memory_quantity());
    let cpu = |quantity: &String| ("cpu".to_owned(), Quantity(quantity.clone()));
    let bounds = container.resources.get_or_insert_default();
    let requests = [("memory".to_owned(), memory.clone()), cpu(&resources.cpu_request)];
    bounds.requests.get_or_insert_default().extend(requests);
    let limits = bounds.limits.get_or_insert_default();
    limits.extend(resources.cpu_limit.iter().map(cpu));
    // The manifest's memoryLimit arrives in the template.
    limits.entry("memory".to_owned()).or_insert(memory);
    Ok(())
}

/// Gives the scratch folders: the template's `spark-local-dir-*` mounts, or else new empty volumes.
fn mount_scratch(
    spec: &mut PodSpec,
    container: &mut Container,
    conf: &SparkConf,
) -> Result<Vec<String>, ConfError> {
    let mounts = container.volume_mounts.get_or_insert_default();
    let provided = mounts.iter().filter(|mount| mount.name.starts_with(SCRATCH_VOLUME_PREFIX));
    let provided: Vec<_> = provided.map(|mount| mount.mount_path.clone()).collect();
    if !provided.is_empty() {
        return Ok(provided);
    }
    let medium = conf.is_enabled("spark.kubernetes.local.dirs.tmpfs")?.then(|| "Memory".to_owned());
    let mut paths = conf.get_list("spark.local.dir");
    if paths.is_empty() {
        paths.push(DEFAULT_SCRATCH_PATH);
    }
    for (path, number) in paths.iter().zip(1..) {
        if mounts.iter().all(|mount| mount.mount_path != *path) {
            let name = format!("{SCRATCH_VOLUME_PREFIX}{number}");
            mounts.push(VolumeMount {
                name: name.clone(),
                mount_path: path.to_string(),
                ..VolumeMount::default()
            });
            let empty_dir =
                Some(EmptyDirVolumeSource { medium: medium.clone(), ..EmptyDirVolumeSource::default() });
            spec.volumes.get_or_insert_default().push(Volume { name, empty_dir, ..Volume::default() });
        }
    }
    Ok(paths.into_iter().map(str::to_owned).collect())
}

/// Kubernetes expands `$(NAME)` and `$$` in a variable, and the user's text must arrive unchanged.
fn literal(name: &str, value: &str) -> EnvVar {
    EnvVar { name: name.to_owned(), value: Some(value.replace('$', "$$")), value_from: None }
}

fn from_field(name: &str, path: &str) -> EnvVar {
    let field_ref = Some(ObjectFieldSelector { field_path: path.to_owned(), api_version: None });
    let value_from = Some(EnvVarSource { field_ref, ..EnvVarSource::default() });
    EnvVar { name: name.to_owned(), value: None, value_from }
}

fn owned<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> BTreeMap<String, String> {
    pairs.into_iter().map(|(key, value)| (key.to_owned(), value.to_owned())).collect()
}
