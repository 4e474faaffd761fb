//! Cuts a table into the ranges of one column that Spark would.

use arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int64Type};
use firesteel_functions::Zone;
use firesteel_functions::options::{Options, invalid};
use firesteel_functions::text::values::{Parser, Spelling};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::{Column, Dialect};
use crate::report::illegal;
use crate::{Context, MAX_TASKS};

/// A condition for each partition, or none for a single one. The bounds only set the stride: no row is left out.
pub fn conditions(
    options: &mut Options,
    columns: &[Column],
    dialect: Dialect,
    context: &Context,
) -> Result<Vec<String>> {
    let count = partition_count(options)?;
    let (name, bounds, count) = match (
        options.take("partitionColumn"),
        options.take("lowerBound"),
        options.take("upperBound"),
        count,
    ) {
        (None, None, None, _) => return Ok(Vec::new()),
        (Some(name), Some(lower), Some(upper), Some(count)) => {
            (name, [("lowerBound", lower), ("upperBound", upper)], count)
        }
        _ => {
            let message = "Give all or none of the options `partitionColumn`, `lowerBound`, `upperBound` and `numPartitions`.";
            return Err(illegal("INVALID_OPTION_VALUE", message));
        }
    };
    let is_meant =
        |column: &&Column| context.names().same(&column.name, &name) || dialect.name(&column.name) == name;
    let column = columns.iter().find(is_meant).ok_or_else(|| {
        SparkError::analysis(
            "COLUMN_NOT_FOUND",
            format!("The table has no column `{name}` to be partitioned by."),
        )
    })?;
    let unit = match &column.data_type {
        own if own.is_numeric() => DataType::Int64,
        own @ (DataType::Date32 | DataType::Timestamp(..)) => own.clone(),
        _ => return Err(invalid("partitionColumn", &name, "a column of numbers, dates or timestamps")),
    };
    let parser = Parser::new(&Spelling::plain(context.settings.time_zone))?;
    let [lower, upper] = bounds.map(|(option, text)| {
        let value = cast(&parser.column(&[Some(text.as_str().into())], &unit)?, &DataType::Int64)?;
        value
            .is_valid(0)
            .then(|| value.as_primitive::<Int64Type>().value(0))
            .ok_or_else(|| invalid(option, &text, "a value of the column"))
    });
    let (lower, upper) = (lower?, upper?);
    if lower > upper {
        return Err(illegal("INVALID_OPTION_VALUE", "The option `lowerBound` is larger than `upperBound`."));
    }
    let cuts = cast(&Int64Array::from(cuts(lower, upper, count)), &unit)?;
    between(&dialect.name(&column.name), &cuts, dialect, context.machine_zone)
}

pub fn partition_count(options: &mut Options) -> Result<Option<usize>> {
    let parse = |text: String| {
        let count = text.parse().ok().filter(|count| (1..=MAX_TASKS).contains(count));
        count.ok_or_else(|| invalid("numPartitions", &text, &format!("from 1 to {MAX_TASKS}")))
    };
    options.take("numPartitions").map(parse).transpose()
}

/// What the whole strides leave over is shared between the first range and the last.
fn cuts(lower: i64, upper: i64, count: usize) -> Vec<i64> {
    let span = i128::from(upper) - i128::from(lower);
    let count = span.min(count as i128).max(1);
    let start = i128::from(lower) + (span % count + 1) / 2;
    (1..count).filter_map(|step| (start + step * (span / count)).try_into().ok()).collect()
}

fn between(column: &str, cuts: &ArrayRef, dialect: Dialect, zone: Zone) -> Result<Vec<String>> {
    let cuts: Vec<_> = (0..cuts.len()).map(|at| dialect.literal(cuts, at, zone)).try_collect()?;
    let first = cuts.first().map(|cut| format!("{column} < {cut} OR {column} IS NULL"));
    let middle =
        cuts.iter().tuple_windows().map(|(from, to)| format!("{column} >= {from} AND {column} < {to}"));
    Ok(first.into_iter().chain(middle).chain(cuts.last().map(|cut| format!("{column} >= {cut}"))).collect())
}
