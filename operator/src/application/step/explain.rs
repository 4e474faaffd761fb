//! What holds a pod up or has ended it, in a sentence or two for the application's owner.

use std::sync::Arc;

use k8s_openapi::api::core::v1::Event;
use k8s_openapi::jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use super::exception;
use crate::application::digest::{Exit, Failure, PodDigest, Progress, Wait};

pub(super) const DELETED: &str = "The driver pod was deleted.";

/// The kubelet repeats a failing mount about every two minutes, so an older event tells of one that has healed.
const MOUNT_RETRY: SignedDuration = SignedDuration::from_mins(3);
/// Apache Spark's exit codes.
const TOO_MANY_EXECUTOR_FAILURES: i32 = 11;
const FULL_HEAP: i32 = 52;

/// What keeps a pod from starting.
pub struct Obstacle {
    /// Follows the pod's name in a sentence.
    pub what: String,
    /// When its node took the pod on. `None` if it waits for the cluster, which it may do without limit.
    pub since: Option<Timestamp>,
}

pub fn obstacle(pod: &PodDigest, mount_failures: &[Arc<Event>], now: Timestamp) -> Option<Obstacle> {
    let Progress::Pending(Some(wait)) = &pod.progress else { return None };
    let (what, since) = match wait {
        Wait::Unschedulable(why) => (format!("cannot be scheduled: {why}"), None),
        Wait::Mounting { since } => {
            (format!("cannot mount a volume: {}", mount_failure(pod, mount_failures, now)?), *since)
        }
        Wait::Container { reason, message, since } if reason.contains("Image") => {
            (format!("cannot get its image: {message}"), *since)
        }
        Wait::Container { reason, message, since } => (format!("cannot start ({reason}): {message}"), *since),
    };
    // A busy kubelet says this of a ConfigMap or Secret that does exist, and then gets it.
    let will_pass = what.contains("failed to sync");
    Some(Obstacle { what, since: since.filter(|_| !will_pass) })
}

fn mount_failure<'a>(pod: &PodDigest, events: &'a [Arc<Event>], now: Timestamp) -> Option<&'a str> {
    let events = events.iter().filter(|event| event.involved_object.uid == pod.metadata.uid);
    let (last_seen, message) = events
        .filter_map(|event| Some((event.last_timestamp.as_ref()?.0, event.message.as_deref()?)))
        .max()?;
    (now.duration_since(last_seen) < MOUNT_RETRY).then_some(message)
}

pub(super) fn silent_node(driver: &PodDigest) -> String {
    format!(
        "The driver's node {} does not answer. The driver may still be running, so no other starts until the \
         node returns or is deleted.",
        driver.node.as_deref().unwrap_or_default()
    )
}

/// Our runtime leaves a line that names the cause. Apache Spark leaves only its log.
pub fn needs_log(failure: &Failure) -> bool {
    matches!(failure, Failure::Exited(exit) if exit.message.as_ref().is_none_or(|text| text.contains('\n')))
}

pub(super) struct Circumstances<'a> {
    pub spec: &'a Value,
    pub log: Option<&'a str>,
    pub executor_failure: Option<&'a str>,
}

pub(super) fn driver_failure(pod: &PodDigest, failure: &Failure, around: &Circumstances) -> String {
    let subject = Subject { name: "The driver", role: "driver", pod, spec: around.spec };
    let sentence = subject.failure(failure, around.log);
    let blames_executors = matches!(failure, Failure::Exited(Exit { code: TOO_MANY_EXECUTOR_FAILURES, .. }))
        || sentence.contains("ExecutorLostFailure");
    match around.executor_failure.filter(|_| blames_executors && needs_log(failure)) {
        Some(executor) => format!("{}. {executor}", sentence.trim_end_matches('.')),
        None => sentence,
    }
}

pub(super) fn executor_failure(pod: &PodDigest, failure: &Failure, spec: &Value) -> String {
    Subject { name: &format!("Executor {}", pod.name()), role: "executor", pod, spec }.failure(failure, None)
}

/// Of a SparkConnect, whose server has no field for its overhead.
pub fn server_failure(pod: &PodDigest, failure: &Failure, spec: &Value, log: Option<&str>) -> String {
    let sentence = Subject { name: "The server", role: "server", pod, spec }.failure(failure, log);
    match failure {
        Failure::OutOfMemory => sentence.replace("memoryOverhead", "spark.driver.memoryOverhead"),
        _ => sentence,
    }
}

struct Subject<'a> {
    name: &'a str,
    role: &'a str,
    pod: &'a PodDigest,
    spec: &'a Value,
}

impl Subject<'_> {
    fn failure(&self, failure: &Failure, log: Option<&str>) -> String {
        let Self { name, role, .. } = self;
        let pod = if self.pod.is_executor { name.to_string() } else { format!("{name} pod") };
        match failure {
            Failure::OutOfMemory => {
                let limit = self.pod.memory_limit.as_ref().map(|limit| format!(" of {limit}"));
                let limit = limit.unwrap_or_default();
                format!(
                    "{name} was killed at its memory limit{limit}: raise spec.{role}.memory or memoryOverhead."
                )
            }
            Failure::Stopped(why) => format!("{pod} was stopped: {why}"),
            Failure::Deleted => format!("{pod} was deleted."),
            Failure::NeverStarted => format!("{pod} failed before Spark started."),
            Failure::InitContainer(container, exit) => {
                format!("{name}'s init container {container} {}", exited(exit, cause(exit, None)))
            }
            Failure::Exited(exit) => {
                let cause = cause(exit, log);
                let is_heap = |cause: &String| cause.starts_with("java.lang.OutOfMemoryError: Java heap");
                if (self.pod.is_executor && exit.code == FULL_HEAP) || cause.as_ref().is_some_and(is_heap) {
                    format!(
                        "{name} ran out of memory in its heap of {}: raise spec.{role}.memory.",
                        self.heap()
                    )
                } else {
                    format!("{name} {}", exited(exit, cause))
                }
            }
        }
    }

    fn heap(&self) -> &str {
        let key = if self.pod.is_executor { "spark.executor.memory" } else { "spark.driver.memory" };
        let property = &self.spec["sparkConf"][key];
        self.spec[self.role]["memory"].as_str().or(property.as_str()).unwrap_or("1g")
    }
}

fn cause(exit: &Exit, log: Option<&str>) -> Option<String> {
    let message = exit.message.as_deref();
    let logged = || log.into_iter().chain(message).find_map(|text| exception::find(text, exit.code));
    message.filter(|text| !text.contains('\n')).map(str::to_owned).or_else(logged)
}

fn exited(exit: &Exit, cause: Option<String>) -> String {
    format!("failed with exit code {}: {}", exit.code, cause.as_deref().unwrap_or("see its log."))
}
