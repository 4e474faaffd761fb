//! Spark's grammar, where sqlparser's own Spark dialect differs from it: escapes, precedence, intervals.

use std::cell::Cell;

use sqlparser::ast::{BinaryOperator, Expr, Ident, UnaryOperator, Value};
use sqlparser::dialect::{Dialect, Precedence};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

use super::interval;

type Parsed<T> = Option<Result<T, ParserError>>;

/// How often the parser may start an expression at the same token, on average.
const TRIES_PER_TOKEN: usize = 64;

#[derive(Debug, Default)]
pub struct Spark {
    /// sqlparser backtracks, which takes exponential time on some nested calls.
    tries_left: Cell<usize>,
}

impl Spark {
    pub fn for_tokens(count: usize) -> Self {
        Self { tries_left: Cell::new((count + 1) * TRIES_PER_TOKEN) }
    }

    pub fn gave_up(&self) -> bool {
        self.tries_left.get() == 0
    }
}

macro_rules! supports {
    ($($feature:ident),* $(,)?) => {
        $(fn $feature(&self) -> bool { true })*
    };
}

impl Dialect for Spark {
    supports!(
        allow_extract_custom,
        allow_extract_single_quotes,
        supports_bitwise_shift_operators,
        supports_comma_separated_trim,
        supports_comment_optimizer_hint,
        supports_cross_join_constraint,
        supports_cte_without_as,
        supports_filter_during_aggregation,
        supports_group_by_expr,
        supports_group_by_with_modifier,
        supports_lambda_functions,
        supports_long_type_as_bigint,
        supports_map_literal_with_angle_brackets,
        supports_nested_comments,
        supports_order_by_all,
        supports_parens_around_table_factor,
        supports_pipe_operator,
        supports_select_item_multi_column_alias,
        supports_select_wildcard_except,
        supports_string_literal_backslash_escape,
        supports_string_literal_concatenation,
        supports_struct_literal,
        supports_table_sample_before_alias,
        supports_values_as_table_factor,
    );

    fn is_delimited_identifier_start(&self, char: char) -> bool {
        char == '`'
    }

    fn is_identifier_start(&self, char: char) -> bool {
        char.is_alphabetic() || char == '_'
    }

    fn is_identifier_part(&self, char: char) -> bool {
        char.is_alphanumeric() || char == '_'
    }

    fn is_reserved_for_identifier(&self, _: Keyword) -> bool {
        false
    }

    fn get_next_precedence(&self, parser: &Parser) -> Parsed<u8> {
        let additive = self.prec_value(Precedence::PlusMinus);
        match parser.peek_token_ref().token {
            Token::StringConcat => Some(Ok(additive)),
            Token::ShiftLeft | Token::ShiftRight => Some(Ok(additive - 1)),
            _ => None,
        }
    }

    fn parse_prefix(&self, parser: &mut Parser) -> Parsed<Expr> {
        self.tries_left.set(self.tries_left.get().saturating_sub(1));
        if self.gave_up() {
            return Some(Err(ParserError::RecursionLimitExceeded));
        }
        let (op, precedence) = match parser.peek_token_ref().token {
            Token::Tilde => (UnaryOperator::BitwiseNot, Precedence::MulDivModOp),
            Token::ExclamationMark => (UnaryOperator::Not, Precedence::UnaryNot),
            _ => return typed_literal(parser).map(Ok),
        };
        parser.advance_token();
        let operand = parser.parse_subexpr(self.prec_value(precedence));
        Some(operand.map(|operand| Expr::UnaryOp { op, expr: Box::new(operand) }))
    }

    /// sqlparser lets the right side of these operators swallow the rest of the expression.
    fn parse_infix(&self, parser: &mut Parser, left: &Expr, precedence: u8) -> Parsed<Expr> {
        use Keyword::{DISTINCT, DIV, FROM, IS, NOT};
        let build: fn(Box<Expr>, Box<Expr>) -> Expr = if parser.parse_keyword(DIV) {
            |left, right| Expr::BinaryOp { left, op: BinaryOperator::MyIntegerDivide, right }
        } else if parser.parse_keywords(&[IS, DISTINCT, FROM]) {
            Expr::IsDistinctFrom
        } else if parser.parse_keywords(&[IS, NOT, DISTINCT, FROM]) {
            Expr::IsNotDistinctFrom
        } else {
            return None;
        };
        Some(parser.parse_subexpr(precedence).map(|right| build(Box::new(left.clone()), Box::new(right))))
    }
}

/// Reads `DATE '…'`, `INTERVAL 1 DAY` and their like, as the type's name and the text of the value.
fn typed_literal(parser: &mut Parser) -> Option<Expr> {
    let Token::Word(word) = &parser.peek_token_ref().token else { return None };
    let prefix = word.quote_style.is_none().then(|| word.value.to_lowercase())?;
    let text = match (prefix.as_str(), &parser.peek_nth_token_ref(1).token) {
        ("interval", _) => parser.maybe_parse(interval::read).ok()??,
        ("date" | "timestamp" | "timestamp_ltz" | "timestamp_ntz", Token::SingleQuotedString(text)) => {
            let text = text.clone();
            parser.advance_token();
            parser.advance_token();
            text
        }
        _ => return None,
    };
    let value = Box::new(Expr::value(Value::SingleQuotedString(text)));
    Some(Expr::Prefixed { prefix: Ident::new(prefix), value })
}
