//! The SparkConnect API.
