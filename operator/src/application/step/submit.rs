//! Begins a run: creates its driver, records it, and lets it start.

use std::sync::Arc;

use firesteel_crds::{ApplicationState, ApplicationStatus, ConditionKind, DriverInfo, Faults, State};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::{Action, Observed, delete, restart};
use crate::application::digest::{PodDigest, Progress};
use crate::driver::Driver;
use crate::names::Run;

impl Observed {
    pub(super) fn submit(&self) -> Vec<Action> {
        if let Some(refusal) = &self.refusal {
            return self.fail_submission(refusal);
        }
        let Some(pod) = &self.driver else {
            return match self.build(&self.new_id) {
                Ok(driver) => vec![Action::CreateDriver(driver)],
                Err(faults) => self.fail_submission(&faults.to_string()),
            };
        };
        let stored = &self.application.stored;
        if self.is_recorded(pod) {
            // The previous run's: Kubeflow's operator did not wait for it to go.
            delete(pod).into_iter().collect()
        } else if self.owns(pod) {
            let is_current = pod.generation.is_none() || pod.generation == stored.metadata.generation;
            match &pod.submission_id {
                Some(id) if is_current && !pod.is_terminating() => self.once_sure(|| self.record(pod, id)),
                _ => self.delete_once_fresh(pod),
            }
        } else if pod.owner.is_some() && pod.application.as_deref() == Some(stored.name()) {
            // It outlived a deleted application of the same name, and is about to be collected.
            Vec::new()
        } else {
            let why = format!("A pod named {} exists, and is not ours.", pod.name());
            self.once_fresh(|| self.fail_submission(&why))
        }
    }

    /// Lifts the gate of the driver that the status names.
    pub(super) fn start(&self, pod: &Arc<PodDigest>) -> Vec<Action> {
        let submission_id = pod.submission_id.as_deref().unwrap_or_default();
        self.once_sure(|| {
            let why = match (&self.refusal, self.build(submission_id)) {
                (None, Ok(driver)) => return vec![Action::StartDriver(driver, Arc::clone(pod))],
                (Some(refusal), _) => refusal.clone(),
                (None, Err(faults)) => faults.to_string(),
            };
            let status = ApplicationStatus {
                execution_attempts: self
                    .status()
                    .execution_attempts
                    .map(|attempts| attempts.saturating_sub(1)),
                ..self.between_runs()
            };
            // The pod goes first, so that no later step can start it.
            delete(pod).into_iter().chain(self.write(State::SubmissionFailed, Some(&why), status)).collect()
        })
    }

    /// A driver that was created but never recorded, and whose name an edit has since given up.
    pub(super) fn delete_strays(&self) -> Option<Vec<Action>> {
        let is_stray = |pod: &&Arc<PodDigest>| {
            !pod.is_executor && self.owns(pod) && pod.name() != self.application.driver_name
        };
        self.pods.iter().find(is_stray).map(|pod| self.delete_once_fresh(pod))
    }

    pub(super) fn build(&self, submission_id: &str) -> Result<Arc<Driver>, Faults> {
        let stored = &self.application.stored;
        match &self.created {
            Some(driver)
                if self.driver.as_ref().and_then(|pod| pod.submission_id.as_deref())
                    == Some(submission_id) =>
            {
                Ok(Arc::clone(driver))
            }
            _ => Driver::new(stored, &Run::new(stored.name(), submission_id), &self.policy).map(Arc::new),
        }
    }

    /// A cached driver may be an earlier run's, or long past its gate.
    fn once_sure(&self, conclude: impl FnOnce() -> Vec<Action>) -> Vec<Action> {
        if self.created.is_some() { conclude() } else { self.once_fresh(conclude) }
    }

    fn record(&self, pod: &PodDigest, submission_id: &str) -> Vec<Action> {
        let mut status = ApplicationStatus {
            spark_application_id: pod.spark_application_id.clone(),
            execution_attempts: one_more(self.status().execution_attempts),
            ..self.new_attempt(submission_id)
        };
        // A driver without our gate is one that Kubeflow's operator had no time to record.
        if pod.progress == Progress::Gated
            && let Ok(driver) = self.build(submission_id)
        {
            let service_name = driver.service.metadata.name.clone();
            status.driver_info = DriverInfo { service_name, ..driver.info.clone() };
            let notes = driver.notes.iter().map(|note| format!("{}.", note.trim_end_matches('.')));
            let notes = notes.reduce(|notes, next| format!("{notes} {next}"));
            self.set_condition(
                &mut status,
                ConditionKind::FieldsWithoutEffect,
                "NotApplied",
                notes.as_deref(),
            );
        }
        status.driver_info.pod_name = pod.metadata.name.clone();
        self.write(State::Submitted, None, status)
    }

    fn fail_submission(&self, why: &str) -> Vec<Action> {
        let status = ApplicationStatus {
            application_state: Some(ApplicationState { state: State::SubmissionFailed, error_message: None }),
            ..self.new_attempt(&self.new_id)
        };
        if restart::due(&status, &self.application.restart_policy).is_some() {
            return self.write(State::SubmissionFailed, Some(why), status);
        }
        // At once, since Airflow takes SUBMISSION_FAILED for a driver that runs.
        self.write(
            State::Failed,
            Some(why),
            ApplicationStatus { termination_time: Some(Time(self.now)), ..status },
        )
    }

    fn new_attempt(&self, submission_id: &str) -> ApplicationStatus {
        ApplicationStatus {
            submission_id: Some(submission_id.to_owned()),
            last_submission_attempt_time: Some(Time(self.now)),
            submission_attempts: one_more(self.status().submission_attempts),
            ..self.between_runs()
        }
    }
}

fn one_more(attempts: Option<i32>) -> Option<i32> {
    Some(attempts.unwrap_or(0).saturating_add(1))
}
