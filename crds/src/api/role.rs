//! The driver's and the executors' pods.

use std::collections::BTreeMap;

use firesteel_conf::resources::Role;
use k8s_openapi::api::core::v1::{
    Affinity, Container, EnvFromSource, EnvVar, HostAlias, Lifecycle, PodDNSConfig, PodSecurityContext,
    SecurityContext, Toleration, VolumeMount,
};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;

use super::ApplicationSpec;

pub(crate) const SIZE: &str = "^[0-9]+([bB]|[kKmMgGtTpP][iI]?[bB]?)?$";
const CPU: &str = r"^([0-9]+\.?[0-9]*|\.[0-9]+)m?$";

impl ApplicationSpec {
    pub fn role(&self, role: Role) -> &RoleSpec {
        match role {
            Role::Driver => &self.driver.role,
            Role::Executor => &self.executor.role,
        }
    }
}

/// The pod that runs the program and asks for executors.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct DriverSpec {
    #[serde(flatten)]
    pub role: RoleSpec,
    /// The driver pod's name, in place of the application's name followed by -driver.
    pub pod_name: Option<String>,
    /// The address at which the driver reaches the API server.
    pub kubernetes_master: Option<String>,
    /// Annotations of the driver's headless Service.
    pub service_annotations: BTreeMap<String, String>,
    /// Labels of the driver's headless Service.
    pub service_labels: BTreeMap<String, String>,
}

/// The pods that run tasks.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct ExecutorSpec {
    #[serde(flatten)]
    pub role: RoleSpec,
    /// How many executors to run. The default, 1, yields to spark.executor.instances and to dynamic allocation.
    #[schemars(range(min = 1), extend("default" = 1))]
    pub instances: Option<i32>,
    /// Whether executor pods are deleted when they end. Defaults to true.
    pub delete_on_termination: Option<bool>,
}

// A default that `sparkConf` can replace is not in the schema: once stored, it would look like the user's own
// choice and win.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct RoleSpec {
    /// The cores to use, and the CPU request unless coreRequest is set. Defaults to sparkConf's, else 1.
    #[schemars(range(min = 1))]
    pub cores: Option<i32>,
    /// The CPU request, such as 500m.
    #[schemars(regex(pattern = CPU))]
    pub core_request: Option<String>,
    /// The CPU limit. There is none by default.
    #[schemars(regex(pattern = CPU))]
    pub core_limit: Option<String>,
    /// Memory before overhead, such as 512m or 2g. Defaults to sparkConf's, else 1g.
    #[schemars(regex(pattern = SIZE))]
    pub memory: Option<String>,
    /// Added to memory to give the request and the limit. Defaults to memoryOverheadFactor's share, at least 384m.
    #[schemars(regex(pattern = SIZE))]
    pub memory_overhead: Option<String>,
    /// A memory limit above the request, such as 2g or 1.5Gi. Apache Spark cannot give one to executors.
    pub memory_limit: Option<String>,
    pub gpu: Option<Gpu>,

    /// Replaces the application's image for this role.
    pub image: Option<String>,
    /// JVM options. Firesteel's runtime has no JVM, and warns that it ignores them.
    pub java_options: Option<String>,
    /// Environment variables.
    pub env: Vec<EnvVar>,
    /// ConfigMaps and Secrets whose keys become environment variables.
    pub env_from: Vec<EnvFromSource>,
    /// Superseded by env.
    pub env_vars: BTreeMap<String, String>,
    /// Superseded by env.
    pub env_secret_key_refs: BTreeMap<String, SecretKey>,
    /// ConfigMaps to mount.
    pub config_maps: Vec<MountedConfigMap>,
    /// Secrets to mount.
    pub secrets: Vec<MountedSecret>,
    /// Mounts of the application's volumes. Those named spark-local-dir-* hold shuffle and spill files.
    pub volume_mounts: Vec<VolumeMount>,
    /// The container's security context.
    pub security_context: Option<SecurityContext>,
    /// Hooks that run as the container starts and stops.
    pub lifecycle: Option<Lifecycle>,
    /// Further ports of the container.
    pub ports: Vec<Port>,

    /// A pod template, on which the other fields are laid.
    #[schemars(schema_with = "any_object")]
    pub template: Option<serde_json::Value>,
    /// The pod's labels, besides the application's own.
    pub labels: BTreeMap<String, String>,
    /// The pod's annotations.
    pub annotations: BTreeMap<String, String>,
    /// The pod's affinity.
    pub affinity: Option<Affinity>,
    /// The pod's tolerations.
    pub tolerations: Vec<Toleration>,
    /// The pod's node selector.
    pub node_selector: BTreeMap<String, String>,
    /// The pod's security context.
    pub pod_security_context: Option<PodSecurityContext>,
    /// The pod's service account. The driver's defaults to the chart's, and the executors' to the driver's.
    pub service_account: Option<String>,
    /// The scheduler that places the pod.
    pub scheduler_name: Option<String>,
    /// The pod's priority class.
    pub priority_class_name: Option<String>,
    /// Containers that run beside Spark's.
    pub sidecars: Vec<Container>,
    /// Containers that run before Spark's.
    pub init_containers: Vec<Container>,
    /// Whether the pod uses its node's network.
    pub host_network: Option<bool>,
    /// The pod's DNS settings.
    pub dns_config: Option<PodDNSConfig>,
    /// Entries for the pod's hosts file.
    pub host_aliases: Vec<HostAlias>,
    /// Seconds between SIGTERM and SIGKILL.
    pub termination_grace_period_seconds: Option<i64>,
    /// Whether the pod's containers see each other's processes.
    pub share_process_namespace: Option<bool>,
}

/// Two full pod schemas would make the definition too large for `kubectl apply`.
pub(crate) fn any_object(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": "object", "x-kubernetes-preserve-unknown-fields": true })
}

/// GPUs for the container.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct Gpu {
    /// The name of the extended resource.
    pub name: String,
    pub quantity: i64,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SecretKey {
    pub name: String,
    pub key: String,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct MountedConfigMap {
    pub name: String,
    pub path: String,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MountedSecret {
    pub name: String,
    pub path: String,
    /// Generic, GCPServiceAccount or HadoopDelegationToken.
    pub secret_type: String,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Port {
    pub name: String,
    pub protocol: String,
    pub container_port: i32,
}
