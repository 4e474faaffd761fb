//! Spark's lexical rules, applied to sqlparser's tokens: escapes, raw strings and number suffixes.

use std::iter::once;

use firesteel_types::Result;
use itertools::Itertools;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Span, Token, TokenWithSpan, Tokenizer, TokenizerError, Whitespace};

use super::{MAX_NESTING, check_length, dialect, invalid, refusal, too_nested};

pub const MAX_TOKENS: usize = 200_000;
const NUMBER_SUFFIXES: [&str; 6] = ["y", "s", "l", "f", "d", "bd"];

/// The tokens without spaces and comments. A hint becomes its own tokens, between braces.
pub fn tokenize(sql: &str) -> Result<Vec<TokenWithSpan>> {
    check_length(sql)?;
    let mut tokens = Vec::new();
    for token in words_and_symbols(sql)? {
        let takes_hint = tokens.last().is_some_and(|last: &TokenWithSpan| match &last.token {
            Token::Word(word) => word.keyword == Keyword::SELECT,
            other => *other == Token::RBrace,
        });
        match &token.token {
            Token::Whitespace(Whitespace::MultiLineComment(text))
                if let Some(hint) = text.strip_prefix('+').filter(|_| takes_hint) =>
            {
                let inside = words_and_symbols(hint)?.into_iter().filter(|token| !is_space(token));
                let hint = once(Token::LBrace).chain(inside.map(|own| own.token)).chain([Token::RBrace]);
                tokens.extend(hint.map(|own| TokenWithSpan::new(own, token.span)));
            }
            Token::Whitespace(_) => {}
            _ => tokens.push(token),
        }
    }
    if tokens.len() > MAX_TOKENS {
        return Err(invalid(format_args!("the statement has more than {MAX_TOKENS} tokens")));
    }
    check_nesting(&tokens)?;
    super::parameters::number_markers(&mut tokens);
    Ok(tokens)
}

fn words_and_symbols(sql: &str) -> Result<Vec<TokenWithSpan>> {
    let malformed = |error: TokenizerError| match error.message.contains("comment") {
        true => refusal("UNCLOSED_BRACKETED_COMMENT", "A comment lacks its closing */."),
        false => invalid(error),
    };
    let raw = Tokenizer::new(&dialect::Spark, sql).with_unescape(false).tokenize_with_location();
    let mut tokens = Vec::new();
    for token in raw.map_err(malformed)? {
        push(&mut tokens, token);
    }
    Ok(tokens)
}

/// Types are read by a recursion that has no limit of its own.
fn check_nesting(tokens: &[TokenWithSpan]) -> Result<()> {
    let (mut brackets, mut types) = (0_usize, 0_usize);
    let tokens = tokens.iter().map(|token| &token.token);
    for (previous, token) in tokens.tuple_windows() {
        match (previous, token) {
            (Token::Word(word), Token::Lt)
                if matches!(word.keyword, Keyword::ARRAY | Keyword::MAP | Keyword::STRUCT) =>
            {
                types += 1
            }
            (_, Token::Gt) => types = types.saturating_sub(1),
            (_, Token::ShiftRight) => types = types.saturating_sub(2),
            (_, Token::LParen) => brackets += 1,
            (_, Token::RParen) => brackets = brackets.saturating_sub(1),
            _ => {}
        }
        if brackets + types > MAX_NESTING {
            return Err(too_nested());
        }
    }
    Ok(())
}

fn is_space(token: &TokenWithSpan) -> bool {
    matches!(token.token, Token::Whitespace(_))
}

fn push(tokens: &mut Vec<TokenWithSpan>, TokenWithSpan { token, span }: TokenWithSpan) {
    let token = match token {
        Token::SingleQuotedString(text) => return push_string(tokens, &text, '\'', span),
        Token::DoubleQuotedString(text) => return push_string(tokens, &text, '"', span),
        Token::Number(digits, true) => Token::Number(digits + "l", false),
        Token::Word(word) if word.quote_style.is_some() => {
            Token::make_word(&word.value.replace("``", "`"), word.quote_style)
        }
        Token::Word(word) => match tokens.pop_if(|last| matches!(last.token, Token::Number(..))) {
            // A word that touches a number is its suffix, or else the two are one name, as in `2nd`.
            Some(number) if NUMBER_SUFFIXES.contains(&word.value.to_lowercase().as_str()) => {
                Token::Number(format!("{}{}", number.token, word.value.to_lowercase()), false)
            }
            Some(number) => Token::make_word(&format!("{}{}", number.token, word.value), None),
            None => Token::Word(word),
        },
        other => other,
    };
    tokens.push(TokenWithSpan { token, span });
}

fn push_string(tokens: &mut Vec<TokenWithSpan>, text: &str, quote: char, span: Span) {
    let is_raw_prefix = |last: &mut TokenWithSpan| matches!(&last.token, Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case("r"));
    let text = if tokens.pop_if(is_raw_prefix).is_some() { text.to_owned() } else { unescape(text, quote) };
    tokens.push(TokenWithSpan { token: Token::SingleQuotedString(text), span });
}

fn unescape(mut text: &str, quote: char) -> String {
    // UTF-16, because `\uD83D\uDE00` is one character.
    let mut units = Vec::new();
    while let Some(first) = text.chars().next() {
        text = &text[first.len_utf8()..];
        match first {
            '\\' => text = unescape_one(text, &mut units),
            _ => units.extend(first.encode_utf16(&mut [0; 2]).iter()),
        }
        if first == quote {
            text = text.strip_prefix(quote).unwrap_or(text);
        }
    }
    String::from_utf16_lossy(&units)
}

/// Appends what the text after a backslash stands for, and returns the rest.
fn unescape_one<'a>(text: &'a str, units: &mut Vec<u16>) -> &'a str {
    let Some(first) = text.chars().next() else { return text };
    let number = |range: std::ops::Range<usize>, radix| {
        let digits =
            text.get(range.clone()).filter(|digits| digits.chars().all(|char| char.is_digit(radix)))?;
        Some((u32::from_str_radix(digits, radix).ok()?, range.end))
    };
    let code = match first {
        'u' => number(1..5, 16),
        'U' => number(1..9, 16),
        '0' | '1' => number(0..3, 8),
        _ => None,
    };
    let (code, length) = code.unwrap_or_else(|| {
        let char = match first {
            '0' => '\0',
            'b' => '\u{8}',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'Z' => '\u{1a}',
            other => other,
        };
        (char.into(), first.len_utf8())
    });
    // These two keep their backslash, for LIKE.
    if matches!(first, '%' | '_') {
        units.push(b'\\'.into());
    }
    match u16::try_from(code) {
        Ok(unit) => units.push(unit),
        Err(_) => {
            let char = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
            units.extend(char.encode_utf16(&mut [0; 2]).iter());
        }
    }
    &text[length..]
}
