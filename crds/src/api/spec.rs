//! What a user asks for.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::Volume;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    BatchSchedulerOptions, DriverIngressOptions, DriverSpec, DynamicAllocation, ExecutorSpec, Monitoring,
    ServiceOptions,
};
use crate::schema::on_creation;

/// The program and its resources. Editing anything but suspend and timeToLiveSeconds runs the application again.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = [
    {
        "rule": "has(self.mainApplicationFile) != has(self.mainApplicationSource) || self.mode == 'client'",
        "message": "set exactly one of mainApplicationFile and mainApplicationSource",
    },
    {
        "rule": "!has(self.mainApplicationSource) || self.type in ['Python', 'SQL']",
        "message": "mainApplicationSource needs type Python or SQL",
    },
    on_creation(
        "!has(self.nodeSelector) || size(self.nodeSelector) == 0 || \
         (!has(self.driver) || !has(self.driver.nodeSelector) || size(self.driver.nodeSelector) == 0) && \
         (!has(self.executor.nodeSelector) || size(self.executor.nodeSelector) == 0)",
        "nodeSelector cannot be combined with one on the driver or the executors",
    ),
]))]
pub struct ApplicationSpec {
    /// The program's language.
    #[serde(rename = "type")]
    pub language: Language,
    /// Becomes the pods' spark-version label. The image decides what runs.
    pub spark_version: Option<String>,
    /// Where the program runs: in the driver pod, or in a client that attaches with `firesteel attach`.
    #[serde(default)]
    #[schemars(extend("default" = "cluster"))]
    pub mode: Mode,
    /// The program's path inside the image, such as local:///opt/app/main.py, or a URL that the driver can fetch.
    #[schemars(length(min = 1))]
    pub main_application_file: Option<String>,
    /// The program's text, in place of mainApplicationFile.
    #[schemars(length(min = 1, max = 524_288))]
    pub main_application_source: Option<String>,
    /// The entry point of a Java or Scala program.
    pub main_class: Option<String>,
    /// Given to the program. Kubernetes expands $(NAME) in them, except on the chart's runtimeImage.
    #[serde(default)]
    pub arguments: Vec<String>,
    /// The user to impersonate on Hadoop.
    pub proxy_user: Option<String>,
    /// Python's major version.
    #[schemars(extend("enum" = ["2", "3"]))]
    pub python_version: Option<String>,

    /// The image of the driver and the executors. Defaults to the chart's runtimeImage for Python and SQL, and to its
    /// sparkImage otherwise.
    pub image: Option<String>,
    /// When to pull the image. Defaults to IfNotPresent.
    #[schemars(extend("enum" = ["", "Always", "IfNotPresent", "Never"]))]
    pub image_pull_policy: Option<String>,
    /// The names of Secrets that hold registry credentials.
    #[serde(default)]
    pub image_pull_secrets: Vec<String>,

    /// Spark properties. A field that means the same takes precedence.
    #[serde(default)]
    #[schemars(extend("x-kubernetes-validations" = [
        on_creation("!('spark.master' in self)", "spark.master cannot be set: the operator chooses it"),
        on_creation(
            "['', 'driver.', 'executor.'].all(role, ['oauthToken', 'oauthTokenFile'].all(key, \
             !(('spark.kubernetes.authenticate.' + role + key) in self)))",
            "an OAuth token cannot be set: use the pod's service account",
        ),
    ]))]
    pub spark_conf: BTreeMap<String, String>,
    /// Hadoop properties, which reach Spark with the prefix spark.hadoop.
    #[serde(default)]
    pub hadoop_conf: BTreeMap<String, String>,
    /// A ConfigMap to mount as Spark's configuration folder. Its spark-defaults.conf applies beneath sparkConf.
    pub spark_config_map: Option<String>,
    /// A ConfigMap to mount as Hadoop's configuration folder.
    pub hadoop_config_map: Option<String>,
    /// The share of memory that is added to each pod as overhead. Defaults to 0.4 for Python and R, else 0.1.
    pub memory_overhead_factor: Option<String>,
    /// Volumes for the driver and the executors. A pod gets only those that it mounts.
    #[serde(default)]
    pub volumes: Vec<Volume>,
    /// The node selector of all pods. Cannot be combined with one on the driver or the executors.
    #[serde(default)]
    pub node_selector: BTreeMap<String, String>,

    #[serde(default)]
    pub driver: DriverSpec,
    #[serde(default)]
    #[schemars(extend("default" = { "instances": 1 }))]
    pub executor: ExecutorSpec,
    #[serde(default)]
    pub deps: Dependencies,

    #[serde(default)]
    #[schemars(extend("default" = { "type": "Never" }))]
    pub restart_policy: RestartPolicy,
    /// Stops the application until it is set back to false.
    pub suspend: Option<bool>,
    /// Deletes the application this many seconds after it has finished.
    #[schemars(range(min = 0))]
    pub time_to_live_seconds: Option<i64>,
    /// Protects the driver from voluntary eviction.
    pub driver_pod_disruption_budget: Option<bool>,
    /// Has no effect: use restartPolicy.onFailureRetries.
    pub failure_retries: Option<i32>,
    /// Has no effect: use restartPolicy.onFailureRetryInterval.
    pub retry_interval: Option<i64>,

    #[serde(default)]
    pub dynamic_allocation: DynamicAllocation,
    /// The gang scheduler that places the pods.
    pub batch_scheduler: Option<String>,
    pub batch_scheduler_options: Option<BatchSchedulerOptions>,
    /// The Service and Ingress of the web UI.
    #[serde(rename = "sparkUIOptions")]
    pub spark_ui_options: Option<ServiceOptions>,
    /// A Service and an Ingress for each further port of the driver.
    #[serde(default)]
    pub driver_ingress_options: Vec<DriverIngressOptions>,
    pub monitoring: Option<Monitoring>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum Language {
    Python,
    #[serde(rename = "SQL")]
    Sql,
    Java,
    Scala,
    R,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Cluster,
    Client,
}

/// What the program needs besides its main file.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Dependencies {
    /// Python files and zip archives, which go on the program's import path.
    pub py_files: Vec<String>,
    /// Jars for the class path.
    pub jars: Vec<String>,
    /// Files for the program's working folder, and for SparkFiles.get.
    pub files: Vec<String>,
    /// Archives to unpack there, each under its own name or the one after a #.
    pub archives: Vec<String>,
    /// Maven coordinates of jars to download.
    pub packages: Vec<String>,
    /// Maven coordinates to leave out.
    pub exclude_packages: Vec<String>,
    /// Further Maven repositories.
    pub repositories: Vec<String>,
}

/// Whether an application that has ended runs again.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct RestartPolicy {
    /// When to run again. The other fields have no effect under Never.
    #[serde(rename = "type")]
    #[schemars(extend("default" = "Never"))]
    pub when: Restart,
    /// How often to retry a failed run.
    #[schemars(range(min = 0))]
    pub on_failure_retries: Option<i32>,
    /// Seconds before retrying a failed run. Defaults to 5.
    #[schemars(range(min = 1))]
    pub on_failure_retry_interval: Option<i64>,
    /// How often to retry a failed submission.
    #[schemars(range(min = 0))]
    pub on_submission_failure_retries: Option<i32>,
    /// Seconds before retrying a failed submission. Defaults to 5.
    #[schemars(range(min = 1))]
    pub on_submission_failure_retry_interval: Option<i64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum Restart {
    #[default]
    Never,
    OnFailure,
    Always,
}
