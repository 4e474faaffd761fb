//! Arithmetic on calendar intervals, part by part. Only ANSI mode makes an overflow an error.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::Float64;
use firesteel_types::Result;
use firesteel_types::data_type::CALENDAR_INTERVAL;

use super::Period;
use super::scale::divided_by_zero;
use crate::calendar::DAY;
use crate::call::Call;
use crate::coercion::Param;
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Mode};
use crate::scalar::Op;
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let sum = |name, sign| {
        Function::internal(name)
            .kernel(move |input| input.try_map(|(left, right)| add(left, right, sign, input.mode)))
    };
    let scaling = |name, op| {
        Function::internal(name).nulls(Nulls::Always).partial().kernel(move |input| scale(input, op))
    };
    vec![
        sum("add_periods", 1),
        sum("subtract_periods", -1),
        Function::internal("negate_period")
            .kernel(|input| input.try_map(|period| add(Period::default(), period, -1, input.mode))),
        scaling("multiply_period", Op::Multiply),
        scaling("divide_period", Op::Divide),
    ]
}

pub fn resolve_calendar_sign(call: Call) -> Result<Typed> {
    call.run_as("negate_period", CALENDAR_INTERVAL)
}

/// The first argument is a calendar interval, or else NULL beside one.
pub fn resolve_calendar_operator(mut call: Call, op: Op) -> Result<Typed> {
    let (name, kernel) = match op {
        Op::Multiply => ("multiply_interval", "multiply_period"),
        Op::Divide => ("divide_interval", "divide_period"),
        _ => {
            call.cast_all(&CALENDAR_INTERVAL)?;
            return call
                .run_as(if op == Op::Add { "add_periods" } else { "subtract_periods" }, CALENDAR_INTERVAL);
        }
    };
    call.coerce(1, Param::Number)?;
    call.cast(1, &Float64)?;
    if call.mode != Mode::Try {
        call.sql = call.written_as(name);
    }
    call.run_as(kernel, CALENDAR_INTERVAL)
}

fn add(left: Period, right: Period, sign: i64, mode: Mode) -> Result<Option<Period>> {
    let months = i64::from(left.months) + sign * i64::from(right.months);
    let days = i64::from(left.days) + sign * i64::from(right.days);
    let sum = Period { months: months as i32, days: days as i32, micros: left.micros + sign * right.micros };
    let is_exact = i64::from(sum.months) == months && i64::from(sum.days) == days;
    mode.check((is_exact || mode == Mode::Legacy).then_some(sum), || error::overflow("Adding intervals"))
}

/// A fraction of a month is dropped, and one of a day becomes time.
fn scale(input: &Input, op: Op) -> Result<ArrayRef> {
    input.try_map(|(period, by): (Period, f64)| {
        if op == Op::Divide && by == 0.0 {
            return input.mode.fail(divided_by_zero);
        }
        let scaled = |part: f64| if op == Op::Multiply { part * by } else { part / by };
        let (months, days) = (scaled(period.months.into()), scaled(period.days.into()));
        let micros = scaled(period.micros as f64) + (days - f64::from(days as i32)) * DAY as f64;
        let result =
            Period { months: months as i32, days: days as i32, micros: (micros + 0.5).floor() as i64 };
        let fits = [months, days].iter().all(|part| i32::try_from(*part as i64).is_ok());
        input.mode.check((fits || input.mode == Mode::Legacy).then_some(result), || {
            error::overflow("Scaling an interval")
        })
    })
}
