//! Java's regular expressions, restated for `fancy_regex`. That crate runs a pattern in linear time unless
//! it has look-around, back-references or atomic groups, and backtracks only for those.

mod classes;
mod translate;

use std::cell::OnceCell;
use std::collections::HashMap;
use std::ops::Range;

use fancy_regex::{Regex, RegexBuilder};
use firesteel_types::{Result, SparkError};

use self::translate::{Fault, Lines, Translation, translate};
use crate::error;

/// For one search in one text.
const MAX_BACKTRACKS: usize = 10_000_000;
const LINE_ENDS: [char; 5] = ['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'];

pub type Captures<'a> = fancy_regex::Captures<'a, str>;

/// Java's anchors take look-around, but only for a text that has line ends, so the text picks a variant.
pub struct JavaRegex {
    pattern: String,
    lines: Lines,
    group_names: HashMap<String, usize>,
    for_one_line: Regex,
    for_any_text: OnceCell<Result<Regex>>,
}

impl JavaRegex {
    pub fn new(pattern: &str, function: &str) -> Result<Self> {
        let (for_one_line, Translation { lines, group_names, .. }) = compile(pattern, function, true)?;
        Ok(Self {
            pattern: pattern.to_owned(),
            lines,
            group_names,
            for_one_line,
            for_any_text: OnceCell::new(),
        })
    }

    pub fn pattern(&self) -> &str {
        &self.pattern
    }

    pub fn group_named(&self, name: &str) -> Option<usize> {
        self.group_names.get(name).copied()
    }

    pub fn is_match(&self, text: &str) -> Result<bool> {
        self.variant(text)?.is_match(text).map_err(|_| self.too_slow())
    }

    /// Where each match is.
    pub fn spans(&self, text: &str) -> impl Iterator<Item = Result<Range<usize>>> {
        self.each(text, move |regex, from| {
            Ok(regex.find_from_pos(text, from)?.map(|found| (found.range(), found.range())))
        })
    }

    /// The groups of each match, which take longer to find.
    pub fn captures<'a>(&self, text: &'a str) -> impl Iterator<Item = Result<(Range<usize>, Captures<'a>)>> {
        self.each(text, move |regex, from| {
            let captures = regex.captures_from_pos(text, from)?;
            Ok(captures.and_then(|captures| {
                let span = captures.get(0)?.range();
                Some((span.clone(), (span, captures)))
            }))
        })
    }

    /// As in Java, an empty match may directly follow another.
    fn each<T>(
        &self,
        text: &str,
        search: impl Fn(&Regex, usize) -> fancy_regex::Result<Option<(Range<usize>, T)>>,
    ) -> impl Iterator<Item = Result<T>> {
        let (regex, mut next) = (self.variant(text), Some(0));
        std::iter::from_fn(move || {
            let from = next.take()?;
            let found = regex.clone().and_then(|regex| search(regex, from).map_err(|_| self.too_slow()));
            Some(found.transpose()?.map(|(span, found)| {
                next = match span.is_empty() {
                    true => text[span.end..].chars().next().map(|c| span.end + c.len_utf8()),
                    false => Some(span.end),
                };
                found
            }))
        })
    }

    fn variant(&self, text: &str) -> Result<&Regex> {
        let lines_matter = match self.lines {
            Lines::Never => false,
            Lines::AtTheEnd => text.ends_with(LINE_ENDS),
            Lines::Anywhere => text.is_empty() || text.contains(LINE_ENDS),
        };
        if !lines_matter {
            return Ok(&self.for_one_line);
        }
        let compiled = self.for_any_text.get_or_init(|| Ok(compile(&self.pattern, "", false)?.0));
        compiled.as_ref().map_err(Clone::clone)
    }

    fn too_slow(&self) -> SparkError {
        SparkError::unsupported(format_args!(
            "a search that backtracks as much as that for '{}' does (up to {MAX_BACKTRACKS} times)",
            self.pattern
        ))
    }
}

fn compile(pattern: &str, function: &str, one_line: bool) -> Result<(Regex, Translation)> {
    let compiled = translate(pattern, one_line).and_then(|translation| {
        let regex = RegexBuilder::new(&translation.pattern).backtrack_limit(MAX_BACKTRACKS).build();
        Ok((regex.map_err(|cause| Fault::Unsupported(cause.to_string()))?, translation))
    });
    compiled.map_err(|fault| match fault {
        Fault::Invalid(reason) => {
            let message = format!("The pattern '{pattern}' of `{function}` is invalid: it has {reason}.");
            error::runtime("INVALID_PARAMETER_VALUE.PATTERN", message)
        }
        Fault::Unsupported(what) => {
            SparkError::unsupported(format_args!("the regular expression '{pattern:.200}' ({what})"))
        }
    })
}
