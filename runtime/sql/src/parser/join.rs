//! The `FROM` clause: tables, and the joins, lateral views and pivots that extend them.

use firesteel_types::{Result, SparkError};

use super::expr::with_names;
use super::{Grammar, invalid, refusal};
use crate::plan::{Expr, JoinCriteria, JoinKind, Node, Query};

/// Each join nests the plan one deeper, without any recursion in the text.
const MAX_TABLES: usize = 1000;

#[rustfmt::skip]
const JOINS: &[(&str, JoinKind)] = &[
    ("JOIN", JoinKind::Inner), ("INNER JOIN", JoinKind::Inner), ("CROSS JOIN", JoinKind::Cross),
    ("LEFT JOIN", JoinKind::Left), ("LEFT OUTER JOIN", JoinKind::Left),
    ("RIGHT JOIN", JoinKind::Right), ("RIGHT OUTER JOIN", JoinKind::Right),
    ("FULL JOIN", JoinKind::Full), ("FULL OUTER JOIN", JoinKind::Full),
    ("SEMI JOIN", JoinKind::Semi), ("LEFT SEMI JOIN", JoinKind::Semi),
    ("ANTI JOIN", JoinKind::Anti), ("LEFT ANTI JOIN", JoinKind::Anti),
];

impl Grammar<'_> {
    /// In Spark a comma binds like `JOIN`, so an `ON` clause sees every table to its left.
    pub(super) fn tables(&mut self) -> Result<Query> {
        self.nested(|own| {
            own.eat("LATERAL");
            let mut left = own.table()?;
            for _ in 0..MAX_TABLES {
                left = match own.eat(",") {
                    true => own.join(left, JoinKind::Inner, Some(JoinCriteria::None))?,
                    false if own.at_extension() => own.extension(left)?,
                    false => return Ok(left),
                };
                own.grow()?;
            }
            Err(invalid(format_args!("a FROM clause may join at most {MAX_TABLES} tables")))
        })
    }

    pub(super) fn at_extension(&self) -> bool {
        self.is_one_of(0, &["LATERAL VIEW", "PIVOT (", "UNPIVOT", "NATURAL", "ASOF JOIN", "LEFT ASOF JOIN"])
            || JOINS.iter().any(|(phrase, _)| self.at(phrase))
    }

    pub(super) fn extension(&mut self, left: Query) -> Result<Query> {
        match self.eat_one_of(&["LATERAL VIEW", "PIVOT", "UNPIVOT", "ASOF JOIN", "LEFT ASOF JOIN"]) {
            Some("LATERAL VIEW") => return self.lateral_view(left),
            Some("PIVOT") => return self.pivot(left),
            Some("UNPIVOT") => return self.unpivot(left),
            Some(_) => return Err(SparkError::unsupported("ASOF JOIN in SQL text")),
            None => {}
        }
        let natural = self.eat("NATURAL");
        let Some(&(phrase, kind)) = JOINS.iter().find(|(phrase, _)| self.eat(phrase)) else {
            return Err(self.expected("JOIN"));
        };
        if natural && kind == JoinKind::Cross {
            return Err(refusal("INCOMPATIBLE_JOIN_TYPES", format!("A {phrase} cannot be NATURAL.")));
        }
        self.join(left, kind, natural.then_some(JoinCriteria::Natural))
    }

    /// From the right side on. The criteria follow it, unless they are known already.
    fn join(&mut self, left: Query, kind: JoinKind, criteria: Option<JoinCriteria>) -> Result<Query> {
        let lateral = self.eat("LATERAL");
        if lateral && !self.at_subquery() && !self.is_ahead(1, "(") {
            let message = "LATERAL needs a subquery or a table function.";
            return Err(refusal("INVALID_SQL_SYNTAX.LATERAL_WITHOUT_SUBQUERY_OR_TABLE_VALUED_FUNC", message));
        }
        let right = self.table()?;
        let criteria = match criteria {
            Some(known) => known,
            None if self.eat("ON") => JoinCriteria::On(self.expr()?),
            None if self.eat("USING") => JoinCriteria::Using(self.bracketed_list(Self::identifier)?),
            None if self.is_ahead(1, "NEAREST") => {
                return Err(SparkError::unsupported("NEAREST BY in SQL text"));
            }
            None => JoinCriteria::None,
        };
        Ok(Query::from(match criteria {
            criteria if !lateral => Node::Join { left, right, kind, criteria },
            JoinCriteria::None => Node::LateralJoin { left, right, kind, condition: None },
            JoinCriteria::On(condition) => {
                Node::LateralJoin { left, right, kind, condition: Some(condition) }
            }
            JoinCriteria::Using(_) => {
                return Err(refusal(
                    "UNSUPPORTED_FEATURE.LATERAL_JOIN_USING",
                    "A LATERAL join cannot have USING.",
                ));
            }
            JoinCriteria::Natural => {
                return Err(refusal("INCOMPATIBLE_JOIN_TYPES", "A LATERAL join cannot be NATURAL."));
            }
        }))
    }

    fn lateral_view(&mut self, input: Query) -> Result<Query> {
        let outer = self.eat("OUTER");
        let generator = Expr::call(&self.name()?.join("."), self.bracketed_items(Self::argument)?);
        let qualifier = if self.at("AS") { None } else { self.alias()? };
        let mut names = Vec::from_iter(self.alias()?);
        while !names.is_empty() && self.eat(",") {
            names.push(self.identifier()?);
        }
        Ok(Node::Generate { input, generator: with_names(generator, names), outer, qualifier }.into())
    }
}
