//! A server's objects, and its life on a simulated cluster whose operator may stop between any two writes.

use std::sync::Arc;

use firesteel_conf::{SparkConf, properties};
use firesteel_crds::connect::{ConnectState, ConnectStatus};
use k8s_openapi::api::core::v1::{Pod, Service};
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::LABEL;
use super::server::{DIGEST, Server, spec_hash};
use super::step::{Action, Objects, Observed, step};
use crate::fixtures::{exited, from, policy, running, seeded};
use crate::names;
use crate::stored::Stored;

/// A SparkConnect named `c`, with these further fields.
fn connect(fields: Value) -> Stored<ConnectStatus> {
    let mut spec = json!({ "sparkVersion": "4.3.0", "image": "spark" });
    spec.as_object_mut().unwrap().extend(from::<serde_json::Map<_, _>>(fields));
    let metadata = json!({ "name": "c", "namespace": "team", "uid": "c-uid", "generation": 1 });
    from(json!({ "metadata": metadata, "spec": spec }))
}

/// The pod, its properties and the Service for clients.
fn objects(fields: Value) -> (Value, SparkConf, Value) {
    let Server { driver, service } = Server::new(&connect(fields), "1-2", &policy()).unwrap();
    let conf = properties::parse(&driver.config_map.data.unwrap()["spark.properties"]).unwrap();
    (json!(driver.pod), conf, json!(service))
}

#[test]
fn each_field_reaches_the_server() {
    let (pod, conf, _) = objects(json!({
        "sparkConf": { "spark.driver.memory": "9g", "spark.sql.ansi.enabled": "false" },
        "hadoopConf": { "fs.defaultFS": "file:///" },
        "server": { "cores": 2, "memory": "2g" },
        "executor": { "cores": 3, "memory": "3g", "instances": 0 },
        "dynamicAllocation": { "enabled": true, "maxExecutors": 4 },
    }));
    for (key, expected) in [
        ("spark.sql.ansi.enabled", "false"),
        ("spark.hadoop.fs.defaultFS", "file:///"),
        ("spark.driver.memory", "2g"),
        ("spark.executor.cores", "3"),
        ("spark.executor.memory", "3g"),
        ("spark.executor.instances", "0"),
        ("spark.dynamicAllocation.maxExecutors", "4"),
        ("spark.kubernetes.driver.pod.name", "c-server"),
        ("spark.driver.host", "c-driver-svc.team.svc"),
        ("spark.kubernetes.executor.label.sparkoperator.k8s.io/connect-name", "c"),
    ] {
        assert_eq!(conf.get(key), Some(expected), "{key}");
    }
    assert_eq!(
        pod["spec"]["containers"][0]["resources"]["requests"],
        json!({ "cpu": "2", "memory": "2432Mi" })
    );
    assert_eq!(pod["metadata"]["labels"]["spark-version"], "4.3.0");
    assert!(!pod["metadata"].to_string().contains(names::APP_NAME));
    assert!(!conf.iter().any(|(key, _)| key.contains("executor") && key.ends_with(names::APP_NAME)));
    assert_eq!(objects(json!({})).1.get("spark.executor.instances"), Some("2"));
}

#[test]
fn a_template_keeps_its_image_resources_and_probes() {
    let (resources, probe) =
        (json!({ "requests": { "memory": "4Gi" } }), json!({ "exec": { "command": ["true"] } }));
    let own = json!({ "name": names::DRIVER_CONTAINER, "image": "own", "resources": resources, "readinessProbe": probe });
    let (pod, conf, _) = objects(json!({ "server": { "template": { "spec": { "containers": [own] } } } }));
    let container = &pod["spec"]["containers"][0];
    assert_eq!([&container["resources"], &container["readinessProbe"]], [&resources, &probe]);
    assert_eq!(container["image"], "own");
    assert_eq!(container["startupProbe"]["tcpSocket"]["port"], "spark-connect");
    assert_eq!(conf.get("spark.kubernetes.executor.container.image"), Some("spark"));
}

#[test]
fn only_what_the_server_does_not_keep_is_noted() {
    let own =
        json!({ "name": "spark", "resources": { "requests": { "cpu": 0.5, "memory": "4Gi" } }, "typo": 1 });
    let connect = connect(json!({ "server": { "template": { "spec": { "containers": [own] } } } }));
    let notes = Server::new(&connect, "1-2", &policy()).unwrap().driver.notes;
    let field = "spec.server.template.spec.containers[0].typo";
    assert!(matches!(&notes[..], [note] if note.starts_with(field)), "{notes:?}");
}

#[test]
fn the_service_is_the_users_with_the_servers_ports() {
    let (_, _, service) = objects(json!({
        "sparkConf": { "spark.connect.grpc.binding.port": "15003" },
        "server": { "service": {
            "metadata": { "name": "front", "namespace": "elsewhere", "labels": { "tier": "gold" } },
            "spec": { "type": "NodePort", "ports": [{ "name": "web-ui", "port": 80, "targetPort": 4040 }] },
        } },
    }));
    let ports = service["spec"]["ports"].as_array().unwrap().iter().map(|port| &port["port"]);
    assert_eq!(json!(ports.collect::<Vec<_>>()), json!([80, 7078, 7079, 4040, 15003]));
    assert_eq!(service["spec"]["ports"][3]["name"], "web-ui-4040");
    assert_eq!([&service["metadata"]["name"], &service["spec"]["type"]], ["front", "NodePort"]);
    assert_eq!(service["metadata"]["labels"], json!({ "tier": "gold", LABEL: "c" }));
    assert!(service["metadata"]["namespace"].is_null());
}

#[test]
fn without_an_image_it_is_the_runtime_and_scales_from_zero_unless_it_is_sized() {
    for (executor, is_dynamic) in [(json!({}), true), (json!({ "instances": 3 }), false)] {
        let (pod, conf, _) = objects(json!({ "image": null, "executor": executor }));
        assert_eq!(pod["spec"]["containers"][0]["image"], "runtime");
        assert_eq!(conf.is_enabled("spark.dynamicAllocation.enabled").unwrap(), is_dynamic);
    }
}

#[test]
fn faults_name_the_manifests_own_fields() {
    let service = |service: Value| json!({ "server": { "service": service } });
    for (fields, expected) in [
        (
            json!({ "image": "", "server": { "template": { "spec": { "containers": [{ "name": "a", "image": "spark" }] } } } }),
            "spec.image: is required",
        ),
        (json!({ "server": { "template": { "spec": 1 } } }), "spec.server.template.spec: must be a map"),
        (json!({ "server": { "memory": "0" } }), "spec.server.memory: "),
        (json!({ "executor": { "instances": 0 } }), "spec.executor.instances: must be at least 1"),
        (
            json!({ "sparkConf": { "spark.kubernetes.namespace": "x" } }),
            "spec.sparkConf[spark.kubernetes.namespace]",
        ),
        (service(json!({ "metadata": { "name": "../x" } })), "spec.server.service.metadata.name: "),
        (
            service(json!({ "spec": { "externalIPs": ["192.0.2.1"] } })),
            "spec.server.service.spec.externalIPs: ",
        ),
        (service(json!({ "spec": { "type": "ExternalName" } })), "spec.server.service.spec.type: "),
    ] {
        let fault = Server::new(&connect(fields), "1-2", &policy()).unwrap_err().to_string();
        assert!(fault.starts_with(expected), "{fault}");
    }
}

struct World {
    connect: Stored<ConnectStatus>,
    pod: Option<Pod>,
    services: Vec<Service>,
    second: i64,
    refusal: Option<String>,
    starts: usize,
}

impl World {
    fn new() -> Self {
        Self {
            connect: connect(json!({})),
            pod: None,
            services: Vec::new(),
            second: 0,
            refusal: None,
            starts: 0,
        }
    }

    fn edit(&mut self, fields: Value) -> &mut Self {
        self.connect.spec = connect(fields).spec;
        self.connect.metadata.generation = self.connect.metadata.generation.map(|number| number + 1);
        self
    }

    /// Takes a step, and stops after so many writes. Returns whether there was anything to write.
    fn step(&mut self, writes: usize) -> bool {
        let pods = self.pod.iter().cloned().map(Arc::new).collect();
        let mut observed = Observed {
            parent: Arc::new(self.connect.clone()),
            children: Objects {
                pods,
                services: self.services.iter().cloned().map(Arc::new).collect(),
                ..Objects::default()
            },
            refusal: None,
            now: Timestamp::from_second(self.second).unwrap(),
            new_id: self.starts.to_string(),
        };
        let mut plan = step(&observed, &policy());
        if self.refusal.is_some() && !plan.actions.is_empty() {
            observed.refusal = self.refusal.clone();
            plan = step(&observed, &policy());
        }
        if plan.is_idle(&self.connect.status) {
            return false;
        }
        if plan.actions.len() < writes {
            self.connect.status = plan.status;
        }
        for action in plan.actions.into_iter().take(writes) {
            match action {
                Action::Expose(service) => {
                    self.services.retain(|other| other.metadata.name != service.metadata.name);
                    self.services.push(*service);
                }
                Action::Withdraw(service) => {
                    self.services.retain(|other| other.metadata.name != service.name)
                }
                Action::Start(driver) => {
                    assert_eq!(self.pod.replace(driver.pod), None);
                    self.starts += 1;
                }
                Action::Stop(_) => self.pod = None,
            }
        }
        true
    }

    fn settle_at(&mut self, second: i64) -> (ConnectState, &str) {
        self.second = second;
        assert!((0..8).any(|_| !self.step(usize::MAX)), "the server does not settle");
        (self.connect.status.state.unwrap(), &self.connect.status.conditions[0].message)
    }

    fn set_pod(&mut self, status: Value) -> &mut Self {
        self.pod.iter_mut().for_each(|pod| pod.status = from(status.clone()));
        self
    }

    fn service_names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.services.iter().map(Service::name_any).collect();
        names.sort();
        names
    }
}

fn ready() -> Value {
    let mut status = running();
    status["conditions"] = json!([{ "type": "Ready", "status": "True" }]);
    status
}

#[test]
fn a_server_that_dies_is_replaced_after_a_delay_that_grows_until_one_is_ready() {
    let mut world = World::new();
    assert_eq!(world.settle_at(0), (ConnectState::Provisioning, "The server is starting."));
    for (death, replacement) in [(10, 15), (20, 30), (40, 60)] {
        let (state, message) = world.set_pod(exited(137, "OOMKilled", "")).settle_at(death);
        assert!(state == ConnectState::Failed && message.contains("memory limit of 1408Mi"), "{message}");
        assert_eq!(world.settle_at(replacement - 1).0, ConnectState::Failed);
        assert_eq!(world.settle_at(replacement).0, ConnectState::Provisioning);
    }
    assert_eq!(world.set_pod(ready()).settle_at(70).0, ConnectState::Ready);
    assert_eq!(world.set_pod(running()).settle_at(80).0, ConnectState::NotReady);
    assert_eq!(world.set_pod(exited(0, "Completed", "")).settle_at(90).0, ConnectState::Failed);
    world.settle_at(95);
    assert_eq!(world.starts, 5);
}

#[test]
fn only_a_valid_edit_beyond_the_service_replaces_the_server() {
    let mut world = World::new();
    world.settle_at(0);
    world
        .set_pod(ready())
        .edit(json!({ "server": { "service": { "metadata": { "name": "front" } } } }))
        .settle_at(1);
    assert_eq!(world.service_names(), ["c-driver-svc", "front"]);
    let (state, message) = world.edit(json!({ "executor": { "instances": 0 } })).settle_at(2);
    assert!(
        state == ConnectState::Ready && message.contains("cannot be applied: spec.executor"),
        "{message}"
    );
    assert_eq!(world.starts, 1);
    assert_eq!(world.edit(json!({ "image": "other" })).settle_at(3).0, ConnectState::Provisioning);
    assert_eq!(world.starts, 2);
}

#[test]
fn a_new_default_in_the_definition_leaves_the_server_running() {
    let mut world = World::new();
    world.settle_at(0);
    world.connect.spec["dynamicAllocation"] = json!({ "enabled": false });
    assert_eq!(world.set_pod(ready()).settle_at(1).0, ConnectState::Ready);
}

#[test]
fn a_refusal_is_shown_and_tried_again() {
    let mut world = World { refusal: Some("exceeded quota".into()), ..World::new() };
    assert_eq!(world.settle_at(0), (ConnectState::Failed, "exceeded quota"));
    world.refusal = None;
    assert_eq!(world.settle_at(4), (ConnectState::Failed, "exceeded quota"));
    assert_eq!(world.settle_at(5).0, ConnectState::Provisioning);
}

#[test]
fn kubeflows_server_is_kept_until_an_edit() {
    let mut world = World::new();
    let owner = json!({ "apiVersion": "", "kind": "SparkConnect", "name": "c", "uid": "c-uid" });
    world.pod =
        from(json!({ "metadata": { "name": "c-server", "ownerReferences": [owner] }, "status": ready() }));
    assert_eq!(world.settle_at(0).0, ConnectState::Ready);
    assert_eq!(world.starts, 0);
    world.edit(json!({ "image": "other" })).settle_at(1);
    assert_eq!(world.starts, 1);
}

#[derive(Clone, Debug)]
enum Happening {
    Wait(i64),
    Step { writes: usize },
    Edit { image: String, service: String },
    Pod(Value),
    DeletePod,
    DeleteServices,
}

fn happenings() -> impl Strategy<Value = Vec<Happening>> {
    let happening = prop_oneof![
        2 => (1..20_i64).prop_map(Happening::Wait),
        6 => (0..5_usize).prop_map(|writes| Happening::Step { writes }),
        2 => ("a|b|", "x|y").prop_map(|(image, service)| Happening::Edit { image, service }),
        3 => prop::sample::select(vec![ready(), running(), exited(1, "Error", "")]).prop_map(Happening::Pod),
        1 => Just(Happening::DeletePod),
        1 => Just(Happening::DeleteServices),
    ];
    prop::collection::vec(happening, 0..30)
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn whatever_happens_the_latest_spec_ends_up_served(happenings in happenings()) {
        let mut world = World::new();
        for happening in happenings {
            match happening {
                Happening::Wait(seconds) => world.second += seconds,
                Happening::Step { writes } => _ = world.step(writes),
                Happening::Edit { image, service } => {
                    world.edit(json!({ "image": image, "server": { "service": { "metadata": { "name": service } } } }));
                }
                Happening::Pod(status) => _ = world.set_pod(status),
                Happening::DeletePod => world.pod = None,
                Happening::DeleteServices => world.services.clear(),
            }
        }
        world.edit(json!({ "image": "a" })).settle_at(1000);
        prop_assert_ne!(world.settle_at(2000).0, ConnectState::Failed);
        prop_assert_eq!(&world.pod.as_ref().unwrap().annotations()[DIGEST], &spec_hash(&world.connect));
        prop_assert_eq!(world.service_names(), ["c-driver-svc", "c-server"]);
        let starts = world.starts;
        prop_assert_eq!(world.set_pod(ready()).settle_at(3000).0, ConnectState::Ready);
        prop_assert_eq!(world.starts, starts);
    }
}
