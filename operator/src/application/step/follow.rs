//! Reports on a run, from its driver's creation to its end.

use std::sync::Arc;

use firesteel_crds::{ApplicationStatus, ConditionKind, ExecutorState, State};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::{SignedDuration, Timestamp};

use super::client::Attendance;
use super::explain::{self, Obstacle};
use super::{Action, Observed, executors};
use crate::application::digest::{Failure, PodDigest, Progress};

/// A kubelet that answers has ended a deleted pod by this long after its grace period.
const DELETION_SLACK: SignedDuration = SignedDuration::from_mins(2);

impl Observed {
    pub(super) fn follow(&self) -> Vec<Action> {
        let Some(pod) = self.recorded_driver() else {
            return self.once_fresh(|| self.end(Some(explain::DELETED)));
        };
        if let Some(silence) = self.silence(pod) {
            return self.report(State::Unknown, Some(&silence));
        }
        let (advice, deadline) = match self.attendance(pod) {
            Some(Attendance::Gone(failure)) => return self.once_fresh(|| self.end(failure.as_deref())),
            Some(Attendance::Awaited { advice, until }) => (Some(advice), Some(until)),
            Some(Attendance::Present { until }) => (None, Some(until)),
            None => (None, None),
        };
        let mut actions = match &pod.progress {
            Progress::Gated => self.start(pod),
            // A pod never goes back to pending: the cache is behind.
            Progress::Pending(_) if self.state() == Some(State::Running) => Vec::new(),
            Progress::Pending(_) => self.await_start(pod),
            Progress::Running | Progress::Unreachable => self.watch_executors(pod, advice),
            // A watch may skip from pending to ended, and those who watch the application must not.
            Progress::Ended { has_run: true, .. } if self.state() == Some(State::Submitted) => {
                self.report(State::Running, None)
            }
            Progress::Ended { failure: None, .. } => self.end(None),
            Progress::Ended { failure: Some(failure), .. } => self.fail(pod, failure),
        };
        actions.extend(self.wake_if_overdue(pod).into_iter().chain(deadline.map(Action::WakeAt)));
        actions
    }

    /// Says so if the driver's node does not answer.
    pub(super) fn silence(&self, pod: &PodDigest) -> Option<String> {
        let is_overdue = overdue_at(pod).is_some_and(|time| time <= self.now);
        (pod.progress == Progress::Unreachable || is_overdue).then(|| explain::silent_node(pod))
    }

    pub(super) fn wake_if_overdue(&self, pod: &PodDigest) -> Option<Action> {
        overdue_at(pod).filter(|time| *time > self.now).map(Action::WakeAt)
    }

    fn await_start(&self, pod: &PodDigest) -> Vec<Action> {
        match explain::obstacle(pod, &self.mount_failures, self.now) {
            Some(obstacle) => self.wait_or_give_up(State::Submitted, "The driver", &obstacle),
            None => self.report(State::Submitted, None),
        }
    }

    fn watch_executors(&self, driver: &PodDigest, advice: Option<String>) -> Vec<Action> {
        let status = self.with_executors(State::Running);
        let stuck = self
            .executors()
            .filter_map(|pod| Some((pod.name(), explain::obstacle(pod, &self.mount_failures, self.now)?)))
            .min_by_key(|(name, obstacle)| (obstacle.since.unwrap_or(Timestamp::MAX), *name));
        let none_has_run = status.running_executors == Some(0)
            && status.executor_state.values().all(|state| *state == ExecutorState::Pending);
        let message = match (&driver.executors_message, stuck) {
            (Some(message), _) => Some(message.clone()),
            // Apache Spark would wait for ever.
            (None, Some((name, obstacle))) if none_has_run => {
                return self.wait_or_give_up(State::Running, &format!("Executor {name}"), &obstacle);
            }
            (None, Some((name, obstacle))) => Some(format!("Executor {name} {}", obstacle.what)),
            (None, None) => executor_failure(&status).filter(|_| is_starved(&status)).map(str::to_owned),
        };
        self.write(State::Running, advice.or(message).as_deref(), status)
    }

    fn wait_or_give_up(&self, state: State, who: &str, obstacle: &Obstacle) -> Vec<Action> {
        let timeout = self.policy.start_timeout;
        match obstacle.since.and_then(|since| since.checked_add(timeout).ok()) {
            Some(deadline) if deadline <= self.now => self.once_fresh(|| {
                let seconds = timeout.as_secs();
                self.end(Some(&format!("{who} did not start within {seconds} s: it {}", obstacle.what)))
            }),
            deadline => {
                let mut actions = self.report(state, Some(&format!("{who} {}", obstacle.what)));
                actions.extend(deadline.map(Action::WakeAt));
                actions
            }
        }
    }

    fn fail(&self, pod: &Arc<PodDigest>, failure: &Failure) -> Vec<Action> {
        if explain::needs_log(failure) && self.log.is_none() {
            return vec![Action::ReadLog(Arc::clone(pod))];
        }
        let status = self.with_executors(State::Failing);
        let circumstances = explain::Circumstances {
            spec: &self.application.stored.spec,
            log: self.log.as_deref(),
            executor_failure: executor_failure(&status),
        };
        self.end(Some(&explain::driver_failure(pod, failure, &circumstances)))
    }

    fn end(&self, failure: Option<&str>) -> Vec<Action> {
        let state = if failure.is_some() { State::Failing } else { State::Succeeding };
        let status =
            ApplicationStatus { termination_time: Some(Time(self.now)), ..self.with_executors(state) };
        self.write(state, failure, status)
    }

    fn report(&self, state: State, message: Option<&str>) -> Vec<Action> {
        self.write(state, message, self.with_executors(state))
    }

    pub(super) fn with_executors(&self, state: State) -> ApplicationStatus {
        let pods: Vec<_> = self.executors().map(Arc::as_ref).collect();
        let mut status = self.status().clone();
        status.executor_state =
            executors::states(&status.executor_state, &pods, state, self.policy.max_tracked_executors);
        let running = pods.iter().filter(|pod| executors::state(pod) == Some(ExecutorState::Running)).count();
        status.running_executors = i32::try_from(running).ok().filter(|_| state == State::Running);
        // Executors may well fail once their driver has gone.
        if matches!(state, State::Running | State::Failing)
            && let Some((pod, failure)) = executors::latest_failure(&pods)
        {
            let reason = if *failure == Failure::OutOfMemory { "OOMKilled" } else { "Error" };
            let message = explain::executor_failure(pod, failure, &self.application.stored.spec);
            self.set_condition(&mut status, ConditionKind::ExecutorFailed, reason, Some(&message));
        }
        status
    }
}

fn overdue_at(pod: &PodDigest) -> Option<Timestamp> {
    let deadline =
        pod.metadata.deletion_timestamp.as_ref().filter(|_| pod.node.is_some() && !pod.has_ended())?;
    deadline.0.checked_add(DELETION_SLACK).ok()
}

fn executor_failure(status: &ApplicationStatus) -> Option<&str> {
    status.condition(ConditionKind::ExecutorFailed).map(|condition| condition.message.as_str())
}

/// No executor runs, and not because the driver has let them go: the latest that ended has failed.
fn is_starved(status: &ApplicationStatus) -> bool {
    let ended = status.executor_state.iter().filter(|(_, state)| **state != ExecutorState::Pending);
    let latest = ended.max_by_key(|(name, _)| executors::number(name));
    status.running_executors == Some(0) && latest.is_some_and(|(_, state)| *state == ExecutorState::Failed)
}
