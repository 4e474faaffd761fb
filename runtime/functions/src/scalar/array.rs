//! Builds arrays, and cuts, joins and edits them. Positions count from 1.

use std::iter::{once, repeat_n};
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, StringViewArray, StructArray, new_empty_array};
use arrow::datatypes::DataType::{self, Int32, List, Struct};
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use itertools::Itertools;

use super::lookup::unify_element;
use super::structure::field_name;
use crate::call::Call;
use crate::coercion::Param::{Any, Array as AnyArray, Int, Text};
use crate::function::{Function, Nulls};
use crate::kernel::{Arrays, Input, NULL, Output, check_elements, downcast, gather, list};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let extension = |name, position: i32| {
        Function::scalar(name).takes([AnyArray, Any]).resolve(move |mut call| {
            call.args.insert(1, Typed::literal(position.into()));
            resolve_insert(call)
        })
    };
    vec![
        Function::scalar("array")
            .rest(Any)
            .nulls(Nulls::Never)
            .resolve(|mut call| {
                let element = call.unify(0..call.args.len())?;
                call.run(data_type::array(element))
            })
            .kernel(|input| {
                let List(element) = input.returns else { return Err(error::unexpected(input.returns)) };
                row_by_row(&input.columns()?, input.rows, element.data_type())?.into_column()
            }),
        Function::scalar("array_repeat").takes([Any, Any]).resolve(resolve_repeat).kernel(|input| {
            let copies = |(row, count): (usize, Option<i32>)| {
                Ok(count.map(|count| repeat_n((0, row), count.max(0) as usize)))
            };
            gather(&[&input.column(0)?], input.skip(1).rows()?.enumerate().map(copies))?.into_column()
        }),
        Function::scalar("slice")
            .takes([AnyArray, Int, Int])
            .resolve(|call| call.run_keeping_type())
            .kernel(slice),
        Function::scalar("array_insert").takes([AnyArray, Int, Any]).resolve(resolve_insert).kernel(insert),
        extension("array_prepend", 1),
        extension("array_append", -1),
        Function::scalar("array_compact").takes([AnyArray]).resolve(|call| call.run_keeping_type()).kernel(
            |input| {
                let arrays = input.arrays(0)?;
                let is_present = arrays.presence();
                arrays.select(|_, range| Ok(Some(range.filter(|at| is_present(*at)))))?.into_column()
            },
        ),
        Function::internal("reverse_array")
            .kernel(|input| input.arrays(0)?.select(|_, range| Ok(Some(range.rev())))?.into_column()),
        Function::internal("concat_arrays").kernel(|input| concat(input)?.into_column()),
        Function::scalar("flatten")
            .takes([Any])
            .nulls(Nulls::Always)
            .resolve(|call| match call.element_type(0)? {
                inner @ List(_) => call.run(inner),
                _ => Err(call.wrong_type(0, "ARRAY of ARRAY")),
            })
            .kernel(flatten),
        Function::scalar("arrays_zip").rest(AnyArray).resolve(resolve_zip).kernel(zip),
        Function::scalar("array_join")
            .takes([AnyArray, Text, Text])
            .optional(1)
            .resolve(|mut call| {
                if data_type::is_complex(&call.element_type(0)?) {
                    return Err(call.wrong_type(0, "ARRAY<STRING>"));
                }
                call.cast(0, &data_type::array(STRING))?;
                call.run(STRING)
            })
            .kernel(join),
    ]
}

/// For each row, an array of the values that `columns` have in it.
pub fn row_by_row(columns: &[ArrayRef], rows: usize, element: &DataType) -> Result<Arrays> {
    if columns.is_empty() {
        return Arrays::of(&list(new_empty_array(element), vec![0; rows], None)?);
    }
    let places = (0..rows).map(|row| Ok(Some((0..columns.len()).map(move |column| (column, row)))));
    gather(&columns.iter().collect_vec(), places)
}

fn all_arrays(input: &Input) -> Result<Vec<Arrays>> {
    (0..input.args.len()).map(|at| input.arrays(at)).collect()
}

/// Joins arrays, or the entries of maps.
pub fn concat(input: &Input) -> Result<Arrays> {
    let parts = all_arrays(input)?;
    let rows = (0..input.rows).map(|row| {
        let ranges: Option<Vec<_>> = parts.iter().map(|part| part.row(row)).collect();
        let places = |(part, range): (usize, Range<usize>)| range.map(move |at| (part, at));
        Ok(ranges.map(|ranges| ranges.into_iter().enumerate().flat_map(places)))
    });
    gather(&parts.iter().map(|part| &part.elements).collect_vec(), rows)
}

fn resolve_repeat(mut call: Call) -> Result<Typed> {
    call.coerce(1, Int)?;
    let (returns, nullable) =
        (data_type::array(call.arg_type(0)), call.args.iter().skip(1).any(|arg| arg.nullable));
    call.run(returns).map(|result| result.with_nullable(nullable))
}

fn slice(input: &Input) -> Result<ArrayRef> {
    let bounds = input.skip(1).rows::<(i32, i32)>()?.collect_vec();
    let sliced = input.arrays(0)?.select(|row, range| {
        let Some((start, length)) = bounds[row] else { return Ok(None) };
        if start == 0 {
            return Err(error::bad_parameter(
                "START",
                "The start of a slice counts from 1, or back from -1.",
            ));
        }
        let length = usize::try_from(length).map_err(|_| {
            error::bad_parameter("LENGTH", format!("A slice cannot have the length {length}."))
        })?;
        let distance = start.unsigned_abs() as usize;
        let skipped = if start > 0 { Some(distance - 1) } else { range.len().checked_sub(distance) };
        Ok(Some(range.skip(skipped.unwrap_or(usize::MAX)).take(length)))
    });
    sliced?.into_column()
}

fn resolve_insert(mut call: Call) -> Result<Typed> {
    unify_element(&mut call, 2)?;
    call.cast(1, &Int32)?;
    let (returns, nullable) = (call.arg_type(0), call.args.iter().take(2).any(|arg| arg.nullable));
    call.run_as("array_insert", returns).map(|result| result.with_nullable(nullable))
}

/// A position past either end pads the array with NULLs.
fn insert(input: &Input) -> Result<ArrayRef> {
    let (arrays, positions) = (input.arrays(0)?, input.skip(1));
    let rows = arrays.rows().zip(positions.rows::<i32>()?).enumerate().map(|(row, (range, position))| {
        let Some((range, position)) = range.zip(position) else { return Ok(None) };
        let passed = (position.unsigned_abs() as usize).checked_sub(1).ok_or_else(error::index_of_zero)?;
        let (inside, padding) = (passed.min(range.len()), passed.saturating_sub(range.len()));
        check_elements(padding)?;
        let (split, before, after) =
            if position > 0 { (range.start + inside, padding, 0) } else { (range.end - inside, 0, padding) };
        let new = repeat_n(NULL, before).chain(once((1, row))).chain(repeat_n(NULL, after));
        Ok(Some(
            (range.start..split).map(|at| (0, at)).chain(new).chain((split..range.end).map(|at| (0, at))),
        ))
    });
    gather(&[&arrays.elements, &input.column(2)?], rows)?.into_column()
}

/// NULL if any inner array is.
fn flatten(input: &Input) -> Result<ArrayRef> {
    let outer = input.arrays(0)?;
    let inner = Arrays::of(&outer.elements)?;
    let rows = outer.rows().map(|range| {
        let ranges: Option<Vec<_>> = range.and_then(|range| range.map(|at| inner.row(at)).collect());
        Ok(ranges.map(|ranges| ranges.into_iter().flatten().map(|at| (0, at))))
    });
    gather(&[&inner.elements], rows)?.into_column()
}

fn resolve_zip(mut call: Call) -> Result<Typed> {
    let field = |(at, arg)| Ok((field_name(arg).unwrap_or_else(|| format!("{at}")), call.element_type(at)?));
    let fields: Vec<_> = call.args.iter().enumerate().map(field).collect::<Result<_>>()?;
    call.args.iter_mut().for_each(|arg| arg.expr = std::mem::take(&mut arg.expr).unalias());
    call.run(data_type::array(data_type::structure(fields)))
}

/// Each of `parts`, padded with NULLs to the length of the longest in its row.
pub fn padded(parts: &[Arrays], rows: usize) -> Result<Vec<Arrays>> {
    let longest = |row| parts.iter().try_fold(0, |most, part| Some(part.row(row)?.len().max(most)));
    let lengths = (0..rows).map(longest).collect_vec();
    let pad = |part: &Arrays| {
        let rows = part.rows().zip(&lengths).map(|(range, length)| {
            Ok(range.zip(*length).map(|(range, length)| range.map(|at| (0, at)).pad_using(length, |_| NULL)))
        });
        gather(&[&part.elements], rows)
    };
    parts.iter().map(pad).collect()
}

/// Arrays of structs of the kernel's result type, from arrays of one shape for each field.
pub fn zipped(input: &Input, parts: Vec<Arrays>) -> Result<ArrayRef> {
    let List(element) = input.returns else { return Err(error::unexpected(input.returns)) };
    let Struct(fields) = element.data_type() else { return Err(error::unexpected(input.returns)) };
    let Some(shape) = parts.first().cloned() else {
        return row_by_row(&[], input.rows, element.data_type())?.into_column();
    };
    let columns = parts.into_iter().map(|part| part.elements).collect();
    shape.holding(Arc::new(StructArray::try_new(fields.clone(), columns, None)?)).into_column()
}

fn zip(input: &Input) -> Result<ArrayRef> {
    zipped(input, padded(&all_arrays(input)?, input.rows)?)
}

/// NULLs are left out, unless there is a third argument to stand for them.
fn join(input: &Input) -> Result<ArrayRef> {
    let arrays = input.arrays(0)?;
    let strings = downcast::<StringViewArray>(&arrays.elements)?;
    let separators: Vec<_> = match input.args.len() {
        2 => input.skip(1).rows::<&str>()?.map(|row| row.map(|separator| (separator, None))).collect(),
        _ => input
            .skip(1)
            .rows::<(&str, &str)>()?
            .map(|row| row.map(|(own, null)| (own, Some(null))))
            .collect(),
    };
    let rows = arrays.rows().zip(separators).map(|(range, separators)| {
        Ok(range.zip(separators).map(|(range, (separator, null))| {
            range
                .filter_map(|at| if strings.is_valid(at) { Some(strings.value(at)) } else { null })
                .join(separator)
        }))
    });
    String::collect(rows, input.returns)
}
