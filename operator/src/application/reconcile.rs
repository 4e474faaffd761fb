//! Steps one application until nothing is left to do, and tells of what has changed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use k8s_openapi::api::core::v1::Event;
use k8s_openapi::jiff::Timestamp;
use tokio::sync::mpsc;

use super::apply::{Cluster, Next};
use super::caches::Versions;
use super::digest::PodDigest;
use super::notices;
use super::step::{Action, Observed, redact, step};
use crate::context::Context;
use crate::events::Notice;
use crate::index::Key;
use crate::requests;
use crate::stored::{self, Stored};

const MAX_RETRY_SECONDS: u64 = 16;
/// Errors that last are told in an event, since they may keep any status from being written.
const ERRORS_WORTH_TELLING: u32 = 3;
/// More than the longest chain of steps, from an edit to the failure of its submission.
const MAX_STEPS: usize = 16;
/// Timers have a limited range, and a time to live has none.
const MAX_SLEEP: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Apply(#[from] stored::Error),
    #[error("the API server did not answer in time")]
    Timeout(#[from] tokio::time::error::Elapsed),
    #[error("the application did not settle in {MAX_STEPS} steps")]
    Unsettled,
}

impl Error {
    /// Another writer came first. A watch usually brings the news, but none tells of a race for a quota.
    fn is_race(&self) -> bool {
        matches!(self, Self::Apply(stored::Error::Api(kube::Error::Api(status)))
            if status.is_conflict() || status.is_already_exists() || status.is_not_found())
    }
}

pub struct Outcome {
    pub key: Key,
    pub written: Versions,
    pub wake_after: Option<Duration>,
    /// How many times in a row the steps have ended in an error.
    pub errors: u32,
    /// The pods that were observed, if the status could not be brought up to date with them.
    pub unreported: Vec<Arc<PodDigest>>,
}

pub struct Reconciler<'a> {
    pub context: &'a Context,
    pub events: mpsc::Sender<Event>,
}

impl Reconciler<'_> {
    pub async fn reconcile(&self, key: Key, mut observed: Observed, earlier_errors: u32) -> Outcome {
        let mut cluster = Cluster::new(self.context, &key.namespace);
        let start = Instant::now();
        let result = self.settle(&mut cluster, &mut observed).await;
        self.context.metrics.count_reconcile(firesteel_crds::KIND, start.elapsed());
        let written = cluster.written;
        let error = match result {
            Ok(wake_after) => return Outcome { key, written, wake_after, errors: 0, unreported: Vec::new() },
            Err(error) => error,
        };
        let mut errors = earlier_errors;
        if !error.is_race() {
            errors = errors.saturating_add(1);
            tracing::warn!(namespace = key.namespace, application = key.name, "will retry: {error}");
            self.context.metrics.count_error(&key.namespace);
            if errors == ERRORS_WORTH_TELLING {
                let stored = &observed.application.stored;
                let message =
                    redact::printable(&format!("Trying again after an error: {error}"), &stored.spec);
                self.tell(Notice::warning("SparkApplicationDelayed", message), stored);
            }
        }
        let wait = Duration::from_secs(2u64.saturating_pow(earlier_errors).min(MAX_RETRY_SECONDS));
        Outcome { key, written, wake_after: Some(wait), errors, unreported: observed.pods }
    }

    async fn settle(
        &self,
        cluster: &mut Cluster<'_>,
        observed: &mut Observed,
    ) -> Result<Option<Duration>, Error> {
        'steps: for _ in 0..MAX_STEPS {
            let mut wake_at = Vec::new();
            for action in step(observed) {
                if let Action::WakeAt(time) = action {
                    wake_at.push(time);
                    continue;
                }
                let before =
                    matches!(action, Action::WriteStatus(_)).then(|| Arc::clone(&observed.application));
                let next = tokio::time::timeout(requests::TIMEOUT, cluster.apply(action, observed)).await??;
                if let Some(before) = before {
                    self.announce(&before.stored, &observed.application.stored);
                }
                if next == Next::StepAgain {
                    continue 'steps;
                }
            }
            let wait = |time: Timestamp| Duration::try_from(time.duration_since(Timestamp::now()));
            return Ok(wake_at.into_iter().min().map(|time| wait(time).unwrap_or_default().min(MAX_SLEEP)));
        }
        Err(Error::Unsettled)
    }

    fn announce(&self, before: &Stored, after: &Stored) {
        if let Some(state) = after.status.state_entered_since(&before.status) {
            tracing::info!(namespace = after.metadata.namespace, application = after.name(), "{state}");
        }
        self.context.metrics.count_changes(&before.status, after, Timestamp::now());
        for notice in notices::between(&before.status, &after.status) {
            self.tell(notice, after);
        }
    }

    fn tell(&self, notice: Notice, application: &Stored) {
        if self.events.try_send(notice.about(application, Timestamp::now())).is_err() {
            tracing::debug!(
                application = application.name(),
                "an event was dropped: too many wait to be sent"
            );
        }
    }
}
