//! The CustomResourceDefinition that the chart installs.

use serde_json::{Value, json};

use crate::{ApplicationSpec, ApplicationStatus, GROUP, KIND, PLURAL, VERSION, schema};

pub fn definition() -> Value {
    let column = |name, kind, path| json!({ "name": name, "type": kind, "jsonPath": path });
    let wide = |name, path| json!({ "name": name, "type": "string", "jsonPath": path, "priority": 1 });
    json!({
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {
            "name": format!("{PLURAL}.{GROUP}"),
            // Kubernetes demands this of every group under k8s.io.
            "annotations": { "api-approved.kubernetes.io": "unapproved, compatible with Kubeflow's API" },
        },
        "spec": {
            "group": GROUP,
            "scope": "Namespaced",
            "names": {
                "kind": KIND,
                "plural": PLURAL,
                "singular": KIND.to_lowercase(),
                "shortNames": ["sparkapp"],
            },
            "versions": [{
                "name": VERSION,
                "served": true,
                "storage": true,
                "subresources": { "status": {} },
                "additionalPrinterColumns": [
                    column("Status", "string", ".status.applicationState.state"),
                    column("Attempts", "integer", ".status.executionAttempts"),
                    column("Start", "string", ".status.lastSubmissionAttemptTime"),
                    column("Finish", "string", ".status.terminationTime"),
                    column("Age", "date", ".metadata.creationTimestamp"),
                    wide("Driver", ".status.driverInfo.podName"),
                    wide("Message", ".status.applicationState.errorMessage"),
                ],
                "schema": {
                    "openAPIV3Schema": {
                        "description": schema::APPLICATION["description"],
                        "type": "object",
                        "required": ["spec"],
                        "properties": {
                            "spec": schema::structural::<ApplicationSpec>(),
                            "status": schema::structural::<ApplicationStatus>(),
                        },
                    },
                },
            }],
        },
    })
}
