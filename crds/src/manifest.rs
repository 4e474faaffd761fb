//! Reads a SparkApplication from a user's file, or from what the API server stored.

use firesteel_conf::{text, yaml};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::conform::Check;
use crate::{API_VERSION, Faults, KIND, SparkApplication, schema};

/// Reads the one SparkApplication in a YAML or JSON file, and skips documents of other kinds.
pub fn load(bytes: &[u8]) -> Result<SparkApplication, Faults> {
    let mut manifest = only_application(yaml::parse_all(&text::decode(bytes)?)?)?;
    if manifest["apiVersion"] != API_VERSION {
        return Err(Faults::one("apiVersion", format!("must be {API_VERSION}")));
    }
    if let Some(fields) = manifest.as_object_mut() {
        // What `kubectl get -o yaml` prints is a manifest too.
        fields.retain(|name, _| !["apiVersion", "kind", "status"].contains(&name.as_str()));
    }
    let application: SparkApplication = typed(manifest, &schema::APPLICATION)?;
    if application.name().is_empty() {
        return Err(Faults::one("metadata.name", "is required"));
    }
    Ok(application)
}

impl SparkApplication {
    /// A stored spec needs checking too: it may have been accepted under another operator's definition.
    pub fn from_stored(metadata: ObjectMeta, spec: &Value) -> Result<Self, Faults> {
        Ok(Self { metadata, ..typed(json!({ "spec": spec }), &schema::APPLICATION)? })
    }
}

/// Reads a `T` that must fit `schema`.
pub(crate) fn typed<T: DeserializeOwned>(mut manifest: Value, schema: &Value) -> Result<T, Faults> {
    Check::whole(&mut manifest, schema)?;
    Ok(yaml::typed(manifest)?)
}

fn only_application(documents: Vec<Value>) -> Result<Value, Faults> {
    let (applications, others): (Vec<_>, Vec<_>) =
        documents.into_iter().partition(|document| document["kind"] == KIND);
    match (<[Value; 1]>::try_from(applications), others.first()) {
        (Ok([application]), _) => Ok(application),
        (Err(several), _) if !several.is_empty() => {
            Err(Faults::one("", format!("expected one {KIND}, found {}", several.len())))
        }
        (Err(_), Some(Value::Object(other))) => Err(match other.get("kind") {
            Some(kind) => Faults::one("kind", format!("must be {KIND}, not {kind}")),
            None => Faults::one("kind", format!("is required, and must be {KIND}")),
        }),
        (Err(_), _) => Err(Faults::one("", format!("expected a {KIND} manifest in YAML, found none"))),
    }
}
