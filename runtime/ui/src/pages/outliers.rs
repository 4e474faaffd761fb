//! The tasks that set a stage's pace: those that took far longer than the rest, or were given far more rows.

use std::cmp::Reverse;

use serde_json::{Value, json};

use super::{name, work};
use crate::Millis;
use crate::history::{Ending, Stage, Status, Task};

/// Spark's multiplier for speculation.
const TIMES_THE_MEDIAN: u64 = 3;
/// Less than this is not worth anybody's attention.
const LEAST_MILLIS: Millis = 200;
const LEAST_ROWS: u64 = 10_000;
const LISTED: usize = 20;

/// What is usual in a stage, judged by its tasks that succeeded.
pub struct Norm {
    millis: Millis,
    rows: u64,
    now: Millis,
}

impl Norm {
    pub fn of(stage: &Stage, now: Millis) -> Option<Self> {
        let median = |of: &dyn Fn(&Task) -> u64| {
            let mut values: Vec<u64> = succeeded(stage).map(of).collect();
            let middle = values.len().checked_sub(1)? / 2;
            Some(*values.select_nth_unstable(middle).1)
        };
        Some(Self {
            millis: median(&|task| task.elapsed(now))?,
            rows: median(&|task| task.work.rows_in())?,
            now,
        })
    }

    pub fn is_straggler(&self, task: &Task) -> bool {
        task.elapsed(self.now) > LEAST_MILLIS.max(TIMES_THE_MEDIAN * self.millis)
    }

    pub fn is_skewed(&self, task: &Task) -> bool {
        task.work.rows_in() > LEAST_ROWS.max(TIMES_THE_MEDIAN * self.rows)
    }
}

fn succeeded(stage: &Stage) -> impl Iterator<Item = &Task> {
    stage.tasks.iter().filter(|task| Status::of(&task.ending) == Status::Succeeded)
}

pub fn warnings(stage: &Stage, now: Millis) -> Vec<&'static str> {
    let Some(norm) = Norm::of(stage, now) else { return Vec::new() };
    let found = [
        ("skew", stage.tasks.iter().any(|task| norm.is_skewed(task))),
        ("stragglers", stage.tasks.iter().any(|task| norm.is_straggler(task))),
    ];
    found.into_iter().filter_map(|(warning, is_found)| is_found.then_some(warning)).collect()
}

pub fn of(stage: &Stage, now: Millis) -> Value {
    let norm = Norm::of(stage, now);
    let is_straggler = |task: &&Task| norm.as_ref().is_some_and(|norm| norm.is_straggler(task));
    let is_skewed = |task: &&Task| norm.as_ref().is_some_and(|norm| norm.is_skewed(task));
    let line = |task: &Task| {
        json!({
            "partition": task.partition,
            "attempt": task.attempt,
            "executor": *task.executor,
            "status": name(Status::of(&task.ending)),
            "error": Ending::error_of(&task.ending),
            "elapsed": task.elapsed(now),
            "isStraggler": is_straggler(&task),
            "isSkewed": is_skewed(&task),
            "isSpeculative": task.is_speculative,
            "work": work(&task.work),
        })
    };
    let mut slowest: Vec<&Task> = stage.tasks.iter().collect();
    if slowest.len() > LISTED {
        slowest.select_nth_unstable_by_key(LISTED, |task| Reverse(task.elapsed(now)));
        slowest.truncate(LISTED);
    }
    slowest.sort_by_key(|task| Reverse(task.elapsed(now)));
    let failed = stage.tasks.iter().rev().filter(|task| Status::of(&task.ending) == Status::Failed);
    json!({
        "medianTime": norm.as_ref().map(|norm| norm.millis),
        "medianRows": norm.as_ref().map(|norm| norm.rows),
        "stragglers": stage.tasks.iter().filter(is_straggler).count(),
        "largest": stage.tasks.iter().filter(is_skewed).max_by_key(|task| task.work.rows_in()).map(line),
        "slowest": Value::from_iter(slowest.into_iter().map(line)),
        "failed": Value::from_iter(failed.take(LISTED).map(line)),
    })
}
