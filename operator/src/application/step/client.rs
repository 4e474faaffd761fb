//! A run in client mode lasts as long as its client does.

use firesteel_conf::SparkConf;
use firesteel_crds::client::{self, JOIN_TIMEOUT, LEASE_TIMEOUT, WAITING};
use k8s_openapi::jiff::Timestamp;

use super::Observed;
use crate::application::digest::{Client, PodDigest, Progress};

pub(super) enum Attendance {
    /// Nobody has attached, and this says how to.
    Awaited {
        advice: String,
        until: Timestamp,
    },
    Present {
        until: Timestamp,
    },
    /// With the reason why the run has failed, if it has.
    Gone(Option<String>),
}

impl Observed {
    /// `None` in cluster mode, and where the driver's own failure says more.
    pub(super) fn attendance(&self, driver: &PodDigest) -> Option<Attendance> {
        let stored = &self.application.stored;
        if stored.spec["mode"] != "client" {
            return None;
        }
        Some(match driver.client {
            Some(Client::Exited(0)) => Attendance::Gone(None),
            Some(Client::Exited(code)) => {
                Attendance::Gone(Some(format!("The client exited with code {code}.")))
            }
            // A server exits with 0 when it is evicted.
            _ if let Progress::Ended { failure, .. } = &driver.progress => {
                let cause = "The driver was stopped before its client had left.".to_owned();
                return failure.is_none().then_some(Attendance::Gone(Some(cause)));
            }
            Some(Client::AliveUntil(until)) if until > self.now => Attendance::Present { until },
            Some(Client::AliveUntil(_)) => Attendance::Gone(Some(format!(
                "The client's lease has lapsed: it was killed, or out of reach for longer than {LEASE_TIMEOUT}."
            ))),
            None => {
                let conf: SparkConf = stored.spec["sparkConf"][JOIN_TIMEOUT]
                    .as_str()
                    .map(|it| (JOIN_TIMEOUT, it))
                    .into_iter()
                    .collect();
                let timeout = client::timeout(&conf, JOIN_TIMEOUT).unwrap_or_default();
                let since =
                    self.status().last_submission_attempt_time.as_ref().map_or(self.now, |time| time.0);
                let until = since.checked_add(timeout).unwrap_or(Timestamp::MAX);
                if until <= self.now {
                    let seconds = timeout.as_secs();
                    return Some(Attendance::Gone(Some(format!(
                        "No client attached within {seconds} s ({JOIN_TIMEOUT})."
                    ))));
                }
                let (name, namespace) =
                    (stored.name(), stored.metadata.namespace.as_deref().unwrap_or_default());
                let advice = format!(
                    "{WAITING} until {until}. Attach with `firesteel attach {name} --namespace {namespace}`, or in \
                     Python with firesteel.attach(\"{name}\", namespace=\"{namespace}\")."
                );
                Attendance::Awaited { advice, until }
            }
        })
    }
}
