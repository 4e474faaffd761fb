//! Keeps an application supplied with executors.
//!
//! ```text
//! engine ── events ──▶ ┌───────────┐ ── request, release ──▶ Backend: processes or pods
//!        ◀─ notices ── │ Allocator │ ◀────── reports ───────
//!                      └─ Policy ──┘
//! ```
//!
//! The [`policy`] makes every decision and does no I/O. A [`Backend`] does the I/O and decides nothing.

mod allocator;
mod application;
mod backend;
mod kubernetes;
pub mod policy;
mod process;
pub mod simulation;

pub use allocator::{ABORT_EXIT_CODE, Allocator, Notice};
pub use application::Application;
pub use backend::{Backend, ExecutorId, Report, State};
pub use kubernetes::{KubernetesBackend, Noticeboard};
pub use process::ProcessBackend;

/// Why a backend could not be set up.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Conf(#[from] firesteel_conf::ConfError),
    #[error("{0}")]
    Kubernetes(String),
}
