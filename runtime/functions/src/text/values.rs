//! Turns a column of text into typed values. File formats are stricter than `CAST`: `1.0` is no integer.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::{ArrayRef, BinaryArray, BooleanArray, NullArray, PrimitiveBuilder, StringViewBuilder};
use arrow::datatypes::{
    ArrowPrimitiveType, DataType, Date32Type, Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type,
    Int32Type, Int64Type, TimestampMicrosecondType,
};
use firesteel_types::interval::Span;
use firesteel_types::{Result, SparkError, data_type};
use serde::{Deserialize, Serialize};

use crate::Zone;
use crate::coercion::is_time;
use crate::kernel::Output;
use crate::text::{self, DecimalText, Pattern};

pub const ISO_DATE: &str = "yyyy-MM-dd";

/// The text of one value, or `None` for a null.
pub type Cell<'a> = Option<Cow<'a, str>>;

/// How a file spells its dates, times and special numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spelling {
    pub zone: Zone,
    pub date_format: Option<String>,
    pub timestamp_format: Option<String>,
    pub timestamp_ntz_format: Option<String>,
    /// The words for NaN, infinity and minus infinity, beside Java's.
    pub special_numbers: Option<[String; 3]>,
}

impl Spelling {
    pub fn plain(zone: Zone) -> Self {
        Self {
            zone,
            date_format: None,
            timestamp_format: None,
            timestamp_ntz_format: None,
            special_numbers: None,
        }
    }
}

/// A `Spelling` with its patterns compiled.
pub struct Parser {
    zone: Zone,
    date: Option<Pattern>,
    timestamp: Option<Pattern>,
    timestamp_ntz: Option<Pattern>,
    special_numbers: Vec<(String, f64)>,
}

impl Parser {
    pub fn new(spelling: &Spelling) -> Result<Self> {
        let compile = |format: &Option<String>| format.as_deref().map(Pattern::for_parsing).transpose();
        let words = spelling.special_numbers.iter().flatten().cloned();
        Ok(Self {
            zone: spelling.zone,
            date: compile(&spelling.date_format)?,
            timestamp: compile(&spelling.timestamp_format)?,
            timestamp_ntz: compile(&spelling.timestamp_ntz_format)?,
            special_numbers: words.zip([f64::NAN, f64::INFINITY, f64::NEG_INFINITY]).collect(),
        })
    }

    /// Text that is no value of `to` becomes a null.
    pub fn column(&self, cells: &[Cell], to: &DataType) -> Result<ArrayRef> {
        let texts = cells.iter().map(Option::as_deref);
        Ok(match to {
            DataType::Null => Arc::new(NullArray::new(cells.len())),
            DataType::Utf8View => strings(texts),
            DataType::Binary => Arc::new(texts.collect::<BinaryArray>()),
            DataType::Boolean => Arc::new(texts.map(|text| boolean(text?)).collect::<BooleanArray>()),
            DataType::Int8 => primitives::<Int8Type>(cells, to, |text| text.parse().ok()),
            DataType::Int16 => primitives::<Int16Type>(cells, to, |text| text.parse().ok()),
            DataType::Int32 => primitives::<Int32Type>(cells, to, |text| text.parse().ok()),
            DataType::Int64 => primitives::<Int64Type>(cells, to, |text| text.parse().ok()),
            DataType::Float32 => primitives::<Float32Type>(cells, to, |text| self.float(text)),
            DataType::Float64 => primitives::<Float64Type>(cells, to, |text| self.double(text)),
            DataType::Decimal128(precision, scale) => {
                primitives::<Decimal128Type>(cells, to, |text| decimal(text, *precision, *scale))
            }
            DataType::Date32 => primitives::<Date32Type>(cells, to, |text| self.date(text)),
            DataType::Timestamp(_, Some(_)) => {
                primitives::<TimestampMicrosecondType>(cells, to, |text| self.timestamp(text))
            }
            DataType::Timestamp(_, None) => {
                primitives::<TimestampMicrosecondType>(cells, to, |text| self.timestamp_ntz(text))
            }
            _ if is_time(to) => i64::collect(texts.map(|text| Ok(text.and_then(text::parse_time))), to)?,
            _ if let Some(span) = Span::of(to) => crate::interval::collect(
                texts.map(|text| Ok(text.and_then(|text| text::parse_interval(text, span)))),
                to,
            )?,
            _ => {
                let name = data_type::sql_name(to);
                return Err(SparkError::unsupported(format_args!("reading the type {name} from text")));
            }
        })
    }

    fn special_number(&self, text: &str) -> Option<f64> {
        self.special_numbers.iter().find(|(word, _)| word == text).map(|(_, number)| *number)
    }

    pub fn double(&self, text: &str) -> Option<f64> {
        self.special_number(text).or_else(|| text::parse_java_double(text))
    }

    fn float(&self, text: &str) -> Option<f32> {
        // Narrowing the double would round twice.
        let ordinary = || text::parse_java_double(text).and_then(|_| text::parse_float(text));
        self.special_number(text).map(|number| number as f32).or_else(ordinary)
    }

    fn date(&self, text: &str) -> Option<i32> {
        match &self.date {
            Some(pattern) => pattern.parse_date(text),
            None => text::parse_date(text).or_else(|| text::parse_date(&without_gmt(text)?)),
        }
    }

    pub fn timestamp(&self, text: &str) -> Option<i64> {
        match &self.timestamp {
            Some(pattern) => pattern.parse_timestamp(text, &self.zone),
            None => text::parse_timestamp(text, &self.zone),
        }
    }

    fn timestamp_ntz(&self, text: &str) -> Option<i64> {
        match &self.timestamp_ntz {
            Some(pattern) => pattern.parse_timestamp_ntz(text, false),
            None => text::parse_timestamp_ntz(text, false),
        }
    }
}

/// Spark 1 wrote dates such as `2000-01-01GMT`.
fn without_gmt(text: &str) -> Option<String> {
    text.contains("GMT").then(|| text.replacen("GMT", "", 1))
}

pub fn boolean(text: &str) -> Option<bool> {
    [("true", true), ("false", false)]
        .iter()
        .find(|(word, _)| word.eq_ignore_ascii_case(text))
        .map(|pair| pair.1)
}

fn decimal(text: &str, precision: u8, scale: i8) -> Option<i128> {
    plain_decimal(text, precision, scale).or_else(|| any_decimal(text, precision, scale))
}

/// A short cut for what has no exponent, needs no rounding and fits 64 bits.
fn plain_decimal(text: &str, precision: u8, scale: i8) -> Option<i128> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (mut digits, mut fraction) = (0u64, None);
    for (at, byte) in unsigned.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits.checked_mul(10)?.checked_add((byte - b'0').into())?,
            b'.' if at > 0 && fraction.is_none() => fraction = Some(unsigned.len() - at - 1),
            _ => return None,
        }
    }
    let zeros = usize::try_from(scale).ok()?.checked_sub(fraction.unwrap_or(0))?;
    let value = digits.checked_mul(10u64.checked_pow(zeros as u32)?)?;
    let fits = value.checked_ilog10().is_none_or(|log| log < precision.into());
    let sign = if text.starts_with('-') { -1 } else { 1 };
    (fits && !unsigned.is_empty()).then_some(sign * i128::from(value))
}

fn any_decimal(text: &str, precision: u8, scale: i8) -> Option<i128> {
    let parse = |text: &str| DecimalText::parse(text)?.to_decimal(precision, scale);
    if text.contains(',') { parse(&text.replace(',', "")) } else { parse(text) }
}

pub fn strings<'a>(texts: impl ExactSizeIterator<Item = Option<&'a str>>) -> ArrayRef {
    let mut builder = StringViewBuilder::with_capacity(texts.len());
    texts.for_each(|text| builder.append_option(text));
    Arc::new(builder.finish())
}

fn primitives<T: ArrowPrimitiveType>(
    cells: &[Cell],
    to: &DataType,
    parse: impl Fn(&str) -> Option<T::Native>,
) -> ArrayRef {
    let mut builder = PrimitiveBuilder::<T>::with_capacity(cells.len()).with_data_type(to.clone());
    for cell in cells {
        builder.append_option(cell.as_deref().and_then(&parse));
    }
    Arc::new(builder.finish())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::tests::seeded())]

        #[test]
        fn the_short_cut_changes_no_decimal(
            text in "-?[0-9]{0,21}(\\.[0-9]{0,4})?|-?[019]{0,3}(\\.[05]{0,3})?|[-+.,e01]{0,4}",
            precision in prop_oneof![1..6u8, 17..=38u8],
            scale in 0..5i8,
        ) {
            prop_assert_eq!(decimal(&text, precision, scale), any_decimal(&text, precision, scale));
        }
    }
}
