//! Functions that compare how strings are spelled, check them or disguise them.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Boolean, Float64, Int32};
use datafusion::common::ScalarValue;
use firesteel_types::Result;
use firesteel_types::data_type::STRING;
use itertools::Itertools;

use crate::coercion::Param::{Int, Text};
use crate::function::{Function, Nulls};
use crate::kernel::Input;

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("levenshtein").takes([Text, Text, Int]).optional(1).returns(Int32).kernel(|input| {
            let distance = |left, right| strsim::levenshtein(left, right) as i32;
            match input.args.len() {
                2 => input.map(|(left, right): (&str, &str)| distance(left, right)),
                _ => input.map(|(left, right, most): (&str, &str, i32)| {
                    Some(distance(left, right)).filter(|distance| *distance <= most).unwrap_or(-1)
                }),
            }
        }),
        Function::scalar("jaro_winkler_similarity")
            .takes([Text; 2])
            .returns(Float64)
            .kernel(|input| input.map(|(left, right): (&str, &str)| jaro_winkler(left, right))),
        Function::scalar("soundex").takes([Text]).returns(STRING).kernel(|input| input.map(soundex)),
        Function::scalar("luhn_check").takes([Text]).returns(Boolean).kernel(|input| input.map(luhn_check)),
        Function::scalar("quote")
            .takes([Text])
            .nulls(Nulls::Always)
            .returns(STRING)
            .kernel(|input| input.map(|text: &str| format!("'{}'", text.replace('\'', "\\'")))),
        Function::scalar("mask")
            .takes([Text; 5])
            .or_default("X")
            .or_default("x")
            .or_default("n")
            .or_default(ScalarValue::Utf8View(None))
            .nulls(Nulls::Always)
            .resolve(|call| {
                for at in 1..5 {
                    if call.constant_text(at)?.is_some_and(|mark| mark.chars().count() != 1) {
                        return Err(call.mismatch("INPUT_SIZE_NOT_ONE", "each replacement is one character"));
                    }
                }
                call.run(STRING)
            })
            .kernel(mask),
    ]
}

/// Unlike the usual one, Spark's counts half a transposition, and rewards a shared start however little else is.
fn jaro_winkler(left: &str, right: &str) -> f64 {
    if left == right {
        return 1.0;
    }
    let (left, right) = (left.chars().collect_vec(), right.chars().collect_vec());
    let reach = (left.len().max(right.len()) / 2).saturating_sub(1);
    let (mut taken, mut matched) = (vec![false; right.len()], Vec::new());
    for (at, char) in left.iter().enumerate() {
        let mut near = at.saturating_sub(reach)..right.len().min(at + reach + 1);
        if let Some(found) = near.find(|other| !taken[*other] && right[*other] == *char) {
            taken[found] = true;
            matched.push(char);
        }
    }
    if matched.is_empty() {
        return 0.0;
    }
    let in_right = right.iter().zip(taken).filter(|(_, is_taken)| *is_taken);
    let moved = in_right.zip(&matched).filter(|((own, _), other)| own != *other).count() as f64;
    let count = matched.len() as f64;
    let jaro = (count / left.len() as f64 + count / right.len() as f64 + (count - moved / 2.0) / count) / 3.0;
    let prefix = left.iter().zip(&right).take(4).take_while(|(own, other)| own == other).count() as f64;
    jaro + 0.1 * prefix * (1.0 - jaro)
}

/// Text that does not start with a letter of ASCII stays as it is.
fn soundex(text: &str) -> String {
    // For each letter its digit. A vowel (0) parts two equal digits, and H and W (7) do not.
    const CODES: &[u8] = b"01230127022455012623017202";
    let code =
        |byte: u8| byte.is_ascii_alphabetic().then(|| CODES[usize::from(byte.to_ascii_uppercase() - b'A')]);
    let Some((first, mut last)) = text.bytes().next().and_then(|first| Some((first, code(first)?))) else {
        return text.to_owned();
    };
    let mut out = String::from(char::from(first.to_ascii_uppercase()));
    for code in text.bytes().skip(1).map(|byte| code(byte).unwrap_or(b'0')).filter(|code| *code != b'7') {
        if code != b'0' && code != last {
            out.push(code.into());
        }
        last = code;
    }
    format!("{out:0<4.4}")
}

fn luhn_check(text: &str) -> bool {
    let weighed = |(at, char): (usize, char)| {
        char.to_digit(10).map(|digit| u64::from(if at % 2 == 0 { digit } else { digit * 2 % 10 + digit / 5 }))
    };
    let sum: Option<u64> = text.chars().rev().enumerate().map(weighed).sum();
    !text.is_empty() && sum.is_some_and(|sum| sum.is_multiple_of(10))
}

/// A replacement that is NULL keeps its kind of character.
fn mask(input: &Input) -> Result<ArrayRef> {
    let mark = |at| -> Result<_> {
        Ok(input.skip(at).rows::<&str>()?.next().flatten().and_then(|mark| mark.chars().next()))
    };
    let marks: Vec<_> = (1..5).map(mark).try_collect()?;
    let kind = |char: char| {
        [char.is_uppercase(), char.is_lowercase(), char.is_ascii_digit(), true].iter().position(|is| *is)
    };
    input.map(|text: &str| {
        String::from_iter(text.chars().map(|char| kind(char).and_then(|at| marks[at]).unwrap_or(char)))
    })
}
