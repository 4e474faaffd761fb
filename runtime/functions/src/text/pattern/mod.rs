//! Spark's datetime patterns, such as `yyyy-MM-dd'T'HH:mm:ss[.SSS][XXX]`.

mod format;
mod legacy;
mod parse;
mod zone_names;

use std::iter::Peekable;
use std::str::Chars;

use firesteel_types::{ErrorKind, Result, SparkError};

pub use self::legacy::LegacyPattern;
use self::zone_names::Names;
use crate::Zone;

const MAX_OPTIONAL_DEPTH: usize = 32;
const MAX_LEGACY_REPEATS: usize = 255;

/// A checked pattern. It parses strictly and whole, unlike a [`LegacyPattern`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    items: Vec<Item>,
    /// With an era in the pattern, years count from 1 in both directions.
    has_era: bool,
    zone_names: Names,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Item {
    Literal(char),
    /// A letter, and how often it is repeated.
    Field(char, usize),
    Optional(Vec<Item>),
}

impl Pattern {
    pub fn for_parsing(pattern: &str) -> Result<Self> {
        Reader::read(pattern, Purpose::Parsing)
    }

    /// For a zone that is not known yet, and whose name therefore cannot be promised.
    pub fn for_formatting(pattern: &str) -> Result<Self> {
        match Reader::read(pattern, Purpose::Formatting)? {
            pattern if has_letter(&pattern.items, "z") => {
                Err(SparkError::unsupported("the datetime pattern letter `z` here"))
            }
            pattern => Ok(pattern),
        }
    }

    pub fn for_formatting_in(pattern: &str, zone: Zone) -> Result<Self> {
        Reader::read(pattern, Purpose::Formatting)?.in_zone(zone)
    }

    fn in_zone(mut self, zone: Zone) -> Result<Self> {
        if has_letter(&self.items, "z") {
            let nameless = || {
                SparkError::unsupported(format_args!("the datetime pattern letter `z` in the zone {zone}"))
            };
            self.zone_names = Names::of(zone).ok_or_else(nameless)?;
        }
        Ok(self)
    }
}

fn has_letter(items: &[Item], letters: &str) -> bool {
    items.iter().any(|item| match item {
        Item::Literal(_) => false,
        Item::Field(letter, _) => letters.contains(*letter),
        Item::Optional(items) => has_letter(items, letters),
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Parsing,
    Formatting,
    Legacy,
}

struct Reader<'a> {
    pattern: &'a str,
    chars: Peekable<Chars<'a>>,
    purpose: Purpose,
}

impl Reader<'_> {
    fn read(pattern: &str, purpose: Purpose) -> Result<Pattern> {
        let items = Reader { pattern, chars: pattern.chars().peekable(), purpose }.items(0)?;
        Ok(Pattern { has_era: has_letter(&items, "G"), items, zone_names: Names::default() })
    }

    fn items(&mut self, depth: usize) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        while let Some(c) = self.chars.next() {
            match c {
                '[' | ']' | '{' | '}' | '#' if self.purpose == Purpose::Legacy => {
                    items.push(Item::Literal(c))
                }
                '[' if depth < MAX_OPTIONAL_DEPTH => items.push(Item::Optional(self.items(depth + 1)?)),
                ']' if depth > 0 => break,
                '[' | ']' | '{' | '}' | '#' => return Err(self.invalid(&format!("'{c}' is out of place"))),
                '\'' if self.chars.next_if_eq(&'\'').is_some() => items.push(Item::Literal('\'')),
                '\'' => self.quoted(&mut items)?,
                _ if c.is_ascii_alphabetic() => items.push(self.field(c)?),
                _ => items.push(Item::Literal(c)),
            }
        }
        Ok(items)
    }

    fn quoted(&mut self, items: &mut Vec<Item>) -> Result<()> {
        while let Some(c) = self.chars.next() {
            if c == '\'' && self.chars.next_if_eq(&'\'').is_none() {
                return Ok(());
            }
            items.push(Item::Literal(c));
        }
        Err(self.invalid("a quote is not closed"))
    }

    fn field(&mut self, letter: char) -> Result<Item> {
        let count = 1 + std::iter::from_fn(|| self.chars.next_if_eq(&letter)).count();
        if self.purpose == Purpose::Legacy {
            let is_known = "GyYMLwWDdFEuaHkKhmsSzZX".contains(letter)
                && count <= if letter == 'X' { 3 } else { MAX_LEGACY_REPEATS };
            return is_known
                .then_some(Item::Field(letter, count))
                .ok_or_else(|| self.invalid(&format!("Spark 2 had no '{letter}' of this length")));
        }
        let is_parsing = self.purpose == Purpose::Parsing;
        let counts = match letter {
            'Y' | 'W' | 'w' | 'u' | 'e' | 'c' => {
                return Err(self.dropped(&format!(
                    "'{letter}' is week-based. Use EXTRACT for weeks, and 'y' for years"
                )));
            }
            'E' | 'F' if is_parsing => return Err(self.dropped(&format!("'{letter}' cannot parse"))),
            'Q' | 'q' if is_parsing => return Err(self.invalid(&format!("'{letter}' cannot parse"))),
            'v' => return Err(SparkError::unsupported("the datetime pattern letter `v`")),
            'O' if count == 4 => 4..=4,
            'a' | 'F' | 'O' => 1..=1,
            'V' => 2..=2,
            'd' | 'H' | 'h' | 'K' | 'k' | 'm' | 's' => 1..=2,
            'D' => 1..=3,
            'G' | 'M' | 'L' | 'E' | 'Q' | 'q' | 'z' => 1..=4,
            'X' | 'x' | 'Z' => 1..=5,
            'y' => 1..=6,
            'S' => 1..=9,
            _ => return Err(self.invalid(&format!("'{letter}' is not a pattern letter"))),
        };
        if !counts.contains(&count) {
            let reason = format!("'{letter}' cannot appear {count} times");
            return Err(if "QqVOXx".contains(letter) {
                self.invalid(&reason)
            } else {
                self.dropped(&reason)
            });
        }
        Ok(match (letter, count) {
            ('Z', 4) => Item::Field('O', 4),
            ('Z', 5) => Item::Field('X', 5),
            ('Z', _) => Item::Field('x', 2),
            _ => Item::Field(letter, count),
        })
    }

    /// For a pattern that Spark took before 3.0.
    fn dropped(&self, reason: &str) -> SparkError {
        let message = format!("Spark dropped the datetime pattern '{}' in 3.0: {reason}.", self.pattern);
        let condition = "INCONSISTENT_BEHAVIOR_CROSS_VERSION.DATETIME_PATTERN_RECOGNITION";
        SparkError::new(ErrorKind::Runtime, condition, message)
    }

    fn invalid(&self, reason: &str) -> SparkError {
        let message = format!("Unrecognized datetime pattern '{}': {reason}.", self.pattern);
        SparkError::new(ErrorKind::Runtime, "INVALID_DATETIME_PATTERN.WITH_SUGGESTION", message)
    }
}

/// Consumes the one of `words` that starts `text` in any letter case, and gives its position among them.
fn take_word(text: &mut &str, words: &[&str]) -> Option<i32> {
    words.iter().zip(0..).find_map(|(word, index)| {
        let (head, rest) = text.split_at_checked(word.len())?;
        head.eq_ignore_ascii_case(word).then(|| *text = rest).map(|()| index)
    })
}
