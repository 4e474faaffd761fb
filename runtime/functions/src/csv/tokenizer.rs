//! Splits one record into fields.
//!
//! Spark's rules are not RFC 4180's, so no CSV library gives its values. Quotes count only at the start of
//! a field, blanks may follow the closing one, and after a stray one the field is raw text up to the next
//! separator.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::text::values::Cell;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dialect {
    /// Never empty.
    pub separator: String,
    pub quote: Option<u8>,
    pub escape: Option<u8>,
    pub trim_start: bool,
    pub trim_end: bool,
}

impl Dialect {
    /// A short cut for a line whose fields are just what lies between its separators, as most are.
    /// It must hold no line end.
    pub fn plain_fields<'a>(&self, line: &'a str) -> Option<impl Iterator<Item = Cell<'a>> + use<'a>> {
        let [separator] = *self.separator.as_bytes() else { return None };
        let has_quote = self.quote.is_some_and(|quote| memchr::memchr(quote, line.as_bytes()).is_some());
        if has_quote || self.trim_start || self.trim_end {
            return None;
        }
        let mut start = 0;
        Some(line.as_bytes().split(move |byte| *byte == separator).map(move |bytes| {
            let text = &line[start..start + bytes.len()];
            start += bytes.len() + 1;
            (!text.is_empty()).then_some(Cow::Borrowed(text))
        }))
    }
}

/// A sign that the file was written in another dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oddity {
    UnclosedQuote,
    UnescapedQuote,
}

pub struct Tokenizer<'a, 'd> {
    text: &'a str,
    dialect: &'d Dialect,
    /// Each ends the record outside quotes, but the second not within an unquoted value. Neither is empty.
    line_ends: [&'d str; 2],
    position: usize,
    pub oddity: Option<Oddity>,
}

impl<'a, 'd> Tokenizer<'a, 'd> {
    pub fn new(text: &'a str, dialect: &'d Dialect, newline: &'d str) -> Self {
        Self { text, dialect, line_ends: [newline, "\n"], position: 0, oddity: None }
    }

    /// For a text whose line breaks belong to its values. Spark then ends a line at a character that none has.
    pub(super) fn of_one_record(text: &'a str, dialect: &'d Dialect) -> Self {
        Self { text, dialect, line_ends: ["\u{ffff}"; 2], position: 0, oddity: None }
    }

    /// `None` for a field with nothing in it, not even quotes.
    pub fn field(&mut self) -> Cell<'a> {
        if self.dialect.trim_start {
            self.skip_blanks();
        }
        match self.dialect.quote {
            Some(quote) if self.rest().first() == Some(&quote) => Some(self.quoted(quote)),
            _ => Some(self.raw_from(self.position)).filter(|text| !text.is_empty()).map(Cow::Borrowed),
        }
    }

    /// Steps over the separator after a field, if there is one.
    pub fn next_field(&mut self) -> bool {
        let found = self.is_at(&self.dialect.separator);
        if found {
            self.position += self.dialect.separator.len();
        }
        found
    }

    /// The length of the record, and that of the line end after it: 0 where the text ends.
    pub fn end(&self) -> (usize, usize) {
        let line_end = self.line_ends.into_iter().find(|newline| self.is_at(newline));
        (self.position, line_end.map_or(0, str::len))
    }

    /// Steps over the rest of the line, whatever it holds.
    pub fn skip_line(&mut self) {
        while !self.rest().is_empty() && self.end().1 == 0 {
            self.position += 1;
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.position..]
    }

    fn is_at(&self, mark: &str) -> bool {
        match mark.as_bytes() {
            [byte] => self.rest().first() == Some(byte),
            bytes => self.rest().starts_with(bytes),
        }
    }

    fn is_at_field_end(&self) -> bool {
        self.is_at(&self.dialect.separator) || self.rest().is_empty() || self.end().1 > 0
    }

    fn skip_blanks(&mut self) {
        while self.rest().first().is_some_and(|byte| *byte <= b' ') && !self.is_at_field_end() {
            self.position += 1;
        }
    }

    /// Advances to the end of the field, and gives the text since `start`.
    fn raw_from(&mut self, start: usize) -> &'a str {
        let (separator, newline) = (self.dialect.separator.as_bytes()[0], self.line_ends[0].as_bytes()[0]);
        let mut is_done = self.is_at_field_end();
        while !is_done {
            // Most fields are too short for memchr to pay.
            let rest = &self.rest()[1..];
            let may_end = |byte: &u8| *byte == separator || *byte == newline;
            self.position += 1 + rest.iter().position(may_end).unwrap_or(rest.len());
            is_done = self.is_at_field_end();
        }
        let text = &self.text[start..self.position];
        if self.dialect.trim_end { text.trim_end_matches(|c| c <= ' ') } else { text }
    }

    fn quoted(&mut self, quote: u8) -> Cow<'a, str> {
        let (text, escape) = (self.text, self.dialect.escape);
        self.position += 1;
        if self.rest().is_empty() {
            return Cow::Borrowed(&text[self.position - 1..]);
        }
        // The value is `kept` followed by the text since `start`. Most need no copy.
        let (mut kept, mut start) = (String::new(), self.position);
        let is_empty_value = || {
            self.rest()
                .strip_prefix(&[quote])
                .is_some_and(|after| after.starts_with(self.dialect.separator.as_bytes()))
        };
        if escape.is_none() && !is_empty_value() {
            // Spark's parser takes the start of a value for an escape when there is none.
            self.position += self.rest().iter().take_while(|byte| **byte == quote).count();
        }
        let end = loop {
            let Some(offset) = memchr::memchr2(quote, escape.unwrap_or(quote), self.rest()) else {
                self.oddity = Some(Oddity::UnclosedQuote);
                self.position = text.len();
                break text.len();
            };
            let mark = self.position + offset;
            self.position = mark + 1;
            let (byte, next) = (text.as_bytes()[mark], self.rest().first().copied());
            if Some(byte) == escape && (next == Some(quote) || next == escape) {
                kept.push_str(&text[start..mark]);
                start = self.position;
                self.position += 1;
            } else if byte != quote {
                if next.is_none() {
                    break mark;
                }
            } else if next == Some(quote) {
                self.oddity = Some(Oddity::UnescapedQuote);
            } else {
                self.skip_blanks();
                if self.is_at_field_end() {
                    break mark;
                }
                self.oddity = Some(Oddity::UnescapedQuote);
                return Cow::Owned(format!("{}{kept}{}", char::from(quote), self.raw_from(start)));
            }
        };
        if kept.is_empty() { Cow::Borrowed(&text[start..end]) } else { Cow::Owned(kept + &text[start..end]) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn dialect(separator: &str, escape: u8) -> Dialect {
        let (quote, escape) = (Some(b'"'), Some(escape));
        Dialect { separator: separator.into(), quote, escape, trim_start: false, trim_end: false }
    }

    fn fields(text: &str, separator: &str, escape: u8) -> Vec<String> {
        let dialect = dialect(separator, escape);
        let mut tokenizer = Tokenizer::new(text, &dialect, "\r\n");
        let mut fields = vec![tokenizer.field().unwrap_or_default().into_owned()];
        while tokenizer.next_field() {
            fields.push(tokenizer.field().unwrap_or_default().into_owned());
        }
        fields
    }

    proptest! {
        #![proptest_config(crate::tests::seeded())]

        #[test]
        fn quoted_values_come_back(
            values in prop::collection::vec("[a§©,|\"\\\\ \r\n]{0,6}", 1..5),
            separator in ",|§|\\|\\|",
        ) {
            let double = |value: &String| format!("\"{}\"", value.replace('"', "\"\""));
            let doubled: Vec<_> = values.iter().map(double).collect();
            prop_assert_eq!(&fields(&doubled.join(&separator), &separator, b'"'), &values);
            let escape = |value: &String| format!("\"{}\"", value.replace('\\', "\\\\").replace('"', "\\\""));
            let escaped: Vec<_> = values.iter().map(escape).collect();
            prop_assert_eq!(&fields(&escaped.join(&separator), &separator, b'\\'), &values);
        }

        #[test]
        fn the_short_cut_changes_no_field(line in "[a§,\\\\ ]{0,12}") {
            let plain = dialect(",", b'\\').plain_fields(&line).unwrap();
            prop_assert_eq!(Vec::from_iter(plain.map(Option::unwrap_or_default)), fields(&line, ",", b'\\'));
        }

        #[test]
        fn unquoted_text_splits_at_each_separator(text in "[a§©|\\\\ \r]{0,12}", separator in "§|\\|\\|") {
            prop_assert_eq!(fields(&text, &separator, b'\\'), text.split(&separator).collect::<Vec<_>>());
        }
    }
}
