//! Functions that compare an array's elements: with each other, with a value or with another array's.

use std::collections::HashSet;
use std::ops::Range;

use arrow::array::{ArrayRef, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::DataType::Boolean;
use arrow::row::{Row, Rows};
use firesteel_types::Result;
use itertools::Itertools;

use super::array::row_by_row;
use super::lookup::unify_element;
use crate::Typed;
use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Output, Place, gather};

pub fn functions() -> Vec<Function> {
    let ordered = |name| {
        Function::scalar(name).takes([Param::Array]).resolve(|call| {
            call.check_orderable(0)?;
            call.run_keeping_type()
        })
    };
    let set_operation = |name, combine: Combine| {
        Function::scalar(name)
            .takes([Param::Any; 2])
            .resolve(|call| of_one_type(call)?.run_keeping_type())
            .kernel(move |input| combined(input, combine))
    };
    vec![
        ordered("sort_array").takes([Param::Array, Param::Bool]).or_default(true).kernel(|input| {
            let (arrays, orders) = (input.arrays(0)?, input.skip(1).rows::<bool>()?.collect_vec());
            let keys = arrays.comparable()?;
            let sorted = |row: usize, range: Range<usize>| {
                let order = |a: &usize, b: &usize| keys.row(*a).cmp(&keys.row(*b));
                Ok(orders[row].map(|up| range.sorted_by(|a, b| if up { order(a, b) } else { order(b, a) })))
            };
            arrays.select(sorted)?.into_column()
        }),
        Function::internal("sort_nulls_last").kernel(|input| {
            let arrays = input.arrays(0)?;
            let (keys, is_present) = (arrays.comparable()?, arrays.presence());
            let key = |at: &usize| (!is_present(*at), keys.row(*at));
            arrays.select(|_, range| Ok(Some(range.sorted_by_key(key))))?.into_column()
        }),
        extreme("array_min", false),
        extreme("array_max", true),
        ordered("array_distinct").kernel(|input| {
            let arrays = input.arrays(0)?;
            let keys = arrays.comparable()?;
            arrays.select(|_, range| Ok(Some(range.unique_by(|at| keys.row(*at)))))?.into_column()
        }),
        Function::scalar("array_remove").takes([Param::Array, Param::Any]).kernel(remove).resolve(
            |mut call| {
                unify_element(&mut call, 1)?;
                call.check_orderable(1)?;
                call.run_keeping_type()
            },
        ),
        set_operation("array_union", |left, right| left.into_iter().chain(right).collect()),
        set_operation("array_intersect", |left, right| keep(left, &right, true)),
        set_operation("array_except", |left, right| keep(left, &right, false)),
        Function::scalar("arrays_overlap")
            .takes([Param::Any; 2])
            .nulls(Nulls::Always)
            .resolve(|call| of_one_type(call)?.run(Boolean))
            .kernel(overlap),
    ]
}

fn extreme(name: &'static str, is_max: bool) -> Function {
    let resolve = |call: Call| -> Result<Typed> {
        call.check_orderable(0)?;
        let element = call.element_type(0)?;
        call.run(element)
    };
    Function::scalar(name).takes([Param::Array]).nulls(Nulls::Always).resolve(resolve).kernel(move |input| {
        let arrays = input.arrays(0)?;
        let (keys, is_present) = (arrays.comparable()?, arrays.presence());
        let best = |range: Option<Range<usize>>| {
            let (present, key) = (range?.filter(|at| is_present(*at)), |at: &usize| keys.row(*at));
            // Of equal elements the first wins, which shows with the two zeros.
            let best = if is_max { present.rev().max_by_key(key) } else { present.min_by_key(key) };
            best.map(|at| at as u32)
        };
        Ok(take(&arrays.elements, &arrays.rows().map(best).collect::<UInt32Array>(), None)?)
    })
}

fn remove(input: &Input) -> Result<ArrayRef> {
    let (arrays, values) =
        (input.arrays(0)?, row_by_row(&[input.column(1)?], input.rows, input.arg_type(1))?);
    let (keys, unwanted, is_present) = (arrays.comparable()?, values.comparable()?, values.presence());
    let (keys, unwanted) = (&keys, &unwanted);
    let kept = |row, range: Range<usize>| {
        Ok(is_present(row).then(|| range.filter(move |at| keys.row(*at).data() != unwanted.row(row).data())))
    };
    arrays.select(kept)?.into_column()
}

fn of_one_type(mut call: Call) -> Result<Call> {
    let common = match (call.element_type(0), call.element_type(1)) {
        (Ok(_), Ok(_)) => coercion::wider_type(&call.arg_type(0), &call.arg_type(1), call.settings),
        _ => None,
    };
    call.cast_all(&common.ok_or_else(|| call.differing_types("BINARY_ARRAY_DIFF_TYPES"))?)?;
    call.check_orderable(0)?;
    Ok(call)
}

/// One array's elements, each with its comparable bytes.
type Members<'a> = Vec<(Place, &'a [u8])>;
type Combine = for<'a> fn(Members<'a>, Members<'a>) -> Members<'a>;

fn members(side: usize, range: Range<usize>, keys: &Rows) -> Members<'_> {
    range.map(|at| ((side, at), Row::data(&keys.row(at)))).collect()
}

fn keep<'a>(mut left: Members<'a>, right: &Members, if_shared: bool) -> Members<'a> {
    let right: HashSet<_> = right.iter().map(|(_, key)| *key).collect();
    left.retain(|(_, key)| right.contains(key) == if_shared);
    left
}

fn combined(input: &Input, combine: Combine) -> Result<ArrayRef> {
    let (left, right) = (input.arrays(0)?, input.arrays(1)?);
    let keys = (left.comparable()?, right.comparable()?);
    let rows = left.rows().zip(right.rows()).map(|(left, right)| {
        Ok(left.zip(right).map(|(left, right)| {
            let chosen = combine(members(0, left, &keys.0), members(1, right, &keys.1));
            chosen.into_iter().unique_by(|(_, key)| *key).map(|(place, _)| place)
        }))
    });
    gather(&[&left.elements, &right.elements], rows)?.into_column()
}

/// NULL if nothing is shared, neither array is empty and one holds a NULL.
fn overlap(input: &Input) -> Result<ArrayRef> {
    let (left, right) = (input.arrays(0)?, input.arrays(1)?);
    let (keys, is_present) = ((left.comparable()?, right.comparable()?), [left.presence(), right.presence()]);
    let rows = left.rows().zip(right.rows()).map(|(left, right)| {
        let Some((left, right)) = left.zip(right) else { return Ok(None) };
        let (left, right) = (members(0, left, &keys.0), members(1, right, &keys.1));
        let is_known = |((side, at), _): &(Place, &[u8])| is_present[*side](*at);
        let is_sure = left.is_empty() || right.is_empty() || left.iter().chain(&right).all(is_known);
        let shares = keep(left, &right, true).iter().any(is_known);
        Ok((shares || is_sure).then_some(shares))
    });
    bool::collect(rows, input.returns)
}
