//! Runs SparkApplications.
//!
//! ```text
//! watches ─▶ controller ─▶ step (pure) ─▶ actions ─▶ apply ─▶ API server
//!                            ▲                          │
//!                            └──── what each returned ──┘
//! ```

mod apply;
pub mod controller;
mod step;
