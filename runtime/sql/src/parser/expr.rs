//! Operators and predicates. They become calls of the functions that Spark has for them.

use firesteel_types::Result;
use sqlparser::tokenizer::Token;

use super::{Grammar, literal, refusal};
use crate::plan::{Expr, SortOrder};

/// Each operator's phrase, its function, and how tightly it binds. Of two that start alike, the longer comes first.
#[rustfmt::skip]
const OPERATORS: &[(&str, &str, u8)] = &[
    ("*", "*", 7), ("/", "/", 7), ("%", "%", 7), ("DIV", "div", 7),
    ("+", "+", 6), ("-", "-", 6), ("||", "concat", 6),
    ("<<", "<<", 5), (">> >", ">>>", 5), (">>", ">>", 5),
    ("&", "&", 4), ("^", "^", 3), ("|", "|", 2),
    ("=", "=", 1), ("!=", "!=", 1), ("<=>", "<=>", 1),
    ("<", "<", 1), ("<=", "<=", 1), ("! >", "<=", 1), (">", ">", 1), (">=", ">=", 1), ("! <", ">=", 1),
];
const UNARY: u8 = 8;
const PREDICATES: &[&str] = &["BETWEEN", "IN", "LIKE", "ILIKE", "RLIKE", "REGEXP"];

fn negate_if(negated: bool, predicate: Expr) -> Expr {
    if negated { Expr::call("not", vec![predicate]) } else { predicate }
}

impl Grammar<'_> {
    /// An expression, with its alias or aliases if it has any.
    pub(super) fn named_expr(&mut self) -> Result<Expr> {
        let expr = self.expr()?;
        if self.at("AS (") {
            self.advance();
        }
        let names = self.column_names()?;
        if !names.is_empty() {
            return Ok(with_names(expr, names));
        }
        Ok(self.alias()?.iter().fold(expr, |expr, name| expr.alias(name)))
    }

    pub(super) fn exprs(&mut self) -> Result<Vec<Expr>> {
        self.list(Self::expr)
    }

    pub(super) fn expr(&mut self) -> Result<Expr> {
        self.connected("or", |own| own.connected("and", Self::negation))
    }

    fn connected(&mut self, connective: &str, operand: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        self.nested(|own| {
            let mut left = operand(own)?;
            while own.eat(connective) {
                left = Expr::call(connective, vec![left, own.nested(operand)?]);
                own.grow()?;
            }
            Ok(left)
        })
    }

    fn negation(&mut self) -> Result<Expr> {
        if self.eat_any(&["NOT", "!"]) {
            return Ok(negate_if(true, self.nested(Self::negation)?));
        }
        let value = self.value()?;
        if self.eat("IS") {
            return self.is_predicate(value);
        }
        let negated = self.is_one_of(1, PREDICATES) && self.eat("NOT");
        let predicate = match self.eat_one_of(PREDICATES) {
            None => return Ok(value),
            Some("BETWEEN") => {
                let low = self.value()?;
                self.expect("AND")?;
                Expr::call("between", vec![value, low, self.value()?])
            }
            Some("IN") => self.membership(value)?,
            Some("RLIKE" | "REGEXP") => Expr::call("rlike", vec![value, self.value()?]),
            Some(like) => return self.like(&like.to_lowercase(), value, negated),
        };
        Ok(negate_if(negated, predicate))
    }

    fn is_predicate(&mut self, value: Expr) -> Result<Expr> {
        let negated = self.eat("NOT");
        let other = match self.eat_one_of(&["NULL", "UNKNOWN", "TRUE", "FALSE", "DISTINCT FROM"]) {
            None => return Err(self.expected("NULL, TRUE, FALSE, UNKNOWN or DISTINCT FROM")),
            Some("NULL" | "UNKNOWN") => {
                return Ok(Expr::call(if negated { "isnotnull" } else { "isnull" }, vec![value]));
            }
            Some("DISTINCT FROM") => {
                return Ok(negate_if(!negated, Expr::call("<=>", vec![value, self.value()?])));
            }
            Some(truth) => Expr::Literal((truth == "TRUE").into()),
        };
        Ok(negate_if(negated, Expr::call("<=>", vec![value, other])))
    }

    fn membership(&mut self, value: Expr) -> Result<Expr> {
        if self.at("( )") {
            return Err(refusal("INVALID_SQL_SYNTAX.EMPTY_IN_PREDICATE", "IN needs at least one value."));
        }
        if self.at_subquery() {
            return Ok(Expr::InSubquery { expr: Box::new(value), query: self.bracketed(Self::query)? });
        }
        Ok(Expr::call("in", std::iter::once(value).chain(self.bracketed(Self::exprs)?).collect()))
    }

    fn like(&mut self, function: &str, text: Expr, negated: bool) -> Result<Expr> {
        if self.is_ahead(1, "(")
            && let Some(quantifier) = self.eat_one_of(&["ANY", "SOME", "ALL"])
        {
            let folded = |text| if function == "ilike" { Expr::call("lower", vec![text]) } else { text };
            let patterns = self.bracketed(Self::exprs)?.into_iter().map(folded).collect();
            return Ok(Expr::LikeAny {
                text: Box::new(folded(text)),
                patterns,
                all: quantifier == "ALL",
                negated,
            });
        }
        let mut args = vec![text, self.value()?];
        if let Some(escape) = self.clause("ESCAPE", Self::string)? {
            if escape.chars().count() != 1 {
                return Err(refusal(
                    "INVALID_ESC",
                    format!("An escape is one character, unlike '{escape}'."),
                ));
            }
            args.push(Expr::string(&escape));
        }
        Ok(negate_if(negated, Expr::call(function, args)))
    }

    /// An expression without `AND`, `OR`, `NOT` or a predicate at its top.
    pub(super) fn value(&mut self) -> Result<Expr> {
        self.operation(1)
    }

    /// Takes the operators that bind at least as tightly as `weakest`.
    fn operation(&mut self, weakest: u8) -> Result<Expr> {
        self.nested(|own| {
            let mut left = own.operand()?;
            own.grow()?;
            while let Some(&(phrase, function, strength)) =
                OPERATORS.iter().find(|(phrase, ..)| own.at(phrase))
                && strength >= weakest
                && !own.at_pipe(0)
            {
                own.expect(phrase)?;
                left = Expr::call(function, vec![left, own.operation(strength + 1)?]);
                own.grow()?;
            }
            Ok(left)
        })
    }

    fn operand(&mut self) -> Result<Expr> {
        // The sign belongs to the literal, or the smallest int would be a bigint.
        if let (Token::Minus, Token::Number(digits, _)) = (self.peek(0), self.peek(1)) {
            let number = literal::number(&format!("-{digits}"))?;
            self.seek(self.position() + 2);
            return self.suffixes(number);
        }
        if let Some(sign) = self.eat_one_of(&["-", "+", "~"]) {
            return Ok(Expr::call(sign, vec![self.operation(UNARY)?]));
        }
        let primary = self.primary()?;
        self.suffixes(primary)
    }

    pub(super) fn sort_orders(&mut self) -> Result<Vec<SortOrder>> {
        self.list(Self::sort_order)
    }

    pub(super) fn sort_order(&mut self) -> Result<SortOrder> {
        let expr = self.expr()?;
        let ascending = self.eat_one_of(&["ASC", "DESC"]) != Some("DESC");
        let nulls = self.eat_one_of(&["NULLS FIRST", "NULLS LAST"]);
        Ok(SortOrder {
            expr,
            ascending,
            nulls_first: nulls.map_or(ascending, |nulls| nulls == "NULLS FIRST"),
        })
    }
}

pub fn with_names(generator: Expr, names: Vec<String>) -> Expr {
    if names.is_empty() { generator } else { Expr::Aliases { expr: Box::new(generator), names } }
}
