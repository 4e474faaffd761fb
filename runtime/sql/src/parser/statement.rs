//! Tells queries from commands, and reads the commands, whose syntax is Spark's own.

use arrow::datatypes::Schema;
use firesteel_types::{Result, SparkError};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{IsOptional, Parser, ParserError};
use sqlparser::tokenizer::Token;

use super::script::skip_comments;
use super::{Lowering, data_type, invalid, object_name, parse_all, syntax};
use crate::plan::{Command, ExplainMode, Name, Node, Query, Read, Statement};

/// The first words of the statements that Spark has and we lack.
const NOT_BUILT: &[&str] = &[
    "ADD", "ALTER", "ANALYZE", "BEGIN", "CACHE", "CALL", "CLEAR", "COMMENT", "CREATE", "DECLARE", "DELETE",
    "DROP", "EXECUTE", "FROM", "INSERT", "LIST", "LOAD", "MERGE", "MSCK", "REFRESH", "REPAIR", "REPLACE",
    "SHOW", "TRUNCATE", "UNCACHE", "UPDATE", "USE",
];

/// Reads `SET` and `RESET`, whose values are raw text and not tokens.
pub fn setting(sql: &str) -> Result<Option<Command>> {
    let sql = skip_comments(sql).trim_end_matches(|char: char| char == ';' || char.is_whitespace());
    let (verb, rest) = sql.split_once(char::is_whitespace).unwrap_or((sql, ""));
    let (verb, rest) = (verb.to_uppercase(), rest.trim());
    if verb != "SET" && verb != "RESET" {
        return Ok(None);
    }
    if verb == "SET" && rest.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("time")) {
        let zone = parse_all(rest, |parser| {
            parser.expect_keywords(&[Keyword::TIME, Keyword::ZONE]).map_err(syntax)?;
            match parser.next_token().token {
                Token::SingleQuotedString(zone) => Ok(zone),
                other => Err(SparkError::unsupported(format_args!("SET TIME ZONE {other}"))),
            }
        })?;
        return Ok(Some(Command::Set { key: "spark.sql.session.timeZone".into(), value: Some(zone) }));
    }
    let unquote = |text: &str| {
        let text = text.trim();
        text.strip_prefix('`').and_then(|text| text.strip_suffix('`')).unwrap_or(text).to_owned()
    };
    let (key, value) = match rest.split_once('=') {
        Some((key, value)) if verb == "SET" => (unquote(key), Some(unquote(value))),
        _ => (unquote(rest), None),
    };
    if key.is_empty() || key.starts_with('-') || key.contains(char::is_whitespace) {
        return Err(SparkError::unsupported(format_args!("{verb} of anything but one setting")));
    }
    Ok(Some(if verb == "SET" { Command::Set { key, value } } else { Command::Reset { key } }))
}

impl Lowering {
    pub(super) fn statement(&self, parser: &mut Parser) -> Result<Statement> {
        use Keyword::*;
        let command = if parser.parse_keyword(EXPLAIN) {
            let mode = match parser.parse_one_of_keywords(&[EXTENDED, FORMATTED]) {
                Some(EXTENDED) => ExplainMode::Extended,
                _ => ExplainMode::Simple,
            };
            Command::Explain { mode, query: self.whole_query(parser)? }
        } else if parser.parse_one_of_keywords(&[DESCRIBE, DESC]).is_some() {
            self.describe(parser)?
        } else if parser.parse_keywords(&[SHOW, TABLES]) {
            Command::ShowTables
        } else if parser.parse_keywords(&[DROP, VIEW]) {
            Command::DropView { if_exists: parser.parse_keywords(&[IF, EXISTS]), name: name(parser)? }
        } else if let Some(replace) = parser.maybe_parse(create_view_head).map_err(syntax)? {
            self.create_view(parser, replace)?
        } else {
            return self.whole_query(parser).map(Statement::Query);
        };
        Ok(Statement::Command(command))
    }

    fn whole_query(&self, parser: &mut Parser) -> Result<Query> {
        if parser.parse_keyword(Keyword::TABLE) {
            return Ok(Node::Table(name(parser)?).into());
        }
        let words: Vec<_> = parser.peek_tokens::<3>().iter().map_while(keyword).collect();
        if words.first().is_some_and(|first| NOT_BUILT.contains(&first.as_str())) {
            return Err(SparkError::unsupported(format_args!("the statement `{} …`", words.join(" "))));
        }
        self.query(&*parser.parse_query().map_err(syntax)?)
    }

    fn describe(&self, parser: &mut Parser) -> Result<Command> {
        use Keyword::*;
        if let Some(what) = parser.parse_one_of_keywords(&[DATABASE, EXTENDED, FORMATTED, FUNCTION, SCHEMA]) {
            return Err(SparkError::unsupported(format_args!("DESCRIBE {what:?}")));
        }
        let is_query = parser.parse_keyword(QUERY)
            || [SELECT, WITH, VALUES, TABLE].iter().any(|&word| parser.peek_keyword(word));
        Ok(Command::Describe(if is_query {
            self.whole_query(parser)?
        } else {
            Node::Table(name(parser)?).into()
        }))
    }

    fn create_view(&self, parser: &mut Parser, replace: bool) -> Result<Command> {
        let [name] = <[String; 1]>::try_from(name(parser)?)
            .map_err(|_| invalid("a temporary view's name has only one part"))?;
        if let Ok(Some(columns)) = parser.maybe_parse(|parser| {
            let columns = parser.parse_parenthesized_column_list(IsOptional::Optional, false)?;
            parser.expect_keyword_is(Keyword::AS).map(|()| columns)
        }) {
            let mut query = self.whole_query(parser)?;
            if !columns.is_empty() {
                query =
                    Node::ToDf { input: query, names: columns.into_iter().map(|name| name.value).collect() }
                        .into();
            }
            return Ok(Command::DefineView { name, query, replace });
        }
        Ok(Command::CreateView {
            name,
            columns: Vec::new(),
            query: Node::Read(files(parser)?).into(),
            replace,
        })
    }
}

fn keyword(token: &Token) -> Option<String> {
    match token {
        Token::Word(word) if word.keyword != Keyword::NoKeyword => Some(word.value.to_uppercase()),
        _ => None,
    }
}

fn name(parser: &mut Parser) -> Result<Name> {
    object_name(&parser.parse_object_name(false).map_err(syntax)?)
}

/// Reads `CREATE [OR REPLACE] TEMPORARY VIEW`, and says whether it replaces.
fn create_view_head(parser: &mut Parser) -> Result<bool, ParserError> {
    parser.expect_keyword_is(Keyword::CREATE)?;
    let replace = parser.parse_keywords(&[Keyword::OR, Keyword::REPLACE]);
    parser.expect_one_of_keywords(&[Keyword::TEMP, Keyword::TEMPORARY])?;
    parser.expect_keyword_is(Keyword::VIEW)?;
    Ok(replace)
}

/// Reads `[(columns)] USING format [OPTIONS (…)]`.
fn files(parser: &mut Parser) -> Result<Read> {
    let mut read = Read::default();
    if parser.consume_token(&Token::LParen) {
        read.schema = Some(Schema::new(data_type::columns(parser)?));
        parser.expect_token(&Token::RParen).map_err(syntax)?;
    }
    parser.expect_keyword_is(Keyword::USING).map_err(syntax)?;
    read.format = Some(name(parser)?.join("."));
    if parser.parse_keyword(Keyword::OPTIONS) {
        parser.expect_token(&Token::LParen).map_err(syntax)?;
        let options = parser.parse_comma_separated(option).map_err(syntax)?;
        parser.expect_token(&Token::RParen).map_err(syntax)?;
        for (key, value) in options {
            match key.eq_ignore_ascii_case("path") {
                true => read.paths.push(value),
                false => read.options.push((key, value)),
            }
        }
    }
    Ok(read)
}

fn option(parser: &mut Parser) -> Result<(String, String), ParserError> {
    let mut key = parser.parse_identifier()?.value;
    while parser.consume_token(&Token::Period) {
        key = format!("{key}.{}", parser.parse_identifier()?.value);
    }
    let _ = parser.consume_token(&Token::Eq);
    let value = parser.next_token();
    match &value.token {
        Token::SingleQuotedString(text) | Token::Number(text, _) => Ok((key, text.clone())),
        Token::Word(word) if matches!(word.keyword, Keyword::TRUE | Keyword::FALSE) => {
            Ok((key, word.value.to_lowercase()))
        }
        _ => parser.expected("the option's value", value),
    }
}
