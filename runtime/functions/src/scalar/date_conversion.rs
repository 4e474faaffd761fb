//! Dates and timestamps from and to numbers and other zones, and the present moment.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, *};
use firesteel_types::data_type::{self, TIMESTAMP_NTZ};
use firesteel_types::{ErrorKind, Result, SparkError};

use crate::calendar::{self, SECOND};
use crate::call::Call;
use crate::coercion::Param;
use crate::decimal::{self, Rounding};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Latest, Mode};
use crate::{Typed, Zone, cast, clock, error, text};

pub fn functions() -> Vec<Function> {
    let timestamp = data_type::timestamp;
    vec![
        now("current_date", Date32).aliases(&["curdate"]).named_as("current_date"),
        now("current_timestamp", timestamp()).aliases(&["now"]),
        now("localtimestamp", TIMESTAMP_NTZ),
        Function::scalar("current_timezone")
            .resolve(|call| call.becomes(Typed::string(&call.settings.time_zone.to_string()))),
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
        Function::internal("timestamp_of_decimal").partial().kernel(from_decimal_seconds),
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
            Decimal128(..) if unit == SECOND => call.run_as("timestamp_of_decimal", data_type::timestamp()),
            Float32 | Float64 if unit == SECOND => {
                let [seconds] = call.take()?;
                call.becomes(cast::implicit(seconds, &data_type::timestamp(), Mode::Legacy, call.settings)?)
            }
            _ => Err(call.wrong_type(0, if unit == SECOND { "NUMERIC" } else { "INTEGRAL" })),
        })
        .kernel(move |input| {
            input.try_map(|count: i64| count.checked_mul(unit).map(Some).ok_or_else(error::datetime_overflow))
        })
}

/// No digit may be lost.
fn from_decimal_seconds(input: &Input) -> Result<ArrayRef> {
    let (_, scale) = decimal::shape_of(input.arg_type(0))?;
    input.try_map(|seconds: i128| {
        let [low, high] =
            [Rounding::Floor, Rounding::Ceiling].map(|way| decimal::shift(seconds, 6 - scale, way));
        let micros = low.filter(|_| low == high).and_then(|micros| i64::try_from(micros).ok());
        let shown = || text::format_decimal(seconds, scale as i8);
        micros
            .map(Some)
            .ok_or_else(|| error::out_of_range(format_args!("{} seconds", shown()), input.returns))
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
