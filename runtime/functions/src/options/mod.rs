//! The options of a reader or a function. Each part takes those it knows, so that none is ignored silently.

mod function;

use std::collections::BTreeMap;

use arrow::datatypes::Fields;
use firesteel_types::{ErrorKind, Result, SparkError, data_type};
pub(crate) use function::{FromOptions, Tolerance};

use crate::Zone;
use crate::text::values::Spelling;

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
            _ => Err(SparkError::new(
                ErrorKind::IllegalArgument,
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

    /// We infer from all rows, which is one of the samples that Spark might have drawn.
    pub fn sampling_ratio(&mut self) -> Result<()> {
        match self.take("samplingRatio") {
            Some(text) if !text.parse().is_ok_and(|ratio: f64| ratio > 0.0) => {
                Err(invalid("samplingRatio", &text, "above 0"))
            }
            _ => Ok(()),
        }
    }

    pub fn zone(&mut self, of_session: Zone) -> Result<Zone> {
        self.take("timeZone").map_or(Ok(of_session), |zone| zone.parse())
    }

    pub fn spelling(&mut self, zone: Zone) -> Result<Spelling> {
        self.only("locale", &["en-US"])?;
        self.refuse(&["enableDateTimeParsingFallback", "timeFormat"])?;
        Ok(Spelling {
            date_format: self.take("dateFormat"),
            timestamp_format: self.take("timestampFormat"),
            timestamp_ntz_format: self.take("timestampNTZFormat"),
            ..Spelling::plain(zone)
        })
    }

    /// The name of the column for the text of malformed records.
    pub fn corrupt_column(&mut self) -> String {
        self.take("columnNameOfCorruptRecord").unwrap_or_else(|| "_corrupt_record".into())
    }

    /// The names of those that nothing took. Their values stay unsaid: one may be a credential.
    pub fn into_unread(self) -> impl Iterator<Item = String> {
        self.unread.into_values().map(|(name, _)| name)
    }
}

pub fn invalid(name: &str, value: &str, expected: &str) -> SparkError {
    SparkError::new(
        ErrorKind::IllegalArgument,
        "INVALID_OPTION_VALUE",
        format!("The option `{name}` must be {expected}, but is `{value}`."),
    )
}

pub fn check_corrupt_column(fields: &Fields, name: &str) -> Result<()> {
    match fields.find(name) {
        Some((_, field)) if *field.data_type() != data_type::STRING => {
            let message = format!(
                "The column `{}` for corrupt records must have the nullable STRING type, but got \"{}\".",
                field.name(),
                data_type::sql_name(field.data_type())
            );
            Err(SparkError::analysis("INVALID_CORRUPT_RECORD_TYPE", message))
        }
        _ => Ok(()),
    }
}
