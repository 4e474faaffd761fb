//! The CustomResourceDefinitions that the chart installs.

use schemars::JsonSchema;
use serde_json::{Value, json};

use crate::{ApplicationSpec, ApplicationStatus, GROUP, KIND, PLURAL, VERSION, schema};

/// A kind of object in Kubeflow's API group.
pub(crate) struct Kind {
    pub name: &'static str,
    pub plural: &'static str,
    pub short_name: &'static str,
    pub version: &'static str,
    pub description: &'static str,
}

/// The definition of SparkApplication.
pub fn definition() -> Value {
    let kind = Kind {
        name: KIND,
        plural: PLURAL,
        short_name: "sparkapp",
        version: VERSION,
        description: "A Spark program, and the driver and executors that run it.",
    };
    let columns = vec![
        column("Status", "string", ".status.applicationState.state"),
        column("Executors", "integer", ".status.runningExecutors"),
        column("Progress", "string", ".status.progress"),
        column("Attempts", "integer", ".status.executionAttempts"),
        column("Start", "string", ".status.lastSubmissionAttemptTime"),
        column("Finish", "string", ".status.terminationTime"),
        column("Age", "date", ".metadata.creationTimestamp"),
        wide("Suspend", "boolean", ".spec.suspend"),
        wide("Driver", "string", ".status.driverInfo.podName"),
        wide("Message", "string", ".status.applicationState.errorMessage"),
    ];
    define::<ApplicationSpec, ApplicationStatus>(kind, columns)
}

pub(crate) fn column(name: &str, kind: &str, path: &str) -> Value {
    json!({ "name": name, "type": kind, "jsonPath": path })
}

/// A column that only `--output wide` shows.
pub(crate) fn wide(name: &str, kind: &str, path: &str) -> Value {
    json!({ "name": name, "type": kind, "jsonPath": path, "priority": 1 })
}

pub(crate) fn define<Spec: JsonSchema, Status: JsonSchema>(kind: Kind, columns: Vec<Value>) -> Value {
    json!({
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {
            "name": format!("{}.{GROUP}", kind.plural),
            // Kubernetes demands this of every group under k8s.io.
            "annotations": { "api-approved.kubernetes.io": "unapproved, compatible with Kubeflow's API" },
        },
        "spec": {
            "group": GROUP,
            "scope": "Namespaced",
            "names": {
                "kind": kind.name,
                "plural": kind.plural,
                "singular": kind.name.to_lowercase(),
                "shortNames": [kind.short_name],
            },
            "versions": [{
                "name": kind.version,
                "served": true,
                "storage": true,
                "subresources": { "status": {} },
                "additionalPrinterColumns": columns,
                "schema": {
                    "openAPIV3Schema": {
                        "description": kind.description,
                        "type": "object",
                        "required": ["spec"],
                        "properties": {
                            "spec": schema::structural::<Spec>(),
                            "status": schema::structural::<Status>(),
                        },
                    },
                },
            }],
        },
    })
}

/// For a kind whose objects are found by a label that holds its name.
pub(crate) fn with_name_for_label(mut definition: Value) -> Value {
    definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["metadata"] =
        json!({ "type": "object", "properties": { "name": { "type": "string", "maxLength": 63 } } });
    definition
}
