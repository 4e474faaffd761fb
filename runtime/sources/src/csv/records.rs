//! Finds the records of a split, skipping blank lines and comments, and warns of a likely wrong dialect.

use std::borrow::Cow;

use firesteel_functions::csv::{Oddity, Tokenizer};
use firesteel_functions::text::values::Cell;

use super::Csv;
use crate::report::warn_once;
use crate::textual::{Block, Place};

const COMMON_SEPARATORS: [(char, &str); 4] = [(';', ";"), ('\t', r"\t"), ('|', "|"), (',', ",")];
const RECORDS_TO_COMPARE: usize = 10;

pub struct Records {
    pub csv: Csv,
    pub place: Place,
    /// The option's line end, or else with `multiLine` the first in the file.
    newline: Option<String>,
    at_first_record: bool,
    has_warned: bool,
}

impl Records {
    pub fn new(csv: &Csv, place: Place) -> Self {
        let newline = csv.framing.line_separator.clone();
        Self { csv: csv.clone(), newline, at_first_record: place.starts_file, has_warned: false, place }
    }

    /// Takes the next record's text from `block`, and puts at most `max` of its fields in `fields`.
    pub fn next<'a>(
        &mut self,
        block: &mut Block<'a>,
        fields: &mut Vec<Cell<'a>>,
        max: usize,
    ) -> Option<&'a str> {
        fields.clear();
        let (record, oddity) = match self.csv.framing.multi_line {
            true => self.spanning_lines(block, fields, max)?,
            false => self.within_line(block, fields, max)?,
        };
        if std::mem::take(&mut self.at_first_record)
            && let Some(advice) = self.separator_advice(record)
        {
            self.has_warned = true;
            warn_once(advice);
        }
        if let Some(oddity) = oddity.filter(|_| !self.has_warned) {
            self.has_warned = true;
            self.warn_of(oddity);
        }
        Some(record)
    }

    /// Warns if the next records are wider than the first, as those under a title are.
    pub fn check_width(&mut self, block: &mut Block, first_width: usize) {
        let mut fields = Vec::new();
        for _ in 0..RECORDS_TO_COMPARE {
            if self.next(block, &mut fields, self.csv.max_columns).is_none() || self.has_warned {
                return;
            }
            if fields.iter().skip(first_width).any(Option::is_some) {
                return warn_once(format!(
                    "{} has records with more fields than its first, and the extra ones are dropped. If the \
                     first line is a title, remove it, or skip it with the option `comment`.",
                    self.place.file
                ));
            }
        }
    }

    fn within_line<'a>(
        &self,
        block: &mut Block<'a>,
        fields: &mut Vec<Cell<'a>>,
        max: usize,
    ) -> Option<(&'a str, Option<Oddity>)> {
        loop {
            let line = block.line(&self.csv.framing)?;
            if self.csv.notation.is_comment(line) || line.bytes().all(|byte| byte <= b' ') {
                continue;
            }
            if self.newline.is_none()
                && let Some(plain) = self.csv.notation.dialect.plain_fields(line)
            {
                fields.extend(plain.take(max));
                return Some((line, None));
            }
            let mut tokenizer =
                Tokenizer::new(line, &self.csv.notation.dialect, self.newline.as_deref().unwrap_or("\n"));
            while fields.len() < max && (fields.is_empty() || tokenizer.next_field()) {
                fields.push(tokenizer.field());
            }
            return Some((line, tokenizer.oddity));
        }
    }

    fn spanning_lines<'a>(
        &mut self,
        block: &mut Block<'a>,
        fields: &mut Vec<Cell<'a>>,
        max: usize,
    ) -> Option<(&'a str, Option<Oddity>)> {
        if self.newline.is_none() {
            self.newline = Some(first_newline(block)?.to_owned());
        }
        let newline = self.newline.as_deref()?;
        let normalizes = self.csv.framing.line_separator.is_none() && newline != "\n";
        while !block.rest.is_empty() {
            let mut tokenizer = Tokenizer::new(block.rest, &self.csv.notation.dialect, newline);
            let is_comment = self.csv.notation.is_comment(block.rest);
            if is_comment {
                tokenizer.skip_line();
            } else {
                fields.push(tokenizer.field());
                while tokenizer.next_field() {
                    fields.extend(Some(tokenizer.field()).filter(|_| fields.len() < max));
                }
            }
            let (length, line_end) = tokenizer.end();
            if line_end == 0 && !block.is_last {
                return None;
            }
            let record = &block.rest[..length];
            block.rest = &block.rest[length + line_end..];
            let is_blank = record.is_empty()
                || (self.csv.notation.dialect.trim_start && record.trim().is_empty() && fields.len() == 1);
            if is_comment || is_blank {
                fields.clear();
                continue;
            }
            for text in fields.iter_mut().flatten().filter(|text| normalizes && text.contains(newline)) {
                *text = Cow::Owned(text.replace(newline, "\n"));
            }
            return Some((record, tokenizer.oddity));
        }
        None
    }

    fn separator_advice(&self, first: &str) -> Option<String> {
        let file = &self.place.file;
        let found = COMMON_SEPARATORS.iter().filter(|(c, _)| first.contains(*c));
        let likeliest = found.max_by_key(|(c, _)| first.matches(*c).count());
        if first.starts_with("sep=") && first.len() <= "sep=;".len() {
            return Some(format!(
                "{file} starts with a spreadsheet's `sep=` line, which is read as a record. Remove the line, \
                 and set the option `sep`."
            ));
        }
        let (_, spelled) = likeliest.filter(|_| !first.contains(&self.csv.notation.dialect.separator))?;
        Some(format!(
            "{file} is read as one column. If `{spelled}` separates its columns, set the option `sep` to \
             that."
        ))
    }

    fn warn_of(&self, oddity: Oddity) {
        let (file, dialect) = (&self.place.file, &self.csv.notation.dialect);
        let advice = match oddity {
            Oddity::UnclosedQuote if self.csv.framing.multi_line => "a quote that is never closed.",
            Oddity::UnclosedQuote => {
                "a quote that its line does not close. If values hold line breaks, set the option \
                 `multiLine`."
            }
            Oddity::UnescapedQuote if dialect.escape == dialect.quote => {
                "a stray quote inside a quoted value."
            }
            Oddity::UnescapedQuote => {
                "a quote inside a quoted value. If the file doubles its quotes, set the option `escape` to a \
                 quote."
            }
        };
        warn_once(format!("{file} has {advice}"));
    }
}

/// `None` if more text is needed to tell.
fn first_newline(block: &Block) -> Option<&'static str> {
    let start = block.rest.find(['\r', '\n']).unwrap_or(block.rest.len());
    match block.rest.as_bytes()[start..] {
        [] | [b'\r'] if !block.is_last => None,
        [b'\r', b'\n', ..] => Some("\r\n"),
        [b'\r', ..] => Some("\r"),
        _ => Some("\n"),
    }
}
