//! Scaling, gang scheduling, exposure and monitoring.

use std::collections::BTreeMap;

use k8s_openapi::api::networking::v1::IngressTLS;
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use schemars::JsonSchema;
use serde::Deserialize;

/// Scales the executors with the work that is waiting.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DynamicAllocation {
    /// The other fields have no effect unless this is true.
    pub enabled: Option<bool>,
    pub initial_executors: Option<i32>,
    pub min_executors: Option<i32>,
    pub max_executors: Option<i32>,
    /// Keeps executors whose shuffle output is still needed.
    pub shuffle_tracking_enabled: Option<bool>,
    /// How long to keep them, in milliseconds.
    pub shuffle_tracking_timeout: Option<i64>,
}

/// Options of the gang scheduler.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct BatchSchedulerOptions {
    /// The queue, for Volcano and YuniKorn.
    pub queue: Option<String>,
    /// The gang's priority class, for Volcano.
    pub priority_class_name: Option<String>,
    /// What the gang reserves, in place of the sum of its pods' requests.
    pub resources: BTreeMap<String, Quantity>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct ServiceOptions {
    /// The Service's port. For the UI it defaults to 4040; otherwise it is required, and is the driver's too.
    #[schemars(range(min = 1, max = 65535))]
    pub service_port: Option<i32>,
    /// The name of the Service's port.
    pub service_port_name: Option<String>,
    /// Defaults to ClusterIP.
    #[schemars(extend("enum" = ["ClusterIP", "NodePort", "LoadBalancer"]))]
    pub service_type: Option<String>,
    /// The Service's annotations.
    pub service_annotations: BTreeMap<String, String>,
    /// The Service's labels.
    pub service_labels: BTreeMap<String, String>,
    /// The Ingress's annotations, in place of the operator's.
    pub ingress_annotations: BTreeMap<String, String>,
    /// The Ingress's certificates, in place of the operator's.
    #[serde(rename = "ingressTLS")]
    pub ingress_tls: Vec<IngressTLS>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct DriverIngressOptions {
    #[serde(flatten)]
    pub service: ServiceOptions,
    /// The Ingress's URL, in which {{$appName}}, {{$appNamespace}} and {{$appId}} are replaced.
    #[serde(rename = "ingressURLFormat")]
    pub ingress_url_format: Option<String>,
}

/// Metrics for Prometheus.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Monitoring {
    /// Annotates the driver for scraping, at the exporter's port or else at the UI's.
    pub expose_driver_metrics: bool,
    /// Runs the exporter in the executors too, and annotates them for scraping.
    pub expose_executor_metrics: bool,
    /// The text of metrics.properties.
    pub metrics_properties: Option<String>,
    /// The path of metrics.properties inside the image.
    pub metrics_properties_file: Option<String>,
    pub prometheus: Option<JmxExporter>,
}

/// Prometheus's JMX exporter.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct JmxExporter {
    /// The exporter's path inside the image.
    pub jmx_exporter_jar: String,
    /// Defaults to 8090.
    #[schemars(range(min = 1024, max = 49151))]
    pub port: Option<i32>,
    /// Defaults to jmx-exporter.
    pub port_name: Option<String>,
    /// The path of the exporter's configuration inside the image.
    pub config_file: Option<String>,
    /// The text of the exporter's configuration.
    pub configuration: Option<String>,
}
