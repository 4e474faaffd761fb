//! `SELECT`, with its hints and its clauses up to `QUALIFY`.

use firesteel_types::{Result, SparkError};

use super::Grammar;
use crate::plan::{Expr, Node, Query};

impl Grammar<'_> {
    /// From the word after `SELECT` on. It has no `FROM` of its own if its input came before it.
    pub(super) fn select(&mut self, input: Option<Query>) -> Result<Query> {
        if self.at("TRANSFORM (") && self.is_one_of(self.after(1), &["USING", "ROW FORMAT"]) {
            return Err(SparkError::unsupported("SELECT TRANSFORM, which runs a script"));
        }
        self.read_windows_ahead()?;
        let hints = self.hints()?;
        let is_column = self.is_end(1) || self.is_one_of(1, &[",", "FROM", "AS"]);
        let distinct = !is_column && self.eat_one_of(&["DISTINCT", "ALL"]) == Some("DISTINCT");
        let exprs = self.select_list()?;
        let mut input = match input {
            Some(input) => input,
            None => self.clause("FROM", Self::tables)?.unwrap_or_else(|| Node::OneRow.into()),
        };
        if let Some(condition) = self.clause("WHERE", Self::expr)? {
            input = Node::Filter { input, condition }.into();
        }
        let grouping = self.clause("GROUP BY", Self::grouping)?;
        let mut query = Query::from(match (grouping, self.clause("HAVING", Self::expr)?) {
            (None, None) => Node::Project { input, exprs },
            (grouping, having) => {
                Node::Aggregate { input, grouping: grouping.unwrap_or_default(), exprs, having }
            }
        });
        self.skip_windows()?;
        if let Some(condition) = self.clause("QUALIFY", Self::expr)? {
            query = Node::Qualify { input: query, condition }.into();
        }
        if distinct {
            query = Node::Distinct { input: query, on: None }.into();
        }
        Ok(hints.into_iter().rfold(query, |input, (name, args)| Node::Hint { input, name, args }.into()))
    }

    fn select_list(&mut self) -> Result<Vec<Expr>> {
        self.list(|own| {
            let is_column = own.is_end(1) || own.is_one_of(1, &[",", ")", ".", "FROM", "AS"]);
            if own.at("FROM") && !is_column {
                let message = "The select list lacks an item before FROM. Is there a comma too many?";
                return Err(SparkError::analysis("TRAILING_COMMA_IN_SELECT", message));
            }
            own.named_expr()
        })
    }

    fn hints(&mut self) -> Result<Vec<(String, Vec<Expr>)>> {
        let mut hints = Vec::new();
        while self.eat("{") {
            while !self.eat("}") {
                let name = self.identifier()?;
                let args = if self.at("(") { self.bracketed_items(Self::expr)? } else { Vec::new() };
                hints.push((name, args));
                self.eat(",");
                self.grow()?;
            }
        }
        Ok(hints)
    }
}
