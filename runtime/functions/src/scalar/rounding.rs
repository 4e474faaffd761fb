//! `round`, `bround`, `floor` and `ceil`. A double is rounded as the decimal that it prints as.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::*;
use datafusion::common::ScalarValue;
use firesteel_types::Result;

use crate::call::Call;
use crate::coercion::Param;
use crate::decimal::{self, Rounding};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Mode, with_integer};
use crate::{Typed, error, text};

/// More digits than any double has on either side of the point.
const MAX_DIGITS: i32 = 400;

pub fn functions() -> Vec<Function> {
    let rounding = |name, how| {
        let function = Function::scalar(name).takes([Param::Number, Param::Int]).nulls(Nulls::Always);
        function.resolve(to_digits).kernel(move |input| round(input, how))
    };
    let towards = |name: &'static str, how| {
        rounding(name, how).optional(1).resolve(floor_or_ceiling).named(move |call| match call.args.len() {
            1 if call.name == name => call.written_as(&name.to_uppercase()),
            _ => call.written_as(call.name),
        })
    };
    vec![
        rounding("round", Rounding::HalfUp).or_default(0),
        rounding("bround", Rounding::HalfEven).or_default(0),
        towards("floor", Rounding::Floor),
        towards("ceil", Rounding::Ceiling).aliases(&["ceiling"]),
    ]
}

fn to_digits(call: Call) -> Result<Typed> {
    let digits = match call.constant(1)? {
        ScalarValue::Int32(Some(digits)) => digits.clamp(-MAX_DIGITS, MAX_DIGITS),
        _ => 0,
    };
    let returns = match call.arg_type(0) {
        Decimal128(precision, scale) => {
            let (whole, kept) = (i32::from(precision) - i32::from(scale) + 1, digits.clamp(0, scale.into()));
            decimal::bounded(((whole + kept).max(1 - digits), kept))
        }
        other => other,
    };
    call.run(returns)
}

fn floor_or_ceiling(mut call: Call) -> Result<Typed> {
    let from = call.arg_type(0);
    match (&from, call.args.len()) {
        (Decimal128(precision, scale), 1) => {
            let whole = i32::from(*precision) - i32::from(*scale) + i32::from(*scale > 0);
            call.args.push(Typed::literal(0.into()));
            call.run(decimal::bounded((whole, 0)))
        }
        (_, 1) if from.is_integer() => {
            call.cast(0, &Int64)?;
            call.build(Int64, |mut args| args.remove(0))
        }
        (_, 1) => {
            call.cast(0, &Float64)?;
            call.run(Int64)
        }
        _ => {
            let shape = decimal::shape(&from).unwrap_or(if from == Float32 { (14, 7) } else { (30, 15) });
            call.cast(0, &decimal::bounded(shape))?;
            to_digits(call)
        }
    }
}

fn round(input: &Input, how: Rounding) -> Result<ArrayRef> {
    let Input { returns, mode, .. } = *input;
    let limited = |digits: i32| digits.clamp(-MAX_DIGITS, MAX_DIGITS);
    match (input.arg_type(0), returns) {
        (Float64, Int64) => input.try_map(|value: f64| {
            let whole = if how == Rounding::Floor { value.floor() } else { value.ceil() };
            let too_large = mode != Mode::Legacy && whole.abs() > i64::MAX as f64;
            mode.check((!too_large).then_some(whole as i64), || {
                error::overflow(format_args!("Rounding {value:e}"))
            })
        }),
        (Float64, _) => input.map(|(value, digits): (f64, i32)| round_double(value, limited(digits), how)),
        (Float32, _) => {
            input.map(|(value, digits): (f32, i32)| round_double(value.into(), limited(digits), how) as f32)
        }
        (&Decimal128(_, scale), &Decimal128(precision, _)) => {
            input.try_map(|(value, digits): (i128, i32)| {
                let rounded = round_exact(value, scale.into(), limited(digits), how);
                let rounded = rounded.filter(|rounded| decimal::fits(*rounded, precision.into()));
                mode.strict()
                    .check(rounded, || error::out_of_range(text::format_decimal(value, scale), returns))
            })
        }
        _ => with_integer!(returns, T => input.try_map(|(value, digits): (T, i32)| {
            let rounded = round_exact(value.into(), 0, limited(digits), how).unwrap_or(0);
            match mode {
                Mode::Legacy => Ok(Some(rounded as T)),
                _ => mode.check(T::try_from(rounded).ok(), || error::overflow(format_args!("Rounding {value}"))),
            }
        })),
    }
}

/// The result has `digits` as its scale, but no more than `scale` and no less than none.
fn round_exact(value: i128, scale: i32, digits: i32, how: Rounding) -> Option<i128> {
    decimal::shift(decimal::shift(value, (digits - scale).min(0), how)?, (-digits).max(0), how)
}

fn round_double(value: f64, digits: i32, how: Rounding) -> f64 {
    if (0..=15).contains(&digits) {
        // Far from a tie, the error of the multiplication cannot change the outcome.
        let unit = decimal::power(digits) as i64 as f64;
        let scaled = value * unit;
        if scaled.abs() < 1e12 && (scaled.fract().abs() - 0.5).abs() > 1e-3 {
            return scaled.round() / unit + 0.0;
        }
    }
    let Some((unscaled, scale)) = decimal::from_double(value).filter(|(_, scale)| *scale > digits) else {
        return value + 0.0;
    };
    decimal::shift(unscaled, digits - scale, how).map_or(value, |rounded| decimal::to_double(rounded, digits))
}
