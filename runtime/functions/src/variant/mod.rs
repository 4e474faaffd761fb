//! `VARIANT`: values of any shape, each in Parquet's binary encoding.

mod build;
mod edit;
mod encoding;
mod extract;
mod path;
mod render;
mod shape;
mod tree;

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, StructArray};
use arrow::datatypes::DataType::{self, *};
pub use build::{from_column, from_nodes};
pub use extract::to_column;
use firesteel_types::data_type::{self, STRING, is_complex, is_variant, map_entry, sql_name};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use parquet_variant::Variant;
pub use render::to_json;

use self::encoding::Stored;
use self::tree::Tree;
use crate::call::Call;
use crate::coercion::Param::{self, Any};
use crate::function::{Function, Nulls};
use crate::json::syntax::Dialect;
use crate::kernel::{Input, Output, list};
use crate::{error, json};

pub(crate) fn functions() -> Vec<Function> {
    let own = vec![
        Function::scalar("parse_json")
            .aliases(&["try_parse_json"])
            .takes([Any])
            .partial()
            .resolve(|mut call| match call.arg_type(0) {
                Utf8View | Null => call.cast(0, &STRING).and_then(|()| call.run(data_type::variant())),
                _ => Err(call.wrong_type(0, "STRING")),
            })
            .kernel(parse_json),
        Function::scalar("to_variant_object")
            .takes([Any])
            .resolve(|call| match call.arg_type(0) {
                from if is_complex(&from) && can_hold(&from, true) => call.run(data_type::variant()),
                from => Err(cannot_cast(&call, &from, &data_type::variant())),
            })
            .kernel(|input| from_column(input.arg(0)?)),
        Function::scalar("is_variant_null")
            .takes([Param::Variant])
            .nulls(Nulls::Never)
            .returns(Boolean)
            .kernel(|input| {
                let is_null = |stored: Option<Stored>| stored.is_some_and(Stored::is_null);
                bool::collect(input.rows()?.map(|stored| Ok(Some(is_null(stored)))), input.returns)
            }),
        Function::scalar("is_valid_variant")
            .takes([Param::Variant])
            .returns(Boolean)
            .kernel(|input| input.map(|stored: Stored| stored.decode().is_ok())),
        Function::generator("variant_explode")
            .aliases(&["variant_explode_outer"])
            .takes([Param::Variant])
            .returns(data_type::array(exploded()))
            .kernel(explode),
    ];
    [own, edit::functions(), extract::functions(), shape::functions()].into_iter().flatten().collect()
}

/// Whether a variant has a counterpart to each value of a type. `objects` admits structs and maps.
pub fn can_hold(data_type: &DataType, objects: bool) -> bool {
    match data_type {
        _ if is_variant(data_type) => true,
        List(element) => can_hold(element.data_type(), objects),
        Map(..) => {
            objects
                && map_entry(data_type).is_some_and(|(key, value)| *key == STRING && can_hold(value, true))
        }
        Struct(fields) => {
            objects && is_complex(data_type) && fields.iter().all(|field| can_hold(field.data_type(), true))
        }
        Boolean | Utf8View | Binary | Date32 | Timestamp(..) => true,
        _ => data_type.is_numeric(),
    }
}

fn cannot_cast(call: &Call, from: &DataType, to: &DataType) -> SparkError {
    call.mismatch(
        "CAST_WITHOUT_SUGGESTION",
        format_args!("cannot cast \"{}\" to \"{}\"", sql_name(from), sql_name(to)),
    )
}

fn parse_json(input: &Input) -> Result<ArrayRef> {
    input.try_map(|text: &str| {
        let node = json::parse(text, Dialect::STANDARD)?;
        let tree = input.mode.strict().check(node.as_ref().and_then(build::from_node), || {
            let message = format!(
                "This is not JSON, or repeats a key: {text:.200}. Use `try_parse_json` to get NULL instead."
            );
            error::runtime("MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION", message)
        })?;
        tree.as_ref().map(Tree::encode).transpose()
    })
}

fn exploded() -> DataType {
    data_type::structure([
        ("pos".into(), Int32),
        ("key".into(), STRING),
        ("value".into(), data_type::variant()),
    ])
}

fn explode(input: &Input) -> Result<ArrayRef> {
    let mut rows = Vec::new();
    for stored in input.rows::<Stored>()? {
        rows.push(match stored.map(Stored::decode).transpose()? {
            Some(Variant::Object(object)) => {
                object.iter().map(|(key, value)| (Some(key), value)).collect_vec()
            }
            Some(Variant::List(list)) => list.iter().map(|value| (None, value)).collect_vec(),
            _ => Vec::new(),
        });
    }
    let members = || rows.iter().flatten();
    let columns = vec![
        i32::collect(rows.iter().flat_map(|row| (0..row.len()).map(|at| Ok(Some(at as i32)))), &Int32)?,
        <&str>::collect(members().map(|(key, _)| Ok(*key)), &STRING)?,
        Output::collect(
            members().map(|(_, value)| Tree::Whole(value.clone()).encode().map(Some)),
            &data_type::variant(),
        )?,
    ];
    let fields = data_type::struct_fields(&exploded()).cloned().unwrap_or_default();
    list(Arc::new(StructArray::try_new(fields, columns, None)?), rows.iter().map(Vec::len), None)
}

/// The values of a column of variants.
fn decode_all(array: &dyn Array) -> Result<Vec<Option<Variant<'_, '_>>>> {
    let read = Stored::of(array)?;
    // Inside a struct that is NULL, a variant may be there without any bytes.
    let is_present = |row| array.is_valid(row) && !read(row).is_empty();
    (0..array.len()).map(|row| is_present(row).then(|| read(row).decode()).transpose()).collect()
}
