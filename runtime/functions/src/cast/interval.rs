//! Casts from and to intervals. A number counts the interval's last unit, and fails in every mode.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Decimal128, Utf8View};
use firesteel_types::data_type::sql_name;
use firesteel_types::interval::{Span, Unit};
use firesteel_types::{ErrorKind, Result, SparkError};

use super::number::overflow;
use crate::interval::{checked, collect, lengths};
use crate::kernel::{Input, Output, Row, with_integer};
use crate::scalar::{Op, exactly};
use crate::{decimal, error, text};

pub fn to_interval(input: &Input, span: Span) -> Result<ArrayRef> {
    match input.arg_type(0) {
        Utf8View => collect(
            input.rows()?.map(|text| text.map_or(Ok(None), |text| parse(input, text, span))),
            input.returns,
        ),
        Decimal128(_, scale) => from_number::<i128>(input, *scale, span),
        from if from.is_integer() => with_integer!(from, T => from_number::<T>(input, 0, span)),
        _ => {
            let unit = if span.last() == Unit::Second { 1 } else { span.last().length() };
            collect(
                lengths(input)?.into_iter().map(|length| Ok(length.map(|length| length - length % unit))),
                input.returns,
            )
        }
    }
}

fn parse(input: &Input, text: &str, span: Span) -> Result<Option<i64>> {
    input.mode.strict().check(text::parse_interval(text, span), || {
        let (to, example) = (sql_name(input.returns), text::format_interval(span.first().length(), span));
        let message = format!("'{text}' cannot be read as {to}, which is written like {example}.");
        SparkError::new(
            ErrorKind::IllegalArgument,
            "INVALID_INTERVAL_FORMAT.UNMATCHED_FORMAT_STRING",
            message,
        )
    })
}

fn from_number<'a, F: Row<'a> + Into<i128>>(input: &Input<'a>, scale: i8, span: Span) -> Result<ArrayRef> {
    let convert = |count: F| {
        let count = count.into();
        let length = exactly(Op::Multiply, (count, scale.into()), (span.last().length().into(), 0), 0);
        input.mode.strict().check(length.and_then(|length| checked(length, input.returns)), || {
            overflow(input, text::format_decimal(count, scale))
        })
    };
    collect(input.rows()?.map(|count| count.map_or(Ok(None), &convert)), input.returns)
}

pub fn to_number(input: &Input, span: Span) -> Result<ArrayRef> {
    let (to, mode, unit) = (input.returns, input.mode.strict(), span.last().length());
    let lengths = lengths(input)?.into_iter();
    if let Decimal128(..) = to {
        let shape = decimal::shape_of(to)?;
        let convert = |length: i64| {
            let (count, scale) = if span.last() == Unit::Second { (length, 6) } else { (length / unit, 0) };
            mode.check(decimal::rescale(count.into(), scale, shape), || {
                error::out_of_range(text::format_interval(length, span), to)
            })
        };
        return i128::collect(lengths.map(|length| length.map_or(Ok(None), convert)), to);
    }
    with_integer!(to, T => {
        let convert = |length: i64| {
            let count = T::try_from(i128::from(length / unit)).ok();
            mode.check(count, || overflow(input, text::format_interval(length, span)))
        };
        T::collect(lengths.map(|length| length.map_or(Ok(None), convert)), to)
    })
}
