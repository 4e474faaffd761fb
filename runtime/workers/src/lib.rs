//! Runs users' Python functions in worker processes, which are fed with Arrow and reused within a session.
//!
//! The other end is `firesteel.worker`, in the Python package.

mod analysis;
mod exec;
mod function;
mod node;
mod planner;
mod pool;
mod prune;
mod run;
mod worker;

pub use analysis::Analysis;
pub use exec::WorkerCodec;
pub use function::{Attempt, Environment, File, PythonFunction, Shape};
pub use node::{Output, run_in_python};
pub use planner::WorkerPlanner;
pub use prune::PruneCalls;
pub use worker::default_interpreter;
