//! A driver or an executor, read straight from the API server's JSON.

use std::collections::BTreeMap;

use firesteel_crds::client;
use firesteel_crds::report::{self, Report};
use k8s_openapi::api::core::v1::{Pod, PodSchedulingGate, PodStatus, ResourceRequirements};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use k8s_openapi::jiff::Timestamp;
use kube::Resource;
use serde::Deserialize;

use super::Progress;
use super::progress::is_sparks;
use crate::names;
use crate::shallow::Metadata;

/// In which a running driver says why it has fewer executors than it wants.
const EXECUTORS_MESSAGE: &str = "sparkoperator.k8s.io/executors-message";

#[derive(Clone, Debug, PartialEq, Deserialize, Resource)]
#[resource(inherit = Pod)]
#[serde(from = "Parts")]
pub struct PodDigest {
    /// Without labels and owners, and with no annotation but [`names::RESTRICTED`].
    pub metadata: ObjectMeta,
    /// The name of the application that it says it belongs to.
    pub application: Option<String>,
    /// The UID of the application that owns it.
    pub owner: Option<String>,
    pub submission_id: Option<String>,
    pub spark_application_id: Option<String>,
    /// Of the application that it was built from. Kubeflow's drivers have none.
    pub generation: Option<i64>,
    pub is_executor: bool,
    pub node: Option<String>,
    pub memory_limit: Option<String>,
    pub executors_message: Option<String>,
    pub report: Option<Box<Report>>,
    pub client: Option<Client>,
    pub progress: Progress,
}

/// What the client of a driver in client mode has last said.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Client {
    AliveUntil(Timestamp),
    Exited(u8),
}

impl PodDigest {
    pub fn name(&self) -> &str {
        self.metadata.name.as_deref().unwrap_or_default()
    }

    pub fn is_terminating(&self) -> bool {
        self.metadata.deletion_timestamp.is_some()
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.progress, Progress::Ended { .. })
    }
}

#[derive(Deserialize)]
struct Parts {
    metadata: Metadata<BTreeMap<String, String>>,
    #[serde(default)]
    spec: Spec,
    #[serde(default)]
    status: PodStatus,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Spec {
    node_name: Option<String>,
    scheduling_gates: Vec<PodSchedulingGate>,
    containers: Vec<Container>,
}

#[derive(Deserialize)]
struct Container {
    name: String,
    resources: Option<ResourceRequirements>,
}

impl From<Parts> for PodDigest {
    fn from(Parts { metadata, spec, status }: Parts) -> Self {
        let (mut metadata, annotations) = metadata.split();
        let mut annotations = annotations.unwrap_or_default();
        metadata.annotations = annotations.remove_entry(names::RESTRICTED).map(|entry| [entry].into());
        let mut labels = metadata.labels.take().unwrap_or_default();
        let mut owners = metadata.owner_references.take().into_iter().flatten();
        let container = spec.containers.into_iter().find(|container| is_sparks(&container.name));
        let is_gated = spec.scheduling_gates.iter().any(|gate| gate.name == names::GATE);
        Self {
            application: annotations.remove(names::APP_NAME).or_else(|| labels.remove(names::APP_NAME)),
            owner: owners.find(|owner| owner.kind == firesteel_crds::KIND).map(|owner| owner.uid),
            submission_id: labels.remove(names::SUBMISSION_ID),
            spark_application_id: labels.remove(names::SPARK_APP_ID),
            generation: annotations.get(names::GENERATION).and_then(|text| text.parse().ok()),
            is_executor: labels.get(names::SPARK_ROLE).is_some_and(|role| role == "executor"),
            node: spec.node_name,
            memory_limit: container.and_then(|spark| Some(spark.resources?.limits?.remove("memory")?.0)),
            executors_message: annotations.remove(EXECUTORS_MESSAGE),
            report: annotations.get(report::ANNOTATION).and_then(|json| serde_json::from_str(json).ok()),
            client: Option::or(
                annotations.get(client::EXIT_CODE).and_then(|code| code.parse().ok()).map(Client::Exited),
                annotations.get(client::LEASE).and_then(|time| time.parse().ok()).map(Client::AliveUntil),
            ),
            progress: Progress::of(&status, is_gated, metadata.deletion_timestamp.is_some()),
            metadata,
        }
    }
}
