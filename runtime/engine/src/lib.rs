//! Runs query plans, in one process or across executors.
//!
//! ```text
//!                   ┌─ local ──────▶ DataFusion on the query threads
//! Engine ─▶ planner ┤
//!                   └─ plan::stages ─▶ driver ◀─▶ scheduler (pure)
//!                                        ▲ wire: one stream per executor
//!                                     executor ◀─ shuffle ─▶ executor
//! ```
//!
//! Callers see only an [`Engine`]'s `SessionState`: executing a plan that it made runs a job.

mod cache;
mod config;
mod driver;
mod engine;
mod error;
pub mod executor;
mod local;
mod memory;
mod plan;
mod profile;
mod scheduler;
mod session;
mod shuffle;
#[cfg(test)]
mod tests;
mod threads;
mod wire;

pub use config::{Codecs, DriverConfig, ExecutorConfig, Limits, LocalConfig, Speculation};
pub use engine::Engine;
pub use memory::container_memory;
pub use profile::usage;
pub use threads::Threads;
