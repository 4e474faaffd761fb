//! The SQL front end: sqlparser reads the text, and these modules lower its tree to the unresolved plan.
//!
//! sqlparser accepts the union of many dialects. Lowering therefore takes every node apart whole, so
//! that a clause which we do not act on is an error and never dropped.

mod data_type;
mod dialect;
mod expr;
mod function;
mod grouping;
mod interval;
mod literal;
mod parameters;
mod query;
mod schema;
mod script;
mod statement;
mod table;
mod tokens;

use std::cell::RefCell;
use std::fmt::Display;

use arrow::datatypes::DataType;
use firesteel_types::{ErrorKind, Result, SparkError};
use sqlparser::ast;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

pub(crate) use self::interval::literal as interval;
pub use self::parameters::Parameters;
pub(crate) use self::schema::json_or_ddl;
pub use self::schema::schema;
pub use self::script::{is_complete, skip_comments, split_statements};
use crate::depth::Depth;
use crate::plan::{Expr, Name, Statement};

pub(crate) const MAX_SQL_BYTES: usize = 4 << 20;
/// How deeply brackets and subqueries may nest in SQL text.
const MAX_NESTING: usize = 256;

pub fn statement(sql: &str, parameters: Parameters) -> Result<Statement> {
    check_length(sql)?;
    match statement::setting(sql)? {
        Some(command) => Ok(Statement::Command(command)),
        None => parse_all(sql, |parser| Lowering { parameters, ..Lowering::default() }.statement(parser)),
    }
}

/// Parses an item of a select list, as in `selectExpr` and `filter("…")`.
pub fn expression(sql: &str) -> Result<Expr> {
    parse_all(sql, |parser| Lowering::default().select_item(&parser.parse_select_item().map_err(syntax)?))
}

/// Parses a type, or a list of columns such as `a INT, b STRING` as a struct.
pub fn data_type(ddl: &str) -> Result<DataType> {
    parse_all(ddl, |parser| data_type::lower(&parser.parse_data_type().map_err(syntax)?)).or_else(|error| {
        match error.kind {
            ErrorKind::Unsupported if !ddl.trim().contains([' ', ':']) => Err(error),
            _ => parse_all(ddl, data_type::columns).map(DataType::Struct),
        }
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
    let tokens = tokens::tokenize(sql)?;
    let dialect = dialect::Spark::for_tokens(tokens.len());
    let mut parser =
        Parser::new(&dialect).with_recursion_limit(MAX_NESTING).with_tokens_with_locations(tokens);
    let parsed = parse(&mut parser);
    if dialect.gave_up() {
        return Err(invalid("calls are nested too deeply around a mistake or an ambiguity"));
    }
    let parsed = parsed?;
    while parser.consume_token(&Token::SemiColon) {}
    match parser.peek_token() {
        end if end.token == Token::EOF => Ok(parsed),
        extra => parser.expected("the end of the statement", extra).map_err(syntax),
    }
}

/// Counts depth, because a chain such as `a + b + c + …` parses in a loop but lowers by recursion.
#[derive(Default)]
struct Lowering {
    depth: Depth,
    parameters: Parameters,
    /// Those that the `SELECT` being lowered has named.
    windows: RefCell<Vec<ast::NamedWindowDefinition>>,
}

fn object_name(name: &ast::ObjectName) -> Result<Name> {
    let part = |part: &ast::ObjectNamePart| part.as_ident().map(|ident| ident.value.clone());
    name.0.iter().map(part).collect::<Option<_>>().ok_or_else(|| unsupported_sql(name))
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

/// Fails with the name of the first clause that is present.
fn refuse_clauses(clauses: &[(&str, bool)]) -> Result<()> {
    match clauses.iter().find(|(_, present)| *present) {
        Some((clause, _)) => Err(SparkError::unsupported(format_args!("the {clause} clause"))),
        None => Ok(()),
    }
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
            (nested("ceil(", "1 +", ")", 24), "nested too deeply"),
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
