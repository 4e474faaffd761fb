//! Sums and differences of dates, timestamps and intervals. Days and months follow the wall clock.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, *};
use firesteel_types::data_type::{self, CALENDAR_INTERVAL, DAY_TIME_INTERVAL, STRING, TIMESTAMP_NTZ};
use firesteel_types::interval::{Span, Unit};
use firesteel_types::{ErrorKind, Result, SparkError};

use super::arithmetic::Op;
use crate::calendar::{self, DAY, Date, SECOND};
use crate::call::Call;
use crate::coercion::{Param, is_datetime, is_interval, is_time};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Mode};
use crate::{Period, Typed, Zone, cast, error, interval, time_of_day};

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
        Function::internal("add_interval").kernel(|input| {
            let zone = input.zone_of(0);
            input.try_map(|(micros, period): (i64, Period)| in_range(input, period.after(micros, zone)))
        }),
        Function::internal("add_to_date").kernel(add_to_date),
        Function::internal("time_between").kernel(time_between),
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

fn is_any_interval(data_type: &DataType) -> bool {
    is_interval(data_type) || *data_type == CALENDAR_INTERVAL
}

/// Whether an arithmetic operator with these operands belongs here.
pub fn applies(op: Op, left: &DataType, right: &DataType) -> bool {
    let is_moment = |side: &DataType| is_datetime(side) || is_time(side);
    let shifts_text = |text: &DataType, by: &DataType| {
        *text == STRING && is_any_interval(by) && !Span::of(by).is_some_and(Span::counts_months)
    };
    match op {
        Op::Add => {
            is_moment(left) || is_moment(right) || shifts_text(left, right) || shifts_text(right, left)
        }
        Op::Subtract => is_moment(left) || is_moment(right) || shifts_text(left, right),
        Op::Multiply => is_any_interval(left) || is_any_interval(right),
        Op::Divide => is_any_interval(left),
        _ => false,
    }
}

pub fn resolve(mut call: Call, op: Op) -> Result<Typed> {
    let (left, right) = (call.arg_type(0), call.arg_type(1));
    let swapped = match op {
        Op::Add => !is_datetime(&left) && (is_datetime(&right) || is_any_interval(&left)),
        _ => op == Op::Multiply && !is_any_interval(&left),
    };
    if swapped {
        call.args.reverse();
    }
    let (left, right) = if swapped { (right, left) } else { (left, right) };
    match (op, &left, &right) {
        (Op::Multiply | Op::Divide, &CALENDAR_INTERVAL, _) => interval::resolve_calendar_operator(call, op),
        (Op::Multiply | Op::Divide, ..) => interval::resolve_scaling(call, op),
        _ if is_time(&left) || is_time(&right) => time_of_day::resolve_operator(call, op),
        _ if is_any_interval(&right) || (op == Op::Add && right.is_null()) => shift(call, op),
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
            call.run_as("time_between", Span::only(Unit::Day).data_type())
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
    let (from, span) = (start.data_type.clone(), Span::of(&interval.data_type));
    let is_days = from == Date32 && span == Some(Span::only(Unit::Day));
    if call.mode != Mode::Try {
        let days = format!("extractansiintervaldays({})", interval.sql);
        call.sql = match op {
            Op::Add if is_days => format!("date_add({}, {days})", start.sql),
            _ if is_days => format!("date_add({}, (- {days}))", start.sql),
            _ => format!("{} {} {}", start.sql, call.function.name, interval.sql),
        };
    }
    call.args = vec![start, if op == Op::Add { interval } else { call.apply("negative", [interval])? }];
    // An interval that has hours makes a date a timestamp, whatever its value.
    if from == Date32 && span.is_none_or(|span| span.last() <= Unit::Day) {
        return call.run_as("add_to_date", Date32);
    }
    call.coerce(0, Param::AnyTimestamp)?;
    let (returns, mode, settings) = (call.arg_type(0), call.mode, call.settings);
    let result = call.run_as("add_interval", returns)?;
    if from == STRING { cast::implicit(result, &STRING, mode, settings) } else { Ok(result) }
}

/// Outside ANSI mode, the time in a calendar interval counts from the date's midnight.
fn add_to_date(input: &Input) -> Result<ArrayRef> {
    let (zone, is_calendar) = (input.zone, *input.arg_type(1) == CALENDAR_INTERVAL);
    input.try_map(|(date, period): (i32, Period)| {
        if period.micros == 0 || !is_calendar {
            return in_range(
                input,
                calendar::add_months(date, period.months).and_then(|date| date.checked_add(period.days)),
            );
        }
        if input.mode != Mode::Legacy {
            let message =
                "An interval that has a time cannot be added to a date. Cast the date to a timestamp.";
            let condition = "INVALID_INTERVAL_WITH_MICROSECONDS_ADDITION";
            return input.mode.fail(|| SparkError::new(ErrorKind::IllegalArgument, condition, message));
        }
        let end = || period.after(zone.to_instant(calendar::join(date, 0)?)?, zone);
        in_range(input, end().map(|end| calendar::split(zone.to_local(end)).0))
    })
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
