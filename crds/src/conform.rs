//! Holds a manifest to the schema's shape, as the API server does, where there is no API server.
//!
//! Serde cannot: Kubernetes' types skip unknown fields and invent required ones. Patterns and CEL rules are left
//! to `validate`, which can say more.

use serde_json::{Map, Value};

use crate::Faults;

const MAX_TYPO_DISTANCE: usize = 2;

#[derive(Default)]
pub(crate) struct Check {
    faults: Faults,
    /// Present when unknown fields are set aside, and required ones may be missing.
    unknown: Option<Faults>,
}

impl Check {
    /// Checks `value`, and removes its `null` fields as the API server would.
    pub fn whole(value: &mut Value, schema: &Value) -> Result<(), Faults> {
        let mut check = Self::default();
        check.value(value, schema, "");
        check.faults.into_result()
    }

    /// Checks only the types of the fields that the schema knows, and gives the others.
    pub fn partial(value: &mut Value, schema: &Value, path: &str) -> Result<Faults, Faults> {
        let mut check = Self { unknown: Some(Faults::default()), ..Self::default() };
        check.value(value, schema, path);
        check.faults.into_result().map(|()| check.unknown.unwrap_or_default())
    }

    fn value(&mut self, value: &mut Value, schema: &Value, path: &str) {
        // No API server has objected to the `cpu: 0.5` of a template.
        if self.unknown.is_some() && value.is_f64() && schema["x-kubernetes-int-or-string"] == true {
            return;
        }
        if let Some(problem) = wrong_type(value, schema).or_else(|| out_of_range(value, schema)) {
            return self.faults.add(path, problem);
        }
        match value {
            Value::Array(items) => {
                for (index, item) in items.iter_mut().enumerate() {
                    self.value(item, &schema["items"], &format!("{path}[{index}]"));
                }
            }
            Value::Object(fields) => self.fields(fields, schema, path),
            _ => {}
        }
    }

    fn fields(&mut self, fields: &mut Map<String, Value>, schema: &Value, path: &str) {
        let path_of = |name: &str| if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") };
        fields.retain(|_, value| !value.is_null());
        for (name, value) in fields.iter_mut() {
            if let Some(known) = schema["properties"].as_object() {
                match known.get(name) {
                    Some(field) => self.value(value, field, &path_of(name)),
                    None => {
                        let faults = self.unknown.as_mut().unwrap_or(&mut self.faults);
                        faults.add(path_of(name), unknown_field(name, known));
                    }
                }
            } else if let Some(entry) = schema.get("additionalProperties") {
                self.value(value, entry, &format!("{path}[{name}]"));
            }
        }
        for name in schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str) {
            if self.unknown.is_none() && !fields.contains_key(name) {
                self.faults.add(path_of(name), "is required");
            }
        }
    }
}

fn unknown_field(name: &str, known: &Map<String, Value>) -> String {
    let near = known.keys().filter(|field| field.len().abs_diff(name.len()) <= MAX_TYPO_DISTANCE);
    match near.map(|field| (strsim::osa_distance(name, field), field)).min() {
        Some((..=MAX_TYPO_DISTANCE, field)) => format!("is not a known field (did you mean {field}?)"),
        _ => "is not a known field".to_owned(),
    }
}

/// Never quotes the value, which may be a secret.
fn wrong_type(value: &Value, schema: &Value) -> Option<String> {
    let (fits, expected) = match schema["type"].as_str() {
        Some("string") => (value.is_string(), "a string"),
        Some("integer") => (value.is_i64() || value.is_u64(), "a whole number"),
        Some("boolean") => (value.is_boolean(), "true or false"),
        Some("array") => (value.is_array(), "a list"),
        Some("object") => (value.is_object(), "a map"),
        _ => (value.is_string() || value.is_i64(), "a whole number or a string"),
    };
    let found = match value {
        Value::Null => "empty",
        Value::Bool(_) => "a boolean",
        Value::Number(number) if number.is_f64() => "a fraction",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "a list",
        Value::Object(_) => "a map",
    };
    let lacks_quotes = expected.ends_with("a string") && (value.is_number() || value.is_boolean());
    let hint = if lacks_quotes { " (put it in quotes)" } else { "" };
    (!fits).then(|| format!("must be {expected}, not {found}{hint}"))
}

fn out_of_range(value: &Value, schema: &Value) -> Option<String> {
    if let Some(choices) = schema["enum"].as_array().filter(|choices| !choices.contains(value)) {
        let choices: Vec<_> =
            choices.iter().filter_map(Value::as_str).filter(|text| !text.is_empty()).collect();
        return Some(format!("must be one of {}, not {value}", choices.join(", ")));
    }
    if let Some(text) = value.as_str() {
        let length = text.chars().count() as u64;
        return match (schema["minLength"].as_u64(), schema["maxLength"].as_u64()) {
            (Some(1), _) if length == 0 => Some("must not be empty".to_owned()),
            (_, Some(most)) if length > most => Some(format!("must be at most {most} characters long")),
            _ => None,
        };
    }
    let number = value.as_number()?.as_i128()?;
    let (least, most) =
        if schema["format"] == "int32" { (i32::MIN.into(), i32::MAX.into()) } else { (i64::MIN, i64::MAX) };
    let least = schema["minimum"].as_i64().unwrap_or(least);
    let most = schema["maximum"].as_i64().unwrap_or(most);
    if number < least.into() {
        Some(format!("must be at least {least}, not {number}"))
    } else {
        (number > most.into()).then(|| format!("must be at most {most}, not {number}"))
    }
}
