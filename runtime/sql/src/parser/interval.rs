//! Interval literals: `INTERVAL 3 DAYS`, `INTERVAL '1' YEAR` and `INTERVAL '2 hours 30 minutes'`.

use datafusion::common::ScalarValue;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::invalid_literal;
use crate::plan::Expr;

const SECOND: i64 = 1_000_000;
const DAY: i64 = 86_400 * SECOND;

/// A field of an interval type, with its length in months or microseconds.
struct Field {
    name: &'static str,
    length: i64,
    /// What precedes the field when it is not the first, as in `1 02:03:04`.
    separator: char,
}

const YEAR_MONTH: &[Field] =
    &[Field { name: "YEAR", length: 12, separator: ' ' }, Field { name: "MONTH", length: 1, separator: '-' }];
const DAY_TIME: &[Field] = &[
    Field { name: "DAY", length: DAY, separator: ' ' },
    Field { name: "HOUR", length: 3600 * SECOND, separator: ' ' },
    Field { name: "MINUTE", length: 60 * SECOND, separator: ':' },
    Field { name: "SECOND", length: SECOND, separator: ':' },
];

#[derive(Clone, Copy)]
struct Unit {
    counts_months: bool,
    /// The position, in `YEAR_MONTH` or `DAY_TIME`, of the field that it adds to.
    field: usize,
    length: i64,
}

fn unit(word: &str) -> Option<Unit> {
    let word = word.to_lowercase();
    let (counts_months, field, length) = match word.strip_suffix('s').unwrap_or(&word) {
        "year" => (true, 0, 12),
        "month" => (true, 1, 1),
        "week" => (false, 0, 7 * DAY),
        "day" => (false, 0, DAY),
        "hour" => (false, 1, 3600 * SECOND),
        "minute" => (false, 2, 60 * SECOND),
        "second" => (false, 3, SECOND),
        "millisecond" => (false, 3, 1000),
        "microsecond" => (false, 3, 1),
        _ => return None,
    };
    Some(Unit { counts_months, field, length })
}

/// Consumes `INTERVAL` and its amounts and units, and returns them as one text.
pub fn read(parser: &mut Parser) -> Result<String, ParserError> {
    parser.advance_token();
    let mut words = Vec::new();
    while let Some(term) = parser.maybe_parse(read_term)? {
        words.push(term);
    }
    if words.is_empty() {
        return match parser.next_token() {
            TokenWithSpan { token: Token::SingleQuotedString(text), .. } => Ok(text),
            other => parser.expected("an interval", other),
        };
    }
    if parser.parse_keyword(Keyword::TO) {
        words.push(format!("to {}", parser.next_token()));
    }
    Ok(words.join(" "))
}

fn read_term(parser: &mut Parser) -> Result<String, ParserError> {
    let negated = !parser.consume_token(&Token::Plus) && parser.consume_token(&Token::Minus);
    let (amount, word) = (parser.next_token(), parser.next_token());
    match (&amount.token, unit(&word.to_string())) {
        (Token::Number(amount, _) | Token::SingleQuotedString(amount), Some(_)) => {
            Ok(match (negated, amount.trim().strip_prefix('-')) {
                (true, Some(positive)) => format!("{positive} {word}"),
                (true, None) => format!("-{} {word}", amount.trim()),
                (false, _) => format!("{amount} {word}"),
            })
        }
        _ => parser.expected("an amount and its unit", amount),
    }
}

pub fn literal(text: &str) -> Result<Expr> {
    if text.contains(" to ") {
        return Err(SparkError::unsupported("intervals written as `unit TO unit`"));
    }
    let malformed = || invalid_literal("INTERVAL", text);
    let words =
        text.split_whitespace().skip_while(|word| word.eq_ignore_ascii_case("interval")).collect_vec();
    let terms: Option<Vec<_>> = words.chunks(2).map(term).collect();
    let terms = terms.ok_or_else(malformed)?;
    let counts_months =
        terms.iter().map(|(_, unit)| unit.counts_months).all_equal_value().map_err(|_| malformed())?;
    let (first, last) =
        terms.iter().map(|(_, unit)| unit.field).minmax().into_option().ok_or_else(malformed)?;
    let total = terms.iter().try_fold(0_i64, |total, (amount, _)| total.checked_add(*amount));
    let total = total.ok_or_else(malformed)?;
    let (value, fields) = if counts_months {
        (ScalarValue::IntervalYearMonth(Some(total.try_into().map_err(|_| malformed())?)), YEAR_MONTH)
    } else {
        (ScalarValue::DurationMicrosecond(Some(total)), DAY_TIME)
    };
    Ok(Expr::Interval { value, sql: spell(total, &fields[first..=last]) })
}

/// An amount and a unit, as months or microseconds. Only seconds may have a fraction.
fn term(words: &[&str]) -> Option<(i64, Unit)> {
    let [amount, word] = words else { return None };
    let unit = unit(word)?;
    let amount = match amount.split_once('.') {
        Some((whole, fraction)) if unit.length == SECOND && fraction.len() <= 6 => {
            format!("{whole}{fraction:0<6}").parse().ok()?
        }
        _ => amount.parse::<i64>().ok()?.checked_mul(unit.length)?,
    };
    Some((amount, unit))
}

fn spell(total: i64, fields: &[Field]) -> String {
    let mut text = String::from(if total < 0 { "-" } else { "" });
    let mut rest = total.unsigned_abs();
    for (position, field) in fields.iter().enumerate() {
        if position > 0 {
            text.push(field.separator);
        }
        let width = if field.length >= SECOND && field.length < DAY { 2 } else { 1 };
        text += &format!("{:0width$}", rest / field.length.unsigned_abs());
        rest %= field.length.unsigned_abs();
    }
    if rest > 0 {
        text += format!(".{rest:06}").trim_end_matches('0');
    }
    let ends = fields.first().into_iter().chain(fields.last()).map(|field| field.name);
    format!("INTERVAL '{text}' {}", ends.dedup().join(" TO "))
}
