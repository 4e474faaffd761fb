//! Tells queries from commands.

use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::storage::DATABASE;
use super::{Grammar, refusal};
use crate::plan::{Command, ExplainMode, Node, Query, Statement, StorageCommand};

/// The first words of the statements that Spark has, and of which we lack some or all.
const NOT_BUILT: &[&str] = &[
    "ADD", "ALTER", "ANALYZE", "BEGIN", "CACHE", "CALL", "CLEAR", "COMMENT", "CREATE", "DELETE", "DESC",
    "DESCRIBE", "DROP", "INSERT", "LIST", "LOAD", "MERGE", "MSCK", "REFRESH", "REPAIR", "REPLACE", "SHOW",
    "TRUNCATE", "UNCACHE", "UPDATE",
];

impl Grammar<'_> {
    pub(super) fn statement(&mut self) -> Result<Statement> {
        if self.is_end(0) {
            return Err(refusal("PARSE_EMPTY_STATEMENT", "The statement is empty."));
        }
        let start = self.position();
        if let Some(command) = self.command()? {
            return Ok(Statement::Command(command));
        }
        self.seek(start);
        self.whole_query().map(Statement::Query)
    }

    fn command(&mut self) -> Result<Option<Command>> {
        let verb = self.peek(0).to_string().to_uppercase();
        self.advance();
        Ok(Some(match verb.as_str() {
            "CREATE" => return self.create(),
            "DROP" => return self.drop(),
            "SHOW" => return self.show(),
            "DESCRIBE" | "DESC" => return self.describe(),
            "CACHE" => return self.cache(),
            "INSERT" => return Ok(self.insert()?.map(Command::from)),
            "ALTER" | "ANALYZE" | "MSCK" | "REPAIR" | "TRUNCATE" => {
                return Ok(self.maintain(&verb)?.map(Command::from));
            }
            "WITH" => return self.insert_with_tables(),
            "UNCACHE" if self.eat("TABLE") => {
                Command::Uncache { if_exists: self.eat("IF EXISTS"), name: self.name()? }
            }
            "REFRESH" if self.eat("TABLE") => Command::Refresh(self.name()?),
            "REFRESH" if !self.is_word(0) => Command::RefreshPath(self.string()?),
            "CLEAR" if self.eat("CACHE") => Command::ClearCache,
            "DECLARE" => self.declare()?,
            "EXECUTE" => self.execute_immediate()?,
            "SET" if self.eat("TIME ZONE") => self.time_zone()?,
            "SET" if self.eat_any(&["VAR", "VARIABLE"]) => self.assign()?,
            "SET" | "USE" if !self.is_end(1) && self.eat("CATALOG") => {
                Command::UseCatalog(if self.is_word(0) { self.identifier()? } else { self.string()? })
            }
            "USE" => {
                let _ = self.is_word(1) && self.eat_any(DATABASE);
                Command::UseSchema(self.name()?)
            }
            "EXPLAIN" => {
                let mode = match self.eat_one_of(&["EXTENDED", "COST", "FORMATTED", "CODEGEN"]) {
                    Some("EXTENDED") => ExplainMode::Extended,
                    Some("COST") => ExplainMode::Cost,
                    _ => ExplainMode::Simple,
                };
                Command::Explain { mode, query: self.whole_query()? }
            }
            _ => return Ok(None),
        }))
    }

    /// `WITH … INSERT …`. It looks ahead first, so that the tables of a plain query are not read twice.
    fn insert_with_tables(&mut self) -> Result<Option<Command>> {
        let mut outermost = std::iter::successors(Some(0), |ahead| Some(self.after(*ahead)))
            .take_while(|ahead| !self.is_end(*ahead));
        if !outermost.any(|ahead| self.is_one_of(ahead, &["INSERT INTO", "INSERT OVERWRITE"])) {
            return Ok(None);
        }
        let tables = self.common_tables()?;
        self.expect("INSERT")?;
        let Some(StorageCommand::Insert(mut insert)) = self.insert()? else {
            return Err(SparkError::unsupported("this form of INSERT after WITH"));
        };
        insert.query = Node::With { tables, body: insert.query }.into();
        Ok(Some(StorageCommand::Insert(insert).into()))
    }

    pub(super) fn whole_query(&mut self) -> Result<Query> {
        if self.is_one_of(0, NOT_BUILT) {
            let keyword = |ahead| match self.peek(ahead) {
                Token::Word(word) if ahead == 0 || word.keyword != Keyword::NoKeyword => {
                    Some(word.value.to_uppercase())
                }
                _ => None,
            };
            let words = (0..3).map_while(keyword).join(" ");
            return Err(SparkError::unsupported(format_args!("the statement `{words} …`")));
        }
        self.query()
    }
}
