//! Timestamps from their fields, and in other zones.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Date32, Decimal128, Null};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, TIME, TIMESTAMP_NTZ};
use firesteel_types::{ErrorKind, Result, SparkError};

use crate::calendar::{self, NANOS, SECOND};
use crate::call::{Call, wrong_count};
use crate::coercion::Param::{Any, AnyTimestamp, Int, Number, Text};
use crate::coercion::is_time;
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
        Function::internal("date_at_time").kernel(date_at_time),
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

fn resolve_timestamp(mut call: Call, returns: DataType) -> Result<Typed> {
    let most = if returns == TIMESTAMP_NTZ { 6 } else { 7 };
    match call.args.len() {
        2 => return resolve_date_at_time(call, returns),
        1 | 3 if returns != TIMESTAMP_NTZ => return resolve_date_at_time(call, returns),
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

/// A date, which is at midnight unless a time follows, and then perhaps a zone.
fn resolve_date_at_time(mut call: Call, returns: DataType) -> Result<Typed> {
    call.sql = match call.name {
        "try_make_timestamp_ntz" => format!("{}({})", call.name, call.written_as("make_timestamp_ntz")),
        name => call.written_as(name.trim_end_matches("_ltz")),
    };
    if call.args.len() == 1 {
        call.args.push(Typed::literal(ScalarValue::Time64Nanosecond(Some(0))));
    }
    if call.args.len() == 2 {
        let zone = if returns == TIMESTAMP_NTZ { Zone::UTC } else { call.settings.time_zone };
        call.args.push(Typed::string(&zone.to_string()));
    }
    match (call.arg_type(0), call.arg_type(1)) {
        (Date32 | Null, time) if is_time(&time) || time.is_null() => {}
        (Date32 | Null, _) => return Err(call.wrong_type(1, "TIME")),
        _ => return Err(call.wrong_type(0, "DATE")),
    }
    call.cast(0, &Date32)?;
    call.cast(1, &TIME)?;
    call.coerce(2, Text)?;
    call.run_as("date_at_time", returns)
}

fn date_at_time(input: &Input) -> Result<ArrayRef> {
    let mut zones = Latest::<Zone>::new();
    input.try_map(|(days, nanos, zone): (i32, i64, &str)| {
        let zone = zones.get(zone, str::parse)?;
        let instant = calendar::join(days, nanos / NANOS).and_then(|local| zone.to_instant(local));
        input.mode.strict().check(instant, error::datetime_overflow)
    })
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
