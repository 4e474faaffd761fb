//! Aggregates that need all of a group's values at once. They collect them, and a kernel does the rest.

use std::ops::Range;

use arrow::array::{ArrayRef, BinaryArray, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::DataType::{self, Binary, Float64, List};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::in_two_steps;
use crate::Typed;
use crate::call::Call;
use crate::coercion::Param;
use crate::function::Function;
use crate::kernel::{Input, Output, downcast, list, natives, primitive};
use crate::scalar::normalize;

pub fn functions() -> Vec<Function> {
    vec![
        Function::aggregate("percentile")
            .takes([Param::Double, Param::Any, Param::Integral])
            .or_default(1)
            .resolve(percentile)
            .kernel(exact_quantiles),
        Function::aggregate("median").takes([Param::Double]).resolve(|mut call| {
            call.args.extend([Typed::literal(0.5.into()), Typed::literal(1.into())]);
            percentile(call)
        }),
        Function::aggregate("mode")
            .takes([Param::Any, Param::Bool])
            .optional(1)
            .named(|call| match call.arg_name(1) {
                "true" => format!("mode() WITHIN GROUP (ORDER BY {} DESC)", call.arg_name(0)),
                _ => format!("mode({})", call.arg_name(0)),
            })
            .resolve(|mut call| {
                call.check_orderable(0)?;
                call.args.truncate(1);
                let returns = call.arg_type(0);
                collected(call, "mode", returns)
            })
            .kernel(mode),
        Function::aggregate("listagg")
            .aliases(&["string_agg"])
            .takes([Param::TextOrBinary, Param::Any])
            .or_default(ScalarValue::Null)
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

fn collected(call: Call, then: &str, returns: DataType) -> Result<Typed> {
    let values = data_type::array(call.arg_type(0));
    in_two_steps(call, ("collect_list", values), then, returns)
}

/// Makes the argument `at` a constant fraction, or an array of them.
pub fn check_fractions(call: &mut Call, at: usize) -> Result<()> {
    match call.arg_type(at) {
        List(_) => call.cast(at, &data_type::array(Float64))?,
        _ => call.coerce(at, Param::Double)?,
    }
    let fractions = match call.constant(at)? {
        null if null.is_null() => {
            return Err(call.mismatch("UNEXPECTED_NULL", "the percentage must not be NULL"));
        }
        ScalarValue::List(fractions) => fractions.value(0),
        one => one.to_array()?,
    };
    if natives::<f64>(&fractions)?.iter().any(|fraction| !(0.0..=1.0).contains(fraction)) {
        return Err(call.mismatch("VALUE_OUT_OF_RANGE", "the percentage must be from 0.0 to 1.0"));
    }
    Ok(())
}

/// Each group's value at the second argument, which is one fraction or an array of them.
pub fn at_fractions<G>(
    input: &Input,
    groups: impl Iterator<Item = Result<Option<G>>>,
    at: impl Fn(&G, f64) -> f64,
) -> Result<ArrayRef> {
    if *input.returns == Float64 {
        let fraction = natives::<f64>(input.arg(1)?)?[0];
        return f64::collect(groups.map_ok(|group| group.map(|group| at(&group, fraction))), &Float64);
    }
    let arrays = input.arrays(1)?;
    let fractions = &natives::<f64>(&arrays.elements)?[arrays.row(0).unwrap_or(0..0)];
    let rows: Vec<Option<Vec<f64>>> = groups
        .map_ok(|group| group.map(|group| fractions.iter().map(|fraction| at(&group, *fraction)).collect()))
        .try_collect()?;
    let lengths = rows.iter().map(|row| row.as_ref().map_or(0, Vec::len)).collect_vec();
    let nulls = lengths.iter().map(|length| *length > 0).collect();
    list(primitive(rows.into_iter().flatten().flatten().collect(), None, &Float64)?, lengths, Some(nulls))
}

fn percentile(mut call: Call) -> Result<Typed> {
    check_fractions(&mut call, 1)?;
    if call.arg_name(2) != "1" {
        return Err(SparkError::unsupported("`percentile` with a frequency"));
    }
    call.args.truncate(2);
    let returns = call.arg_type(1);
    collected(call, "percentile", returns)
}

fn exact_quantiles(input: &Input) -> Result<ArrayRef> {
    let groups = input.arrays(0)?;
    let (values, keys) = (natives::<f64>(&groups.elements)?, natives::<f64>(&normalize(&groups.elements)?)?);
    let sorted = |range: Range<usize>| {
        range.sorted_by(|a, b| keys[*a].total_cmp(&keys[*b])).map(|at| values[at]).collect_vec()
    };
    let groups = groups.rows().map(|range| Ok(range.filter(|range| !range.is_empty()).map(sorted)));
    at_fractions(input, groups, |values, fraction| {
        let place = (values.len() - 1) as f64 * fraction;
        let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
        if below == above { below } else { (place.ceil() - place) * below + (place - place.floor()) * above }
    })
}

/// Of equally frequent values, the least.
fn mode(input: &Input) -> Result<ArrayRef> {
    let groups = input.arrays(0)?;
    let keys = groups.comparable()?;
    let commonest = |range: Option<Range<usize>>| {
        let runs =
            range?.sorted_by_key(|at| keys.row(*at)).dedup_by_with_count(|a, b| keys.row(*a) == keys.row(*b));
        runs.min_by_key(|(count, _)| std::cmp::Reverse(*count)).map(|(_, at)| at as u32)
    };
    Ok(take(&groups.elements, &groups.rows().map(commonest).collect::<UInt32Array>(), None)?)
}

fn resolve_listagg(mut call: Call) -> Result<Typed> {
    let (returns, settings, mode) = (call.arg_type(0), call.settings, call.mode);
    call.constant(1)?;
    call.cast(1, if returns == Binary { &Binary } else { &STRING })?;
    call.cast_all(&Binary)?;
    crate::cast::implicit(collected(call, "listagg", Binary)?, &returns, mode, settings)
}

fn listagg(input: &Input) -> Result<ArrayRef> {
    let groups = input.arrays(0)?;
    let values = downcast::<BinaryArray>(&groups.elements)?;
    let separator = input.skip(1).rows::<&[u8]>()?.next().flatten().unwrap_or_default();
    let join = |range: Range<usize>| range.map(|at| values.value(at)).collect_vec().join(separator);
    <Vec<u8>>::collect(
        groups.rows().map(|range| Ok(range.filter(|range| !range.is_empty()).map(join))),
        &Binary,
    )
}
