//! `to_json`.

use arrow::array::{Array, ArrayRef, BinaryArray, StringViewArray, StructArray};
use arrow::datatypes::DataType::*;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use firesteel_types::Result;
use firesteel_types::data_type::{STRING, is_complex};
use itertools::Itertools;

use super::options;
use super::syntax::non_finite;
use crate::calendar::DAY;
use crate::coercion::Param;
use crate::function::{Function, Nulls};
use crate::kernel::{Arrays, Input, Output, downcast, natives};
use crate::text::Pattern;
use crate::text::values::{ISO_DATE, Spelling};
use crate::{Zone, cast};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("to_json")
            .takes([Param::Any; 2])
            .optional(1)
            .nulls(Nulls::Always)
            .named(|call| format!("to_json({})", call.arg_name(0)))
            .resolve(|mut call| {
                if !is_complex(&call.arg_type(0)) {
                    return Err(call.mismatch("INVALID_JSON_SCHEMA", "it takes a struct, an array or a map"));
                }
                options::spread(&mut call, 1, "ignoreNullFields")?;
                call.run(STRING)
            })
            .kernel(to_json),
    ]
}

/// As Jackson writes it, with capitals in hexadecimal escapes.
pub fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for char in text.chars() {
        match "\"\\\u{8}\u{c}\n\r\t".find(char) {
            Some(at) => out.extend(['\\', char::from(b"\"\\bfnrt"[at])]),
            None if char < ' ' => out.push_str(&format!("\\u{:04X}", u32::from(char))),
            None => out.push(char),
        }
    }
    out + "\""
}

fn to_json(input: &Input) -> Result<ArrayRef> {
    let (spelling, ignore_nulls) = options::read(input)?;
    let keeps_nulls = ignore_nulls.is_some_and(|flag| flag.eq_ignore_ascii_case("false"));
    let texts = Writer { spelling, keeps_nulls }.column(&input.column(0)?)?;
    String::collect(texts.into_iter().map(Ok), input.returns)
}

struct Writer {
    spelling: Spelling,
    keeps_nulls: bool,
}

impl Writer {
    fn column(&self, array: &ArrayRef) -> Result<Vec<Option<String>>> {
        let nulls = array.logical_nulls();
        let each = |write: &dyn Fn(usize) -> String| {
            let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
            Ok((0..array.len()).map(|row| is_valid(row).then(|| write(row))).collect())
        };
        let times = |given: &Option<String>, default, zone: Zone, micros: Vec<i64>| {
            let pattern = Pattern::for_formatting_in(given.as_deref().unwrap_or(default), zone)?;
            each(&|row| quoted(&pattern.format(micros[row], &zone)))
        };
        let Spelling { zone, date_format, timestamp_format, timestamp_ntz_format, .. } = &self.spelling;
        match array.data_type() {
            Utf8View => {
                let strings = downcast::<StringViewArray>(array)?;
                each(&|row| quoted(strings.value(row)))
            }
            Binary => {
                let bytes = downcast::<BinaryArray>(array)?;
                each(&|row| quoted(&BASE64_STANDARD.encode(bytes.value(row))))
            }
            Date32 => {
                let micros =
                    natives::<i32>(array)?.iter().map(|days| i64::from(*days).saturating_mul(DAY)).collect();
                times(date_format, ISO_DATE, Zone::UTC, micros)
            }
            Timestamp(_, Some(_)) => {
                times(timestamp_format, "yyyy-MM-dd'T'HH:mm:ss.SSSXXX", *zone, natives(array)?.to_vec())
            }
            Timestamp(_, None) => {
                times(timestamp_ntz_format, "yyyy-MM-dd'T'HH:mm:ss.SSS", Zone::UTC, natives(array)?.to_vec())
            }
            List(_) => {
                let arrays = Arrays::of(array)?.compact()?;
                let elements = self.column(&arrays.elements)?;
                each(&|row| {
                    format!("[{}]", elements[arrays.row(row).unwrap_or(0..0)].iter().map(or_null).join(","))
                })
            }
            Map(..) => {
                let entries = Arrays::of(array)?.compact()?;
                let keys = cast::cells(&entries.field(0)?.elements, *zone)?;
                let values = self.column(&entries.field(1)?.elements)?;
                let member = |at: usize| format!("{}:{}", quoted(&keys[at]), or_null(&values[at]));
                each(&|row| format!("{{{}}}", entries.row(row).unwrap_or(0..0).map(member).join(",")))
            }
            Struct(fields) if is_complex(array.data_type()) => {
                let columns = downcast::<StructArray>(array)?.columns().iter();
                let columns: Vec<_> = columns.map(|column| self.column(column)).try_collect()?;
                let names = fields.iter().map(|field| quoted(field.name())).collect_vec();
                each(&|row| {
                    let members = names.iter().zip(columns.iter().map(|column| &column[row]));
                    let members = members.filter(|(_, value)| self.keeps_nulls || value.is_some());
                    format!(
                        "{{{}}}",
                        members.map(|(name, value)| format!("{name}:{}", or_null(value))).join(",")
                    )
                })
            }
            _ => {
                let texts = cast::cells(array, *zone)?;
                let is_bare = array.data_type().is_numeric() || *array.data_type() == Boolean;
                let is_word = |text: &str| !is_bare || non_finite(text).is_some();
                each(&|row| if is_word(&texts[row]) { quoted(&texts[row]) } else { texts[row].clone() })
            }
        }
    }
}

fn or_null(value: &Option<String>) -> &str {
    value.as_deref().unwrap_or("null")
}
