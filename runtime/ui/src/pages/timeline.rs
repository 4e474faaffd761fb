//! A stage's tasks as bars on each executor's cores. Tasks too short to see are merged, so the size has a limit.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::name;
use super::outliers::Norm;
use crate::Millis;
use crate::history::{Ending, Stage, Status};

const MAX_LANES: usize = 64;
/// A bar takes in the next task if together they are within this share of the width.
const BARS_IN_A_LANE: Millis = 150;

struct Bar {
    start: Millis,
    end: Millis,
    kind: &'static str,
    partition: usize,
    tasks: usize,
}

pub fn of(stage: &Stage, now: Millis) -> Value {
    let Some(start) = stage.tasks.first().map(|task| task.started) else { return Value::Null };
    let span = stage.tasks.iter().map(|task| Ending::time_or(&task.ending, now) - start).max().unwrap_or(0);
    let (norm, narrowest) = (Norm::of(stage, now), span / BARS_IN_A_LANE);

    let mut lanes: BTreeMap<_, Vec<Bar>> = BTreeMap::new();
    for task in &stage.tasks {
        let kind = match Status::of(&task.ending) {
            Status::Succeeded | Status::Running
                if norm.as_ref().is_some_and(|norm| norm.is_straggler(task)) =>
            {
                "straggler"
            }
            status => name(status),
        };
        let (start, end) = (task.started - start, Ending::time_or(&task.ending, now) - start);
        let lane = lanes.entry((task.executor.len(), &*task.executor, task.core)).or_default();
        match lane.last_mut() {
            Some(bar) if end.saturating_sub(bar.start) <= narrowest => {
                (bar.end, bar.tasks) = (end, bar.tasks + 1);
                if bar.kind == "succeeded" {
                    bar.kind = kind;
                }
            }
            _ => lane.push(Bar { start, end, kind, partition: task.partition, tasks: 1 }),
        }
    }

    // Where there are too many, those with something to see are kept.
    let is_plain = |bars: &[Bar]| bars.iter().all(|bar| ["succeeded", "running"].contains(&bar.kind));
    let mut shown: Vec<_> = lanes.iter().collect();
    shown.sort_by_key(|(_, bars)| is_plain(bars));
    shown.truncate(MAX_LANES);
    shown.sort_by_key(|(lane, _)| *lane);
    let lane = |((_, executor, _), bars): (&(usize, &str, usize), &Vec<Bar>)| {
        let bars = bars.iter().map(|bar| json!([bar.start, bar.end, bar.kind, bar.partition, bar.tasks]));
        json!({ "executor": executor, "bars": Value::from_iter(bars) })
    };
    json!({ "span": span, "hiddenLanes": lanes.len() - shown.len(), "lanes": Value::from_iter(shown.into_iter().map(lane)) })
}
