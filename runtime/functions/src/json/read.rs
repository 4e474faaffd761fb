//! `from_json` and `schema_of_json`.

use std::sync::Arc;

use arrow::array::{ArrayRef, StructArray};
use arrow::datatypes::DataType::{self, List, Map, Struct};
use firesteel_types::data_type::{self, STRING, is_complex, is_variant, map_entry, struct_fields};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::options::Options;
use super::syntax::{Node, Value, is_blank};
use super::{Converter, Fit, Shape, parse};
use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, downcast};
use crate::text::values::{Parser, strings};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let by_first = |call: &Call| format!("{}({})", call.name, call.arg_name(0));
    vec![
        // The caller has turned the schema into a NULL of its type.
        Function::scalar("from_json")
            .takes([Param::Any; 3])
            .optional(1)
            .schema_at(1)
            .nulls(Nulls::Always)
            .named(
                move |call| {
                    if matches!(call.arg_type(1), Map(..)) { "entries".into() } else { by_first(call) }
                },
            )
            .resolve(resolve)
            .kernel(from_json),
        Function::scalar("schema_of_json")
            .takes([Param::Any; 2])
            .optional(1)
            .named(by_first)
            .resolve(schema_of),
    ]
}

fn resolve(mut call: Call) -> Result<Typed> {
    let returns = call.arg_type(1);
    if !matches!(call.arg_type(0), DataType::Utf8View | DataType::Null) {
        return Err(call.wrong_type(0, "STRING"));
    }
    if !is_complex(&returns) && !is_variant(&returns) {
        return Err(call.mismatch("INVALID_JSON_SCHEMA", "the schema must be a struct, an array or a map"));
    }
    if coercion::holds(&returns, &|inner| map_entry(inner).is_some_and(|(key, _)| *key != STRING)) {
        return Err(call.mismatch("INVALID_JSON_MAP_KEY_TYPE", "the keys of a JSON map are strings"));
    }
    call.settings.check_text_format(&returns)?;
    call.cast(0, &STRING)?;
    let options = Options::take(&mut call, 2)?;
    if let Some((_, field)) = struct_fields(&returns).and_then(|fields| fields.find(&options.corrupt_record))
        && *field.data_type() != STRING
    {
        let message = format!("The field `{}` for corrupt records must be a STRING.", field.name());
        return Err(SparkError::analysis("INVALID_CORRUPT_RECORD_TYPE", message));
    }
    if options.mode == "DROPMALFORMED" {
        let message = "The mode of `from_json` is PERMISSIVE or FAILFAST, not DROPMALFORMED.";
        return Err(SparkError::analysis("PARSE_MODE_UNSUPPORTED", message));
    }
    call.run(returns)
}

fn from_json(input: &Input) -> Result<ArrayRef> {
    let Options { spelling, dialect, mode, corrupt_record, .. } = Options::of(input)?;
    let texts = input.rows::<&str>()?.map(|text| text.filter(|text| !is_blank(text))).collect_vec();
    let (mut nodes, mut malformed) = (Vec::new(), Vec::new());
    for text in &texts {
        let node =
            text.map(|text| parse(text, dialect)).transpose()?.map(|node| as_root(node, input.returns));
        malformed.push(matches!(node, Some(None)));
        // Text that is no object still gives a struct, of NULLs.
        let empty = || struct_fields(input.returns).map(|_| Node { text: "", value: Value::Object(vec![]) });
        nodes.push(node.and_then(|node| node.or_else(empty)));
    }
    let converter = Converter { parser: Parser::new(&spelling)?, keeps_text: false };
    let column = converter.column(&nodes.iter().map(Option::as_ref).collect_vec(), input.returns)?;
    let corrupt =
        (0..texts.len()).map(|row| texts[row].filter(|_| malformed[row] || column.fits[row] != Fit::Whole));
    if mode == "FAILFAST"
        && let Some(text) = corrupt.clone().flatten().next()
    {
        let message = format!("This JSON does not fit the schema: {text:.200}");
        return Err(error::runtime("MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION", message));
    }
    let Some((at, _)) = struct_fields(input.returns).and_then(|fields| fields.find(&corrupt_record)) else {
        return Ok(column.array);
    };
    let (fields, mut columns, nulls) = downcast::<StructArray>(&column.array)?.clone().into_parts();
    columns[at] = strings(corrupt);
    Ok(Arc::new(StructArray::try_new(fields, columns, nulls)?))
}

/// The value, if a whole record of the type `to` can be of its kind.
fn as_root<'a>(node: Option<Node<'a>>, to: &DataType) -> Option<Node<'a>> {
    let node = node?;
    match (&node.value, to) {
        _ if is_variant(to) => Some(node),
        (Value::Object(_), Struct(_) | Map(..)) | (Value::Array(_), List(_)) => Some(node),
        (Value::Object(_), List(element)) if struct_fields(element.data_type()).is_some() => {
            Some(Node { text: node.text, value: Value::Array(vec![node]) })
        }
        _ => None,
    }
}

fn schema_of(mut call: Call) -> Result<Typed> {
    let text = call.constant_text(0)?;
    let text = text.ok_or_else(|| call.mismatch("UNEXPECTED_NULL", "the JSON must not be NULL"))?;
    let Options { dialect, inference, .. } = Options::take(&mut call, 1)?;
    let mut shape = Shape::default();
    if !is_blank(&text) {
        let malformed =
            || error::runtime("MALFORMED_RECORD_IN_PARSING", "The argument of `schema_of_json` is not JSON.");
        shape.admit(&parse(&text, dialect)?.ok_or_else(malformed)?);
    }
    let nothing = match &shape {
        Shape::Array(_) => data_type::array(data_type::structure([])),
        _ => data_type::structure([]),
    };
    let inferred = shape.data_type(inference);
    call.becomes(Typed::string(&ddl(&inferred.unwrap_or(nothing))))
}

/// In backticks, unless it needs none.
pub fn quote_name(name: &str) -> String {
    let is_plain = name.chars().all(|char| char.is_ascii_alphanumeric() || char == '_')
        && name.starts_with(|char: char| !char.is_ascii_digit());
    if is_plain { name.to_owned() } else { format!("`{}`", name.replace('`', "``")) }
}

pub fn ddl(of: &DataType) -> String {
    match of {
        List(element) => format!("ARRAY<{}>", ddl(element.data_type())),
        Struct(fields) if is_complex(of) => {
            let mut fields = fields
                .iter()
                .map(|field| format!("{}: {}", quote_name(field.name()), ddl(field.data_type())));
            format!("STRUCT<{}>", fields.join(", "))
        }
        _ => data_type::sql_name(of),
    }
}
