//! What a job is made of, as far as people want to see it.

use std::time::Duration;

/// What the user asked for, such as a statement's text. A session gives it to the engine as an extension of its
/// configuration.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Purpose(pub String);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct JobPlan {
    pub purpose: Purpose,
    /// Each comes after those that it reads.
    pub stages: Vec<StagePlan>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StagePlan {
    pub tasks: usize,
    /// The positions of the stages that it reads.
    pub parents: Vec<usize>,
    /// Each comes before its inputs, which are one level deeper.
    pub operators: Vec<Operator>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operator {
    pub name: String,
    pub detail: String,
    pub depth: usize,
    /// The position of the stage whose output it reads, if that is what it does.
    pub reads: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OperatorMetrics {
    pub output_rows: u64,
    /// On a core, and without its inputs' time.
    pub time: Duration,
}
