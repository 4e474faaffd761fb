//! What can be wrong with a user's configuration.

use std::path::PathBuf;

pub type Result<T, E = ConfError> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ConfError {
    /// A setting has a bad value, or is refused. `problem` follows the key in a sentence.
    #[error("{key} {problem}")]
    Setting { key: String, problem: String },
    /// A field of a YAML document. `path` is empty when the document as a whole is at fault.
    #[error("{path}{}{problem}", if .path.is_empty() { "" } else { ": " })]
    Field { path: String, problem: String },
    /// Text that cannot be decoded or parsed.
    #[error("{0}")]
    Malformed(String),
    #[error("{}: {problem}", .path.display())]
    File { path: PathBuf, problem: String },
}

impl ConfError {
    pub fn setting(key: &str, problem: impl Into<String>) -> Self {
        Self::Setting { key: key.to_owned(), problem: problem.into() }
    }

    /// `expected` is a noun phrase, such as "true or false".
    pub fn bad_value(key: &str, value: &str, expected: impl std::fmt::Display) -> Self {
        Self::setting(key, format!("must be {expected}, not {value:?}"))
    }

    /// Says which file the error was found in.
    pub fn in_file(self, path: impl Into<PathBuf>) -> Self {
        Self::File { path: path.into(), problem: self.to_string() }
    }
}
