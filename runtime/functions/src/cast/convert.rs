//! The cast kernel: nested values, text, dates and timestamps.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, ListArray, MapArray, StructArray, UInt32Array, new_null_array};
use arrow::buffer::OffsetBuffer;
use arrow::compute::{is_null, nullif, take};
use arrow::datatypes::DataType::{self, *};
use firesteel_types::data_type::{CALENDAR_INTERVAL, is_variant, sql_name, time_precision};
use firesteel_types::interval::Span;
use firesteel_types::{ErrorKind, Result, SparkError};

use super::{interval, number, render, time};
use crate::coercion::is_time;
use crate::kernel::{Elements, Input, Mode, downcast, list, with_integer};
use crate::text::{self, DecimalText};
use crate::{Zone, calendar, error, variant};

pub fn convert(input: &Input) -> Result<ArrayRef> {
    let (array, zone) = (input.arg(0)?, input.zone);
    let to_zone = if matches!(input.returns, Timestamp(_, None)) { Zone::UTC } else { zone };
    let instant = |local: Option<i64>| {
        input.mode.strict().check(local.and_then(|local| to_zone.to_instant(local)), error::datetime_overflow)
    };
    match (array.data_type(), input.returns) {
        (from, to) if from == to => Ok(Arc::clone(array)),
        (Null, to)
        | (Date32, to @ (Boolean | Int8 | Int16 | Int32 | Int64 | Float32 | Float64 | Decimal128(..))) => {
            Ok(new_null_array(to, input.rows))
        }
        (_, to) if is_variant(to) => variant::from_column(array),
        (from, _) if is_variant(from) => variant::to_column(input),
        (_, Utf8View) => render::to_strings(input),
        (_, to) if let Some(span) = Span::of(to) => interval::to_interval(input, span),
        (from, _) if let Some(span) = Span::of(from) => interval::to_number(input, span),
        (_, to) if let Some(precision) = time_precision(to) => time::to_time(input, precision),
        (from, _) if is_time(from) => time::to_number(input),
        (Utf8View, _) => from_text(input),
        (Date32, _) => input.try_map(|days: i32| instant(calendar::join(days, 0))),
        (Timestamp(..), Date32) => {
            let zone = input.zone_of(0);
            input.map(|micros: i64| calendar::split(zone.to_local(micros)).0)
        }
        (Timestamp(..), Timestamp(..)) => {
            let zone = input.zone_of(0);
            input.try_map(|micros: i64| instant(Some(zone.to_local(micros))))
        }
        (from, Binary) => with_integer!(from, T => input.map(|value: T| value.to_be_bytes().to_vec())),
        (List(_), List(to)) => {
            let (elements, lengths) = reachable(input, downcast::<ListArray>(array)?.values())?;
            list(inner(input, elements, to.data_type())?, lengths, array.nulls().cloned())
        }
        (Map(..), Map(to, _)) => {
            let (entries, lengths) = reachable(input, downcast::<MapArray>(array)?.entries())?;
            let entries = downcast::<StructArray>(&inner(input, entries, to.data_type())?)?.clone();
            let offsets = OffsetBuffer::from_lengths(lengths);
            Ok(Arc::new(MapArray::try_new(Arc::clone(to), offsets, entries, array.nulls().cloned(), false)?))
        }
        (Struct(_), Struct(to)) => {
            let absent = is_null(array)?;
            let columns = downcast::<StructArray>(array)?.columns().iter().zip(to);
            let columns = columns.map(|(column, to)| inner(input, nullif(column, &absent)?, to.data_type()));
            let (columns, nulls) = (columns.collect::<Result<_>>()?, array.nulls().cloned());
            Ok(Arc::new(StructArray::try_new_with_length(to.clone(), columns, nulls, input.rows)?))
        }
        _ => number::convert(input),
    }
}

fn inner(outer: &Input, array: ArrayRef, to: &DataType) -> Result<ArrayRef> {
    convert(&Input { rows: array.len(), args: &[array], returns: to, mode: outer.mode, zone: outer.zone })
}

/// The elements that belong to a row, and how many each row has. The others must not fail the cast.
fn reachable(input: &Input, elements: &dyn Array) -> Result<(ArrayRef, Vec<usize>)> {
    let ranges: Vec<_> = input.rows()?.map(|row| row.map_or(0..0, |Elements(range)| range)).collect();
    let indices = UInt32Array::from_iter_values(
        ranges.iter().cloned().flatten().map(|at| at as u32).collect::<Vec<_>>(),
    );
    Ok((take(elements, &indices, None)?, ranges.iter().map(ExactSizeIterator::len).collect()))
}

pub fn malformed(value: &str, from: &DataType, to: &DataType) -> SparkError {
    let kind = match to {
        Date32 | Timestamp(..) => ErrorKind::DateTime,
        _ if is_time(to) => ErrorKind::DateTime,
        Boolean => ErrorKind::Runtime,
        _ => ErrorKind::NumberFormat,
    };
    let message = format!(
        "The value {value} of the type \"{}\" cannot be cast to \"{}\" because it is malformed. \
         Use `try_cast` to get NULL instead.",
        sql_name(from),
        sql_name(to)
    );
    SparkError::new(kind, "CAST_INVALID_INPUT", message)
}

fn from_text(input: &Input) -> Result<ArrayRef> {
    let Input { returns: to, mode, zone, .. } = *input;
    let bad = |text: &str| malformed(&format!("'{text}'"), &Utf8View, to);
    match to {
        Binary => input.map(str::as_bytes),
        Boolean => input.try_map(|s: &str| mode.check(text::parse_boolean(s), || bad(s))),
        Float32 => input.try_map(|s: &str| mode.check(text::parse_float(s), || bad(s))),
        Float64 => input.try_map(|s: &str| mode.check(text::parse_double(s), || bad(s))),
        Date32 => input.try_map(|s: &str| mode.check(text::parse_date(s), || bad(s))),
        Timestamp(_, None) => {
            input.try_map(|s: &str| mode.check(text::parse_timestamp_ntz(s, true), || bad(s)))
        }
        Timestamp(..) => input.try_map(|s: &str| mode.check(text::parse_timestamp(s, &zone), || bad(s))),
        Decimal128(precision, scale) => {
            input.try_map(|s: &str| match DecimalText::parse(s.trim_matches(|c| c <= ' ')) {
                None => mode.fail(|| bad(s)),
                Some(number) if number.precision() - number.scale() > 38 => mode.fail(|| {
                    error::arithmetic(
                        "NUMERIC_OUT_OF_SUPPORTED_RANGE",
                        format!("The value {s} has more than 38 digits."),
                    )
                }),
                Some(number) => {
                    mode.check(number.to_decimal(*precision, *scale), || error::out_of_range(s, to))
                }
            })
        }
        Int8 | Int16 | Int32 | Int64 => {
            let parse =
                if mode == Mode::Legacy { text::parse_truncated_integer } else { text::parse_integer };
            with_integer!(to, T => input.try_map(|s: &str| {
                mode.check(parse(s).and_then(|value| T::try_from(i128::from(value)).ok()), || bad(s))
            }))
        }
        &CALENDAR_INTERVAL => input.try_map(|s: &str| Ok(text::parse_period(s).map(|(period, ..)| period))),
        _ => Err(error::unexpected(to)),
    }
}
