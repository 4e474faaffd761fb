//! Functions that find or cut out parts of strings. Positions count code points from 1.

use std::ops::Range;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Binary, Boolean, Int32};
use firesteel_types::Result;
use firesteel_types::data_type::STRING;

use crate::coercion::Param::{Int, Text, TextOrBinary};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Output};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    let part =
        |name| Function::scalar(name).takes([TextOrBinary, Int]).resolve(|call| call.run_keeping_type());
    vec![
        part("substring").aliases(&["substr"]).takes([TextOrBinary, Int, Int]).or_default(i32::MAX).kernel(
            |input| match input.returns {
                Binary => input.map(|(bytes, start, length): (&[u8], i32, i32)| {
                    &bytes[span(bytes.len(), start, length)]
                }),
                _ => input.map(|(text, start, length): (&str, i32, i32)| substring(text, start, length)),
            },
        ),
        part("left").resolve(|mut call| {
            call.args.insert(1, Typed::literal(1.into()));
            let returns = call.arg_type(0);
            call.run_as("substring", returns)
        }),
        part("right").takes([Text, Int]).nulls(Nulls::Always).kernel(|input| {
            input.map(
                |(text, length): (&str, i32)| {
                    if length > 0 { substring(text, -length, i32::MAX) } else { "" }
                },
            )
        }),
        Function::scalar("overlay")
            .takes([TextOrBinary, TextOrBinary, Int, Int])
            .or_default(-1)
            .resolve(|call| match call.arg_type(0) == call.arg_type(1) {
                true => call.run_keeping_type(),
                false => Err(call.differing_types("DATA_DIFF_TYPES")),
            })
            .kernel(overlay),
        Function::scalar("find_in_set").takes([Text; 2]).returns(Int32).kernel(|input| {
            input.map(|(wanted, set): (&str, &str)| {
                set.split(',').position(|item| item == wanted).map_or(0, |at| at as i32 + 1)
            })
        }),
        Function::scalar("substring_index")
            .takes([Text, Text, Int])
            .returns(STRING)
            .kernel(|input| input.map(substring_index)),
        Function::scalar("split_part")
            .takes([Text, Text, Int])
            .nulls(Nulls::Always)
            .returns(STRING)
            .kernel(|input| input.try_map(split_part)),
        Function::scalar("instr")
            .takes([Text, Text, Int, Int])
            .optional(2)
            .named(|call| match call.args.len() {
                3 => format!("instr({}, {}, {}, 1)", call.arg_name(0), call.arg_name(1), call.arg_name(2)),
                _ => call.written_as("instr"),
            })
            .returns(Int32)
            .kernel(|input| match input.args.len() {
                2 => input.map(|(text, wanted): (&str, &str)| position(text, wanted, 1)),
                3 => input.try_map(|(text, wanted, start)| occurrence((text, wanted, start, 1))),
                _ => input.try_map(occurrence),
            }),
        Function::scalar("locate")
            .aliases(&["position"])
            .takes([Text, Text, Int])
            .or_default(1)
            .returns(Int32)
            .kernel(locate),
        test(
            "contains",
            |text, part| text.contains(part),
            |bytes, part| memchr::memmem::find(bytes, part).is_some(),
        ),
        test("startswith", |text, part| text.starts_with(part), <[u8]>::starts_with),
        test("endswith", |text, part| text.ends_with(part), <[u8]>::ends_with),
    ]
}

fn test(name: &'static str, of_text: fn(&str, &str) -> bool, of_bytes: fn(&[u8], &[u8]) -> bool) -> Function {
    Function::scalar(name)
        .takes([TextOrBinary; 2])
        .resolve(|mut call| super::string::text_or_bytes(&mut call).and_then(|_| call.run(Boolean)))
        .kernel(move |input| match input.arg_type(0) {
            Binary => input.map(|(bytes, part)| of_bytes(bytes, part)),
            _ => input.map(|(text, part)| of_text(text, part)),
        })
}

/// Which of `count` items a substring covers. A negative `start` counts from the end.
fn span(count: usize, start: i32, length: i32) -> Range<usize> {
    let first = if start < 0 { count as i64 + i64::from(start) } else { i64::from(start.max(1) - 1) };
    let inside = |at: i64| at.clamp(0, count as i64) as usize;
    inside(first)..inside(first + i64::from(length.max(0)))
}

fn substring(text: &str, start: i32, length: i32) -> &str {
    if text.is_ascii() {
        return &text[span(text.len(), start, length)];
    }
    let span = span(text.chars().count(), start, length);
    let offset = |at: usize| text.char_indices().nth(at).map_or(text.len(), |(offset, _)| offset);
    &text[offset(span.start)..offset(span.end)]
}

/// A negative length replaces as much as the new part is long.
fn overlay(input: &Input) -> Result<ArrayRef> {
    let end = |start: i32, length: i32, own: usize| {
        start.wrapping_add(if length < 0 { own as i32 } else { length })
    };
    match input.returns {
        Binary => input.map(|(bytes, part, start, length): (&[u8], &[u8], i32, i32)| {
            let after = span(bytes.len(), end(start, length, part.len()), i32::MAX);
            [&bytes[span(bytes.len(), 1, start.wrapping_sub(1))], part, &bytes[after]].concat()
        }),
        _ => input.map(|(text, part, start, length): (&str, &str, i32, i32)| {
            let after = substring(text, end(start, length, part.chars().count()), i32::MAX);
            [substring(text, 1, start.wrapping_sub(1)), part, after].concat()
        }),
    }
}

/// Everything before the `count`th delimiter, or after it when counting from the end. Delimiters may overlap.
fn substring_index<'a>((text, delimiter, count): (&'a str, &str, i32)) -> &'a str {
    if count == 0 || delimiter.is_empty() {
        return "";
    }
    let mut offsets =
        text.char_indices().map(|(offset, _)| offset).filter(|offset| text[*offset..].starts_with(delimiter));
    let skipped = count.unsigned_abs() as usize - 1;
    match count {
        1.. => offsets.nth(skipped).map_or(text, |offset| &text[..offset]),
        _ => offsets.nth_back(skipped).map_or(text, |offset| &text[offset + delimiter.len()..]),
    }
}

fn split_part<'a>((text, delimiter, index): (&'a str, &str, i32)) -> Result<Option<&'a str>> {
    let parts = if delimiter.is_empty() { vec![text] } else { text.split(delimiter).collect() };
    let skipped = (index.unsigned_abs() as usize).checked_sub(1).ok_or_else(error::index_of_zero)?;
    let part = if index > 0 { parts.get(skipped) } else { parts.iter().nth_back(skipped) };
    Ok(Some(part.copied().unwrap_or("")))
}

/// Where `wanted` first occurs at or after `start`, or 0.
fn position(text: &str, wanted: &str, start: i32) -> i32 {
    match start {
        ..=0 => 0,
        _ if wanted.is_empty() => 1,
        _ => {
            let rest = substring(text, start, i32::MAX);
            rest.find(wanted).map_or(0, |offset| start + rest[..offset].chars().count() as i32)
        }
    }
}

/// Where `wanted` occurs for the `count`th time from `start`: backwards, if that is negative.
fn occurrence((text, wanted, start, count): (&str, &str, i32, i32)) -> Result<Option<i32>> {
    let bad_count =
        || error::bad_parameter("OCCURRENCE", format!("The occurrence must be positive, not {count}."));
    let skipped = usize::try_from(count).ok().and_then(|count| count.checked_sub(1)).ok_or_else(bad_count)?;
    let fits = |offset: usize| text[offset..].starts_with(wanted);
    let places = text.char_indices().map(|(offset, _)| offset);
    let offset = match start.unsigned_abs().checked_sub(1).map(|passed| passed as usize) {
        _ if wanted.is_empty() => Some(0),
        None => None,
        Some(passed) if start > 0 => places.skip(passed).filter(|offset| fits(*offset)).nth(skipped),
        Some(passed) => places.rev().skip(passed).filter(|offset| fits(*offset)).nth(skipped),
    };
    Ok(Some(offset.map_or(0, |offset| text[..offset].chars().count() as i32 + 1)))
}

fn locate(input: &Input) -> Result<ArrayRef> {
    let starts = Input { args: std::slice::from_ref(input.arg(2)?), ..*input };
    let rows = input.rows::<(&str, &str)>()?.zip(starts.rows::<i32>()?).map(|(strings, start)| match start {
        Some(start) => Ok(strings.map(|(wanted, text)| position(text, wanted, start))),
        None => Ok(Some(0)),
    });
    i32::collect(rows, input.returns)
}
