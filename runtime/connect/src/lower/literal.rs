//! Literal values.

use datafusion::common::ScalarValue;
use firesteel_sql::plan::Expr;
use firesteel_types::data_type::{self, MAX_DECIMAL_PRECISION};
use firesteel_types::{ErrorKind, Result, SparkError, qualified};
use itertools::Itertools;

use crate::error::{invalid, required};
use crate::proto::expression::Literal;
use crate::proto::expression::literal::{Array, Decimal, LiteralType};
use crate::types;

const NANOS_PER_DAY: i64 = 86_400_000_000_000;

pub(super) fn literal(literal: &Literal) -> Result<Expr> {
    let refused = |kind| Err(SparkError::unsupported(format_args!("{kind} literals")));
    let out_of_range = |_| invalid("A literal is out of its type's range.");
    Ok(Expr::Literal(match required(&literal.literal_type, "a literal's value")? {
        LiteralType::Null(data_type) => ScalarValue::try_from(types::from_proto(data_type)?)?,
        &LiteralType::Boolean(value) => value.into(),
        &LiteralType::Byte(value) => i8::try_from(value).map_err(out_of_range)?.into(),
        &LiteralType::Short(value) => i16::try_from(value).map_err(out_of_range)?.into(),
        &LiteralType::Integer(value) => value.into(),
        &LiteralType::Long(value) => value.into(),
        &LiteralType::Float(value) => value.into(),
        &LiteralType::Double(value) => value.into(),
        LiteralType::Decimal(value) => decimal(value)?,
        LiteralType::String(text) => ScalarValue::Utf8View(Some(text.clone())),
        LiteralType::Binary(bytes) => ScalarValue::Binary(Some(bytes.to_vec())),
        &LiteralType::Date(days) => ScalarValue::Date32(Some(days)),
        &LiteralType::Timestamp(micros) => {
            ScalarValue::TimestampMicrosecond(Some(micros), Some("UTC".into()))
        }
        &LiteralType::TimestampNtz(micros) => ScalarValue::TimestampMicrosecond(Some(micros), None),
        &LiteralType::YearMonthInterval(months) => ScalarValue::IntervalYearMonth(Some(months)),
        &LiteralType::DayTimeInterval(micros) => ScalarValue::DurationMicrosecond(Some(micros)),
        LiteralType::Array(elements) => return array(elements, literal),
        LiteralType::Map(_) => return refused("map"),
        LiteralType::Struct(_) => return refused("struct"),
        LiteralType::SpecializedArray(_) => return refused("specialized array"),
        LiteralType::CalendarInterval(own) => {
            let nanos =
                own.microseconds.checked_mul(1000).ok_or_else(|| invalid("An interval is too long."))?;
            ScalarValue::new_interval_mdn(own.months, own.days, nanos)
        }
        LiteralType::Time(time) if (0..NANOS_PER_DAY).contains(&time.nano) => qualified::literal(
            ScalarValue::Time64Nanosecond(Some(time.nano)),
            &types::time_type(time.precision)?,
        )?,
        LiteralType::Time(_) => return Err(invalid("A time of day is not within a day.")),
        LiteralType::TimestampNtzNanos(_) | LiteralType::TimestampLtzNanos(_) => {
            return refused("nanosecond");
        }
    }))
}

fn array(array: &Array, whole: &Literal) -> Result<Expr> {
    let call = Expr::call("array", array.elements.iter().map(literal).try_collect()?);
    #[expect(deprecated, reason = "PySpark still sends this field")]
    let to = match (&whole.data_type, &array.element_type) {
        _ if !array.elements.is_empty() => return Ok(call),
        (Some(array), _) => types::from_proto(array)?,
        (None, element) => data_type::array(types::from_proto(required(element, "an empty array's type")?)?),
    };
    Ok(Expr::Cast { expr: Box::new(call), to, or_null: false })
}

/// The declared precision and scale are lower bounds: PySpark declares (10, 0) whatever the value.
fn decimal(decimal: &Decimal) -> Result<ScalarValue> {
    let parse = || {
        let (mantissa, exponent) = decimal.value.split_once(['e', 'E']).unwrap_or((&decimal.value, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let own_scale = i64::try_from(fraction.len()).ok()? - i64::from(exponent.parse::<i32>().ok()?);
        let scale = own_scale.max(decimal.scale().into()).max(0);
        let factor = 10_i128.checked_pow(u32::try_from(scale - own_scale).ok()?)?;
        let unscaled = format!("{whole}{fraction}").parse::<i128>().ok()?.checked_mul(factor)?;
        let digits = i64::from(unscaled.unsigned_abs().checked_ilog10().unwrap_or(0) + 1);
        let precision = u8::try_from(digits.max(scale).max(decimal.precision().into())).ok()?;
        let value = ScalarValue::Decimal128(Some(unscaled), precision, i8::try_from(scale).ok()?);
        (precision <= MAX_DECIMAL_PRECISION).then_some(value)
    };
    parse().ok_or_else(|| {
        let message =
            format!("{} is not a decimal of at most {MAX_DECIMAL_PRECISION} digits.", decimal.value);
        SparkError::new(ErrorKind::Arithmetic, "DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION", message)
    })
}
