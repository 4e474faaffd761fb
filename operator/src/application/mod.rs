//! Runs SparkApplications.
//!
//! ```text
//! watches ─▶ caches ─▶ queue ─▶ step (pure) ─▶ actions ─▶ apply ─▶ API server
//!           (digests)             ▲                         │
//!                                 └─── what each returned ──┘
//! ```

mod apply;
mod caches;
mod controller;
pub mod digest;
mod launch;
mod notices;
mod reconcile;
pub mod step;

pub use caches::Applications;
pub use controller::run;
