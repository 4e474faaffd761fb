//! An application, with the few fields of its spec that steer its life.

use std::collections::BTreeMap;

use firesteel_crds::{RestartPolicy, State};
use k8s_openapi::jiff::SignedDuration;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

use crate::names;
use crate::stored::Stored;

/// Changing these does not run an application again.
const STEERING_FIELDS: [&str; 2] = ["suspend", "timeToLiveSeconds"];

#[derive(Clone, Debug)]
pub struct Application {
    /// Once it has finished, without its spec. An edit brings the spec back.
    pub stored: Stored,
    /// A digest of what decides the run.
    pub spec_hash: String,
    pub is_suspended: bool,
    pub time_to_live: Option<SignedDuration>,
    pub restart_policy: RestartPolicy,
    pub keeps_executors: bool,
    /// The driver that the status names, or else the name that the next one will have.
    pub driver_name: String,
}

impl Application {
    pub fn new(stored: Stored) -> Self {
        let spec = &stored.spec;
        let recorded = stored.status.driver_info.pod_name.clone().filter(|name| names::is_subdomain(name));
        let deletes_executors = spec["executor"]["deleteOnTermination"].as_bool().unwrap_or_else(|| {
            let property = spec["sparkConf"]["spark.kubernetes.executor.deleteOnTermination"].as_str();
            property.is_none_or(|value| !value.trim().eq_ignore_ascii_case("false"))
        });
        let mut application = Self {
            spec_hash: hash(spec),
            is_suspended: spec["suspend"] == true,
            time_to_live: spec["timeToLiveSeconds"].as_i64().map(SignedDuration::from_secs),
            restart_policy: RestartPolicy::deserialize(&spec["restartPolicy"]).unwrap_or_default(),
            keeps_executors: !deletes_executors,
            driver_name: recorded.unwrap_or_else(|| names::driver_pod_of(stored.name(), spec)),
            stored,
        };
        if application.is_at_rest() {
            application.stored.spec = Value::Null;
        }
        application
    }

    pub fn state(&self) -> Option<State> {
        self.stored.status.state()
    }

    /// A new default in the definition changes the hash too, but not the generation.
    pub fn is_edited(&self) -> bool {
        let Stored { metadata, status, .. } = &self.stored;
        status.observed_generation != metadata.generation
            && status.spec_hash.as_ref().is_some_and(|hash| *hash != self.spec_hash)
    }

    pub fn is_at_rest(&self) -> bool {
        self.state().is_some_and(State::is_finished) && !self.is_edited()
    }
}

fn hash(spec: &Value) -> String {
    let text = serde_json::to_string(&Sorted { value: spec, without: &STEERING_FIELDS });
    names::digest(&text.unwrap_or_default(), 16)
}

/// Serializes with every map's keys in order.
struct Sorted<'a> {
    value: &'a Value,
    without: &'a [&'a str],
}

impl Serialize for Sorted<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let sorted = |value| Sorted { value, without: &[] };
        match self.value {
            Value::Object(fields) => {
                let kept = fields.iter().filter(|(name, _)| !self.without.contains(&name.as_str()));
                let fields: BTreeMap<_, _> = kept.map(|(name, value)| (name, sorted(value))).collect();
                fields.serialize(serializer)
            }
            Value::Array(items) => serializer.collect_seq(items.iter().map(sorted)),
            scalar => scalar.serialize(serializer),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Stored statuses hold this hash, and another would make an edit of a new time to live.
    #[test]
    fn the_hash_is_that_of_the_sorted_spec_without_the_steering_fields() {
        let spec = json!({ "type": "SQL", "suspend": true, "a": [{ "suspend": 1, "b": 2 }], "timeToLiveSeconds": 3 });
        assert_eq!(hash(&spec), names::digest(r#"{"a":[{"b":2,"suspend":1}],"type":"SQL"}"#, 16));
    }
}
