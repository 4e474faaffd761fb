//! The driver's metrics.
