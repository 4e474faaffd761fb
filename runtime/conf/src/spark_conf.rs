//! A set of Spark properties.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use crate::units::{self, Expected};
use crate::{ConfError, Result, settings};

/// The properties that someone set, in order of key.
///
/// [`get`](Self::get) knows only those. The typed getters fall back on [`settings::default`], and
/// give `None` for a key that is unset and has no default.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct SparkConf(BTreeMap<String, String>);

impl SparkConf {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    pub fn get_or_default(&self, key: &str) -> Option<&str> {
        self.get(key).or_else(|| settings::default(key))
    }

    pub fn contains(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    pub fn set(&mut self, key: impl Into<String>, value: impl Into<String>) {
        self.0.insert(key.into(), value.into());
    }

    pub fn set_if_missing(&mut self, key: impl Into<String>, value: impl Into<String>) {
        self.0.entry(key.into()).or_insert_with(|| value.into());
    }

    pub fn remove(&mut self, key: &str) -> Option<String> {
        self.0.remove(key)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// The properties whose keys start with `prefix`, without it.
    pub fn with_prefix<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.iter().filter_map(move |(key, value)| Some((key.strip_prefix(prefix)?, value)))
    }

    /// The items of a comma-separated value.
    pub fn get_list(&self, key: &str) -> Vec<&str> {
        let items = self.get_or_default(key).unwrap_or_default().split(',');
        items.map(str::trim).filter(|item| !item.is_empty()).collect()
    }

    /// Whether a flag is on, by choice or by default.
    pub fn is_enabled(&self, key: &str) -> Result<bool> {
        Ok(self.get_bool(key)?.unwrap_or(false))
    }

    pub fn get_bool(&self, key: &str) -> Result<Option<bool>> {
        self.parsed(key, units::parse_bool)
    }

    /// A whole number that fits `T`.
    pub fn get_int<T: TryFrom<i64>>(&self, key: &str) -> Result<Option<T>> {
        self.parsed(key, |text| {
            T::try_from(units::parse_int(text)?).map_err(|_| Expected("a whole number within its range"))
        })
    }

    pub fn get_f64(&self, key: &str) -> Result<Option<f64>> {
        self.parsed(key, units::parse_number)
    }

    /// A size in bytes. A bare number counts `unit`s, such as [`units::MIB`].
    pub fn get_size(&self, key: &str, unit: u64) -> Result<Option<u64>> {
        self.parsed(key, |text| units::parse_size(text, unit))
    }

    /// A length of time. A bare number counts `unit`s, such as [`units::SECOND`].
    pub fn get_duration(&self, key: &str, unit: Duration) -> Result<Option<Duration>> {
        self.parsed(key, |text| units::parse_duration(text, unit))
    }

    fn parsed<T>(&self, key: &str, parse: impl Fn(&str) -> Result<T, Expected>) -> Result<Option<T>> {
        self.get_or_default(key)
            .map(|value| parse(value).map_err(|expected| ConfError::bad_value(key, value, expected)))
            .transpose()
    }
}

/// Shows the keys alone, since any value may be a secret.
impl fmt::Debug for SparkConf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

impl<K: Into<String>, V: Into<String>> Extend<(K, V)> for SparkConf {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, properties: I) {
        self.0.extend(properties.into_iter().map(|(key, value)| (key.into(), value.into())));
    }
}

impl<K: Into<String>, V: Into<String>> FromIterator<(K, V)> for SparkConf {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(properties: I) -> Self {
        let mut conf = Self::new();
        conf.extend(properties);
        conf
    }
}

impl IntoIterator for SparkConf {
    type Item = (String, String);
    type IntoIter = std::collections::btree_map::IntoIter<String, String>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typed_getters_fall_back_on_defaults_and_get_does_not() {
        let conf = SparkConf::new();
        assert_eq!(conf.get("spark.sql.ansi.enabled"), None);
        assert_eq!(conf.get_bool("spark.sql.ansi.enabled"), Ok(Some(true)));
        assert_eq!(conf.get_bool("spark.myapp.flag"), Ok(None));
    }

    #[test]
    fn a_bad_value_names_its_key() {
        let conf = SparkConf::from_iter([("spark.ui.port", "70000"), ("spark.executor.cores", "two")]);
        let error = conf.get_int::<u32>("spark.executor.cores").unwrap_err();
        assert_eq!(error.to_string(), "spark.executor.cores must be a whole number, not \"two\"");
        assert!(conf.get_int::<u16>("spark.ui.port").is_err());
    }

    #[test]
    fn debug_output_holds_no_values() {
        let conf = SparkConf::from_iter([("spark.myapp.password", "hunter2")]);
        assert_eq!(format!("{conf:?}"), "{\"spark.myapp.password\"}");
    }
}
