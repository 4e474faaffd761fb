//! `to_json`.

use arrow::array::{Array, ArrayRef, BinaryArray, StringViewArray, StructArray};
use arrow::compute;
use arrow::datatypes::DataType::*;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use firesteel_types::Result;
use firesteel_types::data_type::{STRING, is_complex, is_variant};
use itertools::Itertools;

use super::options::{Layout, Options};
use super::syntax::non_finite;
use crate::calendar::DAY;
use crate::coercion::{Param, is_datetime};
use crate::function::{Function, Nulls};
use crate::kernel::{Arrays, Input, Output, downcast, natives};
use crate::text::Pattern;
use crate::text::values::{ISO_DATE, Spelling};
use crate::{Zone, cast, variant};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("to_json")
            .takes([Param::Any; 2])
            .optional(1)
            .nulls(Nulls::Always)
            .named(|call| format!("to_json({})", call.arg_name(0)))
            .resolve(|mut call| {
                if !is_complex(&call.arg_type(0)) && !is_variant(&call.arg_type(0)) {
                    return Err(call.mismatch("INVALID_JSON_SCHEMA", "it takes a struct, an array or a map"));
                }
                let Spelling { date_format, timestamp_format, .. } = Options::take(&mut call, 1)?.spelling;
                if date_format.or(timestamp_format).is_some() {
                    call.settings.check_text_format(&call.arg_type(0))?;
                }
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

/// Spells each character from `first` on by its units of UTF-16.
pub fn escape_from(first: char, json: &str) -> String {
    let mut out = String::new();
    for char in json.chars() {
        match char < first {
            true => out.push(char),
            false => out.extend(char.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04X}"))),
        }
    }
    out
}

fn to_json(input: &Input) -> Result<ArrayRef> {
    let Options { spelling, layout, .. } = Options::of(input)?;
    let texts = Writer { spelling: &spelling, layout, depth: 0 }.column(&input.column(0)?)?;
    let finish = |json: String| if layout.only_ascii { escape_from('\u{80}', &json) } else { json };
    String::collect(texts.into_iter().map(|json| Ok(json.map(finish))), input.returns)
}

#[derive(Clone, Copy)]
struct Writer<'a> {
    spelling: &'a Spelling,
    layout: Layout,
    /// How many objects enclose the values.
    depth: usize,
}

impl Writer<'_> {
    fn inside(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }

    fn array(self, elements: &[Option<String>]) -> String {
        let mut elements = elements.iter().map(or_null);
        match self.layout.pretty {
            false => format!("[{}]", elements.join(",")),
            true if elements.len() == 0 => "[ ]".to_owned(),
            true => format!("[ {} ]", elements.join(", ")),
        }
    }

    fn object<'m>(self, members: impl Iterator<Item = (&'m String, &'m Option<String>)>) -> String {
        let mut members = members.collect_vec();
        if self.layout.sorts_keys {
            members.sort_by(|left, right| left.0.encode_utf16().cmp(right.0.encode_utf16()));
        }
        let mut members = members.into_iter().map(|(name, value)| (quoted(name), or_null(value))).peekable();
        match self.layout.pretty {
            false => format!("{{{}}}", members.map(|(name, value)| format!("{name}:{value}")).join(",")),
            true if members.peek().is_none() => "{ }".to_owned(),
            true => {
                let indent = "  ".repeat(self.depth);
                let lines = members.map(|(name, value)| format!("\n{indent}  {name} : {value}")).join(",");
                format!("{{{lines}\n{indent}}}")
            }
        }
    }

    fn column(self, array: &ArrayRef) -> Result<Vec<Option<String>>> {
        let nulls = array.logical_nulls();
        let each = |write: &dyn Fn(usize) -> String| {
            let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
            Ok((0..array.len()).map(|row| is_valid(row).then(|| write(row))).collect())
        };
        let times = |given: &Option<String>, default, zone: Zone, micros: Vec<i64>| {
            let pattern = Pattern::for_formatting_in(given.as_deref().unwrap_or(default), zone)?;
            each(&|row| quoted(&pattern.format(micros[row], &zone)))
        };
        let Spelling { zone, date_format, timestamp_format, timestamp_ntz_format, .. } = self.spelling;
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
                each(&|row| self.array(&elements[arrays.row(row).unwrap_or(0..0)]))
            }
            Map(..) => {
                let entries = Arrays::of(array)?.compact()?;
                let keys = entries.field(0)?.elements;
                // Spark writes the number that it stores for such a key.
                let keys = if is_datetime(keys.data_type()) { compute::cast(&keys, &Int64)? } else { keys };
                let (keys, values) =
                    (cast::cells(&keys, *zone)?, self.inside().column(&entries.field(1)?.elements)?);
                each(&|row| self.object(entries.row(row).unwrap_or(0..0).map(|at| (&keys[at], &values[at]))))
            }
            whole if is_variant(whole) => variant::to_json(array, *zone),
            Struct(fields) if is_complex(array.data_type()) => {
                let columns = downcast::<StructArray>(array)?.columns().iter();
                let columns: Vec<_> = columns.map(|column| self.inside().column(column)).try_collect()?;
                each(&|row| {
                    let members =
                        fields.iter().zip(&columns).map(|(field, column)| (field.name(), &column[row]));
                    self.object(members.filter(|(_, value)| !self.layout.ignores_nulls || value.is_some()))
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
