//! Any value as text: for a cast to string, and for `show()`, which differs in NULLs and binaries.

use arrow::array::{
    Array, ArrayRef, BinaryArray, BooleanArray, ListArray, MapArray, StringViewArray, StructArray,
};
use arrow::datatypes::{ArrowNativeType, DataType, IntervalMonthDayNano};
use firesteel_types::Result;
use firesteel_types::data_type::{CALENDAR_INTERVAL, is_variant};
use firesteel_types::interval::Span;
use itertools::Itertools;

use crate::coercion::is_time;
use crate::kernel::{Input, Mode, Output, downcast, natives, with_integer};
use crate::{Settings, Zone, text, variant};

/// The cells of a column as `show()` prints them.
pub fn display(array: &ArrayRef, settings: &Settings) -> Result<Vec<String>> {
    let render = Style { zone: settings.time_zone, for_show: true, plain_decimals: true }.renderer(array)?;
    Ok((0..array.len()).map(render).collect())
}

/// One cell, for a name or a message.
pub fn cell(array: &dyn Array, row: usize, zone: Zone) -> Result<String> {
    Ok(Style { zone, for_show: true, plain_decimals: false }.renderer(array)?(row))
}

pub fn cells(array: &dyn Array, zone: Zone) -> Result<Vec<String>> {
    let render = Style { zone, for_show: false, plain_decimals: false }.renderer(array)?;
    Ok((0..array.len()).map(render).collect())
}

pub fn to_strings(input: &Input) -> Result<ArrayRef> {
    let array = input.arg(0)?;
    let style = Style { zone: input.zone, for_show: false, plain_decimals: input.mode != Mode::Legacy };
    let render = style.renderer(array)?;
    String::collect((0..array.len()).map(|row| Ok(array.is_valid(row).then(|| render(row)))), input.returns)
}

type Renderer<'a> = Box<dyn Fn(usize) -> String + 'a>;

#[derive(Clone, Copy)]
struct Style {
    zone: Zone,
    for_show: bool,
    plain_decimals: bool,
}

impl Style {
    fn renderer(self, array: &dyn Array) -> Result<Renderer<'_>> {
        let null = if self.for_show { "NULL" } else { "null" };
        if array.data_type().is_null() {
            return Ok(Box::new(move |_| null.to_owned()));
        }
        let value = self.values(array)?;
        Ok(Box::new(move |row| if array.is_null(row) { null.to_owned() } else { value(row) }))
    }

    fn values<'a>(self, array: &'a dyn Array) -> Result<Renderer<'a>> {
        let range = |offsets: &[i32], row: usize| offsets[row].as_usize()..offsets[row + 1].as_usize();
        Ok(match *array.data_type() {
            DataType::Boolean => {
                let array = downcast::<BooleanArray>(array)?;
                Box::new(move |row| array.value(row).to_string())
            }
            DataType::Utf8View => {
                let array = downcast::<StringViewArray>(array)?;
                Box::new(move |row| array.value(row).to_owned())
            }
            DataType::Binary => {
                let array = downcast::<BinaryArray>(array)?;
                Box::new(move |row| match array.value(row) {
                    bytes if self.for_show => format!("[{:02X}]", bytes.iter().format(" ")),
                    bytes => String::from_utf8_lossy(bytes).into_owned(),
                })
            }
            DataType::Float32 => each(array, text::format_float)?,
            DataType::Float64 => each(array, text::format_double)?,
            DataType::Decimal128(_, scale) => each(array, move |value| self.decimal(value, scale))?,
            DataType::Date32 => each(array, text::format_date)?,
            DataType::Timestamp(_, None) => each(array, |micros| text::format_timestamp(micros, &Zone::UTC))?,
            DataType::Timestamp(..) => each(array, move |micros| text::format_timestamp(micros, &self.zone))?,
            CALENDAR_INTERVAL => {
                each(array, |value: IntervalMonthDayNano| text::format_period(value.into()))?
            }
            ref whole if is_variant(whole) => {
                let texts = variant::to_json(array, self.zone)?;
                Box::new(move |row| texts[row].clone().unwrap_or_default())
            }
            ref time if is_time(time) => each(array, text::format_time)?,
            ref interval if let Some(span) = Span::of(interval) => match span.counts_months() {
                true => each(array, move |months: i32| text::format_interval(months.into(), span))?,
                false => each(array, move |micros| text::format_interval(micros, span))?,
            },
            DataType::List(_) => {
                let array = downcast::<ListArray>(array)?;
                let element = self.renderer(array.values())?;
                Box::new(move |row| format!("[{}]", range(array.offsets(), row).map(&element).join(", ")))
            }
            DataType::Map(..) => {
                let array = downcast::<MapArray>(array)?;
                let (key, value) = (self.renderer(array.keys())?, self.renderer(array.values())?);
                let entry = move |at| format!("{} -> {}", key(at), value(at));
                Box::new(move |row| format!("{{{}}}", range(array.offsets(), row).map(&entry).join(", ")))
            }
            DataType::Struct(_) => {
                let columns = downcast::<StructArray>(array)?.columns().iter();
                let fields = columns.map(|column| self.renderer(column)).collect::<Result<Vec<_>>>()?;
                Box::new(move |row| format!("{{{}}}", fields.iter().map(|field| field(row)).join(", ")))
            }
            ref other => with_integer!(other, T => each(array, |value: T| value.to_string()))?,
        })
    }

    /// Outside ANSI mode a cast gives decimals below a millionth an exponent, as Java does.
    fn decimal(self, value: i128, scale: i8) -> String {
        let more_digits = value.unsigned_abs().checked_ilog10().unwrap_or(0) as i8;
        match more_digits - scale {
            exponent @ ..-6 if !self.plain_decimals => {
                format!("{}E{exponent}", text::format_decimal(value, more_digits))
            }
            _ => text::format_decimal(value, scale),
        }
    }
}

fn each<'a, T: ArrowNativeType>(
    array: &dyn Array,
    render: impl Fn(T) -> String + 'a,
) -> Result<Renderer<'a>> {
    let values = natives::<T>(array)?;
    Ok(Box::new(move |row| render(values[row])))
}
