//! The pure step: from what is observed of one application to what should be done about it.
//!
//! ```text
//!  (new) ───────────┬─▶ SUBMITTED ─▶ RUNNING ─▶ SUCCEEDING ─▶ COMPLETED
//!  PENDING_RERUN ───┤       └───────────┴─────▶ FAILING ────▶ FAILED
//!  RESUMING ────────┴─▶ SUBMISSION_FAILED ──────────────────▶ FAILED
//!
//!  a restart:  SUCCEEDING, FAILING ─▶ PENDING_RERUN
//!  an edit:    any state ─▶ INVALIDATING ─▶ PENDING_RERUN
//!  suspend:    any but the last two ─▶ SUSPENDING ─▶ SUSPENDED ─▶ RESUMING
//! ```
//!
//! A submission runs exactly once, however stale the caches and wherever the operator dies. The driver pod is
//! created behind a scheduling gate, its ID is then written to the status, and only a pod that the status names
//! has its gate lifted. A status is written against the version that was observed, so a stale step can create a pod
//! but never start one. A conclusion that no such version guards is drawn only from a fresh read, and so is the one
//! that a driver is gone, without which no other is created.

mod client;
mod end;
mod exception;
mod executors;
pub mod explain;
mod follow;
pub mod redact;
mod restart;
mod status;
mod submit;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use firesteel_crds::{ApplicationStatus, State};
use k8s_openapi::api::core::v1::Event;
use k8s_openapi::jiff::Timestamp;
use kube::api::ApiResource;
use uuid::Uuid;

use super::digest::{Application, PodDigest};
use crate::Policy;
use crate::driver::Driver;

#[derive(Clone, Debug)]
pub struct Observed {
    pub application: Arc<Application>,
    /// The pod that has the driver's name, whoever it belongs to.
    pub driver: Option<Arc<PodDigest>>,
    /// Of any of the application's runs. An executor that has ended may be here in several versions.
    pub pods: Vec<Arc<PodDigest>>,
    /// The kubelet's FailedMount events for those pods: no pod status tells of a missing volume.
    pub mount_failures: Vec<Arc<Event>>,
    /// Whether the application and the driver were read from the API server, not from the caches.
    pub is_fresh: bool,
    /// What the driver was built from, if it has only just been created.
    pub created: Option<Arc<Driver>>,
    /// Why the API server has just refused to create one of the driver's objects.
    pub refusal: Option<String>,
    /// The end of the driver's log, once a step has asked for it.
    pub log: Option<String>,
    /// In whole seconds, as a status holds it.
    pub now: Timestamp,
    /// The ID to give a submission, should this step make one.
    pub new_id: String,
    pub policy: Arc<Policy>,
}

#[derive(Clone, Debug)]
pub enum Action {
    /// Observe the application and its driver afresh.
    Reread,
    ReadLog(Arc<PodDigest>),
    /// Create its pod alone.
    CreateDriver(Arc<Driver>),
    /// Create its other objects, then lift the pod's gate.
    StartDriver(Arc<Driver>, Arc<PodDigest>),
    WriteStatus(Box<ApplicationStatus>),
    DeletePod(Arc<PodDigest>),
    /// The driver's Service, which takes the companions with it.
    DeleteService(String),
    /// Those of these objects that Kubeflow's operator made for the application.
    DeleteLeftovers(Vec<(ApiResource, String)>),
    DeleteApplication,
    /// Step again at this time, even if nothing has changed.
    WakeAt(Timestamp),
}

/// The actions are taken in order, up to the first that fails or changes what is observed.
pub fn step(observed: &Observed) -> Vec<Action> {
    let application = &observed.application;
    if application.stored.metadata.deletion_timestamp.is_some() {
        return Vec::new();
    }
    if application.is_edited() {
        return observed.invalidate();
    }
    if observed.must_suspend() {
        return observed.suspend(observed.status().clone());
    }
    if let Some(actions) = observed.delete_strays() {
        return actions;
    }
    match application.state() {
        None | Some(State::PendingRerun | State::Resuming) => observed.submit(),
        Some(State::Submitted | State::Running | State::Unknown) => observed.follow(),
        Some(State::Succeeding | State::Failing | State::SubmissionFailed) => observed.conclude(),
        Some(State::Completed | State::Failed) => observed.rest(),
        Some(State::Invalidating) => observed.end_run(State::PendingRerun),
        Some(State::Suspending) => observed.end_run(State::Suspended),
        Some(State::Suspended) => observed.stay_suspended(),
    }
}

impl Observed {
    /// An application without pods, now.
    pub fn new(application: Arc<Application>, policy: Arc<Policy>) -> Self {
        let now = Timestamp::now();
        Self {
            application,
            driver: None,
            pods: Vec::new(),
            mount_failures: Vec::new(),
            is_fresh: false,
            created: None,
            refusal: None,
            log: None,
            now: Timestamp::from_second(now.as_second()).unwrap_or(now),
            new_id: Uuid::new_v4().to_string(),
            policy,
        }
    }

    pub fn note_read(&mut self, application: Arc<Application>, driver: Option<Arc<PodDigest>>) {
        (self.application, self.driver, self.is_fresh) = (application, driver, true);
        (self.created, self.refusal, self.log) = (None, None, None);
    }

    pub fn note_write(&mut self, application: Application) {
        if application.driver_name != self.application.driver_name {
            (self.driver, self.is_fresh) = (None, false);
        }
        (self.application, self.refusal) = (Arc::new(application), None);
    }

    fn status(&self) -> &ApplicationStatus {
        &self.application.stored.status
    }

    fn state(&self) -> Option<State> {
        self.application.state()
    }

    fn once_fresh(&self, conclude: impl FnOnce() -> Vec<Action>) -> Vec<Action> {
        if self.is_fresh { conclude() } else { vec![Action::Reread] }
    }

    fn owns(&self, pod: &PodDigest) -> bool {
        pod.owner.is_some() && pod.owner == self.application.stored.metadata.uid
    }

    fn is_recorded(&self, pod: &PodDigest) -> bool {
        pod.submission_id.is_some() && pod.submission_id == self.status().submission_id
    }

    fn recorded_driver(&self) -> Option<&Arc<PodDigest>> {
        self.driver.as_ref().filter(|pod| self.is_recorded(pod))
    }

    /// Without its webhook, Kubeflow's operator used to leave a driver without an owner.
    fn own_driver(&self) -> Option<&Arc<PodDigest>> {
        self.driver.as_ref().filter(|pod| self.is_recorded(pod) || self.owns(pod))
    }

    fn executors(&self) -> impl Iterator<Item = &Arc<PodDigest>> {
        self.pods.iter().filter(|pod| pod.is_executor && self.is_recorded(pod))
    }

    /// A newer status than the cached one may name this pod, and a newer pod may have ended.
    fn delete_once_fresh(&self, pod: &Arc<PodDigest>) -> Vec<Action> {
        delete(pod).map(|delete| self.once_fresh(|| vec![delete])).unwrap_or_default()
    }
}

fn delete(pod: &Arc<PodDigest>) -> Option<Action> {
    (!pod.is_terminating()).then(|| Action::DeletePod(Arc::clone(pod)))
}
