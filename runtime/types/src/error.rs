//! The error that users see, classified by who must act on it.

use std::error::Error;
use std::fmt;

use arrow::error::ArrowError;
use datafusion::error::DataFusionError;
use serde::{Deserialize, Serialize};

pub type Result<T, E = SparkError> = std::result::Result<T, E>;

/// Decides which exception class PySpark raises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ErrorKind {
    /// The SQL text is malformed.
    Parse,
    /// The query does not fit its tables, or names something that does not exist.
    Analysis,
    /// A setting or option has a bad value.
    IllegalArgument,
    Arithmetic,
    NumberFormat,
    DateTime,
    /// Any other fault in the data, which running the task again would only repeat.
    Runtime,
    /// Spark has the feature and Firesteel does not.
    Unsupported,
    /// A disk, a network or a process failed, so another attempt may succeed.
    External,
    /// A bug in Firesteel.
    Internal,
}

/// An error in Spark's form: `[CONDITION] message`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SparkError {
    pub kind: ErrorKind,
    /// Spark's error condition, such as `DIVIDE_BY_ZERO`.
    pub condition: String,
    pub message: String,
}

impl SparkError {
    pub fn new(kind: ErrorKind, condition: &str, message: impl Into<String>) -> Self {
        Self { kind, condition: condition.to_owned(), message: message.into() }
    }

    pub fn analysis(condition: &str, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Analysis, condition, message)
    }

    /// `feature` is a noun phrase, such as "the function `soundex`".
    pub fn unsupported(feature: impl fmt::Display) -> Self {
        let message =
            format!("Firesteel does not support {feature} yet. An Apache Spark `image` can run it.");
        Self::new(ErrorKind::Unsupported, "NOT_IMPLEMENTED", message)
    }

    pub fn external(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::External, "EXTERNAL_FAILURE", message)
    }

    pub fn internal(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Internal, "INTERNAL_ERROR", message)
    }

    /// Finds a `SparkError` that DataFusion, Arrow or a shared pointer has wrapped.
    fn find<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a Self> {
        std::iter::successors(Some(error), |&error| error.source()).find_map(|error| error.downcast_ref())
    }
}

impl fmt::Display for SparkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}] {}", self.condition, self.message)
    }
}

impl Error for SparkError {}

impl From<SparkError> for DataFusionError {
    fn from(error: SparkError) -> Self {
        Self::External(Box::new(error))
    }
}

impl From<DataFusionError> for SparkError {
    fn from(error: DataFusionError) -> Self {
        if let Some(ours) = Self::find(&error) {
            return ours.clone();
        }
        match error.find_root() {
            DataFusionError::NotImplemented(what) => Self::unsupported(format_args!("this query ({what})")),
            DataFusionError::ResourcesExhausted(what) => {
                Self::new(ErrorKind::Runtime, "UNABLE_TO_ACQUIRE_MEMORY", what)
            }
            root @ (DataFusionError::IoError(_) | DataFusionError::ObjectStore(_)) => {
                Self::external(root.to_string())
            }
            _ => Self::internal(error.strip_backtrace()),
        }
    }
}

impl From<ArrowError> for SparkError {
    fn from(error: ArrowError) -> Self {
        DataFusionError::from(error).into()
    }
}
