//! The objects that accompany a run, and what they ask of its pods. Nothing here talks to the API server.

mod exposure;
mod gang;
mod monitoring;
mod requests;
#[cfg(test)]
mod tests;

use firesteel_conf::SparkConf;
use firesteel_conf::resources::Role;
use firesteel_crds::{DriverInfo, Faults, SparkApplication};
use k8s_openapi::api::core::v1::{Container, Pod, PodSpec};
use k8s_openapi::api::policy::v1::PodDisruptionBudget;
use kube::ResourceExt;
use kube::api::{ApiResource, DynamicObject};
use serde_json::{Value, json};

use crate::Policy;
use crate::names::{self, Run};

/// An object without namespace or owner. Its name is Kubeflow's, and so the same in every run.
#[derive(Clone, Debug, PartialEq)]
pub struct Companion {
    pub resource: ApiResource,
    pub object: DynamicObject,
}

impl Companion {
    /// What it means when the API server does not know the kind.
    pub fn missing_kind(&self) -> String {
        let ApiResource { plural, group, version, .. } = &self.resource;
        format!(
            "the cluster has no CustomResourceDefinition {plural}.{group} ({version}): \
             install the batch scheduler, or choose another in spec.batchScheduler"
        )
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Attached {
    pub companions: Vec<Companion>,
    /// Only the fields that describe the UI.
    pub info: DriverInfo,
    /// Fields that cannot take effect, each with its reason.
    pub notes: Vec<String>,
}

/// Takes pods that are otherwise whole, since a gang reserves what they request.
pub fn attach(
    application: &SparkApplication,
    run: &Run,
    policy: &Policy,
    conf: &mut SparkConf,
    driver: &mut Pod,
    executor: &mut Pod,
) -> Result<Attached, Faults> {
    let mut setup = Setup { application, run, policy, conf, driver, executor, attached: Attached::default() };
    exposure::attach(&mut setup)?;
    monitoring::attach(&mut setup)?;
    gang::attach(&mut setup)?;
    if application.spec.driver_pod_disruption_budget == Some(true) {
        let spec = json!({ "minAvailable": 1, "selector": { "matchLabels": setup.driver_selector() } });
        let name = setup.driver.name_any();
        setup.add(ApiResource::erase::<PodDisruptionBudget>(&()), &name, json!({ "spec": spec }));
    }
    Ok(setup.attached)
}

/// A run that is being put together.
struct Setup<'a> {
    application: &'a SparkApplication,
    run: &'a Run,
    policy: &'a Policy,
    conf: &'a mut SparkConf,
    driver: &'a mut Pod,
    executor: &'a mut Pod,
    attached: Attached,
}

impl Setup<'_> {
    /// Adds a companion with the run's labels.
    fn add(&mut self, resource: ApiResource, name: &str, body: Value) -> &mut DynamicObject {
        let mut object = DynamicObject::new(name, &resource).data(body);
        object.metadata.labels = Some(names::run_labels(self.application.name(), self.run));
        &mut self.attached.companions.push_mut(Companion { resource, object }).object
    }

    fn note(&mut self, field: &str, reason: &str) {
        self.attached.notes.push(format!("{field} has no effect: {reason}"));
    }

    fn namespace(&self) -> &str {
        self.application.metadata.namespace.as_deref().unwrap_or_default()
    }

    fn driver_selector(&self) -> Value {
        json!({ names::SPARK_APP_ID: self.run.spark_application_id, names::SPARK_ROLE: "driver" })
    }

    /// The port of the driver's UI, if it has one that can be known.
    fn ui_port(&self) -> Result<Option<u16>, Faults> {
        let is_enabled = self.conf.get_bool("spark.ui.enabled")? != Some(false);
        let port = self.conf.get_int("spark.ui.port")?.unwrap_or(exposure::DEFAULT_UI_PORT);
        Ok((is_enabled && port != 0).then_some(port))
    }

    fn pod(&mut self, role: Role) -> &mut PodSpec {
        let pod = if role == Role::Driver { &mut *self.driver } else { &mut *self.executor };
        pod.spec.get_or_insert_default()
    }

    /// The container that runs Spark.
    fn container(&mut self, role: Role) -> Option<&mut Container> {
        self.pod(role).containers.first_mut()
    }

    /// Executors' labels go in the properties, which win over their template.
    fn label(&mut self, role: Role, key: &str, value: &str) {
        match role {
            Role::Driver => self.driver.labels_mut().extend([(key.to_owned(), value.to_owned())]),
            Role::Executor => self.conf.set(format!("spark.kubernetes.executor.label.{key}"), value),
        }
    }

    fn annotate(&mut self, role: Role, key: &str, value: &str) {
        match role {
            Role::Driver => self.driver.annotations_mut().extend([(key.to_owned(), value.to_owned())]),
            Role::Executor => self.conf.set(format!("spark.kubernetes.executor.annotation.{key}"), value),
        }
    }
}
