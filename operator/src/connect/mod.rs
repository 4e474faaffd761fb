//! Runs SparkConnect servers.
