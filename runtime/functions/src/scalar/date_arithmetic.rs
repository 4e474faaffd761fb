//! Sums and differences of dates, timestamps and intervals. Days and months follow the wall clock.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, *};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::Expr;
use firesteel_types::data_type::{self, DAY_TIME_INTERVAL, STRING, TIMESTAMP_NTZ};
use firesteel_types::{ErrorKind, Result, SparkError};

use super::arithmetic::Op;
use super::decimal_arithmetic::exactly;
use crate::calendar::{self, DAY, Date, SECOND};
use crate::call::Call;
use crate::coercion::{Param, is_datetime, is_interval};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Mode, Output, Row};
use crate::{Typed, Zone, cast, decimal, error};

pub fn functions() -> Vec<Function> {
    let shift =
        |name| Function::scalar(name).takes([Param::Date, Param::Any]).named_as(name).resolve(by_days);
    vec![
        shift("date_add")
            .aliases(&["dateadd"])
            .kernel(|input| input.map(|(date, days): (i32, i32)| date.wrapping_add(days))),
        shift("date_sub").kernel(|input| input.map(|(date, days): (i32, i32)| date.wrapping_sub(days))),
        Function::scalar("datediff")
            .aliases(&["date_diff"])
            .takes([Param::Date; 2])
            .returns(Int32)
            .kernel(|input| input.map(|(end, start): (i32, i32)| end.wrapping_sub(start))),
        Function::scalar("add_months").takes([Param::Date, Param::Int]).returns(Date32).kernel(|input| {
            input.try_map(|(date, months): (i32, i32)| in_range(input, calendar::add_months(date, months)))
        }),
        Function::scalar("last_day").takes([Param::Date]).returns(Date32).kernel(|input| {
            input.map(|days: i32| {
                let date = Date::from_days(days);
                days.wrapping_add(date.days_in_month() - date.day())
            })
        }),
        Function::scalar("next_day")
            .takes([Param::Date, Param::Text])
            .nulls(Nulls::Always)
            .partial()
            .returns(Date32)
            .kernel(next_day),
        Function::scalar("months_between")
            .takes([Param::Instant, Param::Instant, Param::Bool])
            .or_default(true)
            .returns(Float64)
            .kernel(|input| {
                input.map(|(end, start, rounded): (i64, i64, bool)| {
                    months_between(end, start, rounded, input.zone)
                })
            }),
        Function::internal("add_interval").kernel(add_interval),
        Function::internal("time_between").kernel(time_between),
        Function::internal("multiply_interval").kernel(|input| scale_interval(input, Op::Multiply)),
        Function::internal("divide_interval").kernel(|input| scale_interval(input, Op::Divide)),
    ]
}

fn in_range<T>(input: &Input, value: Option<T>) -> Result<Option<T>> {
    input.mode.strict().check(value, error::datetime_overflow)
}

/// Days must be an `INT` or narrower, or text.
fn by_days(mut call: Call) -> Result<Typed> {
    if !matches!(call.arg_type(1), Null | Int8 | Int16 | Int32 | Utf8View) {
        return Err(call.wrong_type(1, "INT, SMALLINT or TINYINT"));
    }
    call.cast(1, &Int32)?;
    call.run(Date32)
}

/// Whether an arithmetic operator with these operands belongs here.
pub fn applies(op: Op, left: &DataType, right: &DataType) -> bool {
    match op {
        Op::Add | Op::Subtract => {
            let is_text_and_time = |a: &DataType, b: &DataType| *a == STRING && *b == DAY_TIME_INTERVAL;
            is_datetime(left)
                || is_datetime(right)
                || is_text_and_time(left, right)
                || (op == Op::Add && is_text_and_time(right, left))
        }
        Op::Multiply => is_interval(left) || is_interval(right),
        Op::Divide => is_interval(left),
        _ => false,
    }
}

pub fn resolve(mut call: Call, op: Op) -> Result<Typed> {
    let (left, right) = (call.arg_type(0), call.arg_type(1));
    let swapped = match op {
        Op::Add => !is_datetime(&left) && (is_datetime(&right) || is_interval(&left)),
        _ => op == Op::Multiply && !is_interval(&left),
    };
    if swapped {
        call.args.reverse();
    }
    let (left, right) = if swapped { (right, left) } else { (left, right) };
    match (op, &left, &right) {
        (Op::Multiply | Op::Divide, ..) => {
            call.coerce(1, Param::Number)?;
            if call.mode != Mode::Try {
                call.sql = format!("({} {} {})", call.arg_name(0), call.function.name, call.arg_name(1));
            }
            call.cast(1, &decimal::shape(&call.arg_type(1)).map_or(Float64, decimal::bounded))?;
            call.run_as(if op == Op::Multiply { "multiply_interval" } else { "divide_interval" }, left)
        }
        (_, _, Interval(_) | Duration(_)) | (Op::Add, _, Null) => shift(call, op),
        (Op::Subtract, Timestamp(..), _) | (Op::Subtract, _, Timestamp(..)) => {
            let zoneless = [&left, &right].into_iter().all(|side| *side != data_type::timestamp());
            let is_accepted = |side: &DataType| {
                is_datetime(side) || side.is_null() || (*side == STRING && call.settings.ansi)
            };
            if !is_accepted(&left) || !is_accepted(&right) {
                return Err(call.differing_types("BINARY_OP_DIFF_TYPES"));
            }
            call.cast_all(&if zoneless { TIMESTAMP_NTZ } else { data_type::timestamp() })?;
            call.run_as("time_between", DAY_TIME_INTERVAL)
        }
        (Op::Subtract, _, Date32 | Null) | (Op::Subtract, _, Utf8View)
            if call.settings.ansi || right != STRING =>
        {
            (0..2).try_for_each(|at| call.coerce(at, Param::Date))?;
            call.run_as("time_between", DAY_TIME_INTERVAL)
        }
        (_, Date32, Utf8View) => Err(call.wrong_type(1, "INT, SMALLINT or TINYINT")),
        (_, Date32, _) => {
            let args = call.take::<2>()?;
            let result = call.apply(if op == Op::Add { "date_add" } else { "date_sub" }, args)?;
            if call.mode == Mode::Try { call.becomes(result.with_nullable(true)) } else { Ok(result) }
        }
        _ => Err(call.differing_types("BINARY_OP_DIFF_TYPES")),
    }
}

/// A date, a timestamp or text, plus or minus an interval.
fn shift(mut call: Call, op: Op) -> Result<Typed> {
    if call.arg_type(1).is_null() {
        call.cast(1, &DAY_TIME_INTERVAL)?;
    }
    let [start, interval] = call.take()?;
    let is_days = start.data_type == Date32 && whole_days(&interval)?.is_some();
    if call.mode != Mode::Try {
        let days = format!("extractansiintervaldays({})", interval.sql);
        call.sql = match op {
            Op::Add if is_days => format!("date_add({}, {days})", start.sql),
            _ if is_days => format!("date_add({}, (- {days}))", start.sql),
            _ => format!("{} {} {}", start.sql, call.function.name, interval.sql),
        };
    }
    let interval = match whole_days(&interval) {
        Ok(Some(days)) if is_days => Typed::literal(days.into()),
        _ => interval,
    };
    let (from, by) = (start.data_type.clone(), interval.data_type.clone());
    call.args = vec![start, if op == Op::Add { interval } else { call.apply("negative", [interval])? }];
    match (&from, by) {
        (Date32, Int32) => call.run_as("date_add", Date32),
        (Date32, Interval(_)) => call.run_as("add_months", Date32),
        _ => {
            call.coerce(0, Param::AnyTimestamp)?;
            let (returns, mode, settings) = (call.arg_type(0), call.mode, call.settings);
            let result = call.run_as("add_interval", returns)?;
            if from == STRING { cast::implicit(result, &STRING, mode, settings) } else { Ok(result) }
        }
    }
}

/// The days in an `INTERVAL DAY`, which leaves a date a date where a finer interval makes it a timestamp.
/// Our type does not say which of them an interval is, so only those whose origin tells are accepted.
fn whole_days(interval: &Typed) -> Result<Option<i32>> {
    match &interval.expr {
        _ if interval.data_type != DAY_TIME_INTERVAL => Ok(None),
        Expr::Literal(ScalarValue::DurationMicrosecond(Some(micros)), _)
            if interval.sql.ends_with("' DAY") =>
        {
            Ok(Some((micros / DAY) as i32))
        }
        Expr::Literal(..) => Ok(None),
        Expr::ScalarFunction(scaled) if matches!(scaled.name(), "multiply_interval" | "divide_interval") => {
            Ok(None)
        }
        _ => Err(SparkError::unsupported(
            "a DATE plus or minus a day-time interval that is not a literal or a multiple",
        )),
    }
}

fn on_another_day(micros: i64, zone: Zone, change: impl Fn(i32) -> Option<i32>) -> Option<i64> {
    let (days, time) = calendar::split(zone.to_local(micros));
    zone.to_instant_from(calendar::join(change(days)?, time)?, micros)
}

pub fn plus_months(micros: i64, months: i32, zone: Zone) -> Option<i64> {
    on_another_day(micros, zone, |days| calendar::add_months(days, months))
}

pub fn plus_micros(micros: i64, length: i64, zone: Zone) -> Option<i64> {
    on_another_day(micros, zone, |days| days.checked_add((length / DAY) as i32))?.checked_add(length % DAY)
}

fn add_interval(input: &Input) -> Result<ArrayRef> {
    let zone = input.zone_of(0);
    match input.arg_type(1) {
        Interval(_) => {
            input.try_map(|(micros, months): (i64, i32)| in_range(input, plus_months(micros, months, zone)))
        }
        _ => input.try_map(|(micros, length): (i64, i64)| in_range(input, plus_micros(micros, length, zone))),
    }
}

fn next_day(input: &Input) -> Result<ArrayRef> {
    input.try_map(|(days, name): (i32, &str)| {
        let is_named =
            |day: &&str| [&day[..2], &day[..3], day].iter().any(|form| form.eq_ignore_ascii_case(name));
        let weekday = input.mode.check(calendar::WEEKDAYS.iter().position(is_named), || {
            SparkError::new(
                ErrorKind::IllegalArgument,
                "ILLEGAL_DAY_OF_WEEK",
                format!("'{name}' is no day of the week."),
            )
        })?;
        Ok(weekday
            .map(|weekday| days.wrapping_add((weekday as i32 + 6 - Date::from_days(days).weekday()) % 7 + 1)))
    })
}

fn time_between(input: &Input) -> Result<ArrayRef> {
    let zone = input.zone_of(0);
    match input.arg_type(0) {
        Date32 => input.try_map(|(end, start): (i32, i32)| {
            in_range(input, (i64::from(end) - i64::from(start)).checked_mul(DAY))
        }),
        _ => input.try_map(|(end, start): (i64, i64)| {
            in_range(input, zone.to_local(end).checked_sub(zone.to_local(start)))
        }),
    }
}

fn scale_interval(input: &Input, op: Op) -> Result<ArrayRef> {
    match input.returns {
        Interval(_) => scale::<i32>(input, op),
        _ => scale::<i64>(input, op),
    }
}

/// Multiplies or divides by a decimal or a double, and rounds half up.
fn scale<'a, T: Row<'a> + Output + Into<i64> + TryFrom<i128>>(input: &Input<'a>, op: Op) -> Result<ArrayRef> {
    let finish = |is_zero: bool, result: Option<i128>| match op {
        Op::Divide if is_zero => input
            .mode
            .strict()
            .fail(|| error::arithmetic("INTERVAL_DIVIDED_BY_ZERO", "An interval was divided by zero.")),
        _ => input.mode.strict().check(result.and_then(|result| T::try_from(result).ok()), || {
            error::overflow("Scaling an interval")
        }),
    };
    match *input.arg_type(1) {
        Decimal128(_, scale) => input.try_map(|(length, by): (T, i128)| {
            finish(by == 0, exactly(op, (length.into().into(), 0), (by, scale.into()), 0))
        }),
        _ => input.try_map(|(length, by): (T, f64)| {
            let scaled =
                if op == Op::Multiply { length.into() as f64 * by } else { length.into() as f64 / by };
            finish(by == 0.0, scaled.is_finite().then(|| scaled.round() as i128))
        }),
    }
}

/// Whole between the same days of two months, or their last days. Otherwise a month counts 31 days.
fn months_between(end: i64, start: i64, rounded: bool, zone: Zone) -> f64 {
    let parts = |micros: i64| {
        let days = calendar::split(zone.to_local(micros)).0;
        let midnight = calendar::join(days, 0).and_then(|local| zone.to_instant(local)).unwrap_or(micros);
        (Date::from_days(days), (micros - midnight) / SECOND)
    };
    let ((end, end_seconds), (start, start_seconds)) = (parts(end), parts(start));
    let months = f64::from((end.year() - start.year()) * 12 + end.month() - start.month());
    if end.day() == start.day() || [end, start].iter().all(|date| date.day() == date.days_in_month()) {
        return months;
    }
    let seconds = i64::from(end.day() - start.day()) * (DAY / SECOND) + end_seconds - start_seconds;
    let months = months + seconds as f64 / (31 * DAY / SECOND) as f64;
    if rounded { (months * 1e8 + 0.5).floor() / 1e8 } else { months }
}
