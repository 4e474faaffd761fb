//! Dates and timestamps from and to text, numbers and other zones, and the present moment.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, *};
use firesteel_types::data_type::{self, STRING, TIMESTAMP_NTZ};
use firesteel_types::{ErrorKind, Result, SparkError};

use crate::calendar::{self, SECOND};
use crate::call::Call;
use crate::coercion::{Param, is_datetime, is_time};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Latest, Mode};
use crate::text::Pattern;
use crate::{Typed, Zone, cast, clock, error};

const DEFAULT_PATTERN: &str = "yyyy-MM-dd HH:mm:ss";

pub fn functions() -> Vec<Function> {
    let timestamp = data_type::timestamp;
    let parser = |name, to: DataType| {
        Function::scalar(name)
            .takes([Param::Any, Param::Text])
            .optional(1)
            .resolve(move |call| parse_or_cast(call, &to))
    };
    vec![
        now("current_date", Date32).aliases(&["curdate"]).named_as("current_date"),
        now("current_timestamp", timestamp()).aliases(&["now"]),
        now("localtimestamp", TIMESTAMP_NTZ),
        Function::scalar("current_timezone")
            .resolve(|call| call.becomes(Typed::string(&call.settings.time_zone.to_string()))),
        parser("to_date", Date32).aliases(&["try_to_date"]),
        parser("to_timestamp", timestamp()).aliases(&["try_to_timestamp", "to_timestamp_ltz"]),
        parser("to_timestamp_ntz", TIMESTAMP_NTZ),
        Function::internal("parse_timestamp").nulls(Nulls::OnFailure).partial().kernel(parse),
        Function::scalar("unix_timestamp")
            .aliases(&["to_unix_timestamp"])
            .takes([Param::Any, Param::Text])
            .optional(1)
            .or_default(DEFAULT_PATTERN)
            .named(|call| match call.args.len() {
                1 => format!("{}(current_timestamp(), {DEFAULT_PATTERN})", call.name),
                _ => call.written_as(call.name),
            })
            .nulls(Nulls::OnFailure)
            .resolve(unix_timestamp)
            .kernel(|input| input.map(|micros: i64| micros / SECOND)),
        Function::scalar("date_format")
            .takes([Param::Any, Param::Text])
            .resolve(|mut call| match is_time(&call.arg_type(0)) {
                true => call.run_as("format_time", STRING),
                false => call.coerce(0, Param::Instant).and_then(|()| call.run(STRING)),
            })
            .kernel(|input| format(input, 1)),
        Function::scalar("from_unixtime")
            .takes([Param::Long, Param::Text])
            .or_default(DEFAULT_PATTERN)
            .nulls(Nulls::Always)
            .returns(STRING)
            .kernel(|input| format(input, SECOND)),
        Function::scalar("make_date")
            .takes([Param::Int; 3])
            .nulls(Nulls::OnFailure)
            .partial()
            .returns(Date32)
            .kernel(|input| {
                input.try_map(|(year, month, day): (i32, i32, i32)| {
                    input.mode.check(calendar::days(year, month, day), || {
                        let message = format!(
                            "There is no date with the year {year}, the month {month} and the day {day}."
                        );
                        SparkError::new(
                            ErrorKind::DateTime,
                            "DATETIME_FIELD_OUT_OF_BOUNDS.WITHOUT_SUGGESTION",
                            message,
                        )
                    })
                })
            }),
        Function::scalar("date_from_unix_date")
            .takes([Param::Int])
            .returns(Date32)
            .kernel(|input| input.map(|days: i32| days)),
        Function::scalar("unix_date")
            .takes([Param::Any])
            .resolve(|call| exactly(call, Date32, Int32))
            .kernel(|input| input.map(|days: i32| days)),
        since_epoch("unix_seconds", SECOND),
        since_epoch("unix_millis", 1000),
        since_epoch("unix_micros", 1),
        from_epoch("timestamp_seconds", SECOND),
        from_epoch("timestamp_millis", 1000),
        from_epoch("timestamp_micros", 1),
        in_zone("from_utc_timestamp", |micros, zone| Some(zone.to_local(micros))),
        in_zone("to_utc_timestamp", |micros, zone| zone.to_instant(micros)),
    ]
}

fn now(name: &'static str, returns: DataType) -> Function {
    Function::scalar(name).resolve(move |call| {
        call.becomes(
            cast::cast(clock::now(call.settings)?, &returns, false, call.settings)?.with_nullable(false),
        )
    })
}

/// For a function that takes one type and inserts no cast.
fn exactly(mut call: Call, takes: DataType, returns: DataType) -> Result<Typed> {
    if call.arg_type(0) != takes && !call.arg_type(0).is_null() {
        return Err(call.wrong_type(0, &data_type::sql_name(&takes)));
    }
    call.cast(0, &takes)?;
    call.run(returns)
}

fn since_epoch(name: &'static str, unit: i64) -> Function {
    Function::scalar(name)
        .takes([Param::Any])
        .resolve(|call| exactly(call, data_type::timestamp(), Int64))
        .kernel(move |input| input.map(|micros: i64| micros.div_euclid(unit)))
}

fn from_epoch(name: &'static str, unit: i64) -> Function {
    Function::scalar(name)
        .takes([Param::Any])
        .resolve(move |mut call| match call.arg_type(0) {
            from if from.is_integer() || from.is_null() => {
                call.cast(0, &Int64).and_then(|()| call.run(data_type::timestamp()))
            }
            Decimal128(precision, scale)
                if unit == SECOND && (scale > 6 || i32::from(precision) - i32::from(scale) > 12) =>
            {
                Err(SparkError::unsupported(
                    "`timestamp_seconds` of a decimal with more digits than a timestamp has",
                ))
            }
            Float32 | Float64 | Decimal128(..) if unit == SECOND => {
                let [seconds] = call.take()?;
                call.becomes(cast::implicit(seconds, &data_type::timestamp(), Mode::Legacy, call.settings)?)
            }
            _ => Err(call.wrong_type(0, if unit == SECOND { "NUMERIC" } else { "INTEGRAL" })),
        })
        .kernel(move |input| {
            input.try_map(|count: i64| count.checked_mul(unit).map(Some).ok_or_else(error::datetime_overflow))
        })
}

fn in_zone(name: &'static str, shift: fn(i64, &Zone) -> Option<i64>) -> Function {
    Function::scalar(name).takes([Param::Instant, Param::Text]).returns(data_type::timestamp()).kernel(
        move |input| {
            let mut zones = Latest::new();
            input.try_map(|(micros, zone): (i64, &str)| {
                shift(micros, zones.get(zone, str::parse)?).map(Some).ok_or_else(error::datetime_overflow)
            })
        },
    )
}

/// A pattern only matters for text.
fn parse_or_cast(mut call: Call, to: &DataType) -> Result<Typed> {
    let (from, mode, settings) = (call.arg_type(0), call.mode, call.settings);
    let is_seconds = from.is_numeric() && *to == data_type::timestamp() && call.args.len() == 1;
    if !is_datetime(&from) && !is_seconds {
        call.coerce(0, Param::Text)?;
    }
    let value = match call.args.len() {
        2 if !is_datetime(&from) => call.run_as(
            "parse_timestamp",
            if *to == TIMESTAMP_NTZ { TIMESTAMP_NTZ } else { data_type::timestamp() },
        )?,
        _ => Typed { sql: call.sql, ..call.args.remove(0) },
    };
    cast::implicit(value, to, mode, settings)
}

fn unix_timestamp(mut call: Call) -> Result<Typed> {
    if call.args.len() == 1 {
        call.args.insert(0, call.apply("current_timestamp", [])?);
    }
    let from = call.arg_type(0);
    // A time without a zone counts as UTC here, as it is stored.
    let instant = if from == TIMESTAMP_NTZ { TIMESTAMP_NTZ } else { data_type::timestamp() };
    call.args = vec![parse_or_cast(Call { args: call.args, sql: String::new(), ..call }, &instant)?];
    call.run(Int64)
}

fn parse(input: &Input) -> Result<ArrayRef> {
    let mut patterns = Latest::new();
    input.try_map(|(text, source): (&str, &str)| {
        let pattern = patterns.get(source, Pattern::for_parsing)?;
        let parsed = match input.returns {
            Timestamp(_, None) => pattern.parse_timestamp_ntz(text, true),
            _ => pattern.parse_timestamp(text, &input.zone),
        };
        input.mode.check(parsed, || {
            let message = format!("Text '{text}' could not be parsed by the pattern '{source}'. Use `try_to_timestamp` to get NULL instead.");
            SparkError::new(ErrorKind::DateTime, "CANNOT_PARSE_TIMESTAMP", message)
        })
    })
}

/// Formats a count of `unit`s since 1970.
fn format(input: &Input, unit: i64) -> Result<ArrayRef> {
    let mut patterns = Latest::new();
    input.try_map(|(count, pattern): (i64, &str)| {
        let pattern = patterns.get(pattern, |pattern| Pattern::for_formatting_in(pattern, input.zone))?;
        Ok(Some(pattern.format(count.wrapping_mul(unit), &input.zone)))
    })
}
