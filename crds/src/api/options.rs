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
    pub queue: Option<String>,
    pub priority_class_name: Option<String>,
    /// What the gang reserves, in place of the sum of its pods' requests.
    pub resources: BTreeMap<String, Quantity>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct ServiceOptions {
    pub service_port: Option<i32>,
    pub service_port_name: Option<String>,
    pub service_type: Option<String>,
    pub service_annotations: BTreeMap<String, String>,
    pub service_labels: BTreeMap<String, String>,
    pub ingress_annotations: BTreeMap<String, String>,
    #[serde(rename = "ingressTLS")]
    pub ingress_tls: Vec<IngressTLS>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct DriverIngressOptions {
    #[serde(flatten)]
    pub service: ServiceOptions,
    #[serde(rename = "ingressURLFormat")]
    pub ingress_url_format: Option<String>,
}

/// The JVM's metrics system.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Monitoring {
    pub expose_driver_metrics: bool,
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
    #[schemars(range(min = 1024, max = 49151))]
    pub port: Option<i32>,
    pub port_name: Option<String>,
    /// The path of the exporter's configuration inside the image.
    pub config_file: Option<String>,
    /// The text of the exporter's configuration.
    pub configuration: Option<String>,
}
