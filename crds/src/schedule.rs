//! The ScheduledSparkApplication API.
