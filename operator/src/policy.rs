//! What the installation decides for all its applications, and the flags that say so.

use std::collections::BTreeMap;
use std::num::ParseIntError;

use clap::{ArgAction, Parser, ValueEnum};
use k8s_openapi::api::networking::v1::IngressTLS;
use k8s_openapi::jiff::SignedDuration;
use serde::de::DeserializeOwned;

/// An alias, because clap takes a field of type `Vec` for a repeated flag.
type Certificates = Vec<IngressTLS>;

#[derive(Clone, Debug, Parser)]
pub struct Policy {
    /// The image of Python and SQL applications that name none
    #[arg(long, value_name = "IMAGE")]
    pub runtime_image: String,
    /// The image of Scala, Java and R applications that name none
    #[arg(long, value_name = "IMAGE")]
    pub spark_image: Option<String>,
    /// The service account of drivers that name none
    #[arg(long, value_name = "NAME")]
    pub driver_service_account: String,
    /// Create that account wherever a driver needs it, and bind it there to this ClusterRole
    #[arg(long, value_name = "NAME")]
    pub driver_cluster_role: Option<String>,
    /// Fields for the accounts that are so created, as a ServiceAccount in JSON; `null` only binds them
    #[arg(long, value_name = "JSON", default_value = "{}", value_parser = json::<Account>)]
    pub driver_account_template: Account,

    /// How long a driver may be stuck on its image, a Secret or a volume before the application fails
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    pub start_timeout: SignedDuration,
    /// The timeToLiveSeconds of applications that set none
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub default_time_to_live: Option<SignedDuration>,
    /// How many live executors an application's status lists
    #[arg(long, value_name = "COUNT", default_value_t = 1000)]
    pub max_tracked_executors: usize,
    /// The unit of the time that ends the name of a scheduled run
    #[arg(long, value_name = "UNIT", default_value = "nanos")]
    pub schedule_name_precision: Precision,

    /// Whether each driver's UI gets a Service
    #[arg(long, value_name = "BOOL", default_value_t = true, action = ArgAction::Set)]
    pub ui_service: bool,
    /// Give each UI an Ingress at this URL, in which {{$appName}} and {{$appNamespace}} are replaced
    #[arg(long, value_name = "FORMAT")]
    pub ingress_url_format: Option<String>,
    /// The class of Ingresses
    #[arg(long, value_name = "NAME")]
    pub ingress_class_name: Option<String>,
    /// The `tls` of Ingresses whose application sets none
    #[arg(long, value_name = "JSON", default_value = "[]", value_parser = json::<Certificates>)]
    pub ingress_tls: Certificates,
    /// The annotations of Ingresses whose application sets none
    #[arg(long, value_name = "JSON", default_value = "{}", value_parser = json::<BTreeMap<String, String>>)]
    pub ingress_annotations: BTreeMap<String, String>,

    /// The batchScheduler of applications that name none
    #[arg(long, value_name = "NAME")]
    pub default_batch_scheduler: Option<String>,
    /// Schedulers that run the coscheduling plug-in
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub kube_scheduler_names: Vec<String>,

    /// Whether drivers of applications without `monitoring` get prometheus.io/* annotations
    #[arg(long, value_name = "BOOL", default_value_t = false, action = ArgAction::Set)]
    pub scrape_drivers: bool,
    /// Goes before the names of the spark_application_* and spark_executor_* metrics
    #[arg(long, value_name = "TEXT", default_value = "")]
    pub metrics_prefix: String,
    /// Labels of applications that become labels of those metrics
    #[arg(long, value_name = "NAMES", value_delimiter = ',', default_value = "app_type")]
    pub metrics_labels: Vec<String>,
    /// The buckets of spark_application_submit_latency_seconds_histogram
    #[arg(
        long,
        value_name = "SECONDS",
        value_delimiter = ',',
        default_value = "0.5,1,2,4,8,16,32,64,128,256"
    )]
    pub submit_latency_buckets: Vec<f64>,
    /// The buckets of spark_application_start_latency_seconds_histogram
    #[arg(
        long,
        value_name = "SECONDS",
        value_delimiter = ',',
        default_value = "30,60,90,120,150,180,210,240,270,300"
    )]
    pub start_latency_buckets: Vec<f64>,
}

/// An alias, because clap takes a field of type `Option` for a flag that may be left out.
type Account = Option<k8s_openapi::api::core::v1::ServiceAccount>;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Precision {
    Nanos,
    Micros,
    Millis,
    Seconds,
    Minutes,
}

fn seconds(text: &str) -> Result<SignedDuration, ParseIntError> {
    Ok(SignedDuration::from_secs(text.parse::<u32>()?.into()))
}

fn json<T: DeserializeOwned>(text: &str) -> serde_json::Result<T> {
    serde_json::from_str(text)
}
