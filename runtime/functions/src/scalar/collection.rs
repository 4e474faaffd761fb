//! Arrays and maps.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, ListArray, MapArray, StructArray, UInt32Array, make_comparator, new_empty_array,
};
use arrow::buffer::OffsetBuffer;
use arrow::compute::{SortOptions, interleave, take};
use arrow::datatypes::DataType::{self, Boolean, Int32, List, Map, Null, Struct};
use firesteel_types::data_type::{self, map_entry};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::comparison::normalize;
use crate::call::{Call, wrong_count};
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{Elements, Input, Mode, Output, downcast, list};
use crate::{Typed, cast, error};

pub fn functions() -> Vec<Function> {
    let map_part = |name, part: usize| {
        Function::scalar(name)
            .takes([Param::Any])
            .resolve(move |call| {
                let from = call.arg_type(0);
                let (key, value) = map_entry(&from).ok_or_else(|| call.wrong_type(0, "MAP"))?;
                call.run(data_type::array([key, value][part].clone()))
            })
            .kernel(move |input| {
                rearrange(input, downcast::<MapArray>(input.arg(0)?)?.entries().column(part), |_, _| ())
            })
    };
    vec![
        Function::scalar("array").rest(Param::Any).nulls(Nulls::Never).kernel(array).resolve(|mut call| {
            let element = call.unify(0..call.args.len())?;
            call.run(data_type::array(element))
        }),
        Function::scalar("map").rest(Param::Any).nulls(Nulls::Never).resolve(resolve_map).kernel(map),
        map_part("map_keys", 0),
        map_part("map_values", 1),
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
            let element = element_type(&call)?;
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
            .resolve(resolve_contains)
            .kernel(contains),
        Function::scalar("sort_array")
            .takes([Param::Any, Param::Bool])
            .or_default(true)
            .kernel(sort)
            .resolve(|call| {
                let returns = data_type::array(element_type(&call)?);
                call.check_orderable(0)?;
                call.run(returns)
            }),
        Function::internal("reverse_array")
            .kernel(|input| rearrange(input, elements(input.arg(0)?)?, |_, positions| positions.reverse())),
        Function::internal("concat_arrays").kernel(concat),
    ]
}

fn element_type(call: &Call) -> Result<DataType> {
    match call.arg_type(0) {
        List(element) => Ok(element.data_type().clone()),
        _ => Err(call.wrong_type(0, "ARRAY")),
    }
}

fn elements(array: &ArrayRef) -> Result<&ArrayRef> {
    Ok(downcast::<ListArray>(array)?.values())
}

/// One row after another, the values that `columns` have in it.
fn row_by_row(columns: &[ArrayRef], rows: usize, element: &DataType) -> Result<ArrayRef> {
    if columns.is_empty() {
        return Ok(new_empty_array(element));
    }
    let positions =
        (0..rows).flat_map(|row| (0..columns.len()).map(move |column| (column, row))).collect_vec();
    Ok(interleave(&columns.iter().map(AsRef::as_ref).collect_vec(), &positions)?)
}

fn array(input: &Input) -> Result<ArrayRef> {
    let List(element) = input.returns else { return Err(error::unexpected(input.returns)) };
    list(
        row_by_row(&input.columns()?, input.rows, element.data_type())?,
        vec![input.args.len(); input.rows],
        None,
    )
}

fn resolve_map(mut call: Call) -> Result<Typed> {
    let count = call.args.len();
    if count % 2 == 1 {
        return Err(wrong_count(call.name, "an even number of", count));
    }
    let (key, value) = (call.unify((0..count).step_by(2))?, call.unify((1..count).step_by(2))?);
    if coercion::holds(&key, &|inner| matches!(inner, Map(..))) {
        return Err(call.mismatch("INVALID_MAP_KEY_TYPE", "a map's key cannot hold a map"));
    }
    call.run(data_type::map(key, value))
}

fn map(input: &Input) -> Result<ArrayRef> {
    let (Map(entry, _), Some((key, value))) = (input.returns, map_entry(input.returns)) else {
        return Err(error::unexpected(input.returns));
    };
    let Struct(fields) = entry.data_type() else { return Err(error::unexpected(input.returns)) };
    let (keys, values): (Vec<_>, Vec<_>) = input.columns()?.into_iter().tuples().unzip();
    let size = keys.len();
    let (keys, values) =
        (normalize(&row_by_row(&keys, input.rows, key)?)?, row_by_row(&values, input.rows, value)?);
    if keys.logical_null_count() > 0 {
        return Err(error::runtime("NULL_MAP_KEY", "Cannot use NULL as a map key."));
    }
    let compare = make_comparator(&keys, &keys, SortOptions::default())?;
    if let Some(repeated) =
        (0..keys.len()).find(|&at| (at - at % size..at).any(|earlier| compare(earlier, at).is_eq()))
    {
        let key = cast::cell(&keys, repeated, input.zone)?;
        return Err(error::runtime("DUPLICATED_MAP_KEY", format!("The map key {key} appears twice.")));
    }
    let entries = StructArray::try_new(fields.clone(), vec![keys, values], None)?;
    let offsets = OffsetBuffer::from_lengths(vec![size; input.rows]);
    Ok(Arc::new(MapArray::try_new(Arc::clone(entry), offsets, entries, None, false)?))
}

/// Outside ANSI mode the size of NULL is -1.
fn resolve_size(mut call: Call) -> Result<Typed> {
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
    let element = element_type(&call)?;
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

fn resolve_contains(mut call: Call) -> Result<Typed> {
    if call.args.iter().any(|arg| arg.data_type.is_null()) {
        return Err(call.mismatch("NULL_TYPE", "`array_contains` cannot take an untyped NULL"));
    }
    let common = coercion::wider_type(&element_type(&call)?, &call.arg_type(1), call.settings);
    let common = common.ok_or_else(|| call.differing_types("ARRAY_FUNCTION_DIFF_TYPES"))?;
    call.cast(0, &data_type::array(common.clone()))?;
    call.cast(1, &common)?;
    call.check_orderable(1)?;
    call.run(Boolean)
}

/// NULL if the value is not found and the array holds a NULL.
fn contains(input: &Input) -> Result<ArrayRef> {
    let elements = elements(input.arg(0)?)?;
    let answer = |(mut range, found): Found| {
        (found.is_some() || range.all(|at| elements.is_valid(at))).then_some(found.is_some())
    };
    bool::collect(search(input, elements)?.into_iter().map(|row| Ok(row.and_then(answer))), input.returns)
}

/// Arrays of `elements` at each row's positions, in the order that `arrange` leaves them in.
fn rearrange(input: &Input, elements: &ArrayRef, arrange: impl Fn(usize, &mut [u32])) -> Result<ArrayRef> {
    let (mut positions, mut lengths) = (Vec::new(), Vec::with_capacity(input.rows));
    for (row, range) in input.rows()?.map(|row| row.map_or(0..0, |Elements(range)| range)).enumerate() {
        let start = positions.len();
        lengths.push(range.len());
        positions.extend(range.map(|at| at as u32));
        arrange(row, &mut positions[start..]);
    }
    list(take(elements, &UInt32Array::from(positions), None)?, lengths, input.nulls(input.args.len()))
}

fn sort(input: &Input) -> Result<ArrayRef> {
    let (elements, ascending) = (elements(input.arg(0)?)?, input.column(1)?);
    let ascending = ascending
        .as_boolean_opt()
        .ok_or_else(|| SparkError::internal("the order of a sort is not a boolean"))?;
    let keys = normalize(elements)?;
    let compare = make_comparator(&keys, &keys, SortOptions::default())?;
    rearrange(input, elements, |row, positions| match ascending.value(row) {
        true => positions.sort_by(|a, b| compare(*a as usize, *b as usize)),
        false => positions.sort_by(|a, b| compare(*b as usize, *a as usize)),
    })
}

fn concat(input: &Input) -> Result<ArrayRef> {
    let (columns, nulls) = (input.columns()?, input.nulls(input.args.len()));
    let lists = columns.iter().map(|column| downcast::<ListArray>(column)).collect::<Result<Vec<_>>>()?;
    let (mut positions, mut lengths) = (Vec::new(), Vec::with_capacity(input.rows));
    for row in 0..input.rows {
        let before = positions.len();
        for (column, offsets) in lists.iter().map(|list| list.value_offsets()).enumerate() {
            positions.extend((offsets[row]..offsets[row + 1]).map(|at| (column, at as usize)));
        }
        lengths.push(positions.len() - before);
    }
    list(
        interleave(&lists.iter().map(|list| list.values().as_ref()).collect_vec(), &positions)?,
        lengths,
        nulls,
    )
}
