//! Aggregates that need all of a group's values at once. They collect them, and a kernel does the rest.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BinaryArray, StructArray, UInt32Array};
use arrow::compute::{LexicographicalComparator, SortColumn, SortOptions, take};
use arrow::datatypes::DataType::{self, Binary};
use datafusion::common::ScalarValue;
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use itertools::Itertools;

use super::in_two_steps;
use crate::call::Call;
use crate::coercion::Param;
use crate::function::Function;
use crate::kernel::{Input, Output, downcast};
use crate::{Typed, error, grouping_key};

pub fn functions() -> Vec<Function> {
    vec![
        Function::aggregate("mode")
            .takes([Param::Any, Param::Bool, Param::Bool])
            .optional(2)
            .named(|call| match call.arg_name(1) {
                "true" => format!("mode() WITHIN GROUP (ORDER BY {} DESC)", call.arg_name(0)),
                _ => format!("mode({})", call.arg_name(0)),
            })
            .resolve(|call| {
                call.check_orderable(0)?;
                let returns = call.arg_type(0);
                collected(call, "mode", returns)
            })
            .kernel(mode),
        Function::aggregate("listagg")
            .aliases(&["string_agg"])
            .takes([Param::TextOrBinary, Param::Any])
            .or_default(ScalarValue::Null)
            .rest(Param::Any)
            .resolve(resolve_listagg)
            .kernel(listagg),
        Function::aggregate("collect_union").takes([Param::Array]).resolve(|mut call| {
            let arrays = call.take::<1>()?;
            let steps = ["flatten", "array_compact", "array_distinct"];
            call.becomes(
                steps
                    .iter()
                    .try_fold(call.apply("collect_set", arrays)?, |value, step| call.apply(step, [value]))?,
            )
        }),
    ]
}

pub fn collected(call: Call, then: &str, returns: DataType) -> Result<Typed> {
    let values = data_type::array(call.arg_type(0));
    in_two_steps(call, ("collect_list", values), then, returns)
}

/// Of equally frequent values the least, or the greatest if the last argument says that the order descends.
fn mode(input: &Input) -> Result<ArrayRef> {
    let groups = input.arrays(0)?;
    let (keys, descending) = (groups.comparable()?, flag(input, 2)?);
    let commonest = |range: Option<Range<usize>>| {
        let runs =
            range?.sorted_by_key(|at| keys.row(*at)).dedup_by_with_count(|a, b| keys.row(*a) == keys.row(*b));
        let run = match descending {
            true => runs.max_by_key(|(count, _)| *count),
            false => runs.min_by_key(|(count, _)| std::cmp::Reverse(*count)),
        };
        run.map(|(_, at)| at as u32)
    };
    Ok(take(&groups.elements, &groups.rows().map(commonest).collect::<UInt32Array>(), None)?)
}

/// A constant argument, which may have been left out.
pub fn flag(input: &Input, at: usize) -> Result<bool> {
    Ok(at < input.args.len() && input.skip(at).rows()?.next() == Some(Some(true)))
}

/// After the separator come the keys of `WITHIN GROUP`, each with two flags: descending, and NULLs first.
fn resolve_listagg(mut call: Call) -> Result<Typed> {
    let (returns, settings, mode) = (call.arg_type(0), call.settings, call.mode);
    call.constant(1)?;
    call.cast(1, if returns == Binary { &Binary } else { &STRING })?;
    let mut order = call.args.split_off(2).into_iter();
    call.cast_all(&Binary)?;
    let mut fields = vec![call.args.remove(0)];
    while let Some((key, descending, nulls_first)) = order.next_tuple() {
        fields.push(grouping_key(key)?);
        call.args.extend([descending, nulls_first]);
    }
    call.args.insert(0, call.apply("struct", fields)?);
    crate::cast::implicit(collected(call, "listagg", Binary)?, &returns, mode, settings)
}

fn listagg(input: &Input) -> Result<ArrayRef> {
    let groups = input.arrays(0)?;
    let Some((values, keys)) = downcast::<StructArray>(&groups.elements)?.columns().split_first() else {
        return Err(error::unexpected(groups.elements.data_type()));
    };
    let keys = keys.iter().zip((2..).step_by(2)).map(|(key, at)| {
        let options = SortOptions { descending: flag(input, at)?, nulls_first: flag(input, at + 1)? };
        Ok(SortColumn { values: Arc::clone(key), options: Some(options) })
    });
    let order = LexicographicalComparator::try_new(&keys.collect::<Result<Vec<_>>>()?)?;
    let values = downcast::<BinaryArray>(values)?;
    let separator = input.skip(1).rows::<&[u8]>()?.next().flatten().unwrap_or_default();
    let join = |range: Range<usize>| {
        let places = range.filter(|at| values.is_valid(*at)).sorted_by(|a, b| order.compare(*a, *b));
        Some(places.map(|at| values.value(at)).collect_vec())
            .filter(|parts| !parts.is_empty())
            .map(|parts| parts.join(separator))
    };
    <Vec<u8>>::collect(groups.rows().map(|range| Ok(range.and_then(join))), &Binary)
}
