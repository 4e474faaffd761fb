//! Spark's data types and errors: the vocabulary that every crate of the runtime shares.

pub mod data_type;
mod error;
pub mod interval;
pub mod qualified;
pub mod wire;

pub use error::{ErrorKind, Result, SparkError};
