//! What follows a run, or cuts it short: the last state, a restart, an edit or a suspension.

use firesteel_crds::{ApplicationStatus, DriverInfo, State};
use k8s_openapi::api::core::v1::Service;
use k8s_openapi::api::networking::v1::Ingress;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::ResourceExt;
use kube::api::ApiResource;

use super::{Action, Observed, delete, restart};
use crate::names;

impl Observed {
    /// From SUCCEEDING, FAILING or SUBMISSION_FAILED.
    pub(super) fn conclude(&self) -> Vec<Action> {
        let message = self.status().error_message();
        let has_failed_submission = self.state() == Some(State::SubmissionFailed);
        match restart::due(self.status(), &self.application.restart_policy) {
            Some(due) if due <= self.now && has_failed_submission => self.submit(),
            Some(due) if due <= self.now => self.end_run(State::PendingRerun),
            Some(due) => {
                let status = released(self.status().clone());
                let wake = Some(Action::WakeAt(due));
                self.sweep()
                    .into_iter()
                    .chain(self.release())
                    .chain(self.write_if_changed(status))
                    .chain(wake)
                    .collect()
            }
            None => {
                let state =
                    if self.state() == Some(State::Succeeding) { State::Completed } else { State::Failed };
                let mut status = released(self.with_executors(state));
                status.termination_time.get_or_insert(Time(self.now));
                self.release().into_iter().chain(self.write(state, message, status)).collect()
            }
        }
    }

    /// After the end only the driver's ended pod stays, for its log, until the time to live has passed.
    pub(super) fn rest(&self) -> Vec<Action> {
        let by_default = self.policy.default_time_to_live.filter(|time| time.is_positive());
        let time_to_live = self.application.time_to_live.or(by_default);
        let end = self.status().termination_time.as_ref();
        let mut actions = self.sweep();
        match end.zip(time_to_live).and_then(|(end, time)| end.0.checked_add(time).ok()) {
            Some(expiry) if expiry <= self.now => actions.push(Action::DeleteApplication),
            expiry => {
                actions.extend(self.write_if_changed(self.status().clone()));
                actions.extend(expiry.map(Action::WakeAt));
            }
        }
        actions
    }

    /// An edit gives the application all its retries again.
    pub(super) fn invalidate(&self) -> Vec<Action> {
        let status = without_attempts(self.status().clone());
        match self.state() {
            // A queue edits an application in the same breath as it suspends or resumes it.
            _ if self.application.is_suspended => self.suspend(status),
            Some(state @ (State::Suspending | State::Suspended | State::Resuming | State::PendingRerun)) => {
                self.write(state, None, status)
            }
            _ => {
                self.write(State::Invalidating, None, ApplicationStatus { termination_time: None, ..status })
            }
        }
    }

    /// A run that has ended for good is not suspended, since resuming would repeat it.
    pub(super) fn must_suspend(&self) -> bool {
        self.application.is_suspended
            && match self.state() {
                None | Some(State::PendingRerun | State::Resuming | State::Invalidating) => true,
                Some(State::Submitted | State::Running | State::Unknown) => {
                    self.recorded_driver().is_none_or(|pod| !pod.has_ended())
                }
                Some(State::Succeeding | State::Failing | State::SubmissionFailed) => {
                    restart::due(self.status(), &self.application.restart_policy).is_some()
                }
                Some(State::Suspending | State::Suspended | State::Completed | State::Failed) => false,
            }
    }

    pub(super) fn suspend(&self, status: ApplicationStatus) -> Vec<Action> {
        let has_no_run = matches!(self.state(), None | Some(State::Suspended)) && self.own_driver().is_none();
        let state = if has_no_run { State::Suspended } else { State::Suspending };
        self.write(
            state,
            None,
            ApplicationStatus { termination_time: None, running_executors: None, ..status },
        )
    }

    pub(super) fn stay_suspended(&self) -> Vec<Action> {
        match self.own_driver() {
            Some(pod) => self.delete_once_fresh(pod),
            None if self.application.is_suspended => self.write(State::Suspended, None, self.between_runs()),
            None => self.write(State::Resuming, None, self.between_runs()),
        }
    }

    /// Deletes the driver, and moves on once it is surely gone: the next one may have another name.
    pub(super) fn end_run(&self, next: State) -> Vec<Action> {
        let Some(pod) = self.own_driver() else {
            let is_edit = self.state() == Some(State::Invalidating);
            let status = if is_edit { without_attempts(self.between_runs()) } else { self.between_runs() };
            return self
                .once_fresh(|| self.release().into_iter().chain(self.write(next, None, status)).collect());
        };
        let mut actions = if self.is_recorded(pod) {
            delete(pod).into_iter().collect()
        } else {
            self.delete_once_fresh(pod)
        };
        if let Some(state @ (State::Invalidating | State::Suspending)) = self.state() {
            actions.extend(self.write(state, self.silence(pod).as_deref(), self.status().clone()));
            actions.extend(self.wake_if_overdue(pod));
        }
        actions
    }

    /// Deletes the pods of an ended run that would otherwise go on, or start late.
    fn sweep(&self) -> Vec<Action> {
        let driver = self.own_driver().filter(|pod| !pod.has_ended());
        let mut actions = driver.map(|pod| self.delete_once_fresh(pod)).unwrap_or_default();
        if !self.application.keeps_executors {
            actions.extend(self.executors().filter_map(delete));
        }
        actions
    }

    /// Deletes what surrounds the driver.
    fn release(&self) -> Option<Action> {
        let info = &self.status().driver_info;
        // These names go into URLs, and the operator is not the only one who may write a status.
        let valid = |name: &Option<String>| name.clone().filter(|name| names::is_subdomain(name));
        if let Some(service) = valid(&info.service_name) {
            return Some(Action::DeleteService(service));
        }
        let is_kubeflows = self.recorded_driver().is_some_and(|pod| pod.generation.is_none());
        (is_kubeflows || info.web_ui_service_name.is_some()).then(|| {
            let named = [
                valid(&info.web_ui_service_name).map(|name| (ApiResource::erase::<Service>(&()), name)),
                valid(&info.web_ui_ingress_name).map(|name| (ApiResource::erase::<Ingress>(&()), name)),
            ];
            // Our companions have the names of Kubeflow's.
            let driver = self.build(&self.new_id).ok();
            let companions = driver.iter().flat_map(|driver| &driver.companions);
            let derived =
                companions.map(|companion| (companion.resource.clone(), companion.object.name_any()));
            Action::DeleteLeftovers(named.into_iter().flatten().chain(derived).collect())
        })
    }
}

fn without_attempts(status: ApplicationStatus) -> ApplicationStatus {
    ApplicationStatus {
        execution_attempts: None,
        submission_attempts: None,
        last_submission_attempt_time: None,
        ..status
    }
}

fn released(status: ApplicationStatus) -> ApplicationStatus {
    let pod_name = status.driver_info.pod_name.clone();
    ApplicationStatus { driver_info: DriverInfo { pod_name, ..DriverInfo::default() }, ..status }
}
