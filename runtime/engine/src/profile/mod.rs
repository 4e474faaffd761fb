//! What people are shown of a job: its operators, what each of them did, and what the process used.

mod meter;
mod outline;
mod usage;

pub use meter::{Gauge, Meter};
pub use outline::{operators, purpose};
pub use usage::usage;
