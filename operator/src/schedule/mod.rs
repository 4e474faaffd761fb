//! Runs ScheduledSparkApplications.
