//! A reader's options. Each part takes those it knows, so that none is ignored silently.

use std::collections::BTreeMap;

use firesteel_types::{Result, SparkError};

use crate::report::{illegal, warn_once};

pub struct Options {
    /// By the name in lower case: the name as written, and the value.
    unread: BTreeMap<String, (String, String)>,
}

impl Options {
    pub fn new(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        Self { unread: pairs.into_iter().map(|pair| (pair.0.to_lowercase(), pair)).collect() }
    }

    pub fn take(&mut self, name: &str) -> Option<String> {
        self.unread.remove(&name.to_lowercase()).map(|(_, value)| value)
    }

    /// An option with two names, of which the first wins.
    pub fn either(&mut self, name: &str, alias: &str) -> Option<String> {
        let by_alias = self.take(alias);
        self.take(name).or(by_alias)
    }

    pub fn flag(&mut self, name: &str, default: bool) -> Result<bool> {
        match self.take(name) {
            None => Ok(default),
            Some(value) => value.to_lowercase().parse().map_err(|_| invalid(name, &value, "true or false")),
        }
    }

    /// A character, which an empty value turns off.
    pub fn character(&mut self, name: &str, default: Option<u8>) -> Result<Option<u8>> {
        let Some(value) = self.take(name) else { return Ok(default) };
        match value.as_bytes() {
            [] | [0] => Ok(None),
            [byte] => Ok(Some(*byte)),
            _ if value.chars().count() == 1 => {
                Err(SparkError::unsupported(format_args!("a character outside ASCII as the option `{name}`")))
            }
            _ => Err(illegal(
                "OPTION_VALUE_EXCEEDS_ONE_CHARACTER",
                format!("The value of {name} cannot be more than one character, but got {value}."),
            )),
        }
    }

    /// Refuses every value of an option but those that mean what we do anyway.
    pub fn only(&mut self, name: &str, accepted: &[&str]) -> Result<()> {
        match self.take(name) {
            Some(value) if !accepted.iter().any(|accepted| accepted.eq_ignore_ascii_case(&value)) => {
                Err(SparkError::unsupported(format_args!("the option `{name}` = `{value}`")))
            }
            _ => Ok(()),
        }
    }

    pub fn refuse(&mut self, names: &[&str]) -> Result<()> {
        names.iter().try_for_each(|name| self.only(name, &[]))
    }

    /// Accepts options that have no effect when Spark reads, such as those for writing.
    pub fn without_effect(&mut self, names: &[&str]) {
        for name in names {
            self.take(name);
        }
    }

    /// Values stay out of the log: an option that we do not know may be a credential.
    pub fn warn_of_unknown(self, format: &str) {
        for (name, _) in self.unread.into_values() {
            warn_once(format!("The {format} reader has no option `{name}`, and ignores it as Spark does."));
        }
    }
}

pub fn invalid(name: &str, value: &str, expected: &str) -> SparkError {
    illegal("INVALID_OPTION_VALUE", format!("The option `{name}` must be {expected}, but is `{value}`."))
}
