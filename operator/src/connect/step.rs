//! Decides a SparkConnect's next step from its pods and Services.
//!
//! Every server has the same pod name, so the API server itself keeps a new one from starting beside the old.

use std::collections::BTreeMap;
use std::sync::Arc;

use firesteel_crds::connect::{ConnectState, ConnectStatus};
use k8s_openapi::api::core::v1::{Event, Pod, Service};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, ObjectMeta, Time};
use k8s_openapi::jiff::SignedDuration;
use kube::ResourceExt;
use serde::Deserialize;
use serde_json::json;

use super::server::{self, DIGEST, Server};
use crate::application::digest::{PodDigest, Progress, Wait};
use crate::application::step::{explain, redact};
use crate::driver::Driver;
use crate::events::Notice;
use crate::parent::{self, RECHECK};
use crate::{Policy, names};

const CONDITION: &str = "ServerPodReady";
const STARTING: &str = "The server is starting.";
const FIRST_DELAY_SECONDS: i64 = 5;
const LONGEST_DELAY_SECONDS: i64 = 300;

pub(super) type Observed = parent::Observed<ConnectStatus, Objects>;
pub(super) type Plan = parent::Plan<ConnectStatus, Action>;

#[derive(Default)]
pub(super) struct Objects {
    pub pods: Vec<Arc<Pod>>,
    pub services: Vec<Arc<Service>>,
    /// Of a server that waits for its volumes.
    pub mount_failures: Vec<Arc<Event>>,
    /// The end of it, of a server that has failed.
    pub log: Option<String>,
}

impl Objects {
    pub fn server(&self, connect: &ObjectMeta) -> Option<&Pod> {
        let name = Some(server::pod_name(connect));
        self.pods.iter().map(Arc::as_ref).find(|pod| pod.metadata.name == name)
    }
}

pub(super) fn digest(pod: &Pod) -> Option<PodDigest> {
    PodDigest::deserialize(json!(pod)).ok()
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Action {
    Expose(Box<Service>),
    Withdraw(ObjectMeta),
    /// Writes the ConfigMap, and creates the pod.
    Start(Box<Driver>),
    Stop(ObjectMeta),
}

pub(super) fn step(observed: &Observed, policy: &Policy) -> Plan {
    let connect = observed.parent.as_ref();
    let mut step = Step { observed, plan: Plan::new(connect.status.clone()) };
    let status = &mut step.plan.status;
    if status.observed_generation != connect.metadata.generation {
        // An edit may have mended the cause, so nothing waits.
        (status.observed_generation, status.failures, status.retry_time) =
            (connect.metadata.generation, None, None);
    }
    status.start_time.get_or_insert(Time(observed.now));
    status.executors = count_executors(&observed.children.pods);

    let server = match &observed.refusal {
        Some(refusal) => Err(refusal.clone()),
        None => Server::new(connect, &observed.new_id, policy).map_err(|faults| faults.to_string()),
    };
    let pod = observed.children.server(&connect.metadata);
    status.server.pod_ip = pod.and_then(|pod| pod.status.as_ref()?.pod_ip.clone());
    status.server.pod_name = pod.map(Pod::name_any);
    let (state, message) = match pod {
        Some(pod) if step.is_own(&pod.metadata) => step.follow(pod, &server),
        Some(_) => (ConnectState::Provisioning, "Waiting for the previous server's pod to go.".to_owned()),
        None => step.start(server),
    };
    step.report(state, &message)
}

struct Step<'a> {
    observed: &'a Observed,
    plan: Plan,
}

/// A state, and the sentence that explains it.
type Verdict = (ConnectState, String);

impl Step<'_> {
    fn start(&mut self, server: Result<Server, String>) -> Verdict {
        if self.is_resting() {
            return self.as_before();
        }
        match server {
            Ok(server) => {
                self.expose(&server);
                self.plan.status.retry_time = None;
                self.plan.actions.push(Action::Start(Box::new(server.driver)));
                (ConnectState::Provisioning, STARTING.to_owned())
            }
            Err(refusal) if self.observed.refusal.is_some() => self.fail(refusal),
            Err(faults) => (ConnectState::Failed, faults),
        }
    }

    /// A server is not stopped for a spec that is invalid, or whose Services are refused.
    fn follow(&mut self, pod: &Pod, server: &Result<Server, String>) -> Verdict {
        let Observed { parent: connect, children, now, .. } = self.observed;
        let wanted = server::spec_hash(connect);
        // A pod of Kubeflow's is taken to be made from the spec that it was first seen with.
        let made_from =
            pod.annotations().get(DIGEST).or(connect.status.spec_hash.as_ref()).unwrap_or(&wanted);
        self.plan.status.spec_hash = Some(made_from.clone());
        if let Ok(server) = server {
            self.expose(server);
            // A new default in the definition changes the hash too, but not the generation.
            let generation = pod.annotations().get(names::GENERATION).and_then(|text| text.parse().ok());
            if *made_from != wanted && generation != connect.metadata.generation {
                self.plan.actions.push(Action::Stop(pod.metadata.clone()));
                return (
                    ConnectState::Provisioning,
                    "The spec has changed, so the server is replaced.".to_owned(),
                );
            }
        }

        let digest = digest(pod);
        if let Some(digest @ PodDigest { progress: Progress::Ended { failure, .. }, .. }) = &digest {
            return match (server, failure) {
                (Err(problem), _) => {
                    self.retry_refusal();
                    (ConnectState::Failed, problem.clone())
                }
                // Meanwhile the pod stays, for its log.
                _ if self.plan.status.retry_time.is_some() => {
                    if !self.is_resting() {
                        self.plan.actions.push(Action::Stop(pod.metadata.clone()));
                    }
                    self.as_before()
                }
                (_, Some(failure)) => self.fail(explain::server_failure(
                    digest,
                    failure,
                    &connect.spec,
                    children.log.as_deref(),
                )),
                (_, None) => self.fail("The server has stopped of its own accord.".to_owned()),
            };
        }

        self.plan.status.retry_time = None;
        let was_up = matches!(connect.status.state, Some(ConnectState::Ready | ConnectState::NotReady));
        let obstacle =
            digest.as_ref().and_then(|digest| explain::obstacle(digest, &children.mount_failures, *now));
        if let Some(PodDigest { progress: Progress::Pending(Some(Wait::Mounting { .. })), .. }) = digest {
            // A failing mount leaves the pod as it is.
            self.look_again_soon();
        }
        let (state, message) = match obstacle {
            _ if is_ready(pod) => {
                self.plan.status.failures = None;
                (ConnectState::Ready, "The server is ready.".to_owned())
            }
            Some(obstacle) => (ConnectState::Provisioning, format!("The server's pod {}", obstacle.what)),
            None if was_up => {
                (ConnectState::NotReady, "The server, or its node, does not answer.".to_owned())
            }
            None => (ConnectState::Provisioning, STARTING.to_owned()),
        };
        let Err(problem) = server else { return (state, message) };
        self.retry_refusal();
        (state, format!("{message} It is kept, since the spec cannot be applied: {problem}"))
    }

    fn expose(&mut self, server: &Server) {
        let wanted = [&server.service, &server.driver.service];
        let present = self.observed.children.services.iter().filter(|service| self.is_own(&service.metadata));
        let present: Vec<_> = present.collect();
        for service in wanted {
            let digest = service.annotations().get(DIGEST);
            if present.iter().all(|other| other.annotations().get(DIGEST) != digest) {
                self.plan.actions.push(Action::Expose(Box::new(service.clone())));
            }
        }
        for service in present {
            if wanted.iter().all(|other| other.metadata.name != service.metadata.name) {
                self.plan.actions.push(Action::Withdraw(service.metadata.clone()));
            }
        }
        self.plan.status.notes.clone_from(&server.driver.notes);
        self.plan.status.server.service_name.clone_from(&server.service.metadata.name);
    }

    fn fail(&mut self, cause: String) -> Verdict {
        let status = &mut self.plan.status;
        let failures = status.failures.unwrap_or(0);
        let delay = (FIRST_DELAY_SECONDS << failures.clamp(0, 16)).min(LONGEST_DELAY_SECONDS);
        self.plan.wake_at = self.observed.now.checked_add(SignedDuration::from_secs(delay)).ok();
        (status.failures, status.retry_time) =
            (Some(failures.saturating_add(1)), self.plan.wake_at.map(Time));
        (ConnectState::Failed, cause)
    }

    /// Whether the delay after a failure still lasts. If so, its end wakes the next step.
    fn is_resting(&mut self) -> bool {
        let retry_time = self.plan.status.retry_time.as_ref().map(|time| time.0);
        self.plan.wake_at = retry_time.filter(|time| *time > self.observed.now);
        self.plan.wake_at.is_some()
    }

    fn retry_refusal(&mut self) {
        if self.observed.refusal.is_some() {
            self.look_again_soon();
        }
    }

    fn look_again_soon(&mut self) {
        self.plan.wake_at = self.observed.now.checked_add(RECHECK).ok();
    }

    fn as_before(&self) -> Verdict {
        let status = &self.observed.parent.status;
        let message = status.conditions.first().map(|condition| condition.message.clone());
        (status.state.unwrap_or(ConnectState::Failed), message.unwrap_or_default())
    }

    fn is_own(&self, object: &ObjectMeta) -> bool {
        object.deletion_timestamp.is_none() && parent::owns(&self.observed.parent.metadata, object)
    }

    fn report(mut self, state: ConnectState, message: &str) -> Plan {
        let (connect, now) = (&self.observed.parent, Time(self.observed.now));
        let message = redact::printable(message, &connect.spec);
        let (value, reason) = if state == ConnectState::Ready {
            ("True", "ServerPodReady")
        } else {
            ("False", "ServerPodNotReady")
        };
        let before = connect.status.conditions.iter().find(|condition| condition.type_ == CONDITION);
        if before.is_none_or(|before| before.message != message) {
            self.plan.notices.push(match state {
                ConnectState::Provisioning => Notice::normal("ServerProvisioning", &message),
                ConnectState::Ready => Notice::normal("ServerReady", &message),
                ConnectState::NotReady => Notice::warning("ServerNotReady", &message),
                ConnectState::Failed => Notice::warning("ServerFailed", &message),
            });
        }
        let since = before.filter(|before| before.status == value).map(|before| &before.last_transition_time);
        let status = &mut self.plan.status;
        status.state = Some(state);
        status.conditions = vec![Condition {
            type_: CONDITION.to_owned(),
            status: value.to_owned(),
            reason: reason.to_owned(),
            message,
            last_transition_time: since.unwrap_or(&now).clone(),
            observed_generation: connect.metadata.generation,
        }];
        if *status != connect.status {
            status.last_update_time = Some(now);
        }
        self.plan
    }
}

fn is_ready(pod: &Pod) -> bool {
    let mut conditions = pod.status.iter().flat_map(|status| status.conditions.iter().flatten());
    conditions.any(|condition| condition.type_ == "Ready" && condition.status == "True")
}

fn count_executors(pods: &[Arc<Pod>]) -> BTreeMap<String, i32> {
    let mut counts = BTreeMap::new();
    for pod in
        pods.iter().filter(|pod| pod.labels().get(names::SPARK_ROLE).is_some_and(|role| role == "executor"))
    {
        let phase = pod.status.as_ref().and_then(|status| status.phase.as_deref()).unwrap_or("Pending");
        *counts.entry(phase.to_lowercase()).or_default() += 1;
    }
    counts
}
