//! Names and aliases. Spark reserves no word, so only what follows a word tells whether it is a keyword.

use firesteel_types::{Result, SparkError};
use sqlparser::tokenizer::Token;

use super::{Grammar, refusal};
use crate::plan::{Expr, Name};

/// The phrases that can follow an item of a select list or a table, and so are not its alias.
#[rustfmt::skip]
const CONTINUATIONS: &[&str] = &[
    "FROM", "WHERE", "GROUP BY", "HAVING", "QUALIFY", "SELECT", "INTO", "FOR",
    "ORDER BY", "SORT BY", "CLUSTER BY", "DISTRIBUTE BY", "LIMIT", "OFFSET",
    "UNION", "INTERSECT", "EXCEPT", "MINUS", "LATERAL", "PIVOT (", "UNPIVOT", "TABLESAMPLE",
    "JOIN", "INNER", "CROSS", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI", "NATURAL", "ON", "USING",
    "ASOF JOIN", "APPROX NEAREST", "EXACT NEAREST",
];

impl Grammar<'_> {
    pub(super) fn identifier(&mut self) -> Result<String> {
        match <[String; 1]>::try_from(self.name_parts()?) {
            Ok([name]) => Ok(name),
            Err(_) => Err(refusal("IDENTIFIER_TOO_MANY_NAME_PARTS", "A name without dots is needed here.")),
        }
    }

    pub(super) fn name(&mut self) -> Result<Name> {
        let mut name = self.name_parts()?;
        while self.eat(".") {
            name.extend(self.name_parts()?);
        }
        if self.at("-") && matches!(self.peek(1), Token::Word(_)) {
            return Err(refusal("INVALID_IDENTIFIER", "A name with a hyphen needs backticks around it."));
        }
        Ok(name)
    }

    /// A word, or the name inside `IDENTIFIER('…')`.
    pub(super) fn name_parts(&mut self) -> Result<Name> {
        if self.eat("IDENTIFIER (") {
            let text = self.expr()?;
            self.expect(")")?;
            return literal_name(&text);
        }
        let Token::Word(word) = self.peek(0) else { return Err(self.expected("a name")) };
        let name = word.value.clone();
        self.advance();
        Ok(vec![name])
    }

    pub(super) fn is_word(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Token::Word(_))
    }

    pub(super) fn alias(&mut self) -> Result<Option<String>> {
        let stands_alone =
            self.is_end(1) || self.is_one_of(1, &[",", ")", "FROM"]) && !self.at_set_operator(0);
        let goes_on = self.is_one_of(0, CONTINUATIONS) || self.at_window_clause(0);
        let has_alias = self.eat("AS") || self.is_word(0) && (stands_alone || !goes_on);
        has_alias.then(|| self.identifier()).transpose()
    }

    /// `(a, b)`, if it comes next.
    pub(super) fn column_names(&mut self) -> Result<Vec<String>> {
        if self.at("(") && !self.at_query(0) { self.bracketed_list(Self::identifier) } else { Ok(Vec::new()) }
    }

    pub(super) fn string(&mut self) -> Result<String> {
        let start = self.position();
        self.primary()?.as_text().map(str::to_owned).ok_or_else(|| {
            self.seek(start);
            self.expected("a string")
        })
    }
}

/// The name that `IDENTIFIER(text)` stands for, where it must be known before the query is resolved.
pub fn literal_name(text: &Expr) -> Result<Name> {
    fn spell(text: &Expr) -> Option<String> {
        match text {
            Expr::Function(call) if call.name == "concat" => call.args.iter().map(spell).collect(),
            other => other.as_text().map(str::to_owned),
        }
    }
    let text =
        spell(text).ok_or_else(|| SparkError::unsupported("IDENTIFIER of a computed name in this place"))?;
    super::identifier(&text)
}
