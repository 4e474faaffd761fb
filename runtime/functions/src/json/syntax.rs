//! Parses JSON, with the liberties that Spark's options allow. Values keep their own text.

use std::borrow::Cow;

pub use super::dialect::Dialect;

pub const MAX_DEPTH: usize = 100;

const NON_FINITE: [&str; 6] = ["NaN", "Infinity", "+Infinity", "-Infinity", "+INF", "-INF"];

#[derive(Debug)]
pub struct Node<'a> {
    pub text: &'a str,
    pub value: Value<'a>,
}

#[derive(Debug)]
pub enum Value<'a> {
    Null,
    Boolean,
    Integer,
    Float,
    String(Cow<'a, str>),
    Array(Vec<Node<'a>>),
    Object(Vec<(Cow<'a, str>, Node<'a>)>),
}

#[derive(Debug, PartialEq, Eq)]
pub enum Malformed {
    Syntax,
    TooDeep,
}

pub fn is_blank(text: &str) -> bool {
    text.bytes().all(is_space)
}

/// Java's spelling of `text`, if that is one of the words for NaN or an infinity.
pub fn non_finite(text: &str) -> Option<&str> {
    match text {
        "+INF" => Some("Infinity"),
        "-INF" => Some("-Infinity"),
        _ => NON_FINITE.contains(&text).then_some(text),
    }
}

/// The first value in `text`, in Spark's default dialect.
pub fn parse(text: &str) -> Result<Node<'_>, Malformed> {
    parse_as(text, Dialect::default())
}

pub fn parse_as(text: &str, dialect: Dialect) -> Result<Node<'_>, Malformed> {
    Cursor { rest: text, dialect }.node(0)
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

#[derive(Clone, Copy)]
struct Cursor<'a> {
    rest: &'a str,
    dialect: Dialect,
}

impl<'a> Cursor<'a> {
    /// `matches` must treat all bytes outside ASCII alike.
    fn take_while(&mut self, matches: impl Fn(u8) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.bytes().take_while(|byte| matches(*byte)).count());
        self.rest = rest;
        taken
    }

    fn skip(&mut self, word: &str) -> bool {
        self.rest.strip_prefix(word).map(|rest| self.rest = rest).is_some()
    }

    fn skip_space(&mut self) {
        self.take_while(is_space);
        while let Some(rest) = self.after_comment() {
            self.rest = rest;
            self.take_while(is_space);
        }
    }

    fn after_comment(&self) -> Option<&'a str> {
        match self.rest.split_at_checked(2).filter(|_| self.dialect.comments)? {
            ("/*", rest) => rest.split_once("*/").map(|(_, rest)| rest),
            ("//", rest) => Some(rest.split_once(['\n', '\r']).map_or("", |(_, rest)| rest)),
            _ => None,
        }
    }

    fn skip_mark(&mut self, mark: &str) -> bool {
        self.skip_space();
        self.skip(mark)
    }

    fn node(&mut self, depth: usize) -> Result<Node<'a>, Malformed> {
        self.skip_space();
        let start = self.rest;
        let value = match start.bytes().next() {
            Some(b'{' | b'[') if depth == MAX_DEPTH => return Err(Malformed::TooDeep),
            Some(b'{') => Value::Object(self.items("}", |cursor| cursor.member(depth + 1))?),
            Some(b'[') => Value::Array(self.items("]", |cursor| cursor.node(depth + 1))?),
            Some(b'"' | b'\'') => Value::String(self.string().ok_or(Malformed::Syntax)?),
            _ => self.word().ok_or(Malformed::Syntax)?,
        };
        Ok(Node { text: &start[..start.len() - self.rest.len()], value })
    }

    /// Starts at the opening bracket.
    fn items<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, Malformed>,
    ) -> Result<Vec<T>, Malformed> {
        self.rest = &self.rest[1..];
        let mut items = Vec::new();
        while !self.skip_mark(close) {
            if !items.is_empty() && !self.skip(",") {
                return Err(Malformed::Syntax);
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn member(&mut self, depth: usize) -> Result<(Cow<'a, str>, Node<'a>), Malformed> {
        self.skip_space();
        let name = self.name().filter(|_| self.skip_mark(":")).ok_or(Malformed::Syntax)?;
        Ok((name, self.node(depth)?))
    }

    fn name(&mut self) -> Option<Cow<'a, str>> {
        if !self.dialect.unquoted_names || self.rest.starts_with(['"', '\'']) {
            return self.string();
        }
        let name = self.take_while(|byte| {
            !byte.is_ascii() || byte.is_ascii_alphanumeric() || b"_$@#*+-".contains(&byte)
        });
        (!name.is_empty()).then_some(name.into())
    }

    fn word(&mut self) -> Option<Value<'a>> {
        match self.take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.')) {
            "null" => Some(Value::Null),
            "true" | "false" => Some(Value::Boolean),
            word if non_finite(word).is_some() => self.dialect.non_numeric_numbers.then_some(Value::Float),
            word => Cursor { rest: word, ..*self }.number(),
        }
    }

    /// The cursor must hold one number and no more.
    fn number(mut self) -> Option<Value<'a>> {
        self.skip("-");
        self.digits()
            .filter(|whole| whole.len() == 1 || !whole.starts_with('0') || self.dialect.leading_zeros)?;
        if self.rest.is_empty() {
            return Some(Value::Integer);
        }
        if self.skip(".") {
            self.digits()?;
        }
        if self.skip("e") || self.skip("E") {
            self.rest = self.rest.strip_prefix(['+', '-']).unwrap_or(self.rest);
            self.digits()?;
        }
        self.rest.is_empty().then_some(Value::Float)
    }

    fn digits(&mut self) -> Option<&'a str> {
        Some(self.take_while(|byte| byte.is_ascii_digit())).filter(|digits| !digits.is_empty())
    }

    fn string(&mut self) -> Option<Cow<'a, str>> {
        let Dialect { single_quotes, control_characters, .. } = self.dialect;
        let quote =
            ["\"", "'"].into_iter().take(1 + usize::from(single_quotes)).find(|quote| self.skip(quote))?;
        let is_plain =
            |byte| (byte >= b' ' || control_characters) && byte != b'\\' && byte != quote.as_bytes()[0];
        let mut text = Cow::Borrowed(self.take_while(is_plain));
        while !self.skip(quote) {
            text.to_mut().push(self.escape()?);
            text.to_mut().push_str(self.take_while(is_plain));
        }
        Some(text)
    }

    fn escape(&mut self) -> Option<char> {
        if let Some(unit) = self.code_unit() {
            let mut ahead = *self;
            let pair = ahead.code_unit().and_then(|low| char::decode_utf16([unit, low]).next()?.ok());
            let Some(c) = pair.filter(|c| c.len_utf16() == 2) else {
                // Java writes half a surrogate pair as a question mark.
                return Some(char::from_u32(unit.into()).unwrap_or('?'));
            };
            self.rest = ahead.rest;
            return Some(c);
        }
        let mut rest = self.rest.strip_prefix('\\')?.chars();
        let c = match rest.next()? {
            c @ ('"' | '\\' | '/') => c,
            '\'' if self.dialect.single_quotes => '\'',
            'b' => '\x08',
            'f' => '\x0c',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            c if self.dialect.any_escape && c != 'u' => c,
            _ => return None,
        };
        self.rest = rest.as_str();
        Some(c)
    }

    fn code_unit(&mut self) -> Option<u16> {
        let (digits, rest) = self.rest.strip_prefix("\\u")?.split_at_checked(4)?;
        let unit = u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
        self.rest = rest;
        Some(unit)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, ..crate::tests::seeded() })]

        #[test]
        fn agrees_with_serde_on_standard_json(inner in r#"([\[\]{},: é\\.e-]|"a"|"|0|1|null|\\u00e9){0,7}"#) {
            let text = format!("[{inner}]");
            let ours = parse(&text).is_ok_and(|node| node.text == text);
            prop_assert_eq!(ours, serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok(), "{}", text);
        }
    }

    #[test]
    fn depth_is_limited() {
        assert_eq!(parse(&"[".repeat(1 << 20)).unwrap_err(), Malformed::TooDeep);
    }
}
