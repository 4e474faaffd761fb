//! A SparkApplication as the API server holds it. Reading one cannot fail on its spec or status, so a malformed
//! application harms only itself.

use std::borrow::Cow;

use firesteel_crds::{
    API_VERSION, ApplicationStatus, Faults, GROUP, KIND, PLURAL, SparkApplication, VERSION,
};
use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::Resource;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use crate::{names, shallow};

#[derive(Clone, Debug)]
pub struct Stored {
    pub metadata: ObjectMeta,
    pub spec: Value,
    pub status: ApplicationStatus,
}

impl Stored {
    pub fn name(&self) -> &str {
        self.metadata.name.as_deref().unwrap_or_default()
    }

    pub fn parse(&self) -> Result<SparkApplication, Faults> {
        SparkApplication::from_stored(self.metadata.clone(), &self.spec)
    }

    pub fn time_to_live_seconds(&self) -> Option<i64> {
        self.spec["timeToLiveSeconds"].as_i64()
    }

    /// A digest of what decides the run.
    pub fn spec_hash(&self) -> String {
        let mut spec = self.spec.clone();
        if let Some(fields) = spec.as_object_mut() {
            fields
                .retain(|name, value| name != "timeToLiveSeconds" && !(name == "suspend" && *value == false));
        }
        spec.sort_all_objects();
        names::digest(&spec.to_string(), 16)
    }

    /// A new default in the definition changes the hash too, but not the generation.
    pub fn is_edited(&self) -> bool {
        self.status.observed_generation != self.metadata.generation
            && self.status.spec_hash.as_ref().is_some_and(|hash| *hash != self.spec_hash())
    }
}

impl<'de> Deserialize<'de> for Stored {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let object = shallow::deserialize(deserializer)?;
        // The API server vouches for the metadata.
        let mut metadata = ObjectMeta::deserialize(&object["metadata"]).map_err(serde::de::Error::custom)?;
        (metadata.managed_fields, metadata.annotations) = (None, None);
        // Of an unreadable status keep the state at least, or a finished application would run again.
        let state = json!({ "applicationState": { "state": object["status"]["applicationState"]["state"] } });
        let status = ApplicationStatus::deserialize(&object["status"])
            .or_else(|_| ApplicationStatus::deserialize(&state))
            .unwrap_or_default();
        Ok(Self { metadata, spec: object["spec"].clone(), status })
    }
}

/// For the status subresource, which takes nothing from the spec.
impl Serialize for Stored {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        json!({ "apiVersion": API_VERSION, "kind": KIND, "metadata": self.metadata, "status": self.status })
            .serialize(serializer)
    }
}

impl Resource for Stored {
    type DynamicType = ();
    type Scope = NamespaceResourceScope;

    fn kind((): &()) -> Cow<'_, str> {
        KIND.into()
    }

    fn group((): &()) -> Cow<'_, str> {
        GROUP.into()
    }

    fn version((): &()) -> Cow<'_, str> {
        VERSION.into()
    }

    fn plural((): &()) -> Cow<'_, str> {
        PLURAL.into()
    }

    fn meta(&self) -> &ObjectMeta {
        &self.metadata
    }

    fn meta_mut(&mut self) -> &mut ObjectMeta {
        &mut self.metadata
    }
}

#[cfg(test)]
mod tests {
    use firesteel_crds::State;

    use super::*;

    #[test]
    fn malformed_applications_do_not_fail_their_list() {
        let deep = format!("{}1{}", r#"{"a":"#.repeat(2000), "}".repeat(2000));
        let list = format!(
            r#"[{{"metadata": {{}}, "spec": 7, "status": {{"applicationState": {{"state": ""}}}}}},
                {{"metadata": {{}}, "spec": {{"driver": {{"template": {deep}}}}}}},
                {{"metadata": {{}}, "status": {{"applicationState": {{"state": "COMPLETED"}}, "driverInfo": 1}}}}]"#
        );
        let list: Vec<Stored> = serde_json::from_str(&list).unwrap();
        let faults: Vec<_> = list.iter().map(|stored| stored.parse().unwrap_err().to_string()).collect();
        assert_eq!(
            faults,
            ["spec: must be a map, not a number", "spec.type: is required", "spec: is required"]
        );
        let states: Vec<_> = list.iter().map(|stored| stored.status.state()).collect();
        assert_eq!(states, [None, None, Some(State::Completed)]);
    }
}
