//! Runs users' Python functions in worker processes, which are fed with Arrow and reused within a session.
//!
//! The other end is `firesteel.worker`, in the Python package.

mod exec;
mod function;
mod node;
mod planner;
mod pool;
mod run;
mod worker;

pub use exec::WorkerCodec;
pub use function::{Environment, File, PythonFunction, Shape};
pub use node::{Output, run_in_python};
pub use planner::WorkerPlanner;
pub use worker::default_interpreter;
