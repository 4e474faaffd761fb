//! One application and its pods, with every version that a cache could still hold.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use firesteel_crds::{ApplicationStatus, ConditionKind, KIND};
use k8s_openapi::api::core::v1::Event;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;
use serde_json::{Value, json};

use crate::application::digest::{Application, PodDigest};
use crate::application::step::{Action, Observed, step};
use crate::fixtures::{application, from, policy};
use crate::{Policy, names};

type Pods = BTreeMap<String, Arc<PodDigest>>;

/// How many versions each cache is behind, and after how many actions the operator dies.
#[derive(Clone, Copy, Debug)]
pub struct Mishap {
    pub application_lag: usize,
    pub pod_lag: usize,
    pub actions: usize,
}

pub const NO_MISHAP: Mishap = Mishap { application_lag: 0, pod_lag: 0, actions: 40 };

pub struct World {
    object: Value,
    pod_objects: BTreeMap<String, Value>,
    /// The current one last.
    applications: Vec<Arc<Application>>,
    pod_versions: Vec<Pods>,
    /// Each with the UID of the pod that owns it.
    pub services: BTreeMap<String, String>,
    pub mount_failures: Vec<Arc<Event>>,
    /// The name of an action that the API server refuses.
    pub refused: Option<&'static str>,
    pub log: &'static str,
    pub second: i64,
    pub policy: Policy,
    submissions: usize,
}

enum Then {
    Continue,
    StepAgain,
    Fail,
}

impl World {
    pub fn new(fields: Value) -> Self {
        let stored = application(fields);
        Self {
            object: json!({ "metadata": stored.metadata, "spec": stored.spec }),
            pod_objects: BTreeMap::new(),
            applications: vec![Arc::new(Application::new(stored))],
            pod_versions: vec![Pods::new()],
            services: BTreeMap::new(),
            mount_failures: Vec::new(),
            refused: None,
            log: "",
            second: 0,
            policy: policy(),
            submissions: 0,
        }
    }

    pub fn application(&self) -> &Arc<Application> {
        lagging(&self.applications, 0)
    }

    pub fn status(&self) -> &ApplicationStatus {
        &self.application().stored.status
    }

    pub fn message(&self) -> &str {
        self.status().error_message().unwrap_or_default()
    }

    pub fn condition(&self, kind: ConditionKind) -> Option<&str> {
        self.status().condition(kind).map(|condition| condition.message.as_str())
    }

    pub fn pods(&self) -> &Pods {
        lagging(&self.pod_versions, 0)
    }

    pub fn driver_name(&self) -> String {
        self.application().driver_name.clone()
    }

    pub fn change(&mut self, change: impl FnOnce(&mut Value)) {
        change(&mut self.object);
        self.applications.push(Arc::new(Application::new(from(self.object.clone()))));
    }

    pub fn edit(&mut self, fields: Value) {
        self.change(|object| {
            object["metadata"]["generation"] = json!(object["metadata"]["generation"].as_i64().unwrap() + 1);
            object["spec"].as_object_mut().unwrap().extend(from::<serde_json::Map<_, _>>(fields));
        });
    }

    /// A pod that becomes `null` is gone, and so are its Services.
    pub fn change_pod(&mut self, name: &str, change: impl FnOnce(&mut Value)) {
        let mut pod = self.pod_objects.remove(name).unwrap_or_default();
        change(&mut pod);
        let mut pods = self.pods().clone();
        if pod.is_null() {
            let gone = pods.remove(name).and_then(|pod| pod.metadata.uid.clone());
            self.services.retain(|_, owner| Some(&*owner) != gone.as_ref());
        } else {
            pod["metadata"]["name"] = json!(name);
            if pod["metadata"]["uid"].is_null() {
                pod["metadata"]["uid"] = json!(self.pod_versions.len().to_string());
            }
            pods.insert(name.to_owned(), Arc::new(from(pod.clone())));
            self.pod_objects.insert(name.to_owned(), pod);
        }
        self.pod_versions.push(pods);
    }

    pub fn set_driver_status(&mut self, status: Value) {
        self.change_pod(&self.driver_name(), |pod| {
            (pod["status"], pod["spec"]["nodeName"]) = (status, json!("node-1"));
        });
    }

    pub fn set_executor(&mut self, id: usize, status: Value) {
        let labels =
            json!({ names::SUBMISSION_ID: self.status().submission_id, names::SPARK_ROLE: "executor" });
        let container =
            json!({ "name": names::EXECUTOR_CONTAINER, "resources": { "limits": { "memory": "2Gi" } } });
        self.change_pod(&format!("job-exec-{id}"), |pod| {
            *pod = json!({ "metadata": { "labels": labels }, "spec": { "containers": [container] }, "status": status });
        });
    }

    /// As `spark-submit` and Kubeflow's webhook make it: without a gate or annotations.
    pub fn add_kubeflows_driver(&mut self, submission_id: &str, status: Value) {
        let labels = json!({
            names::APP_NAME: "job", names::SUBMISSION_ID: submission_id, names::SPARK_APP_ID: "spark-theirs",
        });
        let metadata = json!({ "labels": labels, "ownerReferences": [{ "kind": KIND, "uid": "job-uid" }] });
        self.change_pod("job-driver", |pod| *pod = json!({ "metadata": metadata, "status": status }));
    }

    /// No cache is older than the list that its operator began with.
    pub fn start_operator(&mut self) {
        self.applications.drain(..self.applications.len() - 1);
        let pods = self.pods().clone();
        self.pod_versions.fill(pods);
    }

    pub fn delete_pod(&mut self, name: &str) {
        let now = json!(Time(self.now()));
        self.change_pod(name, |pod| pod["metadata"]["deletionTimestamp"] = now);
    }

    pub fn remove_pod(&mut self, name: &str) {
        self.change_pod(name, |pod| *pod = Value::Null);
    }

    /// Takes steps until nothing more is observed, and names what they did, apart from reading.
    pub fn settle(&mut self) -> Vec<String> {
        let done = self.reconcile(NO_MISHAP);
        assert!(done.len() < NO_MISHAP.actions, "the steps do not end: {done:?}");
        done.into_iter().filter(|action| !action.starts_with("read")).collect()
    }

    pub fn reconcile(&mut self, mishap: Mishap) -> Vec<String> {
        self.submissions += 1;
        let application = Arc::clone(lagging(&self.applications, mishap.application_lag));
        let pods = lagging(&self.pod_versions, mishap.pod_lag);
        let mut observed = Observed {
            driver: pods.get(&application.driver_name).cloned(),
            pods: pods.values().cloned().collect(),
            mount_failures: self.mount_failures.clone(),
            now: self.now(),
            new_id: format!("run-{}", self.submissions),
            ..Observed::new(application, Arc::new(self.policy.clone()))
        };
        let mut done = Vec::new();
        'steps: loop {
            for action in step(&observed) {
                if done.len() == mishap.actions {
                    return done;
                }
                done.push(name(&action));
                match self.apply(action, &mut observed) {
                    Then::Continue => {}
                    Then::StepAgain => continue 'steps,
                    Then::Fail => return done,
                }
            }
            return done;
        }
    }

    /// Holds each action to the precondition that `apply` sends.
    fn apply(&mut self, action: Action, observed: &mut Observed) -> Then {
        let is_there = |pod: &PodDigest| {
            self.pods().get(pod.name()).is_some_and(|current| current.metadata.uid == pod.metadata.uid)
        };
        let is_current = Arc::ptr_eq(&observed.application, self.application());
        match action {
            action if self.refused == Some(&name(&action)) => observed.refusal = Some("Over quota.".into()),
            Action::CreateDriver(driver) if !self.pods().contains_key(&observed.application.driver_name) => {
                let name = driver.pod.metadata.name.clone().unwrap();
                assert_eq!(name, observed.application.driver_name);
                self.change_pod(&name, |pod| *pod = json!(driver.pod));
                (observed.driver, observed.created) = (self.pods().get(&name).cloned(), Some(driver));
            }
            Action::Reread | Action::CreateDriver(_) => {
                observed
                    .note_read(Arc::clone(self.application()), self.pods().get(&self.driver_name()).cloned());
            }
            Action::ReadLog(_) => observed.log = Some(self.log.to_owned()),
            Action::WriteStatus(status) if is_current => {
                self.change(|object| object["status"] = json!(status));
                observed.note_write(Application::clone(self.application()));
                observed.application = Arc::clone(self.application());
            }
            Action::StartDriver(driver, pod) if is_there(&pod) => {
                self.services
                    .insert(driver.service.metadata.name.clone().unwrap(), pod.metadata.uid.clone().unwrap());
                self.change_pod(pod.name(), |pod| pod["spec"]["schedulingGates"] = json!([]));
                return Then::Continue;
            }
            Action::DeletePod(pod) if is_there(&pod) => {
                self.delete_pod(pod.name());
                return Then::Continue;
            }
            Action::DeleteService(name) => {
                self.services.remove(&name);
                return Then::Continue;
            }
            Action::DeleteLeftovers(_) | Action::DeleteApplication | Action::WakeAt(_) => {
                return Then::Continue;
            }
            Action::WriteStatus(_) | Action::StartDriver(..) | Action::DeletePod(_) => return Then::Fail,
        }
        Then::StepAgain
    }

    fn now(&self) -> Timestamp {
        Timestamp::from_second(self.second).unwrap()
    }
}

fn lagging<T>(versions: &[T], lag: usize) -> &T {
    &versions[versions.len().saturating_sub(lag + 1)]
}

fn name(action: &Action) -> String {
    match action {
        Action::Reread => "read".into(),
        Action::ReadLog(_) => "read log".into(),
        Action::CreateDriver(_) => "create".into(),
        Action::StartDriver(..) => "start".into(),
        Action::WriteStatus(status) => status.state().unwrap().to_string(),
        Action::DeletePod(pod) => format!("delete {}", pod.name()),
        Action::DeleteService(_) => "delete service".into(),
        Action::DeleteLeftovers(leftovers) => {
            let names: BTreeSet<_> = leftovers.iter().map(|(_, name)| name.as_str()).collect();
            format!("delete {}", Vec::from_iter(names).join(", "))
        }
        Action::DeleteApplication => "delete application".into(),
        Action::WakeAt(time) => format!("wake at {}", time.as_second()),
    }
}
