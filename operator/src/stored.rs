//! An object of one of our kinds as the API server holds it. Reading one cannot fail on its spec or status, so
//! a malformed object harms only itself.

use std::borrow::Cow;
use std::fmt::Debug;

use firesteel_crds::{ApplicationStatus, Faults, GROUP, SparkApplication};
use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::api::PostParams;
use kube::{Api, Client, Resource};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use crate::shallow::{self, Metadata};

/// The status of a kind, which also stands for the kind.
pub trait Status: Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned {
    const KIND: &'static str;
    const VERSION: &'static str;
    const PLURAL: &'static str;

    /// What to make of a status that cannot be read.
    fn salvage(_unreadable: &Value) -> Self {
        Self::default()
    }
}

impl Status for ApplicationStatus {
    const KIND: &'static str = firesteel_crds::KIND;
    const VERSION: &'static str = firesteel_crds::VERSION;
    const PLURAL: &'static str = firesteel_crds::PLURAL;

    /// Keeps the state at least, or a finished application would run again.
    fn salvage(unreadable: &Value) -> Self {
        let state = json!({ "applicationState": { "state": unreadable["applicationState"]["state"] } });
        Self::deserialize(state).unwrap_or_default()
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Api(#[from] kube::Error),
    #[error("the API server dropped part of the status: apply this version's CustomResourceDefinition")]
    Pruned,
}

#[derive(Clone, Debug)]
pub struct Stored<S = ApplicationStatus> {
    /// Without annotations, of which kubectl's holds the whole object once more.
    pub metadata: ObjectMeta,
    pub spec: Value,
    pub status: S,
}

impl Stored {
    pub fn parse(&self) -> Result<SparkApplication, Faults> {
        SparkApplication::from_stored(self.metadata.clone(), &self.spec)
    }
}

impl<S: Status> Stored<S> {
    pub fn name(&self) -> &str {
        self.metadata.name.as_deref().unwrap_or_default()
    }

    /// Fails with a conflict unless this is still the latest version.
    pub async fn write_status(&self, client: &Client, status: S) -> Result<Self, Error> {
        let ObjectMeta { name, namespace, uid, resource_version, .. } = &self.metadata;
        let update = json!({
            "apiVersion": Self::api_version(&()),
            "kind": S::KIND,
            "metadata": { "name": name, "uid": uid, "resourceVersion": resource_version },
            "status": status,
        });
        let api = Api::<Self>::namespaced(client.clone(), namespace.as_deref().unwrap_or_default());
        let written = api.replace_subresource("status", self.name(), &PostParams::default(), &update).await?;
        if written.status == status { Ok(written) } else { Err(Error::Pruned) }
    }
}

impl<'de, S: Status> Deserialize<'de> for Stored<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Parts {
            metadata: Metadata<IgnoredAny>,
            #[serde(default, deserialize_with = "shallow::deserialize")]
            spec: Value,
            #[serde(default, deserialize_with = "shallow::deserialize")]
            status: Value,
        }

        let Parts { metadata, spec, status } = Parts::deserialize(deserializer)?;
        let status = match &status {
            Value::Null => S::default(),
            status => S::deserialize(status).unwrap_or_else(|_| S::salvage(status)),
        };
        Ok(Self { metadata: metadata.split().0, spec, status })
    }
}

impl<S: Status> Resource for Stored<S> {
    type DynamicType = ();
    type Scope = NamespaceResourceScope;

    fn kind((): &()) -> Cow<'_, str> {
        S::KIND.into()
    }

    fn group((): &()) -> Cow<'_, str> {
        GROUP.into()
    }

    fn version((): &()) -> Cow<'_, str> {
        S::VERSION.into()
    }

    fn plural((): &()) -> Cow<'_, str> {
        S::PLURAL.into()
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
