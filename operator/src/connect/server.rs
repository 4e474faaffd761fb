//! Builds a server's objects. It is the driver of an application that never ends, under other names and labels.

use std::collections::BTreeMap;

use firesteel_conf::executors::{DYNAMIC, INSTANCES};
use firesteel_conf::resources::Role;
use firesteel_crds::client::PORT_NAME as CONNECT_PORT;
use firesteel_crds::connect::{API_VERSION, ConnectSpec, ConnectStatus, KIND, PodOptions};
use firesteel_crds::{Faults, SparkApplication, stated};
use k8s_openapi::api::core::v1::{Container, Probe, Service, ServicePort, TCPSocketAction};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::ResourceExt;
use serde_json::json;

use super::LABEL;
use crate::Policy;
use crate::driver::{Draft, Driver, owned_by};
use crate::names::{self, Run};
use crate::stored::Stored;

/// On a server's pod and Services: a digest of what they were made from.
pub(super) const DIGEST: &str = "sparkoperator.k8s.io/spec-hash";
/// With these, an application of the same name would take the server's objects for its own.
const APPLICATION_MARKS: [&str; 2] = [names::APP_NAME, names::SUBMISSION_ID];
const ROLE: &str = "connect-server";
/// Refused in an application, but Kubeflow's operator overrides it in a server.
const HOST: &str = "spark.driver.host";
/// Starts the note on the resources in a driver's template, which a server does keep.
const RESOURCES_OVERRIDDEN: &str = "spec.driver.template has no effect on ";
const SERVICE_FIELD: &str = "spec.server.service";

/// The name of each port in the Service, and in the pod, and its protocol.
const PORTS: [(&str, &str, &str); 4] = [
    ("driver-rpc", "driver-rpc-port", "tcp"),
    ("blockmanager", "blockmanager", "tcp"),
    ("web-ui", "spark-ui", "http"),
    ("spark-connect-server", CONNECT_PORT, "grpc"),
];

type Connect = Stored<ConnectStatus>;

#[derive(Clone, Debug)]
pub(super) struct Server {
    /// Its Service is the headless one, through which executors reach a server that is not yet ready.
    pub driver: Driver,
    /// For clients.
    pub service: Service,
}

pub(super) fn pod_name(connect: &ObjectMeta) -> String {
    format!("{}-server", connect.name.as_deref().unwrap_or_default())
}

/// A digest of the fields whose change replaces the pod.
pub(super) fn spec_hash(connect: &Connect) -> String {
    let mut spec = connect.spec.clone();
    if let Some(fields) = spec.as_object_mut() {
        let server = fields.entry("server").or_insert(json!({}));
        server.as_object_mut().map(|server| server.remove("service"));
    }
    spec.sort_all_objects();
    names::digest(&spec.to_string(), 16)
}

impl Server {
    pub(super) fn new(connect: &Connect, id: &str, policy: &Policy) -> Result<Self, Faults> {
        let spec = ConnectSpec::from_stored(&connect.spec)?;
        let mut driver = driver(connect, &spec, id, policy)
            .map_err(|faults| faults.moved("spec.driver", "spec.server"))?;
        driver.notes.iter_mut().for_each(|note| *note = note.replacen("spec.driver", "spec.server", 1));

        let own = spec.server.service.unwrap_or_default();
        if own.metadata.namespace.is_some() && own.metadata.namespace != connect.metadata.namespace {
            let reason = "the Service is always beside its server";
            driver.notes.push(format!("{SERVICE_FIELD}.metadata.namespace has no effect: {reason}"));
        }
        let mut service = for_clients(connect, own, &driver)?;
        driver.service.spec.get_or_insert_default().selector = Some(selector(connect));
        // It outlasts each server, whose own ID has no place on it.
        driver.service.labels_mut().remove(names::SPARK_APP_ID);
        for service in [&mut service, &mut driver.service] {
            claim(&mut service.metadata, connect);
            let digest = names::digest(&json!(service).to_string(), 16);
            service.annotations_mut().insert(DIGEST.to_owned(), digest);
        }
        // One ConfigMap serves each pod in turn.
        driver.config_map.immutable = None;
        claim(&mut driver.config_map.metadata, connect);
        driver.credentials.iter_mut().for_each(|secret| claim(secret, connect));
        Ok(Self { driver, service })
    }
}

fn driver(connect: &Connect, spec: &ConnectSpec, id: &str, policy: &Policy) -> Result<Driver, Faults> {
    let uid = connect.metadata.uid.as_deref().unwrap_or_default();
    let run = Run {
        service: names::suffixed(connect.name(), "driver-svc"),
        config_map: format!("{}-conf", connect.name()),
        // It serves each pod in turn, and never a later SparkConnect of the same name.
        secret: names::suffixed(connect.name(), &format!("{}-credentials", names::digest(uid, 8))),
        ..Run::new(connect.name(), id)
    };
    let mut application = application(connect, spec)?;
    let [server, executor] = [Role::Driver, Role::Executor].map(|role| spark_container(&application, role));
    let (server, executor) = (server?, executor?);
    let images = images([&server, &executor], spec, policy)?;
    scale(&mut application.spec.spark_conf, spec, images[0] == policy.runtime_image)?;
    [application.spec.driver.role.image, application.spec.executor.role.image] = images.map(Some);
    let mut draft = Draft::new(&application, &run, policy)?;

    for key in APPLICATION_MARKS {
        for kind in ["label", "annotation"] {
            draft.conf.remove(&format!("spark.kubernetes.executor.{kind}.{key}"));
        }
    }
    draft.conf.set(format!("spark.kubernetes.executor.label.{LABEL}"), connect.name());
    draft.pod.labels_mut().extend(selector(connect));
    draft.pod.annotations_mut().insert(DIGEST.to_owned(), spec_hash(connect));
    claim(&mut draft.pod.metadata, connect);

    if spec.spark_conf.contains_key(HOST) {
        draft.notes.push(format!("spec.sparkConf[{HOST}] has no effect: the operator chooses it"));
    }

    if let Some(container) = draft.pod.spec.as_mut().and_then(|pod| pod.containers.first_mut()) {
        let listens = |period_seconds, failure_threshold| Probe {
            tcp_socket: Some(TCPSocketAction { port: IntOrString::String(CONNECT_PORT.into()), host: None }),
            period_seconds: Some(period_seconds),
            failure_threshold: Some(failure_threshold),
            ..Probe::default()
        };
        container.startup_probe.get_or_insert_with(|| listens(2, 300));
        container.readiness_probe.get_or_insert_with(|| listens(5, 3));
        // As under Kubeflow's operator, and unlike a driver's.
        let own = server.resources.filter(|own| *own != Default::default());
        container.resources = own.or(container.resources.take());
        draft.notes.retain(|note| !note.starts_with(RESOURCES_OVERRIDDEN));
    }
    draft.finish()
}

fn application(connect: &Connect, spec: &ConnectSpec) -> Result<SparkApplication, Faults> {
    let role = |PodOptions { cores, memory, template }: &PodOptions| json!({ "cores": cores, "memory": memory, "template": template });
    let mut driver = role(&spec.server.pod);
    driver["podName"] = pod_name(&connect.metadata).into();

    let mut conf = spec.spark_conf.clone();
    conf.remove(HOST);
    let application = json!({
        "type": "Python",
        "mode": "client",
        "sparkVersion": spec.spark_version,
        "sparkConf": conf,
        "hadoopConf": spec.hadoop_conf,
        "dynamicAllocation": connect.spec["dynamicAllocation"],
        "driver": driver,
        "executor": role(&spec.executor.pod),
    });
    SparkApplication::from_stored(connect.metadata.clone(), &application)
}

/// Left to itself, a server on the runtime holds executors only while it has work for them.
fn scale(conf: &mut BTreeMap<String, String>, spec: &ConnectSpec, is_runtime: bool) -> Result<(), Faults> {
    let is_sized = spec.dynamic_allocation.enabled.is_some()
        || spec.executor.instances.is_some_and(|instances| instances > 0)
        || conf.contains_key(INSTANCES);
    if is_runtime {
        if !is_sized {
            conf.entry(DYNAMIC.to_owned()).or_insert("true".to_owned());
        }
        // Or the failures of months would add up, and end it.
        conf.entry("spark.executor.failuresValidityInterval".to_owned()).or_insert("1h".to_owned());
    }
    let is_dynamic = spec.dynamic_allocation.enabled == Some(true)
        || conf.get(DYNAMIC).is_some_and(|value| value.trim().eq_ignore_ascii_case("true"));
    match spec.executor.instances {
        Some(0) if !is_dynamic => {
            return Err(Faults::one(
                "spec.executor.instances",
                "must be at least 1 without dynamicAllocation",
            ));
        }
        Some(instances) => _ = conf.insert(INSTANCES.to_owned(), instances.to_string()),
        None if !is_dynamic => _ = conf.entry(INSTANCES.to_owned()).or_insert("2".to_owned()),
        None => {}
    }
    Ok(())
}

/// The template's container that has Spark's name, or else its first.
fn spark_container(application: &SparkApplication, role: Role) -> Result<Container, Faults> {
    let name = if role == Role::Driver { names::DRIVER_CONTAINER } else { names::EXECUTOR_CONTAINER };
    let containers = application.spec.template(role, &mut Vec::new())?.spec.unwrap_or_default().containers;
    let named = containers.iter().find(|container| container.name == name);
    Ok(named.or(containers.first()).cloned().unwrap_or_default())
}

/// The server's and the executors'. Unlike in an application, a template's image wins.
fn images(own: [&Container; 2], spec: &ConnectSpec, policy: &Policy) -> Result<[String; 2], Faults> {
    let shared =
        stated(&spec.image).or(spec.spark_conf.get("spark.kubernetes.container.image").map(String::as_str));
    let images = match own.map(|container| stated(&container.image).or(shared)) {
        [Some(server), Some(executor)] => [server, executor],
        [None, None] => [policy.runtime_image.as_str(); 2],
        _ => {
            return Err(Faults::one(
                "spec.image",
                "is required when only one of the templates names an image",
            ));
        }
    };
    Ok(images.map(str::to_owned))
}

fn for_clients(connect: &Connect, own: Service, driver: &Driver) -> Result<Service, Faults> {
    let ObjectMeta { name, labels, annotations, .. } = own.metadata;
    let name =
        name.filter(|name| !name.is_empty()).unwrap_or_else(|| names::suffixed(connect.name(), "server"));
    let mut spec = own.spec.unwrap_or_default();

    let mut faults = Faults::default();
    if !names::is_subdomain(&name) || Some(&name) == driver.service.metadata.name.as_ref() {
        faults.add(format!("{SERVICE_FIELD}.metadata.name"), format!("cannot be {name:?}"));
    }
    if spec.external_ips.as_ref().is_some_and(|addresses| !addresses.is_empty()) {
        faults.add(
            format!("{SERVICE_FIELD}.spec.externalIPs"),
            "cannot be set: it diverts all namespaces' traffic",
        );
    }
    if spec.type_.as_deref() == Some("ExternalName") {
        faults.add(format!("{SERVICE_FIELD}.spec.type"), "cannot be ExternalName, which leads to no pod");
    }
    faults.into_result()?;

    spec.selector.get_or_insert_default().extend(selector(connect));
    let ports = spec.ports.get_or_insert_default();
    for port in ports.iter_mut() {
        // Beside others, a port needs a name.
        port.name.get_or_insert_with(|| format!("port-{}", port.port));
    }
    let opened = driver.service.spec.iter().flat_map(|headless| headless.ports.iter().flatten());
    for ServicePort { name: opened_as, port, .. } in opened {
        if let Some(&(name, _, protocol)) = PORTS.iter().find(|entry| Some(entry.1) == opened_as.as_deref())
            && ports.iter().all(|own| own.port != *port)
        {
            // Kubeflow's operator opens only these ports, whatever the manifest says, so clients rely on them.
            let is_taken = ports.iter().any(|own| own.name.as_deref() == Some(name));
            let name = Some(if is_taken { format!("{name}-{port}") } else { name.to_owned() });
            let app_protocol = Some(protocol.to_owned());
            ports.push(ServicePort { name, app_protocol, port: *port, ..ServicePort::default() });
        }
    }
    let metadata = ObjectMeta { name: Some(name), labels, annotations, ..ObjectMeta::default() };
    Ok(Service { metadata, spec: Some(spec), status: None })
}

/// Fits a pod that Kubeflow's operator made, too.
fn selector(connect: &Connect) -> BTreeMap<String, String> {
    let labels = [(names::LAUNCHED, "true"), (LABEL, connect.name()), (names::SPARK_ROLE, ROLE)];
    labels.into_iter().map(|(key, value)| (key.to_owned(), value.to_owned())).collect()
}

fn claim(metadata: &mut ObjectMeta, connect: &Connect) {
    for marks in [&mut metadata.labels, &mut metadata.annotations].into_iter().flatten() {
        marks.retain(|key, _| !APPLICATION_MARKS.contains(&key.as_str()));
    }
    metadata.labels.get_or_insert_default().insert(LABEL.to_owned(), connect.name().to_owned());
    metadata.owner_references = owned_by(API_VERSION, KIND, &connect.metadata);
}
