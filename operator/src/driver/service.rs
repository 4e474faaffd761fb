//! The driver's ports, and the headless Service by which its executors find it.

use std::collections::BTreeMap;

use firesteel_conf::{Result, SparkConf};
use firesteel_crds::client::PORT_NAME as CONNECT;
use k8s_openapi::api::core::v1::{Service, ServicePort, ServiceSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;

use super::{Inputs, entries};
use crate::names;

const BLOCK_MANAGER_PORT: &str = "spark.driver.blockManager.port";

/// Each port's name, the property that sets it, and its default.
const PORTS: [(&str, &str, u16); 4] = [
    ("driver-rpc-port", "spark.driver.port", 7078),
    ("blockmanager", BLOCK_MANAGER_PORT, 7079),
    ("spark-ui", "spark.ui.port", 4040),
    (CONNECT, "spark.connect.grpc.binding.port", 15002),
];

/// Writes out the ports that a driver would otherwise choose for itself.
pub(super) fn pin_ports(conf: &mut SparkConf) {
    if let Some(shared) = conf.get("spark.blockManager.port").map(str::to_owned) {
        conf.set_if_missing(BLOCK_MANAGER_PORT, shared);
    }
    for (_, key, default) in PORTS.iter().filter(|(name, ..)| *name != CONNECT) {
        conf.set_if_missing(*key, default.to_string());
    }
}

/// Leaves out a port that is set to 0, since the driver then chooses it, and one that another has taken.
pub(super) fn ports(conf: &SparkConf) -> Result<Vec<(&'static str, i32)>> {
    let mut ports = Vec::new();
    for (name, key, default) in PORTS {
        let port = i32::from(conf.get_int::<u16>(key)?.unwrap_or(default));
        if port != 0 && ports.iter().all(|&(_, taken)| taken != port) {
            ports.push((name, port));
        }
    }
    Ok(ports)
}

pub(super) fn headless(inputs: &Inputs, conf: &SparkConf) -> Result<Service> {
    let Inputs { application, run, .. } = inputs;
    let key = |name: &str| format!("spark.kubernetes.driver.service.{name}");
    let id = (names::SPARK_APP_ID.to_owned(), run.spark_application_id.clone());
    let mut labels = entries(conf, &key("label."));
    labels.extend(names::run_labels(application.name(), run).into_iter().chain([id.clone()]));
    let metadata = ObjectMeta {
        name: Some(run.service.clone()),
        labels: Some(labels),
        annotations: Some(entries(conf, &key("annotation."))),
        ..ObjectMeta::default()
    };

    let port = |(name, port): (&str, i32)| ServicePort {
        name: Some(name.to_owned()),
        port,
        app_protocol: (name == CONNECT).then(|| "grpc".to_owned()),
        ..ServicePort::default()
    };
    let spec = ServiceSpec {
        cluster_ip: Some("None".to_owned()),
        // Executors must find the driver even while a sidecar is not ready.
        publish_not_ready_addresses: conf.get_bool(&key("publishNotReadyAddresses"))?.or(Some(true)),
        ip_family_policy: conf.get(&key("ipFamilyPolicy")).map(str::to_owned),
        ip_families: Some(conf.get_list(&key("ipFamilies")).into_iter().map(str::to_owned).collect()),
        ports: Some(ports(conf)?.into_iter().map(port).collect()),
        selector: Some(BTreeMap::from([id, (names::SPARK_ROLE.to_owned(), "driver".to_owned())])),
        ..ServiceSpec::default()
    };
    Ok(Service { metadata, spec: Some(spec), status: None })
}
