//! Literals, typed as Spark types them: `1` is an int, `1.0` a decimal and `1e0` a double.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{
    self as types, DEFAULT_TIME_PRECISION, MAX_DECIMAL_PRECISION, MAX_TIME_PRECISION,
};
use firesteel_types::{ErrorKind, Result, SparkError, qualified};
use sqlparser::ast::Value;

use super::data_type::precision_exceeded;
use super::{interval, unsupported_sql};
use crate::plan::Expr;

pub fn value(value: &Value) -> Result<Expr> {
    Ok(match value {
        Value::Null => Expr::Literal(ScalarValue::Null),
        Value::Boolean(value) => Expr::Literal((*value).into()),
        Value::Number(text, _) => number(text)?,
        Value::SingleQuotedString(text) => Expr::string(text),
        Value::HexStringLiteral(digits) => Expr::Literal(ScalarValue::Binary(Some(bytes(digits)?))),
        other => return Err(unsupported_sql(other)),
    })
}

/// A literal such as `DATE '2024-01-31'`.
pub fn typed(type_name: &str, text: &str) -> Result<Expr> {
    let data_type = match type_name {
        "interval" => return interval::qualified_literal(text),
        "time" => return time(text),
        "date" => DataType::Date32,
        "timestamp" | "timestamp_ltz" => types::timestamp(),
        "timestamp_ntz" => types::TIMESTAMP_NTZ,
        other => return Err(SparkError::unsupported(format_args!("{} literals", other.to_uppercase()))),
    };
    Ok(Expr::TypedLiteral { text: text.to_owned(), data_type })
}

/// Digits beyond the usual six raise the precision.
fn time(text: &str) -> Result<Expr> {
    let fraction = text.split_once('.').map_or("", |(_, fraction)| fraction);
    let digits = u8::try_from(fraction.bytes().take_while(u8::is_ascii_digit).count()).ok();
    match (firesteel_functions::text::parse_time(text), digits) {
        (Some(nanos), Some(digits @ ..=MAX_TIME_PRECISION)) => {
            let data_type = types::time(digits.max(DEFAULT_TIME_PRECISION));
            Ok(Expr::Literal(qualified::literal(ScalarValue::Time64Nanosecond(Some(nanos)), &data_type)?))
        }
        _ => Err(crate::invalid_literal("TIME", text)),
    }
}

/// `text` may have a sign and a lower-case suffix.
pub fn number(text: &str) -> Result<Expr> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let float = || digits.parse().ok().filter(|value: &f32| value.is_finite()).map(ScalarValue::from);
    let double = || digits.parse().ok().filter(|value: &f64| value.is_finite()).map(ScalarValue::from);
    let value = match &text[digits.len()..] {
        "y" => digits.parse::<i8>().ok().map(ScalarValue::from),
        "s" => digits.parse::<i16>().ok().map(ScalarValue::from),
        "l" => digits.parse::<i64>().ok().map(ScalarValue::from),
        "f" => float(),
        "d" => double(),
        "bd" => decimal(digits)?,
        _ if digits.contains(['e', 'E']) => double(),
        _ => match (digits.parse::<i32>(), digits.parse::<i64>()) {
            (Ok(int), _) => Some(int.into()),
            (_, Ok(long)) => Some(long.into()),
            _ => decimal(digits)?,
        },
    };
    value.map(Expr::Literal).ok_or_else(|| {
        let message = format!("The numeric literal {text} is outside the range of its type.");
        SparkError::new(ErrorKind::Parse, "INVALID_NUMERIC_LITERAL_RANGE", message)
    })
}

fn decimal(text: &str) -> Result<Option<ScalarValue>> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let Ok(exponent) = exponent.parse::<i16>() else { return Ok(None) };
    let (up, down) =
        (usize::try_from(exponent).unwrap_or(0), usize::try_from(-i32::from(exponent)).unwrap_or(0));
    let scale = (fraction.len() + down).saturating_sub(up);
    let unscaled = format!("{whole}{fraction}{}", "0".repeat(up.saturating_sub(fraction.len())));
    let precision = unscaled.trim_start_matches(['-', '0']).len().max(scale).max(1);
    match (u8::try_from(precision), i8::try_from(scale)) {
        (Ok(precision @ ..=MAX_DECIMAL_PRECISION), Ok(scale)) => {
            Ok(unscaled.parse().ok().map(|value| ScalarValue::Decimal128(Some(value), precision, scale)))
        }
        _ => Err(precision_exceeded(precision as u64)),
    }
}

fn bytes(hex: &str) -> Result<Vec<u8>> {
    let nibbles: Option<Vec<u8>> =
        hex.chars().map(|char| char.to_digit(16).map(|digit| digit as u8)).collect();
    let nibbles = nibbles.ok_or_else(|| crate::invalid_literal("X", hex))?;
    // An odd number of digits leaves the first byte with one.
    Ok(nibbles.rchunks(2).rev().map(|pair| pair.iter().fold(0, |byte, nibble| byte << 4 | nibble)).collect())
}
