//! Types and schemas as PySpark sends them: the JSON that `DataType.json()` writes, or DDL.

use std::sync::Once;

use arrow::datatypes::{DataType, Field, Fields, Schema};
use firesteel_types::{Result, SparkError, data_type};
use serde::Deserialize;
use serde_json::{Map, Value};

/// A lone type is a column named `value`.
pub fn schema(text: &str) -> Result<Schema> {
    Ok(Schema::new(match json(text)? {
        Some(JsonType::Nested(JsonNested::Struct { fields })) => {
            fields.into_iter().map(JsonField::read).collect::<Result<_>>()?
        }
        _ => match json_or_ddl(text)? {
            DataType::Struct(fields) => fields,
            other => Fields::from(vec![Field::new("value", other, true)]),
        },
    }))
}

pub fn json_or_ddl(text: &str) -> Result<DataType> {
    json(text)?.map_or_else(|| super::data_type(text), JsonType::read)
}

fn json(text: &str) -> Result<Option<JsonType>> {
    let malformed =
        |error| SparkError::analysis("INVALID_SCHEMA.PARSE_ERROR", format!("Bad schema: {error}."));
    text.trim_start()
        .starts_with(['{', '"'])
        .then(|| serde_json::from_str(text).map_err(malformed))
        .transpose()
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected one of Spark's data types")]
enum JsonType {
    Name(String),
    Nested(JsonNested),
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", rename_all_fields = "camelCase")]
enum JsonNested {
    Array { element_type: Box<JsonType> },
    Map { key_type: Box<JsonType>, value_type: Box<JsonType> },
    Struct { fields: Vec<JsonField> },
    Udt {},
}

#[derive(Deserialize)]
struct JsonField {
    name: String,
    r#type: JsonType,
    nullable: Option<bool>,
    #[serde(default)]
    metadata: Map<String, Value>,
}

impl JsonType {
    fn read(self) -> Result<DataType> {
        Ok(match self {
            Self::Name(name) => super::data_type(&name)?,
            Self::Nested(JsonNested::Array { element_type }) => data_type::array(element_type.read()?),
            Self::Nested(JsonNested::Map { key_type, value_type }) => {
                data_type::map(key_type.read()?, value_type.read()?)
            }
            Self::Nested(JsonNested::Struct { fields }) => {
                let fields = fields.into_iter().map(JsonField::read).collect::<Result<Vec<_>>>()?;
                if fields.iter().any(|field| !field.metadata().is_empty()) {
                    static WARNING: Once = Once::new();
                    WARNING.call_once(|| tracing::warn!("The metadata of a struct's fields is ignored"));
                }
                data_type::structure(
                    fields.iter().map(|field| (field.name().clone(), field.data_type().clone())),
                )
            }
            Self::Nested(JsonNested::Udt {}) => {
                return Err(SparkError::unsupported("the type UserDefinedType"));
            }
        })
    }
}

impl JsonField {
    fn read(self) -> Result<Field> {
        if self.metadata.contains_key("__COLLATIONS") {
            return Err(SparkError::unsupported("collations"));
        }
        let metadata = (!self.metadata.is_empty())
            .then(|| (data_type::METADATA_KEY.to_owned(), Value::Object(self.metadata).to_string()));
        let field = Field::new(self.name, self.r#type.read()?, self.nullable.unwrap_or(true));
        Ok(field.with_metadata(metadata.into_iter().collect()))
    }
}
