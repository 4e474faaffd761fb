//! Functions that measure, join and rewrite strings. Lengths count code points.

use std::borrow::Cow;

use arrow::array::{Array, ArrayRef, ListArray, StringViewArray};
use arrow::datatypes::DataType::{self, Binary, Int32, List};
use datafusion::common::ScalarValue;
use firesteel_types::Result;
use firesteel_types::data_type::{self, STRING};
use itertools::Itertools;

use crate::Typed;
use crate::call::Call;
use crate::coercion::Param::{self, Any, Int, Long, Text, TextOrBinary};
use crate::function::Function;
use crate::kernel::{Elements, Input, Output, Row, check_length, downcast};

pub fn functions() -> Vec<Function> {
    let text = |name, params: &[Param]| Function::scalar(name).takes(params).returns(STRING);
    vec![
        text("upper", &[Text]).aliases(&["ucase"]).kernel(|input| input.map(str::to_uppercase)),
        text("lower", &[Text]).aliases(&["lcase"]).kernel(|input| input.map(str::to_lowercase)),
        text("initcap", &[Text]).kernel(|input| input.map(capitalize_words)),
        measure("length", |text| text.chars().count(), 1).aliases(&[
            "len",
            "char_length",
            "character_length",
        ]),
        measure("octet_length", str::len, 1),
        measure("bit_length", str::len, 8),
        Function::scalar("ascii")
            .takes([Text])
            .returns(Int32)
            .kernel(|input| input.map(|text: &str| text.chars().next().map_or(0, |first| first as i32))),
        text("chr", &[Long]).aliases(&["char"]).kernel(|input| {
            input.map(|code: i64| if code < 0 { String::new() } else { char::from(code as u8).to_string() })
        }),
        text("repeat", &[Text, Int])
            .kernel(|input| input.try_map(|(text, times): (&str, i32)| repeat(text, times))),
        text("space", &[Int]).kernel(|input| input.try_map(|count: i32| repeat(" ", count))),
        text("replace", &[Text; 3]).or_default("").kernel(|input| input.try_map(replace)),
        text("translate", &[Text; 3]).kernel(|input| input.map(translate)),
        pad("lpad", true),
        pad("rpad", false),
        trim("trim", "BOTH", |text, chars| text.trim_matches(|c| chars.contains(c))),
        trim("ltrim", "LEADING", |text, chars| text.trim_start_matches(|c| chars.contains(c))),
        trim("rtrim", "TRAILING", |text, chars| text.trim_end_matches(|c| chars.contains(c))),
        Function::scalar("btrim").takes([Text; 2]).optional(1).resolve(|mut call| {
            call.args.reverse();
            call.run_as("trim", STRING)
        }),
        Function::scalar("reverse")
            .takes([Any])
            .resolve(|mut call| match call.arg_type(0) {
                array @ List(_) => call.run_as("reverse_array", array),
                _ => call.coerce(0, TextOrBinary).and_then(|()| call.run_keeping_type()),
            })
            .kernel(|input| match input.returns {
                Binary => input.map(|bytes: &[u8]| bytes.iter().rev().copied().collect_vec()),
                _ => input.map(|text: &str| text.chars().rev().collect::<String>()),
            }),
        Function::scalar("concat").rest(Any).resolve(resolve_concat).kernel(concat),
        Function::scalar("concat_ws").takes([Text]).rest(Any).resolve(resolve_concat_ws).kernel(concat_ws),
    ]
}

/// The type of the arguments that may be text or bytes: bytes only if all of them are.
pub fn text_or_bytes(call: &mut Call) -> Result<DataType> {
    let either = call.function.params.iter().positions(|param| matches!(param, TextOrBinary)).collect_vec();
    let common = if either.iter().all(|at| call.arg_type(*at) == Binary) { Binary } else { STRING };
    either.into_iter().try_for_each(|at| call.cast(at, &common)).map(|()| common)
}

fn measure(name: &'static str, count: fn(&str) -> usize, unit: usize) -> Function {
    Function::scalar(name).takes([TextOrBinary]).returns(Int32).kernel(move |input| match input.arg_type(0) {
        Binary => input.map(|bytes: &[u8]| (bytes.len() * unit) as i32),
        _ => input.map(|text: &str| (count(text) * unit) as i32),
    })
}

fn capitalize_words(text: &str) -> String {
    let capitalize = |word: &str| {
        let (first, rest) = word.split_at(word.chars().next().map_or(0, char::len_utf8));
        // A letter that becomes several, as ß does, keeps only the first of them in capitals.
        let first = first.to_uppercase();
        let (capital, others) = first.split_at(first.chars().next().map_or(0, char::len_utf8));
        format!("{capital}{}{rest}", others.to_lowercase())
    };
    text.to_lowercase().split(' ').map(capitalize).join(" ")
}

fn repeat(text: &str, times: i32) -> Result<Option<String>> {
    let times = usize::try_from(times).unwrap_or(0);
    check_length(text.len().saturating_mul(times)).map(|()| Some(text.repeat(times)))
}

fn replace<'a>((text, from, to): (&'a str, &str, &str)) -> Result<Option<Cow<'a, str>>> {
    let matches = if from.is_empty() { 0 } else { text.matches(from).count() };
    check_length(matches.saturating_mul(to.len()))?;
    Ok(Some(if matches == 0 { text.into() } else { text.replace(from, to).into() }))
}

fn translate((text, from, to): (&str, &str, &str)) -> String {
    let translated = |c| from.chars().position(|known| known == c).map_or(Some(c), |at| to.chars().nth(at));
    text.chars().filter_map(translated).collect()
}

fn pad(name: &'static str, on_left: bool) -> Function {
    // Bytes are padded with zeros, and text with spaces.
    let default = |call: &Call| match call.arg_type(0) {
        _ if call.args.len() > 2 => None,
        Binary => Some(Typed::literal(ScalarValue::Binary(Some(vec![0])))),
        _ => Some(Typed::string(" ")),
    };
    Function::scalar(name)
        .takes([TextOrBinary, Int, TextOrBinary])
        .optional(1)
        .named(move |call| {
            format!("{name}({})", call.args.iter().chain(&default(call)).map(|arg| &arg.sql).join(", "))
        })
        .resolve(move |mut call| {
            call.args.extend(default(&call));
            text_or_bytes(&mut call).and_then(|returns| call.run(returns))
        })
        .kernel(move |input| match input.returns {
            Binary => input.map(|(bytes, length, padding): (&[u8], i32, &[u8])| {
                padded::<_, Vec<u8>>(bytes.iter().copied(), length, padding.iter().copied(), on_left)
            }),
            _ => input.try_map(|(text, length, padding): (&str, i32, &str)| {
                check_length(
                    usize::try_from(length).unwrap_or(0) * padding.len() / padding.chars().count().max(1),
                )?;
                Ok(Some(padded::<_, String>(text.chars(), length, padding.chars(), on_left)))
            }),
        })
}

fn padded<I: Iterator + Clone, O: FromIterator<I::Item>>(
    items: I,
    length: i32,
    padding: I,
    on_left: bool,
) -> O {
    let length = usize::try_from(length).unwrap_or(0);
    let padding = padding.cycle().take(length.saturating_sub(items.clone().count()));
    if on_left {
        padding.chain(items.take(length)).collect()
    } else {
        items.take(length).chain(padding).collect()
    }
}

/// `trim([characters,] text)`. Without characters it removes spaces, and no other whitespace.
fn trim(name: &'static str, side: &'static str, apply: for<'a> fn(&'a str, &str) -> &'a str) -> Function {
    Function::scalar(name)
        .takes([Text; 2])
        .optional(1)
        .named(move |call| match call.args.as_slice() {
            [characters, text] => format!("TRIM({side} {} FROM {})", characters.sql, text.sql),
            _ => call.written_as(name),
        })
        .returns(STRING)
        .kernel(move |input| match input.args.len() {
            1 => input.map(|text| apply(text, " ")),
            _ => input.map(|(characters, text): (&str, &str)| apply(text, characters)),
        })
}

fn resolve_concat(mut call: Call) -> Result<Typed> {
    let all = |wanted: fn(&DataType) -> bool| {
        !call.args.is_empty() && call.args.iter().all(|arg| wanted(&arg.data_type))
    };
    if all(|data_type| matches!(data_type, List(_))) {
        let returns = call.unify(0..call.args.len())?;
        return call.run_as("concat_arrays", returns);
    }
    if all(|data_type| *data_type == Binary) {
        return call.run(Binary);
    }
    if call.args.iter().any(|arg| matches!(arg.data_type, List(_))) {
        return Err(call.differing_types("DATA_DIFF_TYPES"));
    }
    call.cast_all(&STRING)?;
    call.run(STRING)
}

fn concat(input: &Input) -> Result<ArrayRef> {
    let (nulls, args) = (input.nulls(input.args.len()), input.args.chunks(1));
    let rows =
        (0..input.rows).map(|row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)).then_some(row));
    if *input.returns == Binary {
        let parts = args.map(<&[u8]>::reader).collect::<Result<Vec<_>>>()?;
        let join = |row| parts.iter().flat_map(|part| part(row)).copied().collect();
        return <Vec<u8>>::collect(rows.map(|row| Ok(row.map(join))), input.returns);
    }
    let parts = args.map(<&str>::reader).collect::<Result<Vec<_>>>()?;
    let join = |row| parts.iter().map(|part| part(row)).collect();
    String::collect(rows.map(|row| Ok(row.map(join))), input.returns)
}

fn resolve_concat_ws(mut call: Call) -> Result<Typed> {
    for at in 1..call.args.len() {
        match call.arg_type(at) {
            List(element) if !data_type::is_complex(element.data_type()) => {
                call.cast(at, &data_type::array(STRING))?
            }
            _ => call.coerce(at, Text)?,
        }
    }
    let nullable = call.args.first().is_some_and(|separator| separator.nullable);
    call.run(STRING).map(|result| result.with_nullable(nullable))
}

/// Joins strings and the elements of arrays, leaving out every NULL.
fn concat_ws(input: &Input) -> Result<ArrayRef> {
    let mut parts = Vec::new();
    for part in input.columns()?.into_iter().skip(1) {
        let (strings, ranges) = match part.data_type() {
            List(_) => {
                let lists = Input { args: std::slice::from_ref(&part), ..*input };
                let ranges = lists.rows()?.map(|row| row.map_or(0..0, |Elements(range)| range)).collect_vec();
                (downcast::<ListArray>(&part)?.values(), Some(ranges))
            }
            _ => (&part, None),
        };
        parts.push((downcast::<StringViewArray>(strings)?.clone(), ranges));
    }
    let join = |row: usize, separator: &str| {
        let strings = parts.iter().flat_map(|(strings, ranges)| {
            let range = ranges.as_ref().map_or(row..row + 1, |ranges| ranges[row].clone());
            range.filter(|at| strings.is_valid(*at)).map(|at| strings.value(at))
        });
        strings.collect_vec().join(separator)
    };
    let rows = input
        .rows::<&str>()?
        .enumerate()
        .map(|(row, separator)| Ok(separator.map(|separator| join(row, separator))));
    String::collect(rows, input.returns)
}
