//! The events that follow from a change of status, under Kubeflow's reasons where it has them.

use firesteel_crds::{ApplicationStatus, ConditionKind, State};

use crate::events::Notice;

pub fn between(before: &ApplicationStatus, after: &ApplicationStatus) -> Vec<Notice> {
    let entered = after.state_entered_since(before).and_then(|state| on_entering(state, after));
    let condition = |kind, reason| {
        let message = |status| ApplicationStatus::condition(status, kind).map(|condition| &condition.message);
        message(after).filter(|now| Some(*now) != message(before)).map(|now| Notice::warning(reason, now))
    };
    let obstacle =
        after.error_message().filter(|now| Some(*now) != before.error_message()).and_then(|now| match after
            .state()?
        {
            State::Submitted => Some(Notice::warning("SparkDriverPending", now)),
            State::Running => Some(Notice::warning("SparkExecutorPending", now)),
            State::Unknown | State::Invalidating | State::Suspending => {
                Some(Notice::warning("SparkDriverUnknown", now))
            }
            _ => None,
        });
    let executor = condition(ConditionKind::ExecutorFailed, "SparkExecutorFailed");
    let fields = condition(ConditionKind::FieldsWithoutEffect, "FieldsWithoutEffect");
    let submission = after.error_message().filter(|_| after.has_failed_submission_since(before));
    let submission = submission.map(|cause| Notice::warning("SparkApplicationSubmissionFailed", cause));
    [executor, submission, entered, obstacle, fields].into_iter().flatten().collect()
}

fn on_entering(state: State, status: &ApplicationStatus) -> Option<Notice> {
    let driver = status.driver_info.pod_name.as_deref().unwrap_or_default();
    let cause = status.error_message().unwrap_or_default();
    Some(match state {
        State::Submitted => {
            Notice::normal("SparkApplicationSubmitted", format!("Created the driver {driver}."))
        }
        State::Running => Notice::normal("SparkDriverRunning", format!("The driver {driver} is running.")),
        State::Succeeding => {
            Notice::normal("SparkDriverCompleted", format!("The driver {driver} has completed."))
        }
        State::Completed => Notice::normal("SparkApplicationCompleted", "The application has completed."),
        State::Failing => Notice::warning("SparkDriverFailed", cause),
        State::Failed => Notice::warning("SparkApplicationFailed", cause),
        State::Invalidating => Notice::normal("SparkApplicationSpecUpdated", "The spec was edited."),
        State::PendingRerun => {
            Notice::normal("SparkApplicationPendingRerun", "The application will run again.")
        }
        State::Suspending => Notice::normal("SparkApplicationSuspending", "Stopping the application."),
        State::Suspended => Notice::normal("SparkApplicationSuspended", "The application is suspended."),
        State::Resuming => Notice::normal("SparkApplicationResuming", "The application is resumed."),
        // These have their own notices.
        State::Unknown | State::SubmissionFailed => return None,
    })
}
