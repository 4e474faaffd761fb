//! `SET` and `RESET` of settings, whose values are raw text and not tokens.

use datafusion::common::ScalarValue;
use firesteel_types::{Result, SparkError};

use super::script::skip_comments;
use super::{Grammar, interval, invalid, refusal, syntax};
use crate::plan::{Command, Expr, Listing};

/// After these words, `SET` is about something else than a setting.
const OTHER_TARGETS: [&str; 4] = ["TIME", "VAR", "VARIABLE", "CATALOG"];

pub fn read(sql: &str) -> Result<Option<Command>> {
    let sql = skip_comments(sql).trim_end_matches(|char: char| char == ';' || char.is_whitespace());
    let (verb, rest) = first_word(sql);
    let unquote = |text: &str| {
        let text = text.trim();
        text.strip_prefix('`').and_then(|text| text.strip_suffix('`')).unwrap_or(text).to_owned()
    };
    let is_key =
        |text: &str| text.starts_with('`') || !text.is_empty() && !text.trim().contains(char::is_whitespace);
    let (key, value) = rest.split_once('=').map_or((rest, None), |(key, value)| (key, Some(unquote(value))));
    Ok(Some(match verb.as_str() {
        "RESET" if rest.is_empty() => Command::Reset(None),
        "RESET" if is_key(rest) => Command::Reset(Some(unquote(rest))),
        "RESET" => return Err(refusal("INVALID_RESET_COMMAND_FORMAT", "Write RESET, or RESET and one key.")),
        "SET" if rest.is_empty() => Command::Show { listing: Listing::Settings, schema: None, pattern: None },
        "SET" if rest == "-v" => return Err(SparkError::unsupported("SET -v")),
        "SET" if is_key(key) => Command::Set { key: unquote(key), value },
        "SET" if !OTHER_TARGETS.contains(&first_word(rest).0.as_str()) => {
            let message = "Write SET, SET key or SET key=value, with backticks around a key that has spaces.";
            return Err(refusal("INVALID_SET_SYNTAX", message));
        }
        _ => return Ok(None),
    }))
}

/// The word in capitals, and the rest.
fn first_word(text: &str) -> (String, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word.to_uppercase(), rest.trim())
}

impl Grammar<'_> {
    /// From the word after `SET TIME ZONE` on.
    pub(super) fn time_zone(&mut self) -> Result<Command> {
        let zone = match self.eat("LOCAL") {
            true => crate::machine_time_zone(),
            false if self.at("INTERVAL") => {
                match interval::literal(&interval::read(&mut self.tokens).map_err(syntax)?)? {
                    Expr::Literal(ScalarValue::DurationMicrosecond(Some(micros))) => offset(micros),
                    _ => return Err(invalid("a time zone's interval counts hours, minutes and seconds")),
                }
            }
            false => self.string()?,
        };
        Ok(Command::Set { key: "spark.sql.session.timeZone".into(), value: Some(zone) })
    }
}

/// As Java writes it.
fn offset(micros: i64) -> String {
    let (sign, seconds) = (if micros < 0 { '-' } else { '+' }, micros.unsigned_abs() / 1_000_000);
    let minutes = format!("{sign}{:02}:{:02}", seconds / 3600, seconds / 60 % 60);
    match seconds % 60 {
        _ if seconds == 0 => "Z".to_owned(),
        0 => minutes,
        rest => format!("{minutes}:{rest:02}"),
    }
}
