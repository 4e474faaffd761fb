//! The place in the text, and the moves that every rule of the grammar is made of.
//!
//! A phrase is keywords and symbols with spaces between them, such as `WITHIN GROUP (`.

use std::collections::HashMap;

use firesteel_types::{Result, SparkError};
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::window::NamedWindow;
use super::{Parameters, dialect, refusal, tokens};
use crate::depth::{MAX_PLAN_DEPTH, too_deep};

pub struct Grammar<'a> {
    text: &'a str,
    pub tokens: Parser<'static>,
    /// For the position of each opening bracket, that of its partner.
    closers: HashMap<usize, usize>,
    pub parameters: Parameters,
    /// Those that the `SELECT` being read has named.
    pub windows: Vec<NamedWindow>,
    /// How many rules are under way.
    depth: usize,
    /// Of the tree that the innermost rule has built so far. A chain such as `a + b + c` grows it in a loop.
    height: usize,
    /// How many tokens' worth of the plan has been copied.
    pub copied: usize,
}

impl<'a> Grammar<'a> {
    /// Reads the whole of `text` by one rule.
    pub fn read<T>(
        text: &'a str,
        parameters: Parameters,
        rule: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let tokens = tokens::tokenize(text)?;
        let (mut open, mut closers) = (Vec::new(), HashMap::new());
        for (at, token) in tokens.iter().enumerate() {
            match token.token {
                Token::LParen => open.push(at),
                Token::RParen => closers.extend(open.pop().map(|opener| (opener, at))),
                _ => {}
            }
        }
        let tokens = Parser::new(&dialect::Spark).with_tokens_with_locations(tokens);
        let mut grammar =
            Self { text, tokens, closers, parameters, windows: Vec::new(), depth: 0, height: 0, copied: 0 };
        let read = rule(&mut grammar)?;
        while grammar.eat(";") {}
        match grammar.peek(0) {
            Token::EOF => Ok(read),
            _ => Err(grammar.expected("the end of the statement")),
        }
    }

    pub fn position(&self) -> usize {
        self.tokens.index()
    }

    pub fn seek(&mut self, position: usize) {
        (position..self.position()).for_each(|_| self.tokens.prev_token());
        (self.position()..position).for_each(|_| self.advance());
    }

    pub fn advance(&mut self) {
        self.tokens.advance_token();
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        &self.tokens.token_at(self.position() + ahead).token
    }

    /// How far ahead the token after this one is, where brackets and their contents count as one.
    pub fn after(&self, ahead: usize) -> usize {
        self.closers.get(&(self.position() + ahead)).map_or(ahead, |closer| closer - self.position()) + 1
    }

    pub fn is_ahead(&self, ahead: usize, phrase: &str) -> bool {
        phrase.split(' ').zip(ahead..).all(|(part, at)| spelling(self.peek(at)).eq_ignore_ascii_case(part))
    }

    pub fn is_one_of(&self, ahead: usize, phrases: &[&str]) -> bool {
        phrases.iter().any(|phrase| self.is_ahead(ahead, phrase))
    }

    pub fn is_end(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Token::EOF | Token::SemiColon)
    }

    pub fn at(&self, phrase: &str) -> bool {
        self.is_ahead(0, phrase)
    }

    /// Passes over the phrase if it comes next, and says whether it did.
    pub fn eat(&mut self, phrase: &str) -> bool {
        let found = self.at(phrase);
        if found {
            phrase.split(' ').for_each(|_| self.advance());
        }
        found
    }

    pub fn eat_one_of(&mut self, phrases: &[&'static str]) -> Option<&'static str> {
        phrases.iter().copied().find(|phrase| self.eat(phrase))
    }

    pub fn eat_any(&mut self, phrases: &[&'static str]) -> bool {
        self.eat_one_of(phrases).is_some()
    }

    pub fn expect(&mut self, phrase: &str) -> Result<()> {
        if self.eat(phrase) { Ok(()) } else { Err(self.expected(&format!("'{phrase}'"))) }
    }

    /// Applies the rule if `phrase` comes first.
    pub fn clause<T>(
        &mut self,
        phrase: &str,
        rule: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.eat(phrase).then(|| rule(self)).transpose()
    }

    /// One or more, with commas between them.
    pub fn list<T>(&mut self, mut rule: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![rule(self)?];
        while self.eat(",") {
            items.push(rule(self)?);
        }
        Ok(items)
    }

    pub fn bracketed<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.expect("(")?;
        let inside = rule(self)?;
        self.expect(")").map(|()| inside)
    }

    pub fn bracketed_list<T>(&mut self, rule: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.bracketed(|own| own.list(rule))
    }

    /// Like [`bracketed_list`](Self::bracketed_list), but the brackets may be empty.
    pub fn bracketed_items<T>(&mut self, rule: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if self.eat("( )") { Ok(Vec::new()) } else { self.bracketed_list(rule) }
    }

    /// Applies a rule that may lead back to itself.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= MAX_PLAN_DEPTH {
            return Err(too_deep());
        }
        let beside = std::mem::take(&mut self.height);
        self.depth += 1;
        let read = rule(self)?;
        self.depth -= 1;
        self.height = self.height.max(beside);
        Ok(read)
    }

    /// Notes one more level above all that the rule has read. Plans are copied and dropped by recursion.
    pub fn grow(&mut self) -> Result<()> {
        self.height += 1;
        if self.height > MAX_PLAN_DEPTH { Err(too_deep()) } else { Ok(()) }
    }

    /// A syntax error at the next token, with a pointer into its line.
    pub fn expected(&self, what: &str) -> SparkError {
        const CONTEXT_CHARS: usize = 100;
        let next = self.tokens.token_at(self.position());
        let (near, place) = match &next.token {
            Token::EOF => {
                ("end of input".to_owned(), self.tokens.token_at(self.position().saturating_sub(1)).span.end)
            }
            token => (format!("'{:.CONTEXT_CHARS$}'", token.to_string()), next.span.start),
        };
        let [line, column] = [place.line, place.column].map(|from_one| from_one.saturating_sub(1) as usize);
        let hidden = column.saturating_sub(CONTEXT_CHARS);
        let shown = self.text.lines().nth(line).unwrap_or_default().chars().skip(hidden);
        let message = format!(
            "Syntax error at or near {near}: expected {what}. (line {}, pos {column})\n\n== SQL ==\n{}\n{}^^^",
            line + 1,
            shown.take(2 * CONTEXT_CHARS).collect::<String>(),
            "-".repeat(column - hidden),
        );
        refusal("PARSE_SYNTAX_ERROR", message)
    }
}

/// Empty for literals and quoted names, which no phrase matches.
fn spelling(token: &Token) -> &str {
    match token {
        Token::Word(word) if word.quote_style.is_none() => &word.value,
        Token::Comma => ",",
        Token::Period => ".",
        Token::Colon => ":",
        Token::DoubleColon => "::",
        Token::SemiColon => ";",
        Token::LParen => "(",
        Token::RParen => ")",
        Token::LBracket => "[",
        Token::RBracket => "]",
        Token::LBrace => "{",
        Token::RBrace => "}",
        Token::Eq | Token::DoubleEq => "=",
        Token::Neq => "!=",
        Token::Lt => "<",
        Token::Gt => ">",
        Token::LtEq => "<=",
        Token::GtEq => ">=",
        Token::Spaceship => "<=>",
        Token::Plus => "+",
        Token::Minus => "-",
        Token::Mul => "*",
        Token::Div => "/",
        Token::Mod => "%",
        Token::StringConcat => "||",
        Token::Ampersand => "&",
        Token::Pipe => "|",
        Token::Caret => "^",
        Token::Tilde => "~",
        Token::ExclamationMark => "!",
        Token::ShiftLeft => "<<",
        Token::ShiftRight => ">>",
        Token::Arrow => "->",
        Token::RArrow => "=>",
        Token::VerticalBarRightAngleBracket => "|>",
        _ => "",
    }
}
