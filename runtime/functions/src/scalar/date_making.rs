//! Timestamps and intervals from their fields.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Decimal128};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, DAY_TIME_INTERVAL, TIMESTAMP_NTZ, YEAR_MONTH_INTERVAL};
use firesteel_types::{ErrorKind, Result, SparkError};

use crate::calendar::{self, DAY, HOUR, MINUTE, SECOND};
use crate::call::{Call, wrong_count};
use crate::coercion::Param::{Any, AnyTimestamp, Int, Number, Text};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Latest, Output};
use crate::{Typed, Zone, error};

pub fn functions() -> Vec<Function> {
    let timestamp = |name, returns: DataType| {
        Function::scalar(name)
            .takes([Any])
            .rest(Any)
            .named(|call| {
                // Spark leaves the zone out of this one name.
                let shown = if call.name == "try_make_timestamp" { 6 } else { 7 };
                format!(
                    "{}({})",
                    call.name,
                    itertools::join(call.args.iter().take(shown).map(|arg| &arg.sql), ", ")
                )
            })
            .nulls(Nulls::OnFailure)
            .partial()
            .resolve(move |call| resolve_timestamp(call, returns.clone()))
            .kernel(make_timestamp)
    };
    vec![
        timestamp("make_timestamp", data_type::timestamp()).aliases(&[
            "try_make_timestamp",
            "make_timestamp_ltz",
            "try_make_timestamp_ltz",
        ]),
        timestamp("make_timestamp_ntz", TIMESTAMP_NTZ).aliases(&["try_make_timestamp_ntz"]),
        Function::scalar("make_ym_interval")
            .takes([Int; 2])
            .or_default(0)
            .or_default(0)
            .returns(YEAR_MONTH_INTERVAL)
            .kernel(|input| {
                input.try_map(|(years, months): (i32, i32)| {
                    interval::<i32>(i128::from(years) * 12 + i128::from(months))
                })
            }),
        Function::scalar("make_dt_interval")
            .takes([Int, Int, Int, Any])
            .or_default(0)
            .or_default(0)
            .or_default(0)
            .or_default(ScalarValue::Decimal128(Some(0), 18, 6))
            .resolve(|mut call| call.cast(3, &Decimal128(18, 6)).and_then(|()| call.run(DAY_TIME_INTERVAL)))
            .kernel(|input| {
                input.try_map(|(days, hours, minutes, micros): (i32, i32, i32, i128)| {
                    let parts = [(days, DAY), (hours, HOUR), (minutes, MINUTE)];
                    interval::<i64>(
                        parts
                            .iter()
                            .map(|(count, unit)| i128::from(*count) * i128::from(*unit))
                            .sum::<i128>()
                            + micros,
                    )
                })
            }),
        Function::scalar("convert_timezone")
            .takes([Text, Any, Any])
            .optional(1)
            .named(|call| match call.args.len() {
                2 => format!(
                    "convert_timezone(current_timezone(), {}, {})",
                    call.arg_name(0),
                    call.arg_name(1)
                ),
                _ => call.written_as(call.name),
            })
            .resolve(resolve_conversion)
            .kernel(convert_timezone),
    ]
}

fn interval<T: TryFrom<i128>>(length: i128) -> Result<Option<T>> {
    let overflow =
        |_| error::arithmetic("INTERVAL_ARITHMETIC_OVERFLOW.WITHOUT_SUGGESTION", "The interval is too long.");
    length.try_into().map(Some).map_err(overflow)
}

fn resolve_timestamp(mut call: Call, returns: DataType) -> Result<Typed> {
    let most = if returns == TIMESTAMP_NTZ { 6 } else { 7 };
    match call.args.len() {
        ..=3 => return Err(SparkError::unsupported(format_args!("`{}` of a DATE and a TIME", call.name))),
        count if !(6..=most).contains(&count) => {
            return Err(wrong_count(call.name, &format!("6 to {most}"), count));
        }
        _ => {}
    }
    (0..5).try_for_each(|at| call.coerce(at, Int))?;
    call.coerce(5, Number)?;
    call.cast(5, &Decimal128(16, 6))?;
    call.coerce(6, Text)?;
    call.run(returns)
}

fn make_timestamp(input: &Input) -> Result<ArrayRef> {
    let own_zone = if *input.returns == TIMESTAMP_NTZ { Zone::UTC } else { input.zone };
    let names: Vec<_> =
        if input.args.len() > 6 { input.skip(6).rows::<&str>()?.collect() } else { Vec::new() };
    let mut zones = Latest::new();
    let rows = input.rows::<(i32, i32, i32, i32, i32, i128)>()?.enumerate().map(|(row, fields)| {
        let (Some((year, month, day, hour, minute, micros)), None | Some(Some(_))) = (fields, names.get(row))
        else {
            return Ok(None);
        };
        let zone = match names.get(row).copied().flatten().map(|name| zones.get(name, str::parse).copied()) {
            Some(Err(error)) => return input.mode.fail(|| error),
            zone => zone.transpose()?.unwrap_or(own_zone),
        };
        // The leap second 60 is the next minute's start.
        let micros = i64::try_from(micros).ok().filter(|micros| (0..=60 * SECOND).contains(micros));
        let instant = || {
            zone.to_instant(calendar::join(
                calendar::days(year, month, day)?,
                calendar::time(hour, minute, 0)? + micros?,
            )?)
        };
        input.mode.check(instant(), || {
            let message =
                format!("There is no time {year}-{month}-{day} {hour}:{minute} with these seconds.");
            SparkError::new(ErrorKind::DateTime, "DATETIME_FIELD_OUT_OF_BOUNDS.WITH_SUGGESTION", message)
        })
    });
    i64::collect(rows, input.returns)
}

fn resolve_conversion(mut call: Call) -> Result<Typed> {
    if call.args.len() == 2 {
        call.args.insert(0, call.apply("current_timezone", [])?);
    }
    call.coerce(1, Text)?;
    AnyTimestamp
        .target(&call.arg_type(2), call.settings.ansi)
        .ok_or_else(|| call.wrong_type(2, "TIMESTAMP_NTZ"))?;
    call.cast(2, &TIMESTAMP_NTZ)?;
    call.run(TIMESTAMP_NTZ)
}

fn convert_timezone(input: &Input) -> Result<ArrayRef> {
    let (mut sources, mut targets) = (Latest::<Zone>::new(), Latest::<Zone>::new());
    input.try_map(|(source, target, local): (&str, &str, i64)| {
        let instant =
            sources.get(source, str::parse)?.to_instant(local).ok_or_else(error::datetime_overflow)?;
        Ok(Some(targets.get(target, str::parse)?.to_local(instant)))
    })
}
