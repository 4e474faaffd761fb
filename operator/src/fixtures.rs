//! Objects for the tests, written as JSON.

use clap::Parser;
use proptest::test_runner::{Config, RngSeed};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::stored::Stored;
use crate::{Policy, names};

pub fn from<T: DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

pub fn policy() -> Policy {
    let flags = ["--runtime-image=runtime", "--driver-service-account=drivers", "--start-timeout=60"];
    Policy::parse_from(["operator"].into_iter().chain(flags))
}

/// A new Python application named `job`, with these further fields.
pub fn application(fields: Value) -> Stored {
    let mut spec = json!({ "type": "Python", "mainApplicationFile": "local:///main.py" });
    spec.as_object_mut().unwrap().extend(from::<serde_json::Map<_, _>>(fields));
    let metadata = json!({ "name": "job", "namespace": "team", "uid": "job-uid", "generation": 1 });
    from(json!({ "metadata": metadata, "spec": spec }))
}

/// The status of a pod whose Spark container is in this state.
pub fn pod_status(phase: &str, state: Value) -> Value {
    json!({
        "phase": phase,
        "startTime": "1970-01-01T00:00:00Z",
        "containerStatuses": [{ "name": names::DRIVER_CONTAINER, "state": state }],
    })
}

pub fn running() -> Value {
    pod_status("Running", json!({ "running": {} }))
}

pub fn exited(code: i32, reason: &str, message: &str) -> Value {
    let exit = json!({ "exitCode": code, "reason": reason, "message": message, "startedAt": "1970-01-01T00:00:01Z" });
    pod_status(if code == 0 { "Succeeded" } else { "Failed" }, json!({ "terminated": exit }))
}

/// For a property test that tries the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}
