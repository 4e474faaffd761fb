//! Spark properties, sizes, durations and the YAML reader.
