//! `from_json` and `schema_of_json`.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, List, Map, Struct};
use firesteel_types::data_type::{self, STRING, map_entry};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::syntax::{Node, Value, is_blank};
use super::{Converter, Fit, Inference, Shape, options, parse};
use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::Input;
use crate::text::values::Parser;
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
    if !data_type::is_complex(&returns) {
        return Err(call.mismatch("INVALID_JSON_SCHEMA", "the schema must be a struct, an array or a map"));
    }
    if coercion::holds(&returns, &|inner| map_entry(inner).is_some_and(|(key, _)| *key != STRING)) {
        return Err(call.mismatch("INVALID_JSON_MAP_KEY_TYPE", "the keys of a JSON map are strings"));
    }
    if matches!(&returns, Struct(fields) if fields.find("_corrupt_record").is_some()) {
        return Err(SparkError::unsupported("the field `_corrupt_record` in `from_json`"));
    }
    call.cast(0, &STRING)?;
    match options::spread(&mut call, 2, "mode")?.map(|mode| mode.to_uppercase()).as_deref() {
        None | Some("PERMISSIVE" | "FAILFAST") => call.run(returns),
        Some(mode) => Err(SparkError::analysis(
            "PARSE_MODE_UNSUPPORTED",
            format!("The mode of `from_json` is PERMISSIVE or FAILFAST, not {mode}."),
        )),
    }
}

fn from_json(input: &Input) -> Result<ArrayRef> {
    let (spelling, mode) = options::read(input)?;
    let texts = input.rows::<&str>()?.map(|text| text.filter(|text| !is_blank(text))).collect_vec();
    let (mut nodes, mut malformed) = (Vec::new(), Vec::new());
    for text in &texts {
        let node = text.map(parse).transpose()?.map(|node| as_root(node, input.returns));
        malformed.push(matches!(node, Some(None)));
        // Text that is no object still gives a struct, of NULLs.
        let empty =
            || matches!(input.returns, Struct(_)).then(|| Node { text: "", value: Value::Object(vec![]) });
        nodes.push(node.and_then(|node| node.or_else(empty)));
    }
    let converter = Converter { parser: Parser::new(&spelling)?, keeps_text: false };
    let column = converter.column(&nodes.iter().map(Option::as_ref).collect_vec(), input.returns)?;
    if mode.is_some_and(|mode| mode.eq_ignore_ascii_case("failfast"))
        && let Some(row) = (0..texts.len()).find(|row| malformed[*row] || column.fits[*row] != Fit::Whole)
    {
        let message = format!("This JSON does not fit the schema: {:.200}", texts[row].unwrap_or_default());
        return Err(error::runtime("MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION", message));
    }
    Ok(column.array)
}

/// The value, if a whole record of the type `to` can be of its kind.
fn as_root<'a>(node: Option<Node<'a>>, to: &DataType) -> Option<Node<'a>> {
    let node = node?;
    match (&node.value, to) {
        (Value::Object(_), Struct(_) | Map(..)) | (Value::Array(_), List(_)) => Some(node),
        (Value::Object(_), List(element)) if matches!(element.data_type(), Struct(_)) => {
            Some(Node { text: node.text, value: Value::Array(vec![node]) })
        }
        _ => None,
    }
}

fn schema_of(mut call: Call) -> Result<Typed> {
    let text = call.constant_text(0)?;
    let text = text.ok_or_else(|| call.mismatch("UNEXPECTED_NULL", "the JSON must not be NULL"))?;
    let flags = options::take(&mut call, 1, &["primitivesAsString"])?;
    let primitives_as_string = flags.iter().flatten().any(|flag| flag.eq_ignore_ascii_case("true"));
    let mut shape = Shape::default();
    if !is_blank(&text) {
        let malformed =
            || error::runtime("MALFORMED_RECORD_IN_PARSING", "The argument of `schema_of_json` is not JSON.");
        shape.admit(&parse(&text)?.ok_or_else(malformed)?);
    }
    let nothing = match &shape {
        Shape::Array(_) => data_type::array(data_type::structure([])),
        _ => data_type::structure([]),
    };
    let inferred = shape.data_type(Inference { primitives_as_string, ..Inference::default() });
    call.becomes(Typed::string(&ddl(&inferred.unwrap_or(nothing))))
}

pub fn ddl(of: &DataType) -> String {
    let quote = |name: &String| {
        let is_plain = name.chars().all(|char| char.is_ascii_alphanumeric() || char == '_')
            && !name.starts_with(|char: char| char.is_ascii_digit());
        if is_plain { name.clone() } else { format!("`{}`", name.replace('`', "``")) }
    };
    match of {
        List(element) => format!("ARRAY<{}>", ddl(element.data_type())),
        Struct(fields) => {
            let mut fields =
                fields.iter().map(|field| format!("{}: {}", quote(field.name()), ddl(field.data_type())));
            format!("STRUCT<{}>", fields.join(", "))
        }
        _ => data_type::sql_name(of),
    }
}
