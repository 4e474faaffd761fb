//! Bytes as text and text as bytes: hexadecimal, base 32, base 64 and character sets.

use std::borrow::Cow;

use arrow::datatypes::DataType::{Binary, Boolean, Int64};
use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use data_encoding::{BASE32, HEXUPPER, HEXUPPER_PERMISSIVE};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::STRING;
use firesteel_types::{ErrorKind, Result, SparkError};
use itertools::Itertools;

use crate::call::{Call, wrong_count};
use crate::coercion::Param::{self, Any, Bytes, Text};
use crate::function::{Function, Nulls};
use crate::kernel::Input;
use crate::{Typed, error};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);
/// Spark breaks base 64 into MIME's lines of 76 characters.
const LINE_BYTES: usize = 57;

pub fn functions() -> Vec<Function> {
    let of_bytes = |name| Function::scalar(name).takes([Bytes]).returns(STRING);
    let to_bytes = |name| Function::scalar(name).takes([Text]).returns(Binary);
    vec![
        Function::scalar("hex")
            .takes([Any])
            .resolve(|mut call| {
                match call.arg_type(0).is_numeric() {
                    true => call.coerce(0, Param::Long)?,
                    false => call.coerce(0, Param::TextOrBinary).and_then(|()| call.coerce(0, Bytes))?,
                }
                call.run(STRING)
            })
            .kernel(|input| match input.arg_type(0) {
                Int64 => input.map(|number: i64| format!("{number:X}")),
                _ => input.map(|bytes: &[u8]| HEXUPPER.encode(bytes)),
            }),
        to_bytes("unhex").nulls(Nulls::Always).kernel(|input| input.try_map(|text: &str| Ok(unhex(text)))),
        of_bytes("base64").kernel(|input| {
            input.map(|bytes: &[u8]| bytes.chunks(LINE_BYTES).map(|line| BASE64.encode(line)).join("\r\n"))
        }),
        to_bytes("unbase64").partial().kernel(|input| {
            input.try_map(|text: &str| {
                let digits =
                    text.replace(|char: char| !char.is_ascii_alphanumeric() && !"+/=".contains(char), "");
                BASE64.decode(digits).map(Some).map_err(|_| malformed(text, "BASE64"))
            })
        }),
        of_bytes("to_base32").kernel(|input| input.map(|bytes: &[u8]| BASE32.encode(bytes))),
        to_bytes("from_base32").partial().kernel(|input| {
            input.try_map(|text: &str| {
                BASE32.decode(text.as_bytes()).map(Some).map_err(|_| malformed(text, "BASE32"))
            })
        }),
        Function::scalar("to_binary")
            .aliases(&["try_to_binary"])
            .takes([Text; 2])
            .optional(1)
            .nulls(Nulls::Always)
            .partial()
            .resolve(resolve_to_binary)
            .kernel(to_binary),
        to_bytes("encode").takes([Text; 2]).nulls(Nulls::Always).partial().kernel(|input| {
            input.try_map(|(text, charset): (&str, &str)| Charset::named(charset)?.encode(text).map(Some))
        }),
        Function::scalar("decode")
            .takes([Any; 2])
            .rest(Any)
            .nulls(Nulls::Always)
            .resolve(resolve_decode)
            .kernel(|input| {
                input.try_map(|(bytes, charset): (&[u8], &str)| {
                    Charset::named(charset)?.decode(bytes).map(Some)
                })
            }),
        utf8("is_valid_utf8", Boolean)
            .kernel(|input| input.map(|bytes: &[u8]| str::from_utf8(bytes).is_ok())),
        utf8("make_valid_utf8", STRING).kernel(|input| input.map(String::from_utf8_lossy)),
        utf8("validate_utf8", STRING).aliases(&["try_validate_utf8"]).kernel(|input| {
            input.try_map(|bytes: &[u8]| {
                input.mode.strict().check(str::from_utf8(bytes).ok(), || {
                    SparkError::new(
                        ErrorKind::IllegalArgument,
                        "INVALID_UTF8_STRING",
                        "The bytes are not UTF-8.",
                    )
                })
            })
        }),
    ]
}

/// Our strings are always UTF-8, so only binary values can fail these.
fn utf8(name: &'static str, returns: arrow::datatypes::DataType) -> Function {
    let function = Function::scalar(name).takes([Param::TextOrBinary]).nulls(Nulls::Always);
    function.resolve(move |mut call| call.cast(0, &Binary).and_then(|()| call.run(returns.clone())))
}

fn malformed(text: &str, format: &str) -> SparkError {
    let message =
        format!("The value '{text:.100}' is not {format}. Use `try_to_binary` to get NULL instead.");
    SparkError::new(ErrorKind::IllegalArgument, "CONVERSION_INVALID_INPUT", message)
}

fn unhex(text: &str) -> Option<Vec<u8>> {
    let even: Cow<str> = if text.len() % 2 == 1 { format!("0{text}").into() } else { text.into() };
    HEXUPPER_PERMISSIVE.decode(even.as_bytes()).ok()
}

fn resolve_to_binary(mut call: Call) -> Result<Typed> {
    let format = if call.args.len() == 1 { Some("hex".to_owned()) } else { call.constant_text(1)? };
    call.args.truncate(1);
    match format.map(|format| format.to_lowercase()).as_deref() {
        Some(format @ ("hex" | "base64" | "utf-8" | "utf8")) => call.args.push(Typed::string(format)),
        Some(_) if !call.name.starts_with("try_") => {
            return Err(
                call.mismatch("INVALID_ARG_VALUE", "the format is 'hex', 'utf-8', 'utf8' or 'base64'")
            );
        }
        _ => call.args.push(Typed::literal(ScalarValue::Utf8View(None))),
    }
    call.run(Binary)
}

fn to_binary(input: &Input) -> Result<arrow::array::ArrayRef> {
    input.try_map(|(text, format): (&str, &str)| {
        let bytes = match format {
            "hex" => unhex(text),
            "base64" => BASE64.decode(text.replace(char::is_whitespace, "")).ok(),
            _ => Some(text.into()),
        };
        input.mode.strict().check(bytes, || malformed(text, &format.to_uppercase()))
    })
}

/// With more than two arguments it is Oracle's: `decode(value, search, result, …, default)`.
fn resolve_decode(mut call: Call) -> Result<Typed> {
    if call.args.len() == 2 {
        call.coerce(0, Bytes)?;
        call.coerce(1, Text)?;
        return call.run(STRING);
    }
    let mut args = std::mem::take(&mut call.args).into_iter();
    let value = args.next().ok_or_else(|| wrong_count(call.name, "at least 2", 0))?;
    let (mut pairs, mut branches) = (args.tuples(), Vec::new());
    for (search, result) in pairs.by_ref() {
        branches.extend([call.apply("<=>", [value.duplicate()?, search])?, result]);
    }
    branches.push(pairs.into_buffer().next().unwrap_or(Typed::literal(ScalarValue::Utf8View(None))));
    call.becomes(call.apply("when", branches)?)
}

#[derive(Clone, Copy)]
enum Charset {
    /// One byte for each character up to this one.
    Narrow(u8),
    Utf8,
    /// Big-endian, after a byte order mark.
    Utf16,
    Utf16Be,
    Utf16Le,
    Utf32,
}

impl Charset {
    fn named(name: &str) -> Result<Self> {
        Ok(match name.to_uppercase().as_str() {
            "US-ASCII" => Self::Narrow(0x7f),
            "ISO-8859-1" => Self::Narrow(0xff),
            "UTF-8" => Self::Utf8,
            "UTF-16" => Self::Utf16,
            "UTF-16BE" => Self::Utf16Be,
            "UTF-16LE" => Self::Utf16Le,
            "UTF-32" => Self::Utf32,
            _ => {
                let known = "US-ASCII, ISO-8859-1, UTF-8, UTF-16, UTF-16BE, UTF-16LE or UTF-32";
                return Err(error::bad_parameter(
                    "CHARSET",
                    format!("The character set is {known}, not {name}."),
                ));
            }
        })
    }

    fn encode(self, text: &str) -> Result<Vec<u8>> {
        let units = text.encode_utf16();
        Ok(match self {
            Self::Narrow(last) => {
                let bytes = text.chars().map(|char| u8::try_from(char).ok().filter(|byte| *byte <= last));
                bytes.collect::<Option<_>>().ok_or_else(miscoded)?
            }
            Self::Utf8 => text.into(),
            Self::Utf16 if !text.is_empty() => {
                [0xfeff].into_iter().chain(units).flat_map(u16::to_be_bytes).collect()
            }
            Self::Utf16 | Self::Utf16Be => units.flat_map(u16::to_be_bytes).collect(),
            Self::Utf16Le => units.flat_map(u16::to_le_bytes).collect(),
            Self::Utf32 => text.chars().flat_map(|char| u32::from(char).to_be_bytes()).collect(),
        })
    }

    fn decode(self, bytes: &[u8]) -> Result<String> {
        let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
            (units, []) => char::decode_utf16(units.iter().copied().map(unit)).try_collect().ok(),
            _ => None,
        };
        let text = match (self, bytes) {
            (Self::Narrow(last), _) => {
                bytes.iter().map(|byte| (*byte <= last).then_some(char::from(*byte))).collect()
            }
            (Self::Utf8, _) => String::from_utf8(bytes.into()).ok(),
            (Self::Utf16, [0xff, 0xfe, rest @ ..]) => return Self::Utf16Le.decode(rest),
            (Self::Utf16, [0xfe, 0xff, rest @ ..]) => return Self::Utf16Be.decode(rest),
            (Self::Utf16 | Self::Utf16Be, _) => utf16(u16::from_be_bytes),
            (Self::Utf16Le, _) => utf16(u16::from_le_bytes),
            (Self::Utf32, _) => match bytes.strip_prefix(&[0, 0, 0xfe, 0xff]).unwrap_or(bytes).as_chunks() {
                (units, []) => units.iter().map(|unit| char::from_u32(u32::from_be_bytes(*unit))).collect(),
                _ => None,
            },
        };
        text.ok_or_else(miscoded)
    }
}

fn miscoded() -> SparkError {
    error::runtime("MALFORMED_CHARACTER_CODING", "The value holds something that its character set does not.")
}
