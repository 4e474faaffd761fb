//! One table in `FROM`, with its sample and its alias.

use firesteel_types::{Result, SparkError};
use sqlparser::tokenizer::Token;

use super::names::literal_name;
use super::query::rename_columns;
use super::{Grammar, invalid, refusal};
use crate::plan::{Expr, Node, Query};

/// What Spark has only for stored tables and streams.
const NOT_BUILT: &[&str] = &[
    "VERSION AS OF",
    "TIMESTAMP AS OF",
    "FOR VERSION",
    "FOR TIMESTAMP",
    "FOR SYSTEM_TIME",
    "CHANGES FROM",
    "WITH (",
];

impl Grammar<'_> {
    pub(super) fn table(&mut self) -> Result<Query> {
        let table = if self.at_subquery() {
            // Even without a name, a subquery hides the tables inside it.
            Node::Alias { input: self.bracketed(Self::query)?, name: "__auto_generated_subquery_name".into() }
                .into()
        } else if self.at("(") {
            self.bracketed(Self::tables)?
        } else if self.eat("VALUES") {
            Node::Values(self.list(Self::row)?).into()
        } else if self.is_ahead(1, "(") && !self.at("IDENTIFIER") {
            self.table_function()?
        } else {
            self.table_name()?
        };
        if let Some(clause) = self.eat_one_of(NOT_BUILT) {
            return Err(SparkError::unsupported(format_args!("`{clause} …` after a table")));
        }
        let table = self.sample(table)?;
        self.table_alias(table)
    }

    pub(super) fn table_alias(&mut self, table: Query) -> Result<Query> {
        let Some(name) = self.alias()? else { return Ok(table) };
        Ok(Node::Alias { input: rename_columns(table, self.column_names()?), name }.into())
    }

    pub(super) fn table_name(&mut self) -> Result<Query> {
        if self.at("IDENTIFIER (") && !self.is_ahead(self.after(1), ".") {
            self.advance();
            let text = self.bracketed(Self::expr)?;
            return Ok(literal_name(&text).map_or(Node::Identifier(text), Node::Table).into());
        }
        Ok(Node::Table(self.name()?).into())
    }

    fn table_function(&mut self) -> Result<Query> {
        let name = self.identifier()?;
        if name.eq_ignore_ascii_case("json_table") {
            return Err(SparkError::unsupported("JSON_TABLE"));
        }
        let args = self.bracketed_items(Self::argument)?;
        if self.eat("WITH ORDINALITY") {
            return Err(SparkError::unsupported("WITH ORDINALITY"));
        }
        Ok(Node::TableFunction { name, args }.into())
    }

    fn row(&mut self) -> Result<Vec<Expr>> {
        Ok(match self.expr()? {
            Expr::Function(row) if row.name == "struct" => row.args,
            only => vec![only],
        })
    }

    /// Applies `TABLESAMPLE (…)`, if it comes next.
    pub(super) fn sample(&mut self, input: Query) -> Result<Query> {
        if !self.eat("TABLESAMPLE") {
            return Ok(input);
        }
        self.eat("BERNOULLI");
        self.expect("(")?;
        let fraction = if self.eat("BUCKET") {
            let taken: u32 = self.whole_number()?;
            self.expect("OUT OF")?;
            f64::from(taken) / f64::from(self.whole_number::<u32>()?)
        } else if let (Token::Number(digits, _), true) = (self.peek(0), self.is_ahead(1, "PERCENT")) {
            let percent: f64 = digits.parse().map_err(|_| invalid("a percentage has no suffix"))?;
            self.seek(self.position() + 2);
            percent / 100.0
        } else {
            let fetch = Some(self.expr()?);
            self.expect("ROWS )")?;
            return Ok(Node::Limit { input, skip: None, fetch }.into());
        };
        self.expect(")")?;
        if !(0.0..=1.0).contains(&fraction) {
            let message = format!("A sample's fraction must be from 0 to 1, not {fraction}.");
            return Err(refusal("INVALID_TABLESAMPLE_FRACTION", message));
        }
        let seed = self.clause("REPEATABLE", |own| own.bracketed(Self::whole_number))?;
        Ok(Node::Sample { input, range: 0.0..fraction, seed }.into())
    }
}
