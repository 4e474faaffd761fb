//! Builds maps, and takes them apart. A NULL or repeated key is an error.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Map, Struct};
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING, map_entry};
use itertools::Itertools;

use super::array::{concat, row_by_row, zipped};
use super::regexp::split_by;
use crate::call::{Call, wrong_count};
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{Arrays, Input, Output, list, maps};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let part = |name, part: usize| {
        Function::scalar(name)
            .takes([Param::Map])
            .resolve(move |call| {
                let (key, value) = call.entry_types(0)?;
                call.run(data_type::array(if part == 0 { key } else { value }))
            })
            .kernel(move |input| input.arrays(0)?.field(part)?.into_column())
    };
    vec![
        Function::scalar("map").rest(Param::Any).nulls(Nulls::Never).resolve(resolve_map).kernel(map),
        part("map_keys", 0),
        part("map_values", 1),
        Function::scalar("map_entries")
            .takes([Param::Map])
            .resolve(|call| {
                let (key, value) = call.entry_types(0)?;
                call.run(data_type::array(data_type::structure([
                    ("key".into(), key),
                    ("value".into(), value),
                ])))
            })
            .kernel(|input| zipped(input, vec![input.arrays(0)?.field(0)?, input.arrays(0)?.field(1)?])),
        Function::scalar("map_from_arrays").takes([Param::Array; 2]).kernel(from_arrays).resolve(|call| {
            let (key, value) = (call.element_type(0)?, call.element_type(1)?);
            returning(call, key, value)
        }),
        Function::scalar("map_from_entries")
            .takes([Param::Any])
            .nulls(Nulls::Always)
            .resolve(|call| match call.element_type(0) {
                Ok(Struct(ref fields)) if let [key, value] = &fields[..] => {
                    returning(call, key.data_type().clone(), value.data_type().clone())
                }
                _ => Err(call.wrong_type(0, "ARRAY of pair STRUCT")),
            })
            .kernel(|input| {
                let entries = input.arrays(0)?;
                let is_present = entries.presence();
                from_entries(
                    input,
                    &entries.select(|_, range| Ok(range.clone().all(&is_present).then_some(range)))?,
                )
            }),
        Function::scalar("map_concat").rest(Param::Any).resolve(resolve_concat).kernel(|input| {
            if input.args.is_empty() { map(input) } else { from_entries(input, &concat(input)?) }
        }),
        Function::scalar("str_to_map")
            .takes([Param::Text; 3])
            .or_default(",")
            .or_default(":")
            .resolve(|call| returning(call, STRING, STRING))
            .kernel(from_text),
    ]
}

pub fn check_key(call: &Call, key: &DataType) -> Result<()> {
    if coercion::holds(key, &|inner| matches!(inner, Map(..)) || data_type::is_variant(inner)) {
        return Err(call.mismatch("INVALID_MAP_KEY_TYPE", "a map's key cannot hold a map or a variant"));
    }
    Ok(())
}

/// The kernel's mode tells what becomes of a repeated key.
pub fn with_key_policy(call: Call) -> Call {
    Call { mode: call.settings.map_key_mode(), ..call }
}

fn returning(call: Call, key: DataType, value: DataType) -> Result<Typed> {
    check_key(&call, &key)?;
    with_key_policy(call).run(data_type::map(key, value))
}

fn resolve_map(mut call: Call) -> Result<Typed> {
    let count = call.args.len();
    if count % 2 == 1 {
        return Err(wrong_count(call.name, "an even number of", count));
    }
    let (key, value) = (call.unify((0..count).step_by(2))?, call.unify((1..count).step_by(2))?);
    returning(call, key, value)
}

fn map(input: &Input) -> Result<ArrayRef> {
    let (key, value) = map_entry(input.returns).ok_or_else(|| error::unexpected(input.returns))?;
    let (keys, values): (Vec<_>, Vec<_>) = input.columns()?.into_iter().tuples().unzip();
    maps(input, &row_by_row(&keys, input.rows, key)?, &row_by_row(&values, input.rows, value)?)
}

fn resolve_concat(mut call: Call) -> Result<Typed> {
    if call.args.iter().any(|arg| !matches!(arg.data_type, Map(..))) {
        return Err(call.differing_types("MAP_CONCAT_DIFF_TYPES"));
    }
    let common = call.unify(0..call.args.len())?;
    with_key_policy(call).run(if common.is_null() { data_type::map(STRING, STRING) } else { common })
}

pub fn from_entries(input: &Input, entries: &Arrays) -> Result<ArrayRef> {
    maps(input, &entries.field(0)?, &entries.field(1)?)
}

fn from_arrays(input: &Input) -> Result<ArrayRef> {
    let (keys, values) = (input.arrays(0)?, input.arrays(1)?);
    let beside = |own: &Arrays, other: &Arrays| {
        own.select(|row, range| match other.row(row) {
            Some(other) if other.len() != range.len() => Err(error::runtime(
                "MAP_KEY_VALUE_DIFF_SIZES",
                "The key array and the value array of a map must have the same length.",
            )),
            other => Ok(other.map(|_| range)),
        })
    };
    maps(input, &beside(&keys, &values)?, &beside(&values, &keys)?)
}

/// Both delimiters are regular expressions.
fn from_text(input: &Input) -> Result<ArrayRef> {
    let (mut keys, mut values, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
    for row in input.rows::<(&str, &str, &str)>()? {
        let before = keys.len();
        if let Some((text, between, within)) = row {
            for pair in split_by(text, between, -1)? {
                let parts = split_by(pair, within, 2)?;
                keys.push(Ok(parts.first().copied()));
                values.push(Ok(parts.get(1).copied()));
            }
        }
        lengths.push(keys.len() - before);
    }
    let [keys, values] = [keys, values].map(|texts| {
        let texts = <&str>::collect(texts.into_iter(), &STRING)?;
        Arrays::of(&list(texts, lengths.iter().copied(), input.nulls(3))?)
    });
    maps(input, &keys?, &values?)
}
