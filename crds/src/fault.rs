//! What is wrong with a manifest, and where.

use std::fmt;

use firesteel_conf::ConfError;

/// The rest are counted, so that a message stays readable.
const MAX_SHOWN: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Such as `spec.driver.env[0].name`. Empty when the manifest as a whole is at fault.
    pub path: String,
    pub problem: String,
}

/// Every fault that one gate found, so that a user can mend them all at once.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Faults(Vec<Fault>);

impl Faults {
    pub fn one(path: impl Into<String>, problem: impl fmt::Display) -> Self {
        let mut faults = Self::default();
        faults.add(path, problem);
        faults
    }

    /// The typed fields are checked by their paths first, so a bad property is one from `sparkConf`.
    pub fn in_spark_conf(error: ConfError) -> Self {
        match error {
            ConfError::Setting { key, problem } => Self::one(format!("spec.sparkConf[{key}]"), problem),
            other => other.into(),
        }
    }

    pub fn add(&mut self, path: impl Into<String>, problem: impl fmt::Display) {
        self.0.push(Fault { path: path.into(), problem: problem.to_string() });
    }

    /// The same faults, for a manifest that has at `to` what was checked at `from`.
    pub fn moved(mut self, from: &str, to: &str) -> Self {
        for Fault { path, .. } in &mut self.0 {
            match path.strip_prefix(from) {
                Some(rest) if from.is_empty() && !rest.is_empty() => *path = format!("{to}.{rest}"),
                Some(rest) if rest.is_empty() || rest.starts_with(['.', '[']) => {
                    *path = format!("{to}{rest}")
                }
                _ => {}
            }
        }
        self
    }

    pub fn iter(&self) -> impl Iterator<Item = &Fault> {
        self.0.iter()
    }

    pub fn into_result(self) -> Result<(), Self> {
        if self.0.is_empty() { Ok(()) } else { Err(self) }
    }
}

impl From<ConfError> for Faults {
    fn from(error: ConfError) -> Self {
        match error {
            ConfError::Field { path, problem } => Self::one(path, problem),
            other => Self::one("", other),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path.as_str() {
            "" => f.write_str(&self.problem),
            path => write!(f, "{path}: {}", self.problem),
        }
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<_> = self.iter().take(MAX_SHOWN).map(Fault::to_string).collect();
        f.write_str(&shown.join("; "))?;
        match self.0.len() - shown.len() {
            0 => Ok(()),
            more => write!(f, "; and {more} more"),
        }
    }
}

impl std::error::Error for Faults {}
