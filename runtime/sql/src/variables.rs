//! Replaces `${name}` in a statement, as Spark does before it parses one.

use firesteel_types::{Result, SparkError};

use crate::parser::MAX_SQL_BYTES;

#[derive(Default)]
pub struct Variables {
    /// From `--define`. The session's settings are variables too, and win.
    pub defined: Vec<(String, String)>,
    /// Added to the driver's own, for `${env:NAME}`.
    pub environment: Vec<(String, String)>,
}

impl Variables {
    /// `session` gives the value of a setting.
    pub fn substitute(&self, mut text: &str, session: &dyn Fn(&str) -> Option<String>) -> Result<String> {
        let mut result = String::new();
        while let Some((before, name, after)) = next_reference(text) {
            result += before;
            match self.value(name, session) {
                Some(value) if next_reference(&value).is_some() => {
                    return Err(SparkError::unsupported(format_args!(
                        "a variable inside the value of ${{{name}}}"
                    )));
                }
                Some(value) => result += &value,
                None => result += &format!("${{{name}}}"),
            }
            if result.len() > MAX_SQL_BYTES {
                // The parser refuses it.
                return Ok(result);
            }
            text = after;
        }
        Ok(result + text)
    }

    /// As in Spark, an unset setting is empty, and any other unknown reference stays as it is.
    fn value(&self, name: &str, session: &dyn Fn(&str) -> Option<String>) -> Option<String> {
        let setting = |key: &str| {
            let set = || session(&format!("hivevar:{key}")).or_else(|| session(key));
            Some(set().or_else(|| last(&self.defined, key)).unwrap_or_default())
        };
        match name.split_once(':') {
            None => setting(name),
            Some(("hivevar" | "hiveconf" | "spark" | "sparkconf", key)) => setting(key),
            Some(("env", key)) => last(&self.environment, key).or_else(|| std::env::var(key).ok()),
            Some(_) => None,
        }
    }
}

fn last(pairs: &[(String, String)], key: &str) -> Option<String> {
    pairs.iter().rfind(|(name, _)| name == key).map(|(_, value)| value.clone())
}

/// The text before the first reference, its name, and the text after it.
fn next_reference(text: &str) -> Option<(&str, &str, &str)> {
    let mut from = 0;
    loop {
        let start = from + text[from..].find("${")?;
        let rest = &text[start + 2..];
        let length = rest.find(|c: char| c == '}' || c.is_whitespace())?;
        match rest[length..].strip_prefix('}') {
            Some(after) if length > 0 => return Some((&text[..start], &rest[..length], after)),
            _ => from = start + 2 + length,
        }
    }
}
