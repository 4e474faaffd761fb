//! The SQL front end: Spark's grammar, read by recursive descent straight into the unresolved plan.
//!
//! sqlparser supplies the tokens. Its own grammar is not used, because it lacks much of Spark's, reserves words
//! that Spark does not, and accepts the clauses of many other dialects.

mod cursor;
mod data_type;
mod definition;
mod dialect;
mod expr;
mod function;
mod grouping;
mod inquiry;
mod interval;
mod join;
mod literal;
mod names;
mod parameters;
mod pipe;
mod primary;
mod query;
mod reshape;
mod schema;
mod script;
mod select;
mod setting;
mod statement;
mod storage;
mod table;
mod tokens;
mod window;

use std::fmt::Display;

use arrow::datatypes::DataType;
use firesteel_types::{ErrorKind, Result, SparkError};
use sqlparser::parser::{Parser, ParserError};

use self::cursor::Grammar;
pub(crate) use self::interval::literal as interval;
pub use self::parameters::Parameters;
pub(crate) use self::schema::json_or_ddl;
pub use self::schema::schema;
pub use self::script::{is_complete, skip_comments, split_statements};
pub(crate) use self::storage::DECLARED_TYPE;
use crate::plan::{Expr, Name, Statement};

pub(crate) const MAX_SQL_BYTES: usize = 4 << 20;
/// How deeply brackets and subqueries may nest in SQL text.
const MAX_NESTING: usize = 256;

pub fn statement(sql: &str, parameters: Parameters) -> Result<Statement> {
    check_length(sql)?;
    match setting::read(sql)? {
        Some(command) => Ok(Statement::Command(command)),
        None => Grammar::read(sql, parameters, Grammar::statement),
    }
}

/// Parses an item of a select list, as in `selectExpr` and `filter("…")`.
pub fn expression(sql: &str) -> Result<Expr> {
    Grammar::read(sql, Parameters::default(), Grammar::named_expr)
}

/// Parses a table's or a column's name as SQL writes it.
pub(crate) fn identifier(sql: &str) -> Result<Name> {
    Grammar::read(sql, Parameters::default(), Grammar::name)
}

/// Parses a type, or a list of columns such as `a INT, b STRING` as a struct.
pub fn data_type(ddl: &str) -> Result<DataType> {
    parse_all(ddl, data_type::read).or_else(|error| match error.kind {
        ErrorKind::Unsupported if !ddl.trim().contains([' ', ':']) => Err(error),
        _ => parse_all(ddl, data_type::columns).map(DataType::Struct),
    })
}

/// Splits a DataFrame's column name at its dots. Unlike in SQL, only dots and backticks are special.
pub fn name(text: &str) -> Result<Name> {
    let malformed = || {
        let message = format!(
            "Syntax error in the attribute name: {text}. Backticks must come in pairs and enclose a whole part."
        );
        SparkError::analysis("INVALID_ATTRIBUTE_NAME_SYNTAX", message)
    };
    let (mut parts, mut part) = (Vec::new(), String::new());
    let (mut quoted, mut previous) = (false, None);
    let mut chars = text.chars().peekable();
    while let Some(char) = chars.next() {
        match char {
            '`' if quoted && chars.next_if_eq(&'`').is_some() => part.push('`'),
            '`' if quoted && matches!(chars.peek(), None | Some('.')) => quoted = false,
            '`' if !quoted && part.is_empty() => quoted = true,
            '`' => return Err(malformed()),
            '.' if !quoted && (matches!(previous, None | Some('.')) || chars.peek().is_none()) => {
                return Err(malformed());
            }
            '.' if !quoted => parts.push(std::mem::take(&mut part)),
            _ => part.push(char),
        }
        previous = Some(char);
    }
    parts.push(part);
    if quoted { Err(malformed()) } else { Ok(parts) }
}

fn check_length(sql: &str) -> Result<()> {
    if sql.len() > MAX_SQL_BYTES {
        return Err(invalid(format_args!("the statement is longer than {} MiB", MAX_SQL_BYTES >> 20)));
    }
    Ok(())
}

fn parse_all<T>(sql: &str, parse: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
    Grammar::read(sql, Parameters::default(), |grammar| parse(&mut grammar.tokens))
}

fn syntax(error: ParserError) -> SparkError {
    match error {
        ParserError::ParserError(message) | ParserError::TokenizerError(message) => invalid(message),
        ParserError::RecursionLimitExceeded => too_nested(),
    }
}

fn too_nested() -> SparkError {
    invalid(format_args!("brackets, types or subqueries nest more than {MAX_NESTING} deep"))
}

fn invalid(message: impl Display) -> SparkError {
    SparkError::new(ErrorKind::Parse, "PARSE_SYNTAX_ERROR", format!("Syntax error: {message}."))
}

fn unsupported_sql(node: &impl Display) -> SparkError {
    const QUOTED_CHARS: usize = 120;
    let text: String = node.to_string().chars().take(QUOTED_CHARS).collect();
    SparkError::unsupported(format_args!("the SQL `{text}`"))
}

/// Text that follows the grammar, but that Spark's parser turns down all the same.
fn refusal(condition: &str, message: impl Into<String>) -> SparkError {
    SparkError::new(ErrorKind::Parse, condition, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_split_at_dots_outside_backticks() {
        assert_eq!(name("a b.`c.d`.`e``f`").unwrap(), ["a b", "c.d", "e`f"]);
        for malformed in ["a..b", ".a", "a.", "`a", "a`b", "`a`b"] {
            assert_eq!(
                name(malformed).unwrap_err().condition,
                "INVALID_ATTRIBUTE_NAME_SYNTAX",
                "{malformed}"
            );
        }
    }

    #[test]
    fn text_that_would_exhaust_the_parser_is_refused() {
        let nested = |open: &str, core, close: &str, depth| open.repeat(depth) + core + &close.repeat(depth);
        for (sql, cause) in [
            (nested("array<", "int", ">", 50_000), "256 deep"),
            (nested("table(a ", "int", ")", 30_000), "256 deep"),
            (nested("", "1", " + 1", 3000), "2048 deep"),
            (nested("case ", "1", " when 1 then 1 when 2 then 2 end", 24), "too large"),
        ] {
            let message = expression(&sql).unwrap_err().message;
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn schemas_are_types_or_column_lists() {
        let parsed = |ddl| firesteel_types::data_type::name(&data_type(ddl).unwrap());
        assert_eq!(parsed("array<struct<a: long>>"), "array<struct<a:bigint>>");
        assert_eq!(parsed("date date, `b c`: decimal not null"), "struct<date:date,b c:decimal(10,0)>");
        assert_eq!(data_type("a integr").unwrap_err().condition, "UNSUPPORTED_DATATYPE");
    }
}
