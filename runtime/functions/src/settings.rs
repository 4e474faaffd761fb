//! The parts of a session that decide what an expression means.

use crate::Zone;

#[derive(Clone, Debug)]
pub struct Settings {
    pub ansi: bool,
    pub time_zone: Zone,
    pub case_sensitive: bool,
    /// What `current_timestamp()` returns, until [`crate::set_clock`] gives it the start of a run.
    pub now_micros: i64,
}

/// Spark's defaults, in UTC.
impl Default for Settings {
    fn default() -> Self {
        Self { ansi: true, time_zone: Zone::UTC, case_sensitive: false, now_micros: 0 }
    }
}
