//! Pipe syntax: `FROM t |> WHERE … |> SELECT …`.

use firesteel_types::{Result, SparkError};

use super::Grammar;
use super::query::{ORGANIZERS, ordinal};
use crate::plan::{Expr, Node, Query};

/// A lone `|` is a pipe too, before one of these.
const STAGES: &[&str] =
    &["SELECT", "EXTEND", "SET", "DROP", "AS", "WHERE", "AGGREGATE", "TABLESAMPLE", "JOIN"];

impl Grammar<'_> {
    pub(super) fn at_pipe(&self, ahead: usize) -> bool {
        let starts_stage =
            |at| self.is_one_of(at, STAGES) || self.is_one_of(at, ORGANIZERS) || self.at_set_operator(at);
        self.is_ahead(ahead, "|>") || self.is_ahead(ahead, "|") && starts_stage(ahead + 1)
    }

    pub(super) fn pipes(&mut self, mut input: Query) -> Result<Query> {
        while self.eat_any(&["|>", "|"]) {
            input = self.stage(Node::Sealed(input).into())?;
            self.grow()?;
        }
        Ok(input)
    }

    fn stage(&mut self, input: Query) -> Result<Query> {
        Ok(Query::from(
            match self.eat_one_of(&["SELECT", "EXTEND", "SET", "DROP", "AS", "WHERE", "AGGREGATE"]) {
                Some("SELECT") => return self.select(Some(input)),
                Some("EXTEND") => Node::Project {
                    input,
                    exprs: [vec![Expr::star()], self.list(Self::named_expr)?].concat(),
                },
                Some("SET") => return self.assignments(input),
                Some("DROP") => {
                    let rest = Expr::StarExcept { qualifier: Vec::new(), names: self.list(Self::name)? };
                    Node::Project { input, exprs: vec![rest] }
                }
                Some("AS") => Node::Alias { input, name: self.identifier()? },
                Some("WHERE") => Node::Filter { input, condition: self.expr()? },
                Some(_) => self.aggregation(input)?,
                None if self.at("TABLESAMPLE") => return self.sample(input),
                None if self.at_set_operator(0) => return self.set_operation(input, Self::simple_query),
                None if self.is_one_of(0, ORGANIZERS) => return self.organize(input),
                None if self.at_extension() => return self.extension(input),
                None => return Err(self.expected("a pipe operator such as SELECT or WHERE")),
            },
        ))
    }

    /// Each sees the ones before it.
    fn assignments(&mut self, mut input: Query) -> Result<Query> {
        loop {
            let name = self.identifier()?;
            self.expect("=")?;
            input = Node::SetColumn { input, name, value: self.expr()? }.into();
            self.grow()?;
            if !self.eat(",") {
                return Ok(input);
            }
        }
    }

    fn aggregation(&mut self, input: Query) -> Result<Node> {
        let aggregates = if self.at("GROUP BY") { Vec::new() } else { self.list(Self::named_expr)? };
        let keys = self.clause("GROUP BY", |own| own.list(Self::named_expr))?.unwrap_or_default();
        if keys.iter().any(|key| matches!(ordinal(key.clone()), Expr::Ordinal(_))) {
            return Err(SparkError::unsupported("a column's position in `|> AGGREGATE`"));
        }
        let grouping = keys.iter().map(Expr::unaliased).cloned().collect();
        Ok(Node::Aggregate { input, grouping, exprs: [keys, aggregates].concat(), having: None })
    }
}
