//! Calls to the API server, which may be slow, busy or away.

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

const CALL_TIMEOUT: Duration = Duration::from_secs(30);
const FIRST_RETRY_DELAY: Duration = Duration::from_secs(1);
const LONGEST_RETRY_DELAY: Duration = Duration::from_secs(15);

/// A failed call to the API server.
pub(super) struct CallError {
    pub message: String,
    /// Whether the same call may succeed later with nothing changed by the user.
    pub may_pass: bool,
    pub is_not_found: bool,
}

impl CallError {
    pub fn timed_out() -> Self {
        Self {
            message: "the API server did not answer in time".to_owned(),
            may_pass: true,
            is_not_found: false,
        }
    }
}

impl From<kube::Error> for CallError {
    fn from(error: kube::Error) -> Self {
        let kube::Error::Api(status) = error else {
            let message = format!("cannot reach the API server: {error}");
            return Self { message, may_pass: true, is_not_found: false };
        };
        // A full quota and a missing permission share a code, and differ only in their text.
        let is_quota =
            ["exceeded quota", "status unknown for quota"].iter().any(|text| status.message.contains(text));
        let may_pass = is_quota || matches!(status.code, 401 | 408 | 409 | 429 | 500..);
        let message = match status.code {
            429 => format!("the API server is throttling the driver: {}", status.message.trim()),
            _ => status.message,
        };
        Self { may_pass, is_not_found: status.code == 404, message }
    }
}

pub(super) async fn call<T>(request: impl Future<Output = kube::Result<T>>) -> Result<T, CallError> {
    Ok(timeout(CALL_TIMEOUT, request).await.map_err(|_| CallError::timed_out())??)
}

/// Repeats a call until it succeeds, or fails for good, or has failed for longer than `patience`.
pub(super) async fn with_retries<T, F>(patience: Duration, request: impl Fn() -> F) -> Result<T, CallError>
where
    F: Future<Output = kube::Result<T>>,
{
    let (start, mut delay) = (Instant::now(), FIRST_RETRY_DELAY);
    loop {
        match call(request()).await {
            Err(error) if error.may_pass && start.elapsed() < patience => sleep(delay).await,
            result => return result,
        }
        delay = LONGEST_RETRY_DELAY.min(2 * delay);
    }
}
