//! The submitter's side of a cluster. All of it goes through the API server, so it needs only a kubeconfig.
//!
//! ```text
//! flags ─▶ Manifest ─▶ Application ─┬─ cluster mode: its log and its exit code
//!                                   └─ client mode:  Attachment = a lease + a tunnel to Spark Connect
//! ```

mod application;
mod attachment;
mod cluster;
mod lease;
mod log;
mod manifest;
pub mod shipment;
mod tunnel;

pub use application::Application;
pub use attachment::{Attachment, Target};
pub use cluster::{CONTEXT, Cluster, NAMESPACE};
pub use log::Ending;
pub use manifest::{Manifest, Program};
