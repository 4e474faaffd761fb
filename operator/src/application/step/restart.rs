//! Whether and when an application runs again under its restart policy.

use firesteel_crds::{ApplicationStatus, Restart, RestartPolicy, State};
use k8s_openapi::jiff::{SignedDuration, Timestamp};

const DEFAULT_INTERVAL_SECONDS: i64 = 5;

/// The wait grows with each submission and counts from the last one, so a long run restarts at once.
pub(super) fn due(status: &ApplicationStatus, policy: &RestartPolicy) -> Option<Timestamp> {
    let submitted = status.last_submission_attempt_time.as_ref().map_or(Timestamp::UNIX_EPOCH, |time| time.0);
    let (attempts, retries, interval) = match status.state()? {
        State::Succeeding => return (policy.when == Restart::Always).then_some(Timestamp::UNIX_EPOCH),
        State::Failing => {
            (status.execution_attempts, policy.on_failure_retries, policy.on_failure_retry_interval)
        }
        State::SubmissionFailed => (
            status.submission_attempts,
            policy.on_submission_failure_retries,
            policy.on_submission_failure_retry_interval,
        ),
        _ => return None,
    };
    let has_retries = match policy.when {
        Restart::Never => false,
        Restart::OnFailure => retries.is_some_and(|retries| attempts.unwrap_or(0) <= retries),
        Restart::Always => true,
    };
    let submissions = status.submission_attempts.unwrap_or(0).max(1);
    let wait = interval.unwrap_or(DEFAULT_INTERVAL_SECONDS).max(1).saturating_mul(submissions.into());
    has_retries.then(|| submitted.checked_add(SignedDuration::from_secs(wait)).unwrap_or(Timestamp::MAX))
}
