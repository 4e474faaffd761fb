//! The values of `:name` and `?`. They join the plan as expressions, and never become SQL text.

use std::collections::HashMap;

use firesteel_types::{Result, SparkError};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::plan::Expr;

#[derive(Default)]
pub struct Parameters {
    pub named: HashMap<String, Expr>,
    pub positional: Vec<Expr>,
}

impl Parameters {
    pub(super) fn value(&self, marker: &str) -> Result<Expr> {
        let by_position = || self.positional.get(marker.strip_prefix('?')?.parse::<usize>().ok()?);
        marker
            .strip_prefix(':')
            .and_then(|name| self.named.get(name))
            .or_else(by_position)
            .cloned()
            .ok_or_else(|| {
                SparkError::analysis(
                    "UNBOUND_SQL_PARAMETER",
                    format!("The parameter {marker} has no value in `args`."),
                )
            })
    }
}

/// Numbers each `?` in the order of the text, which is not always the order of reading.
pub fn number_markers(tokens: &mut [TokenWithSpan]) {
    let markers =
        tokens.iter_mut().filter(|token| matches!(&token.token, Token::Placeholder(marker) if marker == "?"));
    markers.zip(0..).for_each(|(marker, at)| marker.token = Token::Placeholder(format!("?{at}")));
}
