//! Interval literals: `INTERVAL 3 DAYS`, `INTERVAL '2 hours 30 minutes'` and `INTERVAL '1-6' YEAR TO MONTH`.

use datafusion::common::ScalarValue;
use firesteel_functions::text;
use firesteel_types::interval::Span;
use firesteel_types::{ErrorKind, Result, SparkError, qualified};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::invalid_literal;
use crate::plan::Expr;

/// Consumes `INTERVAL` and its amounts and units, and returns them as one text.
pub fn read(parser: &mut Parser) -> Result<String, ParserError> {
    parser.advance_token();
    let mut terms = Vec::new();
    while let Some(term) = parser.maybe_parse(read_term)? {
        terms.push(term);
    }
    match terms.as_slice() {
        [] => match parser.next_token() {
            TokenWithSpan { token: Token::SingleQuotedString(text), .. } => Ok(text),
            other => parser.expected("an interval", other),
        },
        [(fields, first)] if parser.parse_keyword(Keyword::TO) => {
            Ok(format!("INTERVAL '{fields}' {first} TO {}", parser.next_token()))
        }
        _ => Ok(terms.iter().map(|(amount, unit)| format!("{amount} {unit}")).collect::<Vec<_>>().join(" ")),
    }
}

/// An amount with its sign, and its unit.
fn read_term(parser: &mut Parser) -> Result<(String, String), ParserError> {
    let negated = !parser.consume_token(&Token::Plus) && parser.consume_token(&Token::Minus);
    let (amount, unit) = (parser.next_token(), parser.next_token().to_string());
    let (Token::Number(digits, _) | Token::SingleQuotedString(digits), Some(_)) =
        (&amount.token, text::unit_of(&unit))
    else {
        return parser.expected("an amount and its unit", amount);
    };
    let digits = digits.trim();
    match (negated, digits.strip_prefix('-')) {
        (true, Some(positive)) => Ok((positive.to_owned(), unit)),
        (true, None) => Ok((format!("-{}", digits.trim_start_matches('+')), unit)),
        (false, _) => Ok((digits.to_owned(), unit)),
    }
}

/// The interval that `text` describes, with all the fields of its kind.
pub fn literal(text: &str) -> Result<Expr> {
    Ok(Expr::Literal(parse(text)?.0))
}

/// The interval that `text` describes, whose type has the fields that it names.
pub fn qualified_literal(text: &str) -> Result<Expr> {
    let (value, span) = parse(text)?;
    Ok(Expr::Literal(qualified::literal(value, &span.data_type())?))
}

fn parse(text: &str) -> Result<(ScalarValue, Span)> {
    let (length, span) = match text.rsplit_once('\'') {
        Some((_, units)) => {
            let parsed = Span::parse(units).and_then(|span| Some((text::parse_interval(text, span)?, span)));
            parsed.ok_or_else(|| malformed(text, "its value must have exactly the fields that it names"))?
        }
        None => sum_of_units(text)?,
    };
    let value = match span.counts_months() {
        true => ScalarValue::IntervalYearMonth(length.try_into().ok()),
        false => ScalarValue::DurationMicrosecond(Some(length)),
    };
    Ok((value, span))
}

fn sum_of_units(text: &str) -> Result<(i64, Span)> {
    let (period, first, last) = text::parse_period(text).ok_or_else(|| invalid_literal("INTERVAL", text))?;
    let span = Span::new(first, last).ok_or_else(|| {
        malformed(text, "years and months do not mix with days and time; use `make_interval`")
    })?;
    let length = (i128::from(period.months) + period.day_time()).try_into().map_err(|_| {
        let condition = "INTERVAL_ARITHMETIC_OVERFLOW.WITHOUT_SUGGESTION";
        SparkError::new(ErrorKind::Arithmetic, condition, format!("The interval {text} is too long."))
    })?;
    Ok((length, span))
}

fn malformed(text: &str, reason: &str) -> SparkError {
    let message = format!("Error parsing the interval {text}: {reason}.");
    SparkError::new(ErrorKind::Parse, "INVALID_INTERVAL_FORMAT.UNMATCHED_FORMAT_STRING", message)
}
