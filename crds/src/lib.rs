//! The SparkApplication API and its translation to Spark properties.
