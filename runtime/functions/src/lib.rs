//! Spark's functions, operators and casts.
