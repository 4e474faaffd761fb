//! Casts among booleans, numbers and timestamps, which count as seconds.

use std::fmt::Display;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::*;
use firesteel_types::data_type::sql_name;
use firesteel_types::{Result, SparkError};

use super::convert::malformed;
use crate::calendar::SECOND;
use crate::decimal::{self, power};
use crate::kernel::{Input, Mode, Row, with_integer};
use crate::{error, text};

const MICROS_SCALE: i32 = 6;

pub fn convert(input: &Input) -> Result<ArrayRef> {
    let Input { returns: to, mode, .. } = *input;
    match (input.arg_type(0), to) {
        (Boolean, Timestamp(..)) => input.map(|value: bool| i64::from(value)),
        (Boolean, _) => from_exact::<bool>(input, 0),
        (Timestamp(..), Float32) => input.map(|micros: i64| (micros as f64 / SECOND as f64) as f32),
        (Timestamp(..), Float64) => input.map(|micros: i64| micros as f64 / SECOND as f64),
        (Timestamp(..), Int8 | Int16 | Int32 | Int64) => with_integer!(to, T => input.try_map(|micros: i64| {
            let seconds = i128::from(micros.div_euclid(SECOND));
            mode.check(T::try_from(seconds).ok(), || overflow(input, text::format_timestamp(micros, &input.zone)))
        })),
        (Timestamp(..), _) => from_exact::<i64>(input, MICROS_SCALE),
        (Decimal128(_, scale), _) => from_exact::<i128>(input, i32::from(*scale)),
        (Float32, _) => from_float::<f32>(input),
        (Float64, _) => from_float::<f64>(input),
        (from, _) => with_integer!(from, T => from_exact::<T>(input, 0)),
    }
}

pub fn overflow(input: &Input, value: impl Display) -> SparkError {
    let message = format!(
        "The value {value} of the type \"{}\" cannot be cast to \"{}\" due to an overflow. \
         Use `try_cast` to get NULL instead.",
        sql_name(input.arg_type(0)),
        sql_name(input.returns)
    );
    error::arithmetic("CAST_OVERFLOW", message)
}

/// From whole numbers that stand for decimals of this `scale`.
fn from_exact<'a, F: Row<'a> + Into<i128>>(input: &Input<'a>, scale: i32) -> Result<ArrayRef> {
    let Input { returns: to, mode, .. } = *input;
    let shown = |value: i128| text::format_decimal(value, scale as i8);
    match to {
        Boolean => input.map(|value: F| value.into() != 0),
        Float32 => input.map(|value: F| decimal::to_float(value.into(), scale)),
        Float64 => input.map(|value: F| decimal::to_double(value.into(), scale)),
        Decimal128(..) => {
            let shape = decimal::shape_of(to)?;
            input.try_map(|value: F| {
                let value = value.into();
                mode.check(decimal::rescale(value, scale, shape), || error::out_of_range(shown(value), to))
            })
        }
        Timestamp(..) if input.arg_type(0).is_integer() => {
            input.map(|value: F| (value.into() as i64).saturating_mul(SECOND))
        }
        Timestamp(..) => input.map(|value: F| {
            (value.into() / power(scale - MICROS_SCALE)).wrapping_mul(power(MICROS_SCALE - scale)) as i64
        }),
        _ => with_integer!(to, T => input.try_map(|value: F| {
            let value = value.into();
            let whole = if scale == 0 { value } else { value / power(scale) };
            match mode {
                Mode::Legacy => Ok(Some(whole as T)),
                _ => mode.check(T::try_from(whole).ok(), || overflow(input, shown(value))),
            }
        })),
    }
}

fn from_float<'a, F: Row<'a> + Into<f64>>(input: &Input<'a>) -> Result<ArrayRef> {
    let Input { returns: to, mode, .. } = *input;
    // The largest long rounds up to this double, and Spark lets it pass.
    let in_long_range = |value: f64| value.abs() <= i64::MAX as f64;
    match to {
        Boolean => input.map(|value: F| value.into() != 0.0),
        Float32 => input.map(|value: F| value.into() as f32),
        Float64 => input.map(|value: F| -> f64 { value.into() }),
        Decimal128(..) => {
            let shape = decimal::shape_of(to)?;
            input.try_map(|value: F| {
                let value = value.into();
                let Some((digits, scale)) = decimal::from_double(value) else { return Ok(None) };
                mode.check(decimal::rescale(digits, scale, shape), || {
                    error::out_of_range(text::format_double(value), to)
                })
            })
        }
        Timestamp(..) => input.try_map(|seconds: F| {
            let seconds: f64 = seconds.into();
            match seconds * SECOND as f64 {
                _ if !seconds.is_finite() => {
                    mode.fail(|| malformed(&text::format_double(seconds), &Float64, to))
                }
                micros if mode == Mode::Legacy || in_long_range(micros) => Ok(Some(micros as i64)),
                _ => mode.fail(|| overflow(input, text::format_double(seconds))),
            }
        }),
        // Java saturates at an int or a long, and only then drops bits.
        Int8 if mode == Mode::Legacy => input.map(|value: F| value.into() as i32 as i8),
        Int16 if mode == Mode::Legacy => input.map(|value: F| value.into() as i32 as i16),
        _ => with_integer!(to, T => input.try_map(|value: F| {
            let value: f64 = value.into();
            let fits = in_long_range(value) && T::try_from(i128::from(value as i64)).is_ok();
            mode.check((fits || mode == Mode::Legacy).then_some(value as T), || overflow(input, text::format_double(value)))
        })),
    }
}
