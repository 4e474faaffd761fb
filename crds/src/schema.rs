//! Derives from the Rust types a structural schema, the subset of JSON Schema that Kubernetes accepts.

use std::sync::LazyLock;

use schemars::JsonSchema;
use serde_json::{Map, Value, json};

use crate::SparkApplication;

/// The schema of a manifest's `metadata` and `spec`.
pub(crate) static APPLICATION: LazyLock<Value> = LazyLock::new(structural::<SparkApplication>);

pub(crate) fn structural<T: JsonSchema>() -> Value {
    let root = schemars::schema_for!(T).to_value();
    Value::Object(simplify(&root, &root["$defs"], true))
}

/// A CEL rule that spares what is already stored, which would otherwise become unwritable.
pub(crate) fn on_creation(rule: &str, message: &str) -> Value {
    json!({ "rule": format!("oldSelf.hasValue() || ({rule})"), "optionalOldSelf": true, "message": message })
}

/// Inlines references and drops `null`, which the API server then treats as an absent field.
fn simplify(schema: &Value, definitions: &Value, described: bool) -> Map<String, Value> {
    let simplified = |schema: &Value| Value::Object(simplify(schema, definitions, described));
    let mut result = if let Some(name) = schema["$ref"].as_str().and_then(|path| path.rsplit('/').next()) {
        // With Kubernetes' prose on its own types, the definition would be too large for `kubectl apply`.
        simplify(&definitions[name], definitions, described && !name.starts_with("io.k8s."))
    } else if let Some(some) = schema["anyOf"].get(0) {
        // An `Option`: the other choice is `null`.
        simplify(some, definitions, described)
    } else {
        Map::new()
    };
    for (keyword, value) in schema.as_object().into_iter().flatten() {
        let value = match (keyword.as_str(), value) {
            ("$ref" | "$defs" | "$schema" | "anyOf" | "title", _) => continue,
            ("description", _) if !described => continue,
            // An object that stands alone needs its metadata, and one inside a manifest does not.
            ("required", _) if *value == json!(["metadata"]) => continue,
            ("default", _) if !is_stated_default(value) => continue,
            ("type", Value::Array(types)) => types.first().cloned().unwrap_or_default(),
            ("items" | "additionalProperties", _) => simplified(value),
            ("properties", Value::Object(fields)) => {
                Value::Object(fields.iter().map(|(name, field)| (name.clone(), simplified(field))).collect())
            }
            _ => value.clone(),
        };
        result.insert(keyword.clone(), value);
    }
    result
}

/// `#[serde(default)]` also yields empty defaults, which would only clutter stored objects.
fn is_stated_default(value: &Value) -> bool {
    match value {
        Value::Object(fields) => fields.values().any(is_stated_default),
        _ => !value.is_null() && *value != json!([]),
    }
}
