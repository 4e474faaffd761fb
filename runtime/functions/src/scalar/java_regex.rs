//! Java's regular expressions on the `regex` crate. What that crate cannot do is refused by name.

use std::iter::Peekable;
use std::str::Chars;

use firesteel_types::{Result, SparkError};
use regex::{Captures, Regex};

use crate::error;

const LINE_ENDS: [char; 5] = ['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'];
const NOT_LINE_END: &str = r"[^\n\r\x{85}\x{2028}\x{2029}]";

/// Java's `$` also matches before a final line end. That takes look-ahead, so the text picks a variant.
pub struct JavaRegex {
    pattern: String,
    /// `$` is the end of the text.
    at_end: Regex,
    /// `$` is the end of any line; and `$` swallows a final line end. `None` if there is no `$`.
    before_line_end: Option<(Regex, Regex)>,
}

impl JavaRegex {
    pub fn new(pattern: &str, function: &str) -> Result<Self> {
        let compile = |dollar: &str| {
            let translated = Translator {
                chars: pattern.chars().peekable(),
                dollar,
                classes: 0,
                dot_all: false,
                multiline: false,
            };
            Regex::new(&translated.run()?).map_err(|cause| match cause {
                regex::Error::Syntax(cause) => {
                    let cause = cause.lines().last().unwrap_or_default();
                    let message = format!("The pattern '{pattern}' of `{function}` is invalid ({cause}).");
                    error::runtime("INVALID_PARAMETER_VALUE.PATTERN", message)
                }
                _ => SparkError::unsupported(format_args!("a regular expression as large as '{pattern}'")),
            })
        };
        let at_end = compile(r"\z")?;
        let before_line_end = match at_end.as_str().contains(r"\z") {
            true => Some((compile("(?mR:$)")?, compile(r"(?:\r\n|[\n\r\x{85}\x{2028}\x{2029}])?\z")?)),
            false => None,
        };
        Ok(Self { pattern: pattern.to_owned(), at_end, before_line_end })
    }

    pub fn pattern(&self) -> &str {
        &self.pattern
    }

    pub fn is_match(&self, text: &str) -> bool {
        self.before_line_end.as_ref().map_or(&self.at_end, |(_, swallowing)| swallowing).is_match(text)
    }

    /// Every match. As in Java, an empty match may directly follow another.
    pub fn matches<'a>(&self, text: &'a str) -> Result<impl Iterator<Item = Captures<'a>>> {
        let regex = match &self.before_line_end {
            Some((by_line, _)) if text.ends_with(LINE_ENDS) => {
                let line = text.strip_suffix("\r\n").or_else(|| text.strip_suffix(['\n', '\r']));
                if line.is_none_or(|line| line.contains(['\n', '\r'])) {
                    return Err(SparkError::unsupported(
                        "`$` in a pattern for text of several lines that ends in a line break",
                    ));
                }
                by_line
            }
            _ => &self.at_end,
        };
        let mut next = Some(0);
        Ok(std::iter::from_fn(move || {
            let captures = regex.captures_at(text, next?)?;
            let found = captures.get(0)?;
            next = match found.is_empty() {
                true => text[found.end()..].chars().next().map(|c| found.end() + c.len_utf8()),
                false => Some(found.end()),
            };
            Some(captures)
        }))
    }
}

struct Translator<'a> {
    chars: Peekable<Chars<'a>>,
    dollar: &'a str,
    /// How many character classes are open.
    classes: usize,
    dot_all: bool,
    multiline: bool,
}

fn refuse<T>(feature: &str) -> Result<T> {
    Err(SparkError::unsupported(format_args!("{feature} in a regular expression")))
}

fn literal(c: char) -> String {
    format!(r"\x{{{:x}}}", u32::from(c))
}

impl Translator<'_> {
    fn run(mut self) -> Result<String> {
        let mut out = String::new();
        while let Some(c) = self.chars.next() {
            let next = self.chars.peek().copied();
            match (c, self.classes) {
                ('\\', _) => out.push_str(&self.escape()?),
                ('[', _) => {
                    self.classes += 1;
                    out.push('[');
                    out.extend(self.chars.next_if_eq(&'^'));
                    out.extend(self.chars.next_if(|c| matches!(c, ']' | ':')).map(literal));
                }
                (']', 1..) => {
                    self.classes -= 1;
                    out.push(']');
                }
                // Doubled, these are set operations to the `regex` crate.
                ('~' | '-', 1..) if c == '~' || out.ends_with('-') => out.push_str(&literal(c)),
                ('.', 0) if !self.dot_all => out.push_str(NOT_LINE_END),
                ('$', 0) if !self.multiline => out.push_str(self.dollar),
                ('*' | '+' | '?' | '}', 0) if next == Some('+') => return refuse("a possessive quantifier"),
                ('(', 0) if next == Some('?') => out.push_str(&self.group(out.is_empty())?),
                _ => out.push(c),
            }
        }
        Ok(out)
    }

    /// Reads the `?…` that follows an opening parenthesis.
    fn group(&mut self, at_start: bool) -> Result<String> {
        self.chars.next();
        let head: String = self.chars.clone().take(2).collect();
        if ["=", "!", "<=", "<!", ">"].iter().any(|prefix| head.starts_with(prefix)) {
            return refuse("look-around or an atomic group");
        }
        let flags: String =
            std::iter::from_fn(|| self.chars.next_if(|c| c.is_ascii_alphabetic() || *c == '-')).collect();
        let is_global = at_start && !flags.contains('-') && self.chars.peek() == Some(&')');
        let allowed = if is_global { "iusm" } else { "iu-" };
        if flags.contains(|flag| !allowed.contains(flag)) {
            return refuse(&format!("`(?{flags})` in this place"));
        }
        self.dot_all |= flags.contains('s');
        self.multiline |= flags.contains('m');
        Ok(format!("(?{}", flags.replace('m', "mR")))
    }

    /// Reads what follows a backslash. Java's classes are ASCII where the crate's are Unicode.
    fn escape(&mut self) -> Result<String> {
        let Some(c) = self.chars.next() else { return Ok("\\".to_owned()) };
        let class = |members: &str| format!("[{}{members}]", if c.is_ascii_uppercase() { "^" } else { "" });
        Ok(match c {
            'd' | 'D' => class("0-9"),
            'w' | 'W' => class("0-9A-Za-z_"),
            's' | 'S' => class(r" \t\n\x0B\f\r"),
            'h' | 'H' => class(r"\t\x{180e}\p{Zs}"),
            'v' | 'V' => class(r"\n\x0B\f\r\x{85}\x{2028}\x{2029}"),
            'p' | 'P' if self.chars.next_if_eq(&'{').is_some() => {
                let name: String = self.chars.by_ref().take_while(|c| *c != '}').collect();
                let posix = [
                    "Lower", "Upper", "ASCII", "Alpha", "Digit", "Alnum", "Punct", "Graph", "Print", "Blank",
                    "Cntrl", "XDigit", "Space",
                ];
                match name.as_str() {
                    name if posix.contains(&name) => class(&format!("[:{}:]", name.to_lowercase())),
                    name if name.len() <= 2 || name.starts_with("Is") => class(&format!(r"\p{{{name}}}")),
                    name => return refuse(&format!("the class `{name}`")),
                }
            }
            'Q' => {
                let mut quoted = String::new();
                while let Some(c) =
                    self.chars.next().filter(|c| *c != '\\' || self.chars.next_if_eq(&'E').is_none())
                {
                    quoted.push_str(&literal(c));
                }
                quoted
            }
            'Z' => self.dollar.to_owned(),
            'e' => literal('\x1b'),
            '1'..='9' | 'k' => return refuse("a back-reference"),
            '0' | 'c' | 'G' | 'R' | 'X' | 'N' => return refuse(&format!("`\\{c}`")),
            _ if c.is_ascii_alphabetic() => format!("\\{c}"),
            _ => literal(c),
        })
    }
}
