//! The limit on how deeply a query may nest.

use std::cell::Cell;

use firesteel_types::{Result, SparkError};

/// How deeply operators and expressions may nest. Threads that plan such a query need 64 MiB stacks.
pub const MAX_PLAN_DEPTH: usize = 2048;

/// How far a recursive walk has descended.
#[derive(Default)]
pub struct Depth(Cell<usize>);

impl Depth {
    /// Runs `walk` one level down, or fails past the limit.
    pub fn nested<T>(&self, walk: impl FnOnce() -> Result<T>) -> Result<T> {
        let depth = self.0.get();
        if depth >= MAX_PLAN_DEPTH {
            return Err(too_deep());
        }
        self.0.set(depth + 1);
        let result = walk();
        self.0.set(depth);
        result
    }
}

pub fn too_deep() -> SparkError {
    let message = format!("The query nests operators or expressions more than {MAX_PLAN_DEPTH} deep.");
    SparkError::analysis("PLAN_TOO_DEEP", message)
}
