//! What Firesteel does about each Spark setting.
//!
//! A setting is honoured, or draws a warning if it cannot change an answer, or is refused if it can.
//! Keys outside Spark's namespaces are the user's own data.

mod honoured;
mod ignored;
mod java_options;
mod kind;
mod refused;
#[cfg(test)]
mod tests;

pub use self::ignored::is_refused_at_use;
use crate::{ConfError, Result, SparkConf};

/// The texts are whole sentences that name the key. Only a value that fails to parse is quoted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Honoured,
    Ignored(String),
    Refused(String),
}

pub fn check(key: &str, value: &str) -> Verdict {
    match warning_for(key, value) {
        Ok(None) => Verdict::Honoured,
        Ok(Some(warning)) => Verdict::Ignored(warning),
        Err(refusal) => Verdict::Refused(refusal.to_string()),
    }
}

/// Checks every property, and gives the warnings or the first refusal.
pub fn check_all(conf: &SparkConf) -> Result<Vec<String>> {
    conf.iter().filter_map(|(key, value)| warning_for(key, value).transpose()).collect()
}

/// The value in force when a key is unset. `None` also where that depends on the machine or on other keys.
pub fn default(key: &str) -> Option<&'static str> {
    let only_value = || value_in(refused::PINNED, key).or_else(|| value_in(ignored::FIXED, key));
    honoured::find(key).map_or_else(only_value, |setting| setting.default)
}

/// Whether a key is read only when the application starts, so that a session cannot change it.
pub fn is_static(key: &str) -> bool {
    honoured::APPLICATION.iter().any(|setting| matches(setting.key, key))
}

/// Whether a key looks as if its value were a secret, which listings must then hide.
pub fn is_sensitive(key: &str) -> bool {
    let key = key.to_ascii_lowercase().replace(['.', '_', '-'], "");
    ["secret", "password", "token", "accesskey", "credential"].iter().any(|word| key.contains(word))
}

fn warning_for(key: &str, value: &str) -> Result<Option<String>> {
    if let Some(setting) = honoured::find(key) {
        return setting.kind.validate(key, value).map(|()| None);
    }
    if ignored::is_moot(key) || default(key).is_some_and(|only| only.eq_ignore_ascii_case(value.trim())) {
        return Ok(None);
    }
    if let Some(only) = value_in(refused::PINNED, key) {
        return Err(ConfError::setting(key, format!("is supported only with the value {only}")));
    }
    if let Some(only) = value_in(ignored::FIXED, key) {
        return Ok(Some(format!("{key} is ignored: in Firesteel it is always {only}")));
    }
    if let Some(reason) = refused::reason(key) {
        // An empty list of jars, plugins or extensions asks for nothing.
        return if value.trim().is_empty() { Ok(None) } else { Err(unsupported(key, reason)) };
    }
    java_options::check(key, value)?;
    if let Some(reason) = ignored::reason(key) {
        return Ok(Some(format!("{key} is ignored: {reason}")));
    }
    if let Some(reason) = refused::reason_for_unknown(key) {
        return Err(unsupported(key, reason));
    }
    Ok(ignored::is_sparks(key).then(|| format!("{key} is ignored: Firesteel has no such setting")))
}

fn unsupported(key: &str, reason: &str) -> ConfError {
    ConfError::setting(key, format!("is not supported: {reason}"))
}

fn value_in(table: &[(&str, &'static str)], key: &str) -> Option<&'static str> {
    table.iter().find(|&&(listed, _)| listed == key).map(|&(_, value)| value)
}

/// Patterns of keys that share a reason.
type Group = (&'static str, &'static [&'static str]);

fn reason_in(groups: &[Group], key: &str) -> Option<&'static str> {
    let has_key = |patterns: &[&str]| patterns.iter().any(|pattern| matches(pattern, key));
    groups.iter().find(|(_, patterns)| has_key(patterns)).map(|&(reason, _)| reason)
}

/// In a pattern, one `<role>` stands for `driver` or `executor`, and one later `*` for any text.
fn matches(pattern: &str, key: &str) -> bool {
    if let Some((before, after)) = pattern.split_once("<role>") {
        let rest = key.strip_prefix(before);
        let rest =
            rest.and_then(|rest| rest.strip_prefix("driver").or_else(|| rest.strip_prefix("executor")));
        return rest.is_some_and(|rest| matches(after, rest));
    }
    match pattern.split_once('*') {
        Some((before, after)) => key.strip_prefix(before).is_some_and(|rest| rest.ends_with(after)),
        None => pattern == key,
    }
}
