//! SparkConnect: its types and its definition. The comments are what `kubectl explain` prints.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use k8s_openapi::api::core::v1::Service;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::api::{SIZE, any_object};
use crate::definition::{Kind, column, define, wide, with_name_for_label};
use crate::{DynamicAllocation, Faults, manifest, schema};

pub const VERSION: &str = "v1alpha1";
pub const API_VERSION: &str = "sparkoperator.k8s.io/v1alpha1";
pub const KIND: &str = "SparkConnect";
pub const PLURAL: &str = "sparkconnects";

static SPEC: LazyLock<Value> = LazyLock::new(schema::structural::<ConnectSpec>);

/// The server and its executors. Editing anything but server.service replaces the server.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ConnectSpec {
    /// Becomes the pods' spark-version label. The image decides what runs.
    pub spark_version: String,
    /// An Apache Spark image, for each role whose template names none.
    pub image: Option<String>,
    /// Spark properties. A field that means the same takes precedence.
    #[serde(default)]
    pub spark_conf: BTreeMap<String, String>,
    /// Hadoop properties, which reach Spark with the prefix spark.hadoop.
    #[serde(default)]
    pub hadoop_conf: BTreeMap<String, String>,
    #[serde(default)]
    pub server: ServerSpec,
    #[serde(default)]
    pub executor: ExecutorsSpec,
    #[serde(default)]
    pub dynamic_allocation: DynamicAllocation,
}

impl ConnectSpec {
    pub fn from_stored(spec: &Value) -> Result<Self, Faults> {
        manifest::typed(spec.clone(), &SPEC).map_err(|faults| faults.moved("", "spec"))
    }
}

/// The pod that answers clients and asks for executors.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct ServerSpec {
    #[serde(flatten)]
    pub pod: PodOptions,
    /// The server's Service, to which the operator adds its ports and a selector.
    pub service: Option<Service>,
}

/// The pods that run tasks.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct ExecutorsSpec {
    #[serde(flatten)]
    pub pod: PodOptions,
    /// How many executors to run. Defaults to spark.executor.instances, else 2.
    #[schemars(range(min = 0))]
    pub instances: Option<i32>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct PodOptions {
    /// The cores to use. Defaults to sparkConf's, else 1.
    #[schemars(range(min = 1))]
    pub cores: Option<i32>,
    /// Memory before overhead, such as 512m or 2g. Defaults to sparkConf's, else 1g.
    #[schemars(regex(pattern = SIZE))]
    pub memory: Option<String>,
    /// A pod template, on which the other fields are laid.
    #[serde(default)]
    #[schemars(schema_with = "any_object")]
    pub template: Option<Value>,
}

/// The server as it is now.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct ConnectStatus {
    pub state: Option<ConnectState>,
    /// ServerPodReady, whose message says what is wrong.
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    pub server: ServerInfo,
    /// How many executor pods are in each phase.
    pub executors: BTreeMap<String, i32>,
    /// Fields that cannot take effect, each with its reason.
    pub notes: Vec<String>,
    /// Servers that have failed since one was last ready.
    pub failures: Option<i32>,
    /// When a failed server is replaced.
    pub retry_time: Option<Time>,
    /// When an operator first saw this object.
    pub start_time: Option<Time>,
    /// When this status last changed.
    pub last_update_time: Option<Time>,
    /// The metadata.generation that this status describes.
    pub observed_generation: Option<i64>,
    /// A digest of the fields that the server was made from.
    pub spec_hash: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum ConnectState {
    Provisioning,
    Ready,
    NotReady,
    Failed,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ServerInfo {
    pub pod_name: Option<String>,
    pub pod_ip: Option<String>,
    pub service_name: Option<String>,
}

pub fn definition() -> Value {
    let kind = Kind {
        name: KIND,
        plural: PLURAL,
        short_name: "sparkconn",
        version: VERSION,
        description: "A Spark Connect server that stays up for any number of clients.",
    };
    let columns = vec![
        column("Status", "string", ".status.state"),
        column("PodName", "string", ".status.server.podName"),
        column("Service", "string", ".status.server.serviceName"),
        column("Executors", "integer", ".status.executors.running"),
        column("Age", "date", ".metadata.creationTimestamp"),
        wide("Message", "string", ".status.conditions[0].message"),
    ];
    with_name_for_label(define::<ConnectSpec, ConnectStatus>(kind, columns))
}
