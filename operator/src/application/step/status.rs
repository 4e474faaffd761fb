//! The one place where a status is put together and written.

use std::sync::Arc;

use firesteel_crds::report::{Report, Summary};
use firesteel_crds::{ApplicationState, ApplicationStatus, ConditionKind, State};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};

use super::{Action, Observed, redact, restart};
use crate::application::digest::PodDigest;

impl Observed {
    /// What outlasts a run. Its ID stays, to tell its driver from a new one.
    pub(super) fn between_runs(&self) -> ApplicationStatus {
        let status = self.status();
        ApplicationStatus {
            submission_id: status.submission_id.clone(),
            last_submission_attempt_time: status.last_submission_attempt_time.clone(),
            execution_attempts: status.execution_attempts,
            submission_attempts: status.submission_attempts,
            ..ApplicationStatus::default()
        }
    }

    pub(super) fn write(
        &self,
        state: State,
        message: Option<&str>,
        status: ApplicationStatus,
    ) -> Vec<Action> {
        let error_message = message.map(|message| self.printable(message));
        let application_state = Some(ApplicationState { state, error_message });
        self.write_if_changed(ApplicationStatus { application_state, ..status }).into_iter().collect()
    }

    pub(super) fn write_if_changed(&self, mut status: ApplicationStatus) -> Option<Action> {
        self.follow_state(&mut status);
        self.copy_report(&mut status);
        status.observed_generation = self.application.stored.metadata.generation;
        status.spec_hash = Some(self.application.spec_hash.clone());
        (status != *self.status()).then(|| Action::WriteStatus(Box::new(status)))
    }

    /// A condition is there only while it is true, which is while it has a message.
    pub(super) fn set_condition(
        &self,
        status: &mut ApplicationStatus,
        kind: ConditionKind,
        reason: &str,
        message: Option<&str>,
    ) {
        let type_ = kind.to_string();
        status.conditions.retain(|condition| condition.type_ != type_);
        let Some(message) = message.map(|message| self.printable(message)) else { return };
        let unchanged = self.status().condition(kind).filter(|old| old.message == message);
        status.conditions.push(unchanged.cloned().unwrap_or_else(|| Condition {
            type_,
            status: "True".to_owned(),
            reason: reason.to_owned(),
            message,
            last_transition_time: status.termination_time.clone().unwrap_or(Time(self.now)),
            observed_generation: None,
        }));
        status.conditions.sort_by(|a, b| a.type_.cmp(&b.type_));
    }

    fn follow_state(&self, status: &mut ApplicationStatus) {
        let state = status.state();
        let only_in = |wanted, message| (state == Some(wanted)).then_some(message);
        let cause = status.error_message().unwrap_or("The application has failed.").to_owned();
        let failure = if status.driver_info.pod_name.is_some() { "DriverFailed" } else { "SubmissionFailed" };
        let restart = restart::due(status, &self.application.restart_policy).filter(|due| *due > self.now);
        let restart = restart.map(|due| format!("The next attempt is due at {due}."));
        for (kind, reason, message) in [
            (
                ConditionKind::Complete,
                "Completed",
                only_in(State::Completed, "The application has completed."),
            ),
            (ConditionKind::Failed, failure, only_in(State::Failed, &cause)),
            (ConditionKind::Suspended, "Suspended", only_in(State::Suspended, "spec.suspend is true.")),
            (ConditionKind::Restarting, "BackOff", restart.as_deref()),
        ] {
            self.set_condition(status, kind, reason, message);
        }
    }

    /// Also after the end, since a client's driver writes its last report while it is being deleted.
    fn copy_report(&self, status: &mut ApplicationStatus) {
        let is_current = |pod: &&Arc<PodDigest>| {
            status.driver_info.pod_name.is_some() && pod.submission_id == status.submission_id
        };
        let report = self.recorded_driver().filter(is_current).and_then(|pod| pod.report.as_deref());
        let known_seconds = status.summary.as_ref().map_or(0.0, |summary| summary.seconds);
        // A cache may show an older one than was read before.
        if let Some(Report { tasks, summary }) =
            report.filter(|report| report.summary.seconds >= known_seconds)
        {
            let suggestion = summary.suggestion.as_deref().map(|text| self.printable(text));
            status.summary = Some(Box::new(Summary { suggestion, ..summary.clone() }));
            status.progress = tasks.map(|(done, all)| format!("{done}/{all}"));
        }
        if status.state() != Some(State::Running) {
            status.progress = None;
        }
    }

    fn printable(&self, message: &str) -> String {
        redact::printable(message, &self.application.stored.spec)
    }
}
