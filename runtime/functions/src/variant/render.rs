//! Variants as JSON, and their scalars as Spark's values.

use arrow::array::Array;
use arrow::datatypes::DataType;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use firesteel_types::Result;
use firesteel_types::data_type::{self, BINARY, STRING, TIMESTAMP_NTZ};
use itertools::Itertools;
use parquet_variant::Variant;

use super::decode_all;
use crate::json::quoted;
use crate::{Zone, text};

/// The type of a scalar, and its value if that is stored as a whole number: a decimal's digits, a date's days.
pub fn scalar(variant: &Variant) -> Option<(DataType, i128)> {
    Some(match variant {
        Variant::BooleanTrue | Variant::BooleanFalse => (DataType::Boolean, 0),
        Variant::Int8(_) | Variant::Int16(_) | Variant::Int32(_) | Variant::Int64(_) => {
            (DataType::Int64, variant.as_int64()?.into())
        }
        Variant::Decimal4(value) => decimal(value.integer().into(), value.scale()),
        Variant::Decimal8(value) => decimal(value.integer().into(), value.scale()),
        Variant::Decimal16(value) => decimal(value.integer(), value.scale()),
        Variant::Float(_) => (DataType::Float32, 0),
        Variant::Double(_) => (DataType::Float64, 0),
        Variant::String(_) | Variant::ShortString(_) => (STRING, 0),
        Variant::Binary(_) => (BINARY, 0),
        Variant::Date(date) => (DataType::Date32, date.to_epoch_days().into()),
        Variant::TimestampMicros(time) => (data_type::timestamp(), time.timestamp_micros().into()),
        Variant::TimestampNtzMicros(time) => (TIMESTAMP_NTZ, time.and_utc().timestamp_micros().into()),
        _ => return None,
    })
}

/// Spark drops the zeros at the end of a fraction.
fn decimal(mut unscaled: i128, mut scale: u8) -> (DataType, i128) {
    while scale > 0 && unscaled % 10 == 0 {
        (unscaled, scale) = (unscaled / 10, scale - 1);
    }
    let digits = unscaled.unsigned_abs().checked_ilog10().unwrap_or(0) as u8 + 1;
    (DataType::Decimal128(digits.max(scale), scale.cast_signed()), unscaled)
}

pub fn to_json(array: &dyn Array, zone: Zone) -> Result<Vec<Option<String>>> {
    Ok(decode_all(array)?.iter().map(|variant| variant.as_ref().map(|variant| json(variant, zone))).collect())
}

pub fn json(variant: &Variant, zone: Zone) -> String {
    let number = |text: String, is_finite: bool| if is_finite { text } else { quoted(&text) };
    match (variant, scalar(variant)) {
        (Variant::Object(object), _) => {
            format!(
                "{{{}}}",
                object.iter().map(|(key, value)| format!("{}:{}", quoted(key), json(&value, zone))).join(",")
            )
        }
        (Variant::List(list), _) => format!("[{}]", list.iter().map(|value| json(&value, zone)).join(",")),
        (Variant::BooleanTrue, _) => "true".to_owned(),
        (Variant::BooleanFalse, _) => "false".to_owned(),
        (Variant::Float(value), _) => number(text::format_float(*value), value.is_finite()),
        (Variant::Double(value), _) => number(text::format_double(*value), value.is_finite()),
        (Variant::String(_) | Variant::ShortString(_), _) => quoted(variant.as_string().unwrap_or_default()),
        (Variant::Binary(bytes), _) => quoted(&BASE64_STANDARD.encode(bytes)),
        (Variant::Uuid(id), _) => quoted(&id.to_string()),
        (Variant::Time(time), _) => quoted(&time.to_string()),
        (Variant::TimestampNanos(time), _) => quoted(&time.format("%F %T%.f%:z").to_string()),
        (Variant::TimestampNtzNanos(time), _) => quoted(&time.to_string()),
        (_, Some((DataType::Decimal128(_, scale), unscaled))) => text::format_decimal(unscaled, scale),
        (_, Some((DataType::Date32, days))) => quoted(&text::format_date(days as i32)),
        (_, Some((TIMESTAMP_NTZ, micros))) => quoted(&text::format_timestamp(micros as i64, &Zone::UTC)),
        (_, Some((DataType::Timestamp(..), micros))) => {
            let offset = zone.offset_at(micros as i64);
            let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
            let local = text::format_timestamp(micros as i64, &zone);
            format!("\"{local}{sign}{:02}:{:02}\"", minutes / 60, minutes % 60)
        }
        (_, Some((_, whole))) => whole.to_string(),
        (_, None) => "null".to_owned(),
    }
}
