//! Functions that take a regular expression.

use std::cell::RefCell;
use std::ops::Range;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Boolean, Int32};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::java_regex::{Captures, JavaRegex};
use crate::coercion::Param::{Int, Text};
use crate::error;
use crate::function::{Function, Nulls};
use crate::kernel::{Input, check_length};

pub fn functions() -> Vec<Function> {
    let extraction = |name| Function::scalar(name).takes([Text, Text, Int]).or_default(1);
    vec![
        Function::scalar("rlike")
            .aliases(&["regexp", "regexp_like"])
            .takes([Text; 2])
            .named(|call| call.written_as(&call.name.to_uppercase()))
            .returns(Boolean)
            .kernel(|input| {
                input.try_map(|(text, pattern): (&str, &str)| {
                    with_regex(pattern, "rlike", |regex| regex.is_match(text))
                })
            }),
        extraction("regexp_extract").returns(STRING).kernel(|input| {
            input.try_map(|(text, pattern, index): (&str, &str, i32)| {
                with_regex(pattern, "regexp_extract", |regex| {
                    regex.captures(text).next().map_or(Ok(""), |found| group(&found?.1, index))
                })
            })
        }),
        extraction("regexp_extract_all").returns(data_type::array(STRING)).kernel(|input| {
            input.try_map(|(text, pattern, index): (&str, &str, i32)| {
                with_regex(pattern, "regexp_extract_all", |regex| {
                    regex.captures(text).map(|found| group(&found?.1, index)).collect::<Result<Vec<_>>>()
                })
            })
        }),
        Function::scalar("regexp_count").takes([Text; 2]).returns(Int32).kernel(|input| {
            input.try_map(|(text, pattern): (&str, &str)| {
                with_regex(pattern, "regexp_count", |regex| {
                    regex.spans(text).process_results(|spans| spans.count() as i32)
                })
            })
        }),
        Function::scalar("regexp_replace")
            .takes([Text, Text, Text, Int])
            .or_default(1)
            .resolve(|call| match call.constant(3)? {
                ScalarValue::Int32(Some(..=0)) => {
                    Err(call.mismatch("VALUE_OUT_OF_RANGE", "the position must be positive"))
                }
                _ => call.run(STRING),
            })
            .kernel(replace),
        Function::scalar("split")
            .takes([Text, Text, Int])
            .or_default(-1)
            .returns(data_type::array(STRING))
            .kernel(|input| {
                input.try_map(|(text, pattern, limit): (&str, &str, i32)| {
                    split_by(text, pattern, limit).map(Some)
                })
            }),
        Function::scalar("regexp_substr").takes([Text; 2]).nulls(Nulls::Always).returns(STRING).kernel(
            |input| {
                input.try_map(|(text, pattern): (&str, &str)| {
                    let found =
                        with_regex(pattern, "regexp_extract", |regex| first_match(text, regex))?.flatten();
                    Ok(found.map(|found| &text[found]).filter(|found| !found.is_empty()))
                })
            },
        ),
        // Spark gives the start of the whole match, whichever group is asked for.
        Function::scalar("regexp_instr").takes([Text, Text, Int]).or_default(0).returns(Int32).kernel(
            |input| {
                input.try_map(|(text, pattern, _): (&str, &str, i32)| {
                    with_regex(pattern, "regexp_instr", |regex| {
                        let position =
                            |found: Range<usize>| text[..found.start].encode_utf16().count() as i32 + 1;
                        Ok(first_match(text, regex)?.map_or(0, position))
                    })
                })
            },
        ),
    ]
}

/// Compiling takes far longer than matching, so each thread keeps its latest patterns.
fn with_regex<T>(
    pattern: &str,
    function: &str,
    apply: impl FnOnce(&JavaRegex) -> Result<T>,
) -> Result<Option<T>> {
    const CACHED_PATTERNS: usize = 32;
    thread_local!(static CACHE: RefCell<Vec<JavaRegex>> = const { RefCell::new(Vec::new()) });
    CACHE.with_borrow_mut(|cache| {
        if let Some(regex) = cache.iter().find(|regex| regex.pattern() == pattern) {
            return apply(regex).map(Some);
        }
        let regex = JavaRegex::new(pattern, function)?;
        let result = apply(&regex).map(Some);
        cache.truncate(CACHED_PATTERNS - 1);
        cache.insert(0, regex);
        result
    })
}

/// A group that took no part in the match is empty.
fn group<'a>(captures: &Captures<'a>, index: i32) -> Result<&'a str> {
    match usize::try_from(index) {
        Ok(index) if index < captures.len() => Ok(captures.get(index).map_or("", |group| group.as_str())),
        _ => {
            let message =
                format!("The group index must be between 0 and {}, but is {index}.", captures.len() - 1);
            Err(error::runtime("INVALID_PARAMETER_VALUE.REGEX_GROUP_INDEX", message))
        }
    }
}

fn replace(input: &Input) -> Result<ArrayRef> {
    input.try_map(|(text, pattern, replacement, position): (&str, &str, &str, i32)| {
        with_regex(pattern, "regexp_replace", |regex| {
            let skipped = usize::try_from(position).unwrap_or(1).saturating_sub(1);
            let start = text.char_indices().nth(skipped).map(|(offset, _)| offset);
            let Some((before, text)) =
                start.or((skipped == 0).then_some(0)).map(|start| text.split_at(start))
            else {
                return Ok(text.to_owned());
            };
            let (mut out, mut copied) = (before.to_owned(), 0);
            let mut substitute = |found: Range<usize>, captures: Option<Captures>| {
                out.push_str(&text[copied..found.start]);
                copied = found.end;
                expand(replacement, regex, captures.as_ref(), &mut out)
                    .ok_or_else(|| bad_replacement(replacement, pattern))?;
                check_length(out.len())
            };
            match replacement.contains('$') {
                true => regex.captures(text).try_for_each(|found| {
                    found.and_then(|(span, captures)| substitute(span, Some(captures)))
                })?,
                false => regex.spans(text).try_for_each(|span| substitute(span?, None))?,
            }
            Ok(out + &text[copied..])
        })
    })
}

fn bad_replacement(replacement: &str, pattern: &str) -> SparkError {
    let message = format!(
        "The replacement '{replacement}' has a stray `\\` or `$`, or a group that '{pattern}' lacks."
    );
    error::runtime("INVALID_REGEXP_REPLACE", message)
}

/// Java's replacement syntax: `$1`, `${name}`, and a backslash before anything literal.
fn expand(replacement: &str, regex: &JavaRegex, captures: Option<&Captures>, out: &mut String) -> Option<()> {
    let mut chars = replacement.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '\\' => out.push(chars.next()?),
            '$' if chars.next_if_eq(&'{').is_some() => {
                let name: String = chars.by_ref().take_while(|c| *c != '}').collect();
                out.push_str(captures?.get(regex.group_named(&name)?).map_or("", |group| group.as_str()));
            }
            '$' => {
                let captures = captures?;
                // The longest run of digits that names a group.
                let extended = |index: usize, c: &char| {
                    Some(index * 10 + c.to_digit(10)? as usize).filter(|index| *index < captures.len())
                };
                let mut index = extended(0, &chars.next()?)?;
                while let Some(longer) = chars.peek().and_then(|c| extended(index, c)) {
                    index = longer;
                    chars.next();
                }
                out.push_str(captures.get(index).map_or("", |group| group.as_str()));
            }
            _ => out.push(c),
        }
    }
    Some(())
}

fn first_match(text: &str, regex: &JavaRegex) -> Result<Option<Range<usize>>> {
    regex.spans(text).next().transpose()
}

pub fn split_by<'a>(text: &'a str, pattern: &str, limit: i32) -> Result<Vec<&'a str>> {
    with_regex(pattern, "split", |regex| split(text, regex, limit)).map(Option::unwrap_or_default)
}

/// At most `limit` parts, if that is positive. An empty pattern splits into characters.
fn split<'a>(text: &'a str, regex: &JavaRegex, limit: i32) -> Result<Vec<&'a str>> {
    let cuts = usize::try_from(limit).ok().and_then(|limit| limit.checked_sub(1)).unwrap_or(usize::MAX);
    let last = if regex.pattern().is_empty() { text.len().saturating_sub(1) } else { text.len() };
    let separators = regex.spans(text).filter_ok(|separator| (1..=last).contains(&separator.end));
    let (mut parts, mut start) = (Vec::new(), 0);
    for separator in separators.take(cuts) {
        let separator = separator?;
        parts.push(&text[start..separator.start]);
        start = separator.end;
    }
    parts.push(&text[start..]);
    Ok(parts)
}
