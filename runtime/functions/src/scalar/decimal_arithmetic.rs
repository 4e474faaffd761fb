//! Arithmetic on decimals. Operands keep their own types, and the exact result is rounded half up.

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, i256};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::Expr;
use firesteel_types::Result;

use super::arithmetic::{Op, by_zero};
use crate::call::Call;
use crate::decimal::{self, Shape, power};
use crate::kernel::{Input, Mode};
use crate::{Typed, error, text};

/// An operand as a decimal. An integer literal has only as many digits as it needs.
pub fn operand_shape(operand: &Typed) -> Option<Shape> {
    let literal = match operand.expr {
        Expr::Literal(ScalarValue::Int16(Some(value)), _) => i64::from(value),
        Expr::Literal(ScalarValue::Int32(Some(value)), _) => i64::from(value),
        Expr::Literal(ScalarValue::Int64(Some(value)), _) => value,
        _ => return decimal::shape(&operand.data_type),
    };
    Some((literal.unsigned_abs().checked_ilog10().unwrap_or(0) as i32 + 1, 0))
}

/// `common` is the type for an operand that is NULL.
pub fn resolve(mut call: Call, op: Op, common: &DataType) -> Result<Typed> {
    for at in 0..2 {
        let shape = call.args.get(at).and_then(operand_shape);
        call.cast(at, &shape.map_or_else(|| common.clone(), decimal::bounded))?;
    }
    let ((p1, s1), (p2, s2)) = (decimal::shape_of(&call.arg_type(0))?, decimal::shape_of(&call.arg_type(1))?);
    let (scale, quotient_scale) = (s1.max(s2), (s1 + p2 + 1).max(6));
    let fit = if call.settings.allows_precision_loss { decimal::adjusted } else { decimal::bounded };
    let returns = match op {
        Op::Add | Op::Subtract => fit(((p1 - s1).max(p2 - s2) + scale + 1, scale)),
        Op::Multiply => fit((p1 + p2 + 1, s1 + s2)),
        Op::Divide if !call.settings.allows_precision_loss => {
            decimal::evenly_cut(p1 - s1 + s2, quotient_scale)
        }
        Op::Divide => fit((p1 - s1 + s2 + quotient_scale, quotient_scale)),
        Op::Remainder | Op::PositiveRemainder => fit(((p1 - s1).min(p2 - s2) + scale, scale)),
        Op::IntegralDivide => DataType::Int64,
    };
    let null_on_overflow = call.mode == Mode::Legacy;
    call.run(returns).map(|result| Typed { nullable: result.nullable || null_on_overflow, ..result })
}

pub fn evaluate(input: &Input, op: Op) -> Result<ArrayRef> {
    let (left, right) = (decimal::shape_of(input.arg_type(0))?, decimal::shape_of(input.arg_type(1))?);
    let result = decimal::shape_of(input.returns)?;
    if let Some(results) = without_rounding(input, op, left, right, result)? {
        return Ok(results);
    }
    let (mode, divides) = (input.mode, !matches!(op, Op::Add | Op::Subtract | Op::Multiply));
    let apply = |(a, b): (i128, i128)| {
        if divides && b == 0 {
            return mode.fail(|| by_zero(op));
        }
        let value = exactly(op, (a, left.1), (b, right.1), result.1);
        mode.check(value.filter(|value| op == Op::IntegralDivide || decimal::fits(*value, result.0)), || {
            let (a, b) = (text::format_decimal(a, left.1 as i8), text::format_decimal(b, right.1 as i8));
            error::out_of_range(format_args!("The result of `{a}` and `{b}`"), input.returns)
        })
    };
    match op {
        Op::IntegralDivide => input.try_map(|operands| Ok(apply(operands)?.map(|quotient| quotient as i64))),
        _ => input.try_map(apply),
    }
}

/// The common case in plain `i128`: the result keeps every digit, and the types or the values show that it fits.
fn without_rounding(
    input: &Input,
    op: Op,
    left: Shape,
    right: Shape,
    result: Shape,
) -> Result<Option<ArrayRef>> {
    let (precision, scale) = result;
    match op {
        Op::Add | Op::Subtract if scale == left.1.max(right.1) => {
            let left_unit = power(scale - left.1);
            let right_unit = if op == Op::Add { power(scale - right.1) } else { -power(scale - right.1) };
            let sum = |a: i128, b: i128| a.wrapping_mul(left_unit).wrapping_add(b.wrapping_mul(right_unit));
            if (left.0 - left.1).max(right.0 - right.1) < precision - scale {
                return input.attempt(|a, b| (sum(a, b), false));
            }
            // With a digit to spare in both operands, the sum cannot overflow.
            let (left_room, right_room) = (precision - 1 - scale + left.1, precision - 1 - scale + right.1);
            input.attempt(|a, b| (sum(a, b), !decimal::fits(a, left_room) | !decimal::fits(b, right_room)))
        }
        Op::Multiply if scale == left.1 + right.1 => {
            if left.0 + right.0 <= precision {
                return input.attempt(|a: i128, b: i128| (a.wrapping_mul(b), false));
            }
            // The product of two longs is below 10^38.
            let is_long = |value: i128| i128::from(value as i64) == value;
            input.attempt(|a: i128, b: i128| {
                (i128::from(a as i64) * i128::from(b as i64), !is_long(a) | !is_long(b))
            })
        }
        _ => Ok(None),
    }
}

/// The result at `scale`, from operands with their scales. A divisor is not zero.
pub fn exactly(op: Op, (a, a_scale): (i128, i32), (b, b_scale): (i128, i32), scale: i32) -> Option<i128> {
    let (a, b, common) = (i256::from_i128(a), i256::from_i128(b), a_scale.max(b_scale));
    let aligned =
        || Some((a.checked_mul(wide_power(common - a_scale))?, b.checked_mul(wide_power(common - b_scale))?));
    let (numerator, denominator) = match op {
        Op::Multiply => (a.checked_mul(b)?, wide_power(a_scale + b_scale - scale)),
        Op::Divide => (a.checked_mul(wide_power(scale - a_scale + b_scale))?, b),
        Op::IntegralDivide => return aligned().and_then(|(a, b)| a.checked_div(b)).map(i256::as_i128),
        _ => {
            let (a, b) = aligned()?;
            let exact = match op {
                Op::Add => a.checked_add(b)?,
                Op::Subtract => a.checked_sub(b)?,
                Op::PositiveRemainder if a.is_negative() => {
                    a.checked_rem(b)?.checked_add(b)?.checked_rem(b)?
                }
                _ => a.checked_rem(b)?,
            };
            (exact, wide_power(common - scale))
        }
    };
    let quotient = numerator.checked_div(denominator)?;
    let rest = numerator.wrapping_sub(quotient.wrapping_mul(denominator)).wrapping_abs();
    let rounds_away = rest >= denominator.wrapping_abs().wrapping_sub(rest);
    let away = if rounds_away { numerator.signum().wrapping_mul(denominator.signum()) } else { i256::ZERO };
    quotient.checked_add(away)?.to_i128()
}

/// Ten to the power of `digits`, for 0 to 76 digits.
fn wide_power(digits: i32) -> i256 {
    i256::from_i128(power(digits / 2)).wrapping_mul(i256::from_i128(power(digits - digits / 2)))
}
