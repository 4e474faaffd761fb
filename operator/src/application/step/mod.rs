//! The pure step: from what is observed of one application to what should be done about it.
//!
//! ```text
//! (new) ─▶ SUBMITTED ─▶ RUNNING ─▶ COMPLETED or FAILED
//!   ├────▶ SUBMISSION_FAILED ─▶ FAILED
//!   ▲
//!   PENDING_RERUN ◀─ INVALIDATING ◀─ an edit, in any state
//! ```
//!
//! A submission runs exactly once, however stale the caches and wherever the operator dies. The driver pod is
//! created behind a scheduling gate, its ID is then written to the status, and only a pod that the status names
//! has its gate lifted. A status is written against the version that was observed, so a stale step can create a pod
//! but never start one. A conclusion that no such version guards is drawn only from a fresh read.

mod executors;
mod pod;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use firesteel_crds::{ApplicationState, ApplicationStatus, DriverInfo, KIND, State};
use k8s_openapi::api::core::v1::{Event, Pod};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::{SignedDuration, Timestamp};
use kube::ResourceExt;

use self::pod::Progress;
use crate::Policy;
use crate::driver::Driver;
use crate::names::{self, Run};
use crate::stored::Stored;

const MAX_MESSAGE_CHARS: usize = 2000;

#[derive(Clone, Debug)]
pub struct Observed {
    pub application: Arc<Stored>,
    /// The pod that has the driver's name, whoever it belongs to.
    pub driver: Option<Arc<Pod>>,
    /// Of any of the application's runs.
    pub executors: Vec<Arc<Pod>>,
    /// The kubelet's FailedMount events for those pods: no pod status tells of a missing volume.
    pub mount_failures: Vec<Arc<Event>>,
    /// Whether the application and the driver were read from the API server, not from the caches.
    pub is_fresh: bool,
    /// Why the API server has just refused to create one of the driver's objects.
    pub refusal: Option<String>,
    /// In whole seconds, as a status holds it.
    pub now: Timestamp,
    /// The ID to give a submission, should this step make one.
    pub new_id: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Observe the application and its driver afresh.
    Reread,
    CreateDriver(Box<Pod>),
    /// Create the ConfigMap and the Service, then lift the pod's gate.
    StartDriver(Box<Driver>),
    WriteStatus(Box<ApplicationStatus>),
    DeletePod(Arc<Pod>),
    DeleteService(String),
    DeleteApplication,
    /// Step again at this time, even if nothing has changed.
    WakeAt(Timestamp),
}

/// The actions are taken in order, up to the first that fails.
pub fn step(observed: &Observed, policy: &Policy) -> Vec<Action> {
    let application = &observed.application;
    if application.metadata.deletion_timestamp.is_some() {
        return Vec::new();
    }
    match application.status.state() {
        None | Some(State::PendingRerun | State::Resuming | State::Suspending | State::Suspended) => {
            observed.submit(policy)
        }
        Some(State::Invalidating) => observed.end_previous_run(),
        Some(_) if application.is_edited() => observed.invalidate(),
        Some(State::Submitted | State::Running | State::Unknown | State::Succeeding | State::Failing) => {
            observed.follow(policy)
        }
        Some(State::SubmissionFailed) => observed.finish(State::Failed, application.status.error_message()),
        Some(State::Completed | State::Failed) => observed.tidy(),
    }
}

impl Observed {
    fn submit(&self, policy: &Policy) -> Vec<Action> {
        if let Some(refusal) = &self.refusal {
            return self.fail_submission(refusal);
        }
        let Some(pod) = &self.driver else {
            return match Driver::new(
                &self.application,
                &Run::new(self.application.name(), &self.new_id),
                policy,
            ) {
                Ok(driver) => vec![Action::CreateDriver(Box::new(driver.pod))],
                Err(faults) => self.fail_submission(&faults.to_string()),
            };
        };
        if self.owns(pod) {
            let generation = self.application.metadata.generation.unwrap_or_default().to_string();
            let is_current =
                pod.annotations().get(names::GENERATION).is_none_or(|built| *built == generation);
            match pod.labels().get(names::SUBMISSION_ID) {
                Some(id) if is_current && !pod::is_terminating(pod) => self.record(pod, id),
                _ => self.delete_unrecorded(pod),
            }
        } else if pod.owner_references().iter().any(|owner| owner.kind == KIND) {
            // It outlived a deleted application of the same name, and is about to be collected.
            Vec::new()
        } else {
            self.once_fresh(|| {
                self.fail_submission(&format!("A pod named {} exists, and is not ours.", pod.name_any()))
            })
        }
    }

    fn record(&self, pod: &Pod, submission_id: &str) -> Vec<Action> {
        let run = Run::new(self.application.name(), submission_id);
        let status = ApplicationStatus {
            submission_id: Some(run.submission_id),
            spark_application_id: Some(run.spark_application_id),
            execution_attempts: Some(self.status().execution_attempts.unwrap_or(0).saturating_add(1)),
            driver_info: DriverInfo {
                pod_name: pod.metadata.name.clone(),
                service_name: Some(run.service),
                ..DriverInfo::default()
            },
            ..self.new_attempt()
        };
        self.write(State::Submitted, None, status)
    }

    fn fail_submission(&self, why: &str) -> Vec<Action> {
        self.write(State::SubmissionFailed, Some(why), self.new_attempt())
    }

    fn new_attempt(&self) -> ApplicationStatus {
        ApplicationStatus {
            last_submission_attempt_time: Some(Time(self.now)),
            submission_attempts: Some(self.status().submission_attempts.unwrap_or(0).saturating_add(1)),
            execution_attempts: self.status().execution_attempts,
            ..ApplicationStatus::default()
        }
    }

    fn follow(&self, policy: &Policy) -> Vec<Action> {
        let Some((pod, submission_id)) = self.recorded_driver() else {
            return self.once_fresh(|| match self.status().state() {
                Some(State::Succeeding) => self.finish(State::Completed, None),
                _ => self.finish(State::Failed, Some(pod::DELETED)),
            });
        };
        match pod::progress(pod) {
            Progress::Gated => self.start(pod, submission_id, policy),
            Progress::Pending => self.await_start(pod, policy),
            Progress::Running => self.report(State::Running, self.executor_obstacle().as_deref()),
            Progress::Unknown => self.report(State::Unknown, Some("The driver's node does not answer.")),
            // A watch may skip from pending to ended, and those who watch the application must not.
            Progress::Ended { has_run: true, .. } if self.status().state() == Some(State::Submitted) => {
                self.report(State::Running, None)
            }
            Progress::Ended { failure, .. } => {
                let state = if failure.is_some() { State::Failed } else { State::Completed };
                let service = self.status().driver_info.service_name.clone().map(Action::DeleteService);
                service.into_iter().chain(self.finish(state, failure.as_deref())).collect()
            }
        }
    }

    fn start(&self, pod: &Pod, submission_id: &str, policy: &Policy) -> Vec<Action> {
        if let Some(refusal) = &self.refusal {
            return self.finish(State::Failed, Some(refusal));
        }
        match Driver::new(&self.application, &Run::new(self.application.name(), submission_id), policy) {
            Ok(driver) => vec![Action::StartDriver(Box::new(driver.around(pod)))],
            Err(faults) => self.finish(State::Failed, Some(&faults.to_string())),
        }
    }

    fn await_start(&self, pod: &Pod, policy: &Policy) -> Vec<Action> {
        if self.status().state() != Some(State::Submitted) {
            // A pod never goes back to pending: the cache is behind.
            return Vec::new();
        }
        let Some(obstacle) = pod::obstacle(pod, &self.mount_failures, self.now) else {
            return self.report(State::Submitted, None);
        };
        match obstacle.since.and_then(|since| since.checked_add(policy.start_timeout).ok()) {
            Some(deadline) if deadline <= self.now => self.once_fresh(|| {
                let seconds = policy.start_timeout.as_secs();
                let message = format!("The driver did not start within {seconds} s: it {}", obstacle.what);
                self.finish(State::Failed, Some(&message))
            }),
            deadline => {
                let mut actions =
                    self.report(State::Submitted, Some(&format!("The driver {}", obstacle.what)));
                actions.extend(deadline.map(Action::WakeAt));
                actions
            }
        }
    }

    fn executor_obstacle(&self) -> Option<String> {
        self.current_executors().find_map(|pod| {
            let obstacle = pod::obstacle(pod, &self.mount_failures, self.now)?;
            Some(format!("Executor {} {}", pod.name_any(), obstacle.what))
        })
    }

    fn invalidate(&self) -> Vec<Action> {
        let submission_id = self.status().submission_id.clone();
        self.write(State::Invalidating, None, ApplicationStatus { submission_id, ..Default::default() })
    }

    fn end_previous_run(&self) -> Vec<Action> {
        match self.recorded_driver() {
            Some((pod, _)) => delete(pod).into_iter().collect(),
            // If the cache has only missed the old driver, the new one cannot be created: they share a name.
            None => self.write(State::PendingRerun, None, ApplicationStatus::default()),
        }
    }

    /// After the end only the driver's ended pod stays, for its log, until the time to live has passed.
    fn tidy(&self) -> Vec<Action> {
        let mut actions = match &self.driver {
            Some(pod) if self.owns(pod) && !matches!(pod::progress(pod), Progress::Ended { .. }) => {
                self.delete_unrecorded(pod)
            }
            _ => Vec::new(),
        };
        if actions == [Action::Reread] {
            return actions;
        }
        let executors: Vec<_> = self.current_executors().filter_map(delete).collect();
        if !executors.is_empty() && !self.keeps_executors() {
            actions.extend(executors);
        }
        let status = self.status();
        let expiry = status.termination_time.as_ref().zip(self.application.time_to_live_seconds());
        match expiry.and_then(|(end, seconds)| end.0.checked_add(SignedDuration::from_secs(seconds)).ok()) {
            Some(expiry) if expiry <= self.now => actions.push(Action::DeleteApplication),
            expiry => {
                actions.extend(self.write_if_changed(status.clone()));
                actions.extend(expiry.map(Action::WakeAt));
            }
        }
        actions
    }

    fn keeps_executors(&self) -> bool {
        self.application.parse().and_then(|application| application.submission()).is_ok_and(|submission| {
            submission.conf.is_enabled("spark.kubernetes.executor.deleteOnTermination") == Ok(false)
        })
    }

    /// A newer status than the cached one may name this pod.
    fn delete_unrecorded(&self, pod: &Arc<Pod>) -> Vec<Action> {
        delete(pod).map(|delete| self.once_fresh(|| vec![delete])).unwrap_or_default()
    }

    fn once_fresh(&self, conclude: impl FnOnce() -> Vec<Action>) -> Vec<Action> {
        if self.is_fresh { conclude() } else { vec![Action::Reread] }
    }

    fn finish(&self, state: State, message: Option<&str>) -> Vec<Action> {
        let mut status = self.status_with_executors(state);
        status.termination_time = Some(Time(self.now));
        status.driver_info.service_name = None;
        self.write(state, message, status)
    }

    fn report(&self, state: State, message: Option<&str>) -> Vec<Action> {
        self.write(state, message, self.status_with_executors(state))
    }

    fn status_with_executors(&self, state: State) -> ApplicationStatus {
        let pods = self.current_executors().map(Arc::as_ref);
        let executor_state = executors::states(&self.status().executor_state, pods, state);
        ApplicationStatus { executor_state, ..self.status().clone() }
    }

    fn write(&self, state: State, message: Option<&str>, status: ApplicationStatus) -> Vec<Action> {
        let error_message = message.map(|message| message.chars().take(MAX_MESSAGE_CHARS).collect());
        let application_state = Some(ApplicationState { state, error_message });
        self.write_if_changed(ApplicationStatus { application_state, ..status }).into_iter().collect()
    }

    /// The one place where a status is written.
    fn write_if_changed(&self, mut status: ApplicationStatus) -> Option<Action> {
        status.observed_generation = self.application.metadata.generation;
        status.spec_hash = Some(self.application.spec_hash());
        (status != *self.status()).then(|| Action::WriteStatus(Box::new(status)))
    }

    fn status(&self) -> &ApplicationStatus {
        &self.application.status
    }

    fn owns(&self, pod: &Pod) -> bool {
        pod.owner_references().iter().any(|owner| Some(&owner.uid) == self.application.metadata.uid.as_ref())
    }

    fn is_current(&self, pod: &Pod) -> bool {
        let recorded = self.status().submission_id.as_ref();
        recorded.is_some() && pod.labels().get(names::SUBMISSION_ID) == recorded
    }

    fn recorded_driver(&self) -> Option<(&Arc<Pod>, &str)> {
        self.driver.as_ref().filter(|pod| self.is_current(pod)).zip(self.status().submission_id.as_deref())
    }

    fn current_executors(&self) -> impl Iterator<Item = &Arc<Pod>> {
        self.executors.iter().filter(|pod| self.is_current(pod))
    }
}

fn delete(pod: &Arc<Pod>) -> Option<Action> {
    (!pod::is_terminating(pod)).then(|| Action::DeletePod(Arc::clone(pod)))
}
