//! The `TIME` type: nanoseconds since midnight, cut to the type's precision.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Decimal128, Float64, Int64};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{
    self, DAY_TIME_INTERVAL, DEFAULT_TIME_PRECISION, MAX_TIME_PRECISION, TIME, time_precision,
};
use firesteel_types::interval::{Span, Unit};
use firesteel_types::{ErrorKind, Result, SparkError};

use crate::calendar::{self, DAY, HOUR, MINUTE, NANOS, SECOND};
use crate::call::Call;
use crate::coercion::Param::{Int, Integral, Number, Text, Time};
use crate::decimal::{self, Rounding};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Latest, Mode};
use crate::scalar::Op;
use crate::text::{self, Pattern};
use crate::{Typed, cast, clock, error};

pub fn functions() -> Vec<Function> {
    let to_count = |name, unit: i64| {
        Function::scalar(name)
            .takes([Time])
            .returns(Int64)
            .kernel(move |input| input.map(|nanos: i64| nanos / NANOS / unit))
    };
    let from_count = |name, unit: i64| {
        Function::scalar(name)
            .takes([Integral])
            .partial()
            .resolve(|mut call| call.cast(0, &Int64).and_then(|()| call.run(TIME)))
            .kernel(move |input| input.try_map(|count: i64| from_micros(count.checked_mul(unit))))
    };
    vec![
        Function::scalar("current_time")
            .aliases(&["localtime"])
            .takes([Int])
            .or_default(i32::from(DEFAULT_TIME_PRECISION))
            .resolve(current_time),
        Function::scalar("make_time")
            .takes([Int, Int, Number])
            .partial()
            .resolve(|mut call| call.cast(2, &Decimal128(16, 6)).and_then(|()| call.run(TIME)))
            .kernel(|input| {
                input.try_map(|(hour, minute, micros): (i32, i32, i128)| {
                    let micros = i64::try_from(micros).ok().filter(|micros| (0..MINUTE).contains(micros));
                    from_micros(
                        calendar::time(hour, minute, 0).zip(micros).map(|(whole, micros)| whole + micros),
                    )
                })
            }),
        Function::scalar("to_time")
            .aliases(&["try_to_time"])
            .takes([Text; 2])
            .optional(1)
            .named(|call| match call.mode {
                Mode::Try => format!("try_to_time({})", call.written_as("to_time")),
                _ => call.written_as(call.name),
            })
            .nulls(Nulls::Always)
            .partial()
            .returns(TIME)
            .kernel(to_time),
        Function::internal("format_time").kernel(format_time),
        Function::scalar("time_diff").takes([Text, Time, Time]).returns(Int64).kernel(|input| {
            input.try_map(|(unit, start, end): (&str, i64, i64)| Ok(Some((end - start) / nanos_in(unit)?)))
        }),
        Function::scalar("time_trunc")
            .takes([Text, Time])
            .resolve(|call| {
                let returns = call.arg_type(1);
                call.run(returns)
            })
            .kernel(|input| {
                input.try_map(|(unit, nanos): (&str, i64)| Ok(Some(nanos - nanos % nanos_in(unit)?)))
            }),
        Function::scalar("time_from_seconds")
            .takes([Number])
            .partial()
            .resolve(|mut call| {
                call.cast(0, &decimal::shape(&call.arg_type(0)).map_or(Float64, decimal::bounded))?;
                call.run(TIME)
            })
            .kernel(from_seconds),
        from_count("time_from_millis", 1000),
        from_count("time_from_micros", 1),
        Function::scalar("time_to_seconds")
            .takes([Time])
            .returns(Decimal128(14, 6))
            .kernel(|input| input.map(|nanos: i64| i128::from((nanos + NANOS / 2) / NANOS))),
        to_count("time_to_millis", 1000),
        to_count("time_to_micros", 1),
        Function::internal("shift_time").kernel(shift),
        Function::internal("subtract_times")
            .kernel(|input| input.map(|(end, start): (i64, i64)| (end - start) / NANOS)),
    ]
}

/// Drops the digits of a second after the first `precision`.
pub fn truncate(nanos: i64, precision: u8) -> i64 {
    nanos - nanos % 10_i64.pow(MAX_TIME_PRECISION.saturating_sub(precision).into())
}

fn within_day(nanos: i128) -> Option<i64> {
    i64::try_from(nanos).ok().filter(|nanos| (0..DAY * NANOS).contains(nanos))
}

fn from_micros(micros: Option<i64>) -> Result<Option<i64>> {
    micros.and_then(|micros| within_day(i128::from(micros) * i128::from(NANOS))).map(Some).ok_or_else(|| {
        let message = "A time lies between 00:00:00 and 23:59:59.999999, with no field out of its range.";
        SparkError::new(ErrorKind::DateTime, "DATETIME_FIELD_OUT_OF_BOUNDS.WITHOUT_SUGGESTION", message)
    })
}

fn from_seconds(input: &Input) -> Result<ArrayRef> {
    match *input.arg_type(0) {
        Decimal128(_, scale) => input.try_map(|seconds: i128| {
            let micros = decimal::shift(seconds, 6 - i32::from(scale), Rounding::Floor);
            from_micros(micros.and_then(|micros| micros.try_into().ok()))
        }),
        _ => input.try_map(|seconds: f64| {
            from_micros(
                seconds.is_finite().then(|| ((seconds * (SECOND * NANOS) as f64) as i64).div_euclid(NANOS)),
            )
        }),
    }
}

fn nanos_in(unit: &str) -> Result<i64> {
    const UNITS: [(&str, i64); 5] =
        [("hour", HOUR), ("minute", MINUTE), ("second", SECOND), ("millisecond", 1000), ("microsecond", 1)];
    let found = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit));
    found.map(|(_, micros)| micros * NANOS).ok_or_else(|| {
        error::bad_parameter(
            "TIME_UNIT",
            format!("The unit of a time is from HOUR to MICROSECOND; not {unit}."),
        )
    })
}

fn current_time(call: Call) -> Result<Typed> {
    let precision = match call.constant(0)? {
        ScalarValue::Int32(Some(digits)) => {
            u8::try_from(digits).ok().filter(|digits| *digits <= MAX_TIME_PRECISION)
        }
        _ => None,
    };
    let precision = precision.ok_or_else(|| {
        call.mismatch("VALUE_OUT_OF_RANGE", format_args!("the precision is from 0 to {MAX_TIME_PRECISION}"))
    })?;
    call.becomes(cast::implicit(
        clock::now(call.settings)?,
        &data_type::time(precision),
        call.mode,
        call.settings,
    )?)
}

fn to_time(input: &Input) -> Result<ArrayRef> {
    let check = |text: &str, nanos: Option<i64>| {
        input.mode.strict().check(nanos.map(|nanos| truncate(nanos, DEFAULT_TIME_PRECISION)), || {
            let message = format!(
                "Text '{text}' could not be parsed as a time. Use `try_to_time` to get NULL instead."
            );
            SparkError::new(ErrorKind::DateTime, "CANNOT_PARSE_TIME", message)
        })
    };
    if input.args.len() == 1 {
        return input.try_map(|text: &str| check(text, text::parse_time(text)));
    }
    let mut patterns = Latest::new();
    input.try_map(|(text, pattern): (&str, &str)| {
        check(text, patterns.get(pattern, Pattern::for_parsing)?.parse_time(text))
    })
}

fn format_time(input: &Input) -> Result<ArrayRef> {
    let mut patterns = Latest::new();
    input.try_map(|(nanos, pattern): (i64, &str)| {
        let text = patterns.get(pattern, Pattern::for_formatting)?.format_time(nanos);
        text.map(Some).ok_or_else(|| {
            error::bad_parameter("PATTERN", format!("'{pattern}' asks for more than a time has."))
        })
    })
}

/// A time plus or minus an interval, or minus another time.
pub fn resolve_operator(mut call: Call, op: Op) -> Result<Typed> {
    if op == Op::Add && call.arg_type(0).is_null() {
        call.args.reverse();
    }
    if op == Op::Add && call.arg_type(1).is_null() {
        call.cast(1, &DAY_TIME_INTERVAL)?;
    }
    if call.mode != Mode::Try {
        call.sql = format!("{} {} {}", call.arg_name(0), call.function.name, call.arg_name(1));
    }
    let span = Span::of(&call.arg_type(1)).filter(|span| !span.counts_months());
    match time_precision(&call.arg_type(0)).zip(span) {
        Some((precision, span)) => {
            let [time, interval] = call.take()?;
            call.args =
                vec![time, if op == Op::Add { interval } else { call.apply("negative", [interval])? }];
            let needed = if span.last() == Unit::Second { DEFAULT_TIME_PRECISION } else { 0 };
            call.run_as("shift_time", data_type::time(precision.max(needed)))
        }
        None if op == Op::Subtract => {
            (0..2).try_for_each(|at| call.coerce(at, Time))?;
            call.run_as("subtract_times", Span::HOUR_TO_SECOND.data_type())
        }
        None => Err(call.wrong_type(1, "INTERVAL DAY TO SECOND")),
    }
}

fn shift(input: &Input) -> Result<ArrayRef> {
    input.try_map(|(nanos, micros): (i64, i64)| {
        let sum = within_day(i128::from(nanos) + i128::from(micros) * i128::from(NANOS));
        input.mode.strict().check(sum, error::datetime_overflow)
    })
}
