//! Intervals in the standard's form, `INTERVAL '1 02:03' DAY TO MINUTE`, and as `1 month 2 days`.

use firesteel_types::interval::{Span, Unit};
use itertools::Itertools;

use super::datetime::{format_fraction, nanos_of};
use super::trim;
use crate::Period;
use crate::calendar::{HOUR, MINUTE, NANOS, SECOND};

/// What precedes a field that is not the first, and how many of it make the one before.
fn inner_field(unit: Unit) -> (char, i128) {
    match unit {
        Unit::Year | Unit::Month => ('-', 12),
        Unit::Day | Unit::Hour => (' ', 24),
        Unit::Minute | Unit::Second => (':', 60),
    }
}

/// `length` counts months or microseconds, as `span` does.
pub fn format_interval(length: i64, span: Span) -> String {
    let (mut text, mut rest) = (String::from(if length < 0 { "-" } else { "" }), length.unsigned_abs());
    for unit in span.units() {
        text.extend((unit != span.first()).then_some(inner_field(unit).0));
        let (width, unit_length) = (if unit > Unit::Day { 2 } else { 1 }, unit.length().unsigned_abs());
        text += &format!("{:0width$}", rest / unit_length);
        rest %= unit_length;
    }
    if span.last() == Unit::Second {
        text += &format_fraction(rest as i64 * NANOS);
    }
    format!("INTERVAL '{text}' {}", span.to_string().to_uppercase())
}

/// Reads exactly the fields of `span`: alone, as in `1 02:03`, or as a whole literal.
pub fn parse_interval(text: &str, span: Span) -> Option<i64> {
    let text = trim(text);
    let length = match text.split('\'').take(4).collect_vec()[..] {
        [fields] => parse_fields(fields, span)?,
        [keyword, fields, units] if Span::parse(units) == Some(span) => {
            let (keyword, sign) = keyword.split_once(char::is_whitespace)?;
            let (sign, rest) = split_sign(sign.trim_start());
            let is_literal = keyword.eq_ignore_ascii_case("interval") && rest.is_empty();
            sign * parse_fields(fields, span).filter(|_| is_literal)?
        }
        _ => return None,
    };
    if span.counts_months() { i32::try_from(length).ok().map(i64::from) } else { length.try_into().ok() }
}

fn parse_fields(text: &str, span: Span) -> Option<i128> {
    let (sign, text) = split_sign(text);
    let (mut rest, mut length) = if span.last() == Unit::Second { split_fraction(text)? } else { (text, 0) };
    for unit in span.units() {
        let (separator, limit) = inner_field(unit);
        let is_first = unit == span.first();
        let field = if is_first { rest } else { rest.strip_prefix(separator)? };
        let digits;
        (digits, rest) = field.split_at(field.bytes().take_while(u8::is_ascii_digit).count());
        let count = whole_number(digits).filter(|count| is_first || *count < limit)?;
        length += count * i128::from(unit.length());
    }
    rest.is_empty().then_some(sign * length)
}

fn split_sign(text: &str) -> (i128, &str) {
    (if text.starts_with('-') { -1 } else { 1 }, text.strip_prefix(['+', '-']).unwrap_or(text))
}

/// The text before a point, and the microseconds after it.
fn split_fraction(text: &str) -> Option<(&str, i128)> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_valid = fraction.len() <= 9 && fraction.bytes().all(|byte| byte.is_ascii_digit());
    is_valid.then(|| (whole, (nanos_of(fraction) / NANOS).into()))
}

fn whole_number(digits: &str) -> Option<i128> {
    digits.parse::<u64>().ok().filter(|_| !digits.starts_with('+')).map(i128::from)
}

pub fn format_period(Period { months, days, micros }: Period) -> String {
    let whole = [
        (i64::from(months / 12), "years"),
        (i64::from(months % 12), "months"),
        (i64::from(days), "days"),
        (micros / HOUR, "hours"),
        (micros % HOUR / MINUTE, "minutes"),
    ];
    let whole = whole.iter().filter(|(count, _)| *count != 0).map(|(count, unit)| format!("{count} {unit}"));
    let mut terms = whole.collect_vec();
    let rest = (micros % MINUTE).abs();
    if rest != 0 || terms.is_empty() {
        let sign = if micros < 0 { "-" } else { "" };
        terms.push(format!("{sign}{}{} seconds", rest / SECOND, format_fraction(rest % SECOND * NANOS)));
    }
    terms.join(" ")
}

/// Reads `[interval] 1 week -2.5 seconds`. It also gives the first and the last of the units that it met.
pub fn parse_period(text: &str) -> Option<(Period, Unit, Unit)> {
    let mut words = text.split_whitespace().peekable();
    words.next_if(|word| word.eq_ignore_ascii_case("interval"));
    let (mut period, mut units) = (Period::default(), Vec::new());
    while let Some(amount) = words.next() {
        let (sign, amount) = split_sign(amount);
        let amount = if amount.is_empty() { words.next()? } else { amount };
        let (unit, length) = unit_of(words.next()?)?;
        let (whole, fraction) = if length == SECOND { split_fraction(amount)? } else { (amount, 0) };
        let whole = if whole.is_empty() && amount.len() > 1 { 0 } else { whole_number(whole)? };
        let total = sign * (whole * i128::from(length) + fraction);
        match unit {
            Unit::Year | Unit::Month => {
                period.months = (i128::from(period.months) + total).try_into().ok()?
            }
            Unit::Day => period.days = (i128::from(period.days) + total).try_into().ok()?,
            _ => period.micros = (i128::from(period.micros) + total).try_into().ok()?,
        }
        units.push(unit);
    }
    Some((period, *units.iter().min()?, *units.iter().max()?))
}

/// The unit that a word adds to, and how many months, days or microseconds it stands for.
pub fn unit_of(word: &str) -> Option<(Unit, i64)> {
    let word = word.to_lowercase();
    match word.strip_suffix('s').unwrap_or(&word) {
        "week" => Some((Unit::Day, 7)),
        "day" => Some((Unit::Day, 1)),
        "millisecond" => Some((Unit::Second, 1000)),
        "microsecond" => Some((Unit::Second, 1)),
        word => Unit::parse(word).map(|unit| (unit, unit.length())),
    }
}
