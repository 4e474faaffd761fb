//! A pod that is being put together, with Spark's container held apart from the others.

use firesteel_conf::resources::Role;
use firesteel_crds::{ApplicationSpec, Faults};
use k8s_openapi::api::core::v1::{
    ConfigMapVolumeSource, Container, ContainerPort, EnvVar, EnvVarSource, NodeSelectorRequirement,
    NodeSelectorTerm, ObjectFieldSelector, Pod, PodSchedulingGate, PodSpec, ResourceRequirements,
    SecretKeySelector, SecretVolumeSource, Volume, VolumeMount,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;

use crate::names;

pub(super) struct SparkPod {
    pub role: Role,
    pub metadata: ObjectMeta,
    /// Its containers are the sidecars alone.
    pub spec: PodSpec,
    pub container: Container,
}

impl SparkPod {
    /// Spark's container is the template's one of that name, or else its first.
    pub fn from_template(
        spec: &ApplicationSpec,
        role: Role,
        notes: &mut Vec<String>,
    ) -> Result<Self, Faults> {
        let template = spec.template(role, notes)?;
        // A name, a namespace or an owner would let a manifest put the operator's rights to other uses.
        let mut rest = template.metadata.unwrap_or_default();
        let (labels, annotations) = (rest.labels.take(), rest.annotations.take());
        if rest != ObjectMeta::default() {
            let field = format!("spec.{}.template.metadata", role.name());
            notes.push(format!("{field} has no effect but for its labels and annotations"));
        }

        let name = if role == Role::Driver { names::DRIVER_CONTAINER } else { names::EXECUTOR_CONTAINER };
        let mut spec = template.spec.unwrap_or_default();
        let index = spec.containers.iter().position(|container| container.name == name).unwrap_or(0);
        let mut container =
            if spec.containers.is_empty() { Container::default() } else { spec.containers.remove(index) };
        notes.extend(remove_overwritten(role, &mut container));
        // With thousands of Services in a namespace, their variables would keep containers from starting.
        spec.enable_service_links.get_or_insert(false);
        Ok(Self {
            role,
            metadata: ObjectMeta { labels, annotations, ..ObjectMeta::default() },
            spec,
            container: Container { name: name.to_owned(), ..container },
        })
    }

    pub fn into_pod(mut self) -> Pod {
        if self.other_containers().next().is_some() {
            let annotations = self.metadata.annotations.get_or_insert_default();
            let shown = annotations.entry("kubectl.kubernetes.io/default-container".to_owned());
            shown.or_insert_with(|| self.container.name.clone());
        }
        self.spec.containers.insert(0, self.container);
        Pod { metadata: self.metadata, spec: Some(self.spec), status: None }
    }

    pub fn other_containers(&self) -> impl Iterator<Item = &Container> {
        self.spec.containers.iter().chain(self.spec.init_containers.iter().flatten())
    }

    /// The key of one of this role's `spark.kubernetes` properties.
    pub fn key(&self, name: &str) -> String {
        format!("spark.kubernetes.{}.{name}", self.role.name())
    }

    pub fn has_volume(&self, name: &str) -> bool {
        self.spec.volumes.iter().flatten().any(|volume| volume.name == name)
    }

    pub fn mounts(&self) -> impl Iterator<Item = &VolumeMount> {
        self.container.volume_mounts.iter().flatten()
    }

    /// Mounts `volume` in Spark's container, and gives the mount.
    pub fn mount(&mut self, volume: Volume, path: &str) -> &mut VolumeMount {
        let mount = mount_at(&volume.name, path);
        let volumes = self.spec.volumes.get_or_insert_default();
        if !volumes.contains(&volume) {
            volumes.push(volume);
        }
        self.container.volume_mounts.get_or_insert_default().push_mut(mount)
    }

    /// Replaces a variable of the same name, unless the new value may be made from it.
    pub fn set_variable(&mut self, variable: EnvVar) {
        let variables = self.container.env.get_or_insert_default();
        let has_references = variable.value.as_ref().is_some_and(|value| value.contains("$("));
        match variables.iter_mut().rfind(|earlier| earlier.name == variable.name) {
            Some(earlier) if !has_references => *earlier = variable,
            _ => variables.push(variable),
        }
    }

    /// Kubernetes allows a name only once, so this replaces a port that has it.
    pub fn set_port(&mut self, port: ContainerPort) {
        let ports = self.container.ports.get_or_insert_default();
        ports.retain(|earlier| port.name.is_none() || earlier.name != port.name);
        ports.push(port);
    }

    pub fn set_limit(&mut self, resource: &str, amount: String) {
        let limits = self.container.resources.get_or_insert_default().limits.get_or_insert_default();
        limits.insert(resource.to_owned(), Quantity(amount));
    }
}

/// Takes from a template's container the resources that Spark computes, and says so.
fn remove_overwritten(role: Role, container: &mut Container) -> Option<String> {
    let ResourceRequirements { requests, limits, .. } = container.resources.as_mut()?;
    let mut removed = Vec::new();
    for (bound, amounts, resources) in
        [("requests", requests, &["cpu", "memory"][..]), ("limits", limits, &["memory"])]
    {
        for resource in resources {
            if amounts.as_mut().and_then(|amounts| amounts.remove(*resource)).is_some() {
                removed.push(format!("{bound}.{resource}"));
            }
        }
    }
    let (role, fields) = (role.name(), "coreRequest, memory, memoryOverhead and memoryLimit");
    (!removed.is_empty()).then(|| {
        format!("spec.{role}.template has no effect on {}: spec.{role}'s {fields} decide", removed.join(", "))
    })
}

/// Adds the operator's scheduling gate to any that the template has.
pub(super) fn gate(pod: &mut Pod) {
    let spec = pod.spec.get_or_insert_default();
    spec.scheduling_gates.get_or_insert_default().push(PodSchedulingGate { name: names::GATE.to_owned() });
    // A gated pod cannot name its node, but it can accept no other.
    if let Some(node) = spec.node_name.take().filter(|node| !node.is_empty()) {
        let (key, operator) = ("metadata.name".to_owned(), "In".to_owned());
        let match_fields = Some(vec![NodeSelectorRequirement { key, operator, values: Some(vec![node]) }]);
        let affinity = spec.affinity.get_or_insert_default().node_affinity.get_or_insert_default();
        let required = affinity.required_during_scheduling_ignored_during_execution.get_or_insert_default();
        required.node_selector_terms = vec![NodeSelectorTerm { match_fields, match_expressions: None }];
    }
}

pub(super) fn mount_at(volume: &str, path: &str) -> VolumeMount {
    VolumeMount { name: volume.to_owned(), mount_path: path.to_owned(), ..VolumeMount::default() }
}

pub(super) fn config_map_volume(name: &str, config_map: &str) -> Volume {
    let source = ConfigMapVolumeSource { name: config_map.to_owned(), ..ConfigMapVolumeSource::default() };
    Volume { name: name.to_owned(), config_map: Some(source), ..Volume::default() }
}

pub(super) fn secret_volume(name: &str, secret: &str) -> Volume {
    let source = SecretVolumeSource { secret_name: Some(secret.to_owned()), ..SecretVolumeSource::default() };
    Volume { name: name.to_owned(), secret: Some(source), ..Volume::default() }
}

pub(super) fn variable(name: &str, value: impl Into<String>) -> EnvVar {
    EnvVar { name: name.to_owned(), value: Some(value.into()), value_from: None }
}

pub(super) fn field_variable(name: &str, path: &str) -> EnvVar {
    let field_ref = Some(ObjectFieldSelector { field_path: path.to_owned(), api_version: None });
    let value_from = Some(EnvVarSource { field_ref, ..EnvVarSource::default() });
    EnvVar { name: name.to_owned(), value: None, value_from }
}

pub(super) fn secret_variable(name: &str, secret: &str, key: &str) -> EnvVar {
    let selector = SecretKeySelector { name: secret.to_owned(), key: key.to_owned(), optional: None };
    let value_from = Some(EnvVarSource { secret_key_ref: Some(selector), ..EnvVarSource::default() });
    EnvVar { name: name.to_owned(), value: None, value_from }
}
