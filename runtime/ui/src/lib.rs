//! Shows what a driver is doing. Everything here is drawn from the engine's events.
//!
//! ```text
//! events ─▶ Monitor ─┬─ Totals ──▶ metrics
//!                    └─ History ─▶ pages, and for Spark's tools: spark::{rest, event_log}
//! ```

mod about;
mod history;
mod http;
mod metrics;
mod monitor;
mod pages;
mod spark;
#[cfg(test)]
mod tests;
mod totals;

pub use about::{About, Size};
pub use http::{Content, serve};
pub use monitor::{Monitor, Progress};
pub use totals::{Totals, Work};

/// Since the epoch.
type Millis = u64;
