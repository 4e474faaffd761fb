//! Builds what `spark-submit` would create: the driver's pod, its ConfigMap and its Service.

mod pod;
mod properties;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use firesteel_conf::{SparkConf, yaml};
use firesteel_crds::{API_VERSION, Faults, KIND, Language, Program, SparkApplication, Submission};
use k8s_openapi::api::core::v1::{ConfigMap, Pod, Service, ServicePort, ServiceSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, OwnerReference};

use crate::Policy;
use crate::names::{self, Run};
use crate::stored::Stored;

/// Where the ConfigMap is mounted.
const CONF_DIR: &str = "/opt/spark/conf";
const PROPERTIES_FILE: &str = "spark.properties";
const EXECUTOR_TEMPLATE_FILE: &str = "executor-pod.yaml";

/// Each port's name, the property that sets it, and its default.
const PORTS: [(&str, &str, u16); 3] = [
    ("driver-rpc-port", "spark.driver.port", 7078),
    ("blockmanager", "spark.driver.blockManager.port", 7079),
    ("spark-ui", "spark.ui.port", 4040),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Driver {
    /// Owned by the application, and gated: it cannot start until [`names::GATE`] is lifted.
    pub pod: Pod,
    pub config_map: ConfigMap,
    pub service: Service,
}

impl Driver {
    pub fn new(stored: &Stored, run: &Run, policy: &Policy) -> Result<Self, Faults> {
        let application = stored.parse()?;
        let Submission { conf, program, arguments } = application.submission()?;
        let conf = properties::for_cluster(&application, conf, run, policy)?;
        let ports = ports(&conf)?;

        let mut files = BTreeMap::from([
            (PROPERTIES_FILE.to_owned(), firesteel_conf::properties::render(&conf)),
            (EXECUTOR_TEMPLATE_FILE.to_owned(), yaml::render(&pod::executor_template(&application.spec))?),
        ]);
        let file = match program {
            Program::File(file) => file,
            Program::Inline { file_name, source } => {
                files.insert(file_name.to_owned(), source);
                format!("local://{CONF_DIR}/{file_name}")
            }
        };

        let mut pod =
            pod::driver(&application, &conf, run, command_line(&application, file, arguments), &ports)?;
        pod.metadata.owner_references = owned_by(API_VERSION, KIND, &stored.metadata);
        let metadata = |name: &str| ObjectMeta {
            name: Some(name.to_owned()),
            labels: Some(properties::run_labels(application.name(), run)),
            ..ObjectMeta::default()
        };
        let config_map = ConfigMap {
            metadata: metadata(&run.config_map),
            immutable: Some(true),
            data: Some(files),
            ..ConfigMap::default()
        };
        let service =
            Service { metadata: metadata(&run.service), spec: Some(headless(run, &ports)), status: None };
        Ok(Self { pod, config_map, service })
    }

    /// Takes the pod as the API server created it, and makes it own the rest, which then goes when it goes.
    pub fn around(mut self, created: &Pod) -> Self {
        let owner = owned_by("v1", "Pod", &created.metadata);
        self.config_map.metadata.owner_references.clone_from(&owner);
        self.service.metadata.owner_references = owner;
        Self { pod: created.clone(), ..self }
    }
}

fn owned_by(api_version: &str, kind: &str, owner: &ObjectMeta) -> Option<Vec<OwnerReference>> {
    Some(vec![OwnerReference {
        api_version: api_version.to_owned(),
        kind: kind.to_owned(),
        name: owner.name.clone()?,
        uid: owner.uid.clone()?,
        controller: Some(true),
        block_owner_deletion: None,
    }])
}

fn command_line(application: &SparkApplication, file: String, arguments: Vec<String>) -> Vec<String> {
    let class = match application.spec.language {
        Language::Sql => "org.apache.spark.sql.hive.thriftserver.SparkSQLCLIDriver",
        _ => "org.apache.spark.deploy.PythonRunner",
    };
    let properties = format!("{CONF_DIR}/{PROPERTIES_FILE}");
    let flags = ["driver", "--properties-file", &properties, "--class", class].map(str::to_owned);
    flags.into_iter().chain([file]).chain(arguments).collect()
}

/// Leaves out a port that is set to 0, since the driver then chooses it.
fn ports(conf: &SparkConf) -> Result<Vec<(&'static str, i32)>, Faults> {
    let mut ports = Vec::new();
    for (name, key, default) in PORTS {
        match conf.get_int::<u16>(key)?.unwrap_or(default) {
            0 => {}
            port => ports.push((name, port.into())),
        }
    }
    Ok(ports)
}

fn headless(run: &Run, ports: &[(&str, i32)]) -> ServiceSpec {
    let port =
        |&(name, port): &(&str, i32)| ServicePort { name: Some(name.to_owned()), port, ..Default::default() };
    ServiceSpec {
        cluster_ip: Some("None".to_owned()),
        // Executors must find the driver even while an injected sidecar is not ready.
        publish_not_ready_addresses: Some(true),
        ports: Some(ports.iter().map(port).collect()),
        selector: Some(BTreeMap::from([
            (names::SPARK_APP_ID.to_owned(), run.spark_application_id.clone()),
            (names::SPARK_ROLE.to_owned(), "driver".to_owned()),
        ])),
        ..ServiceSpec::default()
    }
}
