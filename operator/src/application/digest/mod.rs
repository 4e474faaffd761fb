//! What the step needs of an application and of a pod: small enough to cache tens of thousands.

mod application;
mod pod;
mod progress;

pub use application::Application;
pub use pod::{Client, PodDigest};
pub use progress::{Exit, Failure, Progress, Wait};
