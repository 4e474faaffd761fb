//! Measures arrays and maps, and looks values up in them.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, ListArray, MapArray, UInt32Array, make_comparator};
use arrow::compute::{SortOptions, take};
use arrow::datatypes::DataType::{self, Boolean, Int32, Int64, List, Map, Null};
use firesteel_types::Result;
use firesteel_types::data_type::{self, map_entry};

use super::comparison::normalize;
use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{Elements, Input, Mode, Output, downcast};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("size").aliases(&["cardinality"]).takes([Param::Any]).resolve(resolve_size).kernel(
            |input| {
                let of_null = (input.mode == Mode::Legacy).then_some(-1);
                let sizes =
                    input.rows()?.map(|row| Ok(row.map(|Elements(range)| range.len() as i32).or(of_null)));
                i32::collect(sizes, input.returns)
            },
        ),
        Function::scalar("array_size").takes([Param::Any]).resolve(|call| {
            if matches!(call.arg_type(0), Map(..)) {
                return Err(call.wrong_type(0, "ARRAY"));
            }
            resolve_size(Call { mode: Mode::Ansi, ..call })
        }),
        Function::scalar("element_at")
            .aliases(&["try_element_at"])
            .takes([Param::Any; 2])
            .nulls(Nulls::Always)
            .partial()
            .resolve(element_at)
            .kernel(|input| {
                pick(input, |index, count| match index {
                    0 => Err(error::index_of_zero()),
                    _ => inside(
                        input,
                        if index > 0 { index - 1 } else { count + index },
                        count,
                        index,
                        "INVALID_ARRAY_INDEX_IN_ELEMENT_AT",
                    ),
                })
            }),
        Function::internal("array_item").nulls(Nulls::Always).partial().kernel(|input| {
            pick(input, |index, count| inside(input, index, count, index, "INVALID_ARRAY_INDEX"))
        }),
        Function::scalar("get").takes([Param::Any, Param::Int]).resolve(|call| {
            let element = call.element_type(0)?;
            Call { mode: Mode::Try, ..call }.run_as("array_item", element)
        }),
        Function::internal("map_value").nulls(Nulls::Always).kernel(|input| {
            let map = downcast::<MapArray>(input.arg(0)?)?;
            let found: UInt32Array =
                search(input, map.keys())?.into_iter().map(|row| row?.1.map(|at| at as u32)).collect();
            Ok(take(map.values(), &found, None)?)
        }),
        Function::scalar("array_contains")
            .takes([Param::Any; 2])
            .nulls(Nulls::Always)
            .resolve(|call| with_element(call, Boolean))
            .kernel(contains),
        Function::scalar("array_position")
            .takes([Param::Any; 2])
            .resolve(|call| with_element(call, Int64))
            .kernel(|input| {
                let position = |(range, found): Found| found.map_or(0, |at| (at - range.start + 1) as i64);
                let rows = search(input, elements(input.arg(0)?)?)?;
                i64::collect(rows.into_iter().map(|row| Ok(row.map(position))), input.returns)
            }),
        Function::scalar("map_contains_key").takes([Param::Map, Param::Any]).resolve(|mut call| {
            if call.arg_type(1).is_null() {
                return Err(call.mismatch("NULL_TYPE", "`map_contains_key` cannot take an untyped NULL"));
            }
            if coercion::wider_type(&call.entry_types(0)?.0, &call.arg_type(1), call.settings).is_none() {
                return Err(call.differing_types("MAP_FUNCTION_DIFF_TYPES"));
            }
            let [map, key] = call.take()?;
            call.becomes(call.apply("array_contains", [call.apply("map_keys", [map])?, key])?)
        }),
    ]
}

fn elements(array: &ArrayRef) -> Result<&ArrayRef> {
    Ok(downcast::<ListArray>(array)?.values())
}

/// Outside ANSI mode the size of NULL is -1.
fn resolve_size(mut call: Call) -> Result<Typed> {
    if !call.settings.legacy_size_of_null {
        call.mode = Mode::Ansi;
    }
    match call.arg_type(0) {
        Null => call.cast(0, &data_type::array(Null))?,
        List(_) | Map(..) => {}
        _ => return Err(call.wrong_type(0, "ARRAY or MAP")),
    }
    let ansi = call.mode == Mode::Ansi;
    call.run_as("size", Int32).map(|size| Typed { nullable: size.nullable && ansi, ..size })
}

fn element_at(mut call: Call) -> Result<Typed> {
    if matches!(call.arg_type(0), Map(..)) {
        return map_value(call);
    }
    let element = call.element_type(0)?;
    if !matches!(call.arg_type(1), Null | DataType::Int8 | DataType::Int16 | Int32) {
        return Err(call.wrong_type(1, "INT"));
    }
    call.cast(1, &Int32)?;
    call.run(element)
}

fn inside(input: &Input, offset: i64, count: i64, index: i64, condition: &str) -> Result<Option<i64>> {
    input.mode.check((0..count).contains(&offset).then_some(offset), || {
        error::runtime(
            condition,
            format!("The index {index} is out of bounds. The array has {count} elements."),
        )
    })
}

/// From each array, the element at the offset that `offset` makes of the index and the array's size.
fn pick(input: &Input, offset: impl Fn(i64, i64) -> Result<Option<i64>>) -> Result<ArrayRef> {
    let positions = Input { returns: &DataType::Int64, ..*input }.try_map(
        |(Elements(range), index): (Elements, i32)| {
            Ok(offset(index.into(), range.len() as i64)?.map(|offset| range.start as i64 + offset))
        },
    )?;
    Ok(take(elements(input.arg(0)?)?, &positions, None)?)
}

pub fn map_value(mut call: Call) -> Result<Typed> {
    let from = call.arg_type(0);
    let (key, value) = map_entry(&from).ok_or_else(|| call.wrong_type(0, "MAP"))?;
    let wanted = call.arg_type(1);
    let common = match coercion::wider_type(key, &wanted, call.settings) {
        Some(common) if call.name != "[]" => common,
        Some(common) if key.is_null() && !common.is_null() => return Err(call.wrong_type(1, "VOID")),
        Some(_) => key.clone(),
        None if call.name == "[]"
            && !key.is_nested()
            && !wanted.is_nested()
            && [key, &wanted].contains(&&data_type::STRING) =>
        {
            key.clone()
        }
        None => return Err(call.differing_types("MAP_FUNCTION_DIFF_TYPES")),
    };
    call.cast(0, &data_type::map(common.clone(), value.clone()))?;
    call.cast(1, &common)?;
    call.run_as("map_value", value.clone())
}

/// One row's elements, and the position of the first that equals the value looked for.
type Found = (Range<usize>, Option<usize>);

/// Looks for the second argument among `candidates`, which are the elements or keys of the first.
fn search(input: &Input, candidates: &ArrayRef) -> Result<Vec<Option<Found>>> {
    let wanted = input.column(1)?;
    let compare = make_comparator(&normalize(candidates)?, &normalize(&wanted)?, SortOptions::default())?;
    let rows = input.rows()?.enumerate().map(|(row, elements)| {
        let Elements(range) = elements.filter(|_| wanted.is_valid(row))?;
        Some((range.clone(), range.into_iter().find(|at| compare(*at, row).is_eq())))
    });
    Ok(rows.collect())
}

fn with_element(mut call: Call, returns: DataType) -> Result<Typed> {
    if call.args.iter().any(|arg| arg.data_type.is_null()) {
        return Err(call.mismatch("NULL_TYPE", format_args!("`{}` cannot take an untyped NULL", call.name)));
    }
    unify_element(&mut call, 1)?;
    call.check_orderable(1)?;
    call.run(returns)
}

/// Casts the first argument's elements and the argument `at` to their common type.
pub fn unify_element(call: &mut Call, at: usize) -> Result<()> {
    let common = coercion::wider_type(&call.element_type(0)?, &call.arg_type(at), call.settings);
    let common = common.ok_or_else(|| call.differing_types("ARRAY_FUNCTION_DIFF_TYPES"))?;
    call.cast(0, &data_type::array(common.clone()))?;
    call.cast(at, &common)
}

/// NULL if the value is not found and the array holds a NULL.
fn contains(input: &Input) -> Result<ArrayRef> {
    let elements = elements(input.arg(0)?)?;
    let answer = |(mut range, found): Found| {
        (found.is_some() || range.all(|at| elements.is_valid(at))).then_some(found.is_some())
    };
    bool::collect(search(input, elements)?.into_iter().map(|row| Ok(row.and_then(answer))), input.returns)
}
