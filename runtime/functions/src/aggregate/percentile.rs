//! Exact percentiles. They collect a group's values, and a kernel does the rest.

use std::ops::Range;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Float64, Int64, List, Struct};
use datafusion::common::ScalarValue;
use firesteel_types::{ErrorKind, Result, SparkError, data_type, qualified};
use itertools::Itertools;

use super::ordered::{collected, flag};
use super::units;
use crate::Typed;
use crate::call::Call;
use crate::coercion::{self, Param};
use crate::function::Function;
use crate::kernel::{Input, Output, list, natives, primitive};
use crate::scalar::normalize;

pub fn functions() -> Vec<Function> {
    // The last argument tells whether `WITHIN GROUP` descends.
    let within_group = |name| {
        Function::aggregate(name)
            .takes([Param::Any, Param::Any, Param::Bool])
            .resolve(move |call| resolve(call, name))
    };
    vec![
        within_group("percentile_cont").kernel(|input| quantiles(input, Ranked::continuous)),
        within_group("percentile_disc").kernel(|input| quantiles(input, Ranked::discrete)),
        Function::aggregate("percentile")
            .takes([Param::Any, Param::Any, Param::Integral])
            .or_default(1)
            .resolve(|call| resolve(call, "percentile_cont")),
        Function::aggregate("median").takes([Param::Any]).resolve(|mut call| {
            call.args.push(Typed::literal(0.5.into()));
            resolve(call, "percentile_cont")
        }),
    ]
}

fn resolve(mut call: Call, kernel: &str) -> Result<Typed> {
    check_fractions(&mut call, 1)?;
    if coercion::is_datetime(&call.arg_type(0)) {
        return Err(call.wrong_type(0, "NUMERIC or INTERVAL"));
    }
    let own = match units::to_double(&mut call)? {
        number if number.is_numeric() => Float64,
        interval if coercion::is_interval(&interval) => qualified::plain(&interval).clone(),
        time => time,
    };
    if let Some(frequency) = call.args.pop_if(|arg| arg.data_type.is_integer()).filter(|arg| arg.sql != "1") {
        let pair = [call.args.remove(0), crate::cast(frequency, &Int64, false, call.settings)?];
        call.args.insert(0, call.apply("struct", pair)?);
    }
    let doubles = call.arg_type(1);
    let returns = if doubles == Float64 { own } else { data_type::array(own) };
    let result = collected(
        Call { args: std::mem::take(&mut call.args), sql: String::new(), ..call },
        kernel,
        doubles,
    )?;
    units::from_doubles(&call, result, returns)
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

/// A group's values in order, each with the count of those up to and including it. Never empty.
struct Ranked(Vec<(f64, i64)>);

impl Ranked {
    fn count(&self) -> f64 {
        self.0.last().map_or(0.0, |(_, count)| *count as f64)
    }

    /// Ranks start at 0.
    fn at(&self, rank: f64) -> f64 {
        let at = self.0.partition_point(|(_, count)| *count <= rank as i64);
        self.0.get(at).or(self.0.last()).map_or(f64::NAN, |(value, _)| *value)
    }

    fn continuous(&self, fraction: f64) -> f64 {
        let place = (self.count() - 1.0) * fraction;
        let (below, above) = (self.at(place.floor()), self.at(place.ceil()));
        if below == above { below } else { (place.ceil() - place) * below + (place - place.floor()) * above }
    }

    fn discrete(&self, fraction: f64) -> f64 {
        self.at((self.count() * fraction).ceil() - 1.0)
    }
}

/// A group is an array of values, or of pairs of a value and its frequency.
fn quantiles(input: &Input, at: fn(&Ranked, f64) -> f64) -> Result<ArrayRef> {
    let (groups, descending) = (input.arrays(0)?, flag(input, 2)?);
    let (values, frequencies) = match groups.elements.data_type() {
        Struct(_) => (groups.field(0)?, Some(groups.field(1)?)),
        _ => (groups.clone(), None),
    };
    let frequencies = frequencies
        .map(|own| natives::<i64>(&own.elements).map(|counts| (counts, own.presence())))
        .transpose()?;
    let frequency = |at: usize| {
        frequencies.as_ref().map_or(1, |(counts, is_known)| if is_known(at) { counts[at] } else { 0 })
    };
    let (is_known, keys) = (values.presence(), natives::<f64>(&normalize(&values.elements)?)?);
    let values = natives::<f64>(&values.elements)?;
    let ranked = |range: Range<usize>| {
        let mut places = range.filter(|at| is_known(*at) && frequency(*at) != 0).collect_vec();
        if let Some(negative) = places.iter().map(|at| frequency(*at)).find(|frequency| *frequency < 0) {
            let message = format!("A frequency cannot be {negative}.");
            return Err(SparkError::new(
                ErrorKind::IllegalArgument,
                "NEGATIVE_VALUES_IN_FREQUENCY_EXPRESSION",
                message,
            ));
        }
        places.sort_by(|a, b| {
            let order =
                if descending { keys[*b].total_cmp(&keys[*a]) } else { keys[*a].total_cmp(&keys[*b]) };
            // Spark counts the two zeros apart, and has the negative one first.
            order.then(values[*a].total_cmp(&values[*b]))
        });
        let counted = places.iter().scan(0_i64, |count, at| {
            *count = count.saturating_add(frequency(*at));
            Some((values[*at], *count))
        });
        Ok((!places.is_empty()).then(|| Ranked(counted.collect())))
    };
    at_fractions(input, groups.rows().map(|range| ranked(range.unwrap_or(0..0))), at)
}
