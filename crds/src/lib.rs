//! The SparkApplication API: its types, its schema, and its translation to Spark properties.
//!
//! A manifest passes four gates, on a cluster and on a laptop alike: `conform` (the schema), `validate` (rules
//! across fields), `submission` (the translation) and `unsupported` (what Firesteel's runtime does not do).

mod api;
pub mod client;
mod conform;
pub mod connect;
mod definition;
mod fault;
mod local;
mod manifest;
pub mod report;
pub mod schedule;
mod schema;
mod submission;
mod template;
#[cfg(test)]
mod tests;
mod unsupported;
mod validate;

pub use api::*;
pub use definition::definition;
pub use fault::{Fault, Faults};
pub use local::LocalSubmission;
pub use manifest::load;
pub use submission::{Program, ProgramKind, Submission, environment_prefix, literal_argument_variable};
