//! `format_number`, and `format_string` with the everyday conversions of Java's `Formatter`.

use std::sync::LazyLock;

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::DataType::*;
use firesteel_types::data_type::{STRING, sql_name};
use firesteel_types::{ErrorKind, Result, SparkError};
use itertools::Itertools;
use regex::{Captures, Regex};

use crate::coercion::Param;
use crate::decimal::{self, Rounding};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Output, Row, check_length, with_integer};
use crate::{Zone, cast, text};

/// Java prints no more digits after the point than this.
const MAX_FRACTION_DIGITS: i32 = 340;

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("format_number")
            .takes([Param::Number, Param::Any])
            .nulls(Nulls::Always)
            .resolve(|mut call| {
                if call.arg_type(1) == STRING {
                    return Err(SparkError::unsupported("`format_number` with a pattern"));
                }
                call.coerce(1, Param::Int)?;
                if call.arg_type(0) == Float32 {
                    call.cast(0, &Float64)?;
                }
                call.run(STRING)
            })
            .kernel(format_number),
        Function::scalar("format_string")
            .aliases(&["printf"])
            .takes([Param::Text])
            .rest(Param::Any)
            .resolve(|call| {
                let is_plain =
                    |data_type: &_| matches!(data_type, Null | Boolean | Utf8View) || data_type.is_numeric();
                if let Some(arg) = call.args.iter().find(|arg| !is_plain(&arg.data_type)) {
                    return Err(SparkError::unsupported(format_args!(
                        "`{}` of {}",
                        call.name,
                        sql_name(&arg.data_type)
                    )));
                }
                let nullable = call.args.first().is_some_and(|format| format.nullable);
                call.run(STRING).map(|result| result.with_nullable(nullable))
            })
            .kernel(format_string),
    ]
}

/// The digits of the magnitude of a decimal, with exactly `places` after the point.
fn fixed(unscaled: i128, scale: i32, places: i32, rounding: Rounding) -> String {
    let kept = scale.min(places);
    let digits = decimal::shift(unscaled, kept - scale, rounding).unwrap_or(0).unsigned_abs();
    let zeros = if digits == 0 { 0 } else { (places - kept) as usize };
    let mut text = format!("{:0>1$}", format!("{digits}{}", "0".repeat(zeros)), places as usize + 1);
    if places > 0 {
        text.insert(text.len() - places as usize, '.');
    }
    text
}

fn with_commas(digits: &str) -> String {
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",") + fraction
}

fn format_number(input: &Input) -> Result<ArrayRef> {
    let signed = |negative: bool, digits: String| {
        format!("{}{}", if negative { "-" } else { "" }, with_commas(&digits))
    };
    let exact = |value: i128, scale: i32, places: i32| {
        Ok((places >= 0).then(|| {
            signed(value < 0, fixed(value, scale, places.min(MAX_FRACTION_DIGITS), Rounding::HalfEven))
        }))
    };
    match *input.arg_type(0) {
        Decimal128(_, scale) => {
            input.try_map(|(value, places): (i128, i32)| exact(value, scale.into(), places))
        }
        Float64 => input.try_map(|(value, places): (f64, i32)| {
            let places = places.min(MAX_FRACTION_DIGITS);
            Ok(Some(match decimal::from_double(value) {
                _ if places < 0 => return Ok(None),
                None if value.is_nan() => "NaN".to_owned(),
                None => if value < 0.0 { "-∞" } else { "∞" }.to_owned(),
                Some((digits, scale)) if scale <= places => {
                    signed(value.is_sign_negative(), fixed(digits, scale, places, Rounding::HalfEven))
                }
                // The exact binary value decides what looks like a tie.
                Some(_) => signed(value.is_sign_negative(), format!("{:.*}", places as usize, value.abs())),
            }))
        }),
        ref other => {
            with_integer!(other, T => input.try_map(|(value, places): (T, i32)| exact(value.into(), 0, places)))
        }
    }
}

/// `%[index$][flags][width][.precision]conversion`
static SPECIFIER: LazyLock<Result<Regex, regex::Error>> =
    LazyLock::new(|| Regex::new(r"%(?:([0-9]+)\$)?([-#+ 0,(<]*)([0-9]+)?(?:\.([0-9]+))?(.?)"));

fn bad_format(specifier: &str, reason: &str) -> SparkError {
    SparkError::new(
        ErrorKind::IllegalArgument,
        "INVALID_FORMAT",
        format!("The format specifier '{specifier}' {reason}."),
    )
}

fn format_string(input: &Input) -> Result<ArrayRef> {
    let specifiers = SPECIFIER.as_ref().map_err(|cause| SparkError::internal(cause.to_string()))?;
    let columns = input.columns()?;
    let format_row = |row: usize, format: &str| {
        let (mut out, mut copied, mut next) = (String::new(), 0, 0);
        for specifier in specifiers.captures_iter(format) {
            out.push_str(&format[copied..specifier.get_match().start()]);
            copied = specifier.get_match().end();
            match &specifier[0] {
                "%%" => out.push('%'),
                "%n" => out.push('\n'),
                whole => {
                    next += usize::from(specifier.get(1).is_none());
                    let index = specifier.get(1).map_or(Some(next), |index| index.as_str().parse().ok());
                    let column = index.filter(|index| *index > 0).and_then(|index| columns.get(index));
                    let column = column.ok_or_else(|| bad_format(whole, "has no argument"))?;
                    out.push_str(&convert(&specifier, column, row)?);
                }
            }
            check_length(out.len())?;
        }
        Ok(out + &format[copied..])
    };
    let rows = input
        .rows::<&str>()?
        .enumerate()
        .map(|(row, format)| format.map(|format| format_row(row, format)).transpose());
    String::collect(rows, input.returns)
}

fn convert(specifier: &Captures, column: &ArrayRef, row: usize) -> Result<String> {
    let (whole, flags, conversion) = (&specifier[0], &specifier[2], &specifier[5]);
    let number = |group| {
        let parsed = specifier.get(group).map(|digits| digits.as_str().parse::<u16>()).transpose();
        parsed.map_err(|_| {
            SparkError::unsupported(format_args!("a width or precision above {} in a format", u16::MAX))
        })
    };
    let (width, precision) = (usize::from(number(3)?.unwrap_or(0)), number(4)?);
    let allowed = match conversion {
        "s" | "S" => "-",
        "x" | "X" | "o" => "-0",
        "d" | "f" => "-0,+ ",
        _ => return Err(SparkError::unsupported(format_args!("the format specifier `{whole}`"))),
    };
    if flags.contains(|flag| !allowed.contains(flag)) {
        return Err(SparkError::unsupported(format_args!("the flags of the format specifier `{whole}`")));
    }
    let text = |text: &str| text.chars().take(precision.map_or(usize::MAX, usize::from)).collect::<String>();
    let numeral = |negative: bool, digits: String| {
        let sign = if negative { Some('-') } else { flags.chars().find(|flag| matches!(flag, '+' | ' ')) };
        let digits = if flags.contains(',') { with_commas(&digits) } else { digits };
        let digit_width = if flags.contains('0') { width.saturating_sub(sign.iter().len()) } else { 0 };
        format!("{}{digits:0>digit_width$}", sign.iter().join(""))
    };
    let args = std::slice::from_ref(column);
    let converted = match (conversion, column.data_type()) {
        (_, data_type) if data_type.is_null() || column.is_null(row) => text("null"),
        ("s" | "S", _) => text(&cast::cell(column, row, Zone::UTC)?),
        ("f", data_type @ (Float32 | Float64)) => {
            let value =
                if *data_type == Float32 { f32::reader(args)?(row).into() } else { f64::reader(args)?(row) };
            match decimal::from_double(value) {
                Some((digits, scale)) => numeral(
                    value.is_sign_negative(),
                    fixed(digits, scale, precision.unwrap_or(6).into(), Rounding::HalfUp),
                ),
                None => text::format_double(value),
            }
        }
        (_, data_type) if conversion != "f" && data_type.is_integer() && precision.is_none() => {
            with_integer!(data_type, T => T::reader(args).map(|read| match (conversion, read(row)) {
                ("d", value) => numeral(value < 0, value.unsigned_abs().to_string()),
                ("o", value) => numeral(false, format!("{value:o}")),
                (_, value) => numeral(false, format!("{value:x}")),
            }))?
        }
        (_, data_type) => return Err(bad_format(whole, &format!("cannot print {}", sql_name(data_type)))),
    };
    let converted = if matches!(conversion, "S" | "X") { converted.to_uppercase() } else { converted };
    Ok(if flags.contains('-') { format!("{converted:<width$}") } else { format!("{converted:>width$}") })
}
