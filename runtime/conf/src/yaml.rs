//! The one reader and writer of YAML. Errors carry the path of the field at fault.
//!
//! The parser refuses nesting deeper than 128 levels, and aliases that expand out of proportion.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_yaml::Value;

use crate::{ConfError, Result};

/// Reads text that holds exactly one document.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    match <[Value; 1]>::try_from(values(text)?) {
        Ok([value]) => typed(value),
        Err(values) => {
            Err(ConfError::Malformed(format!("expected one YAML document, found {}", values.len())))
        }
    }
}

/// Reads every document that is not empty.
pub fn parse_all<T: DeserializeOwned>(text: &str) -> Result<Vec<T>> {
    values(text)?.into_iter().map(typed).collect()
}

pub fn render<T: Serialize>(value: &T) -> Result<String> {
    serde_yaml::to_string(value).map_err(|error| ConfError::Malformed(format!("cannot write YAML: {error}")))
}

/// For users' own text. It quotes `no`, `on` and the like, which kubectl would take for something else.
pub fn render_for_kubectl<T: Serialize>(value: &T) -> Result<String> {
    serde_saphyr::to_string(value)
        .map_err(|error| ConfError::Malformed(format!("cannot write YAML: {error}")))
}

/// Reads a `T` from any parsed tree, such as a `serde_json::Value`, with the same errors as [`parse`].
pub fn typed<'de, T: Deserialize<'de>>(tree: impl serde::Deserializer<'de>) -> Result<T> {
    serde_path_to_error::deserialize(tree).map_err(|error| {
        let is_root = error.path().iter().len() == 0;
        let path = if is_root { String::new() } else { error.path().to_string() };
        ConfError::Field { path, problem: error.inner().to_string() }
    })
}

/// Going through `Value` is what rejects duplicate keys and lets `<<` merge.
fn values(text: &str) -> Result<Vec<Value>> {
    let malformed = |error: serde_yaml::Error| ConfError::Malformed(format!("not valid YAML: {error}"));
    let mut values = Vec::new();
    for document in serde_yaml::Deserializer::from_str(text) {
        let mut value = Value::deserialize(document).map_err(malformed)?;
        value.apply_merge().map_err(malformed)?;
        if !value.is_null() {
            values.push(value);
        }
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    #[serde(deny_unknown_fields)]
    struct Role {
        cores: u32,
    }

    type Roles = BTreeMap<String, Vec<Role>>;

    fn error(text: &str) -> String {
        parse::<Roles>(text).unwrap_err().to_string()
    }

    #[test]
    fn a_bad_field_gets_its_path() {
        assert_eq!(
            error("pods:\n- cores: 1\n- cores: two"),
            "pods[1].cores: invalid type: string \"two\", expected u32"
        );
        assert!(error("pods:\n- corse: 1").starts_with("pods[0].corse: unknown field"));
    }

    #[test]
    fn broken_text_gets_its_cause() {
        assert!(error("a: []\nb: [").contains("line 3"));
        assert!(error("a: []\na: []").contains("duplicate"));
        assert!(error("# nothing").contains("found 0"));
        assert!(error("a: []\n---\nb: []").contains("found 2"));
        assert!(error(&format!("{}{}", "[".repeat(500), "]".repeat(500))).contains("recursion limit"));
    }

    #[test]
    fn merges_apply_and_empty_documents_are_skipped() {
        let roles: Roles = parse("---\n---\na: [&one {cores: 1}]\nb: [{<<: *one}]\n---\n").unwrap();
        assert_eq!(roles["b"], [Role { cores: 1 }]);
        assert_eq!(parse_all::<Roles>(&render(&roles).unwrap()).unwrap(), [roles]);
    }
}
