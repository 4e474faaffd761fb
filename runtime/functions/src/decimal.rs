//! Decimal types and rounding. A value is an unscaled `i128`.

use std::cmp::Ordering;

use arrow::datatypes::DataType;
use firesteel_types::Result;

use crate::error;

/// A precision and a scale, with room to exceed what a type can have.
pub type Shape = (i32, i32);

const MAX_PRECISION: i32 = firesteel_types::data_type::MAX_DECIMAL_PRECISION as i32;
/// A result that is too wide gives up digits after the point, but keeps this many.
const MIN_ADJUSTED_SCALE: i32 = 6;

const POWERS: [i128; 39] = {
    let mut powers = [1; 39];
    let mut at = 1;
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10;
        at += 1;
    }
    powers
};

/// Ten to the power of `digits`, for 0 to 38 digits.
pub fn power(digits: i32) -> i128 {
    POWERS[digits.clamp(0, MAX_PRECISION) as usize]
}

/// The smallest decimal that holds every value of an integral or decimal type.
pub fn shape(data_type: &DataType) -> Option<Shape> {
    match data_type {
        DataType::Int8 => Some((3, 0)),
        DataType::Int16 => Some((5, 0)),
        DataType::Int32 => Some((10, 0)),
        DataType::Int64 => Some((20, 0)),
        DataType::Decimal128(precision, scale) => Some((i32::from(*precision), i32::from(*scale))),
        _ => None,
    }
}

pub fn shape_of(data_type: &DataType) -> Result<Shape> {
    shape(data_type).ok_or_else(|| error::unexpected(data_type))
}

pub fn bounded((precision, scale): Shape) -> DataType {
    DataType::Decimal128(precision.clamp(1, MAX_PRECISION) as u8, scale.clamp(0, MAX_PRECISION) as i8)
}

/// The type of an arithmetic result that would ideally have this shape.
pub fn adjusted((precision, scale): Shape) -> DataType {
    let excess = (precision - MAX_PRECISION).max(0);
    bounded((precision, (scale - excess).max(scale.min(MIN_ADJUSTED_SCALE))))
}

/// The type of a quotient that shares any excess between its digits before and after the point.
pub fn evenly_cut(whole: i32, scale: i32) -> DataType {
    let (whole, scale) = (whole.min(MAX_PRECISION), scale.min(MAX_PRECISION));
    match whole + scale - MAX_PRECISION {
        excess @ 1.. => bounded((MAX_PRECISION, scale - excess / 2 - 1)),
        _ => bounded((whole + scale, scale)),
    }
}

/// The type that holds both, or failing that all their digits before the point.
pub fn wider(left: Shape, right: Shape) -> DataType {
    let whole = (left.0 - left.1).max(right.0 - right.1);
    let scale = left.1.max(right.1).min(MAX_PRECISION - whole);
    bounded((whole + scale, scale))
}

pub fn covers(outer: Shape, inner: Shape) -> bool {
    outer.1 >= inner.1 && outer.0 - outer.1 >= inner.0 - inner.1
}

pub fn fits(value: i128, precision: i32) -> bool {
    value.unsigned_abs() < power(precision).unsigned_abs()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rounding {
    HalfUp,
    HalfEven,
    Floor,
    Ceiling,
}

/// Changes the scale of `value` by `digits`, rounding if that drops some. `None` on overflow.
pub fn shift(value: i128, digits: i32, rounding: Rounding) -> Option<i128> {
    if digits >= 0 || value == 0 {
        return value.checked_mul(power(digits)).filter(|_| digits <= MAX_PRECISION || value == 0);
    }
    let (kept, dropped, against_half) = if digits < -MAX_PRECISION {
        (0, value, Ordering::Less)
    } else {
        let unit = power(-digits);
        (value / unit, value % unit, (value % unit).abs().cmp(&(unit / 2)))
    };
    let away_from_zero = match rounding {
        Rounding::HalfUp => against_half.is_ge(),
        Rounding::HalfEven => against_half.is_gt() || (against_half.is_eq() && kept % 2 != 0),
        Rounding::Floor => dropped < 0,
        Rounding::Ceiling => dropped > 0,
    };
    Some(kept + if away_from_zero { value.signum() } else { 0 })
}

/// `value`, which has the scale `from`, rounded half up into a decimal of the shape `to`.
pub fn rescale(value: i128, from: i32, to: Shape) -> Option<i128> {
    shift(value, to.1 - from, Rounding::HalfUp).filter(|value| fits(*value, to.0))
}

/// The unscaled value and scale of the shortest decimal that reads back as `value`, if it is finite.
pub fn from_double(value: f64) -> Option<(i128, i32)> {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    Some((format!("{whole}{fraction}").parse().ok()?, fraction.len() as i32 - exponent.parse::<i32>().ok()?))
}

/// The nearest double.
pub fn to_double(value: i128, scale: i32) -> f64 {
    // One division rounds correctly as long as both operands are exact.
    if value.unsigned_abs() < 1 << f64::MANTISSA_DIGITS && (0..=18).contains(&scale) {
        return value as i64 as f64 / power(scale) as i64 as f64;
    }
    format!("{value}e{}", -scale).parse().unwrap_or(f64::NAN)
}

pub fn to_float(value: i128, scale: i32) -> f32 {
    format!("{value}e{}", -scale).parse().unwrap_or(f32::NAN)
}
