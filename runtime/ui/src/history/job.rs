//! One job, its stages and their tasks.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use firesteel_conf::redact::Secrets;
use firesteel_events::{JobId, JobPlan, Operator, OperatorMetrics, Outcome, StagePlan, TaskId, TaskMetrics};

use crate::{Millis, Progress, Work};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Pending,
    Running,
    Succeeded,
    Failed,
    Cancelled,
    /// Its job ended before it started.
    Skipped,
}

#[derive(Clone)]
pub struct Ending {
    pub time: Millis,
    pub status: Status,
    pub error: Option<Arc<str>>,
}

pub struct Job {
    pub id: JobId,
    pub purpose: String,
    pub started: Millis,
    pub ending: Option<Ending>,
    pub stages: Vec<Stage>,
}

pub struct Stage {
    pub number: u64,
    pub parents: Vec<u64>,
    pub partitions: usize,
    /// How many partitions have their output.
    pub done: usize,
    pub running: usize,
    pub operators: Vec<(Operator, OperatorMetrics)>,
    pub attempts: Vec<Attempt>,
    pub work: Work,
    /// In the order in which they started. Empty once they are too old to keep.
    pub tasks: Vec<Task>,
    /// How often each partition has been started.
    starts: HashMap<usize, u32>,
    is_skipped: bool,
}

pub struct Attempt {
    pub tasks: usize,
    pub started: Millis,
    pub first_launch: Option<Millis>,
    pub ending: Option<Ending>,
    pub work: Work,
}

pub struct Task {
    pub number: u64,
    pub partition: usize,
    pub attempt: u32,
    pub stage_attempt: u32,
    pub executor: Arc<str>,
    pub core: usize,
    pub is_speculative: bool,
    pub started: Millis,
    pub ending: Option<Ending>,
    pub work: Work,
}

impl Status {
    pub fn of(ending: &Option<Ending>) -> Self {
        ending.as_ref().map_or(Self::Running, |ending| ending.status)
    }
}

impl Ending {
    pub fn time_or(ending: &Option<Self>, now: Millis) -> Millis {
        ending.as_ref().map_or(now, |ending| ending.time)
    }

    pub fn error_of(ending: &Option<Self>) -> Option<&str> {
        ending.as_ref()?.error.as_deref()
    }
}

impl Job {
    pub(super) fn new(id: JobId, plan: &JobPlan, first_stage: u64, secrets: &Secrets, now: Millis) -> Self {
        let stage = |(number, plan): (u64, &StagePlan)| {
            let shown = |operator: &Operator| {
                let detail = match operator.reads {
                    Some(index) => format!("from stage {}", first_stage + index as u64),
                    None => secrets.hide(&operator.detail),
                };
                Operator { name: operator.name.clone(), detail, ..*operator }
            };
            Stage {
                number,
                parents: plan.parents.iter().map(|&index| first_stage + index as u64).collect(),
                partitions: plan.tasks,
                done: 0,
                running: 0,
                operators: plan
                    .operators
                    .iter()
                    .map(|each| (shown(each), OperatorMetrics::default()))
                    .collect(),
                attempts: Vec::new(),
                work: Work::default(),
                tasks: Vec::new(),
                starts: HashMap::new(),
                is_skipped: false,
            }
        };
        let stages = (first_stage..).zip(&plan.stages).map(stage).collect();
        Self { id, purpose: secrets.hide(&plan.purpose.0), started: now, ending: None, stages }
    }

    pub fn progress(&self, now: Millis) -> Progress {
        Progress {
            job: self.id,
            done: self.stages.iter().map(|stage| stage.done).sum(),
            running: self.stages.iter().map(|stage| stage.running).sum(),
            tasks: self.stages.iter().map(|stage| stage.partitions).sum(),
            elapsed: Duration::from_millis(Ending::time_or(&self.ending, now) - self.started),
        }
    }

    pub fn sum(&self, of: impl Fn(&Work) -> u64) -> u64 {
        self.stages.iter().map(|stage| of(&stage.work)).sum()
    }

    pub(super) fn end(&mut self, ending: Ending) {
        for stage in &mut self.stages {
            (stage.is_skipped, stage.starts) = (stage.attempts.is_empty(), HashMap::new());
            stage.tasks.shrink_to_fit();
            // The scheduler cancels all stages of a failed job. People look for the one that is to blame.
            if let Some(attempt) = stage.attempts.last_mut()
                && ending.status == Status::Failed
                && Status::of(&attempt.ending) == Status::Cancelled
                && attempt.work.tasks.failed > 0
            {
                attempt.ending = Some(ending.clone());
            }
        }
        self.ending = Some(ending);
    }

    /// Gives how many there were.
    pub(super) fn forget_tasks(&mut self) -> usize {
        self.stages.iter_mut().map(|stage| std::mem::take(&mut stage.tasks).len()).sum()
    }
}

impl Stage {
    pub fn status(&self) -> Status {
        match self.attempts.last() {
            Some(attempt) => Status::of(&attempt.ending),
            None if self.is_skipped => Status::Skipped,
            None => Status::Pending,
        }
    }

    /// Its operators from the first to run, without those that nearly every stage has.
    pub fn name(&self) -> String {
        const ROUTINE: [&str; 6] =
            ["ShuffleWriter", "Projection", "Cooperative", "CoalescePartitions", "Repartition", "Concat"];
        let mut names: Vec<&str> = Vec::new();
        for (operator, _) in self.operators.iter().rev() {
            if !ROUTINE.contains(&&*operator.name) && !names.contains(&&*operator.name) {
                names.push(&operator.name);
            }
        }
        if names.len() > 1 {
            names.retain(|name| *name != "ShuffleReader");
        }
        names.join(" → ")
    }

    pub fn elapsed(&self, now: Millis) -> Millis {
        self.attempts.iter().map(|attempt| Ending::time_or(&attempt.ending, now) - attempt.started).sum()
    }

    pub(super) fn begin(&mut self, tasks: usize, now: Millis) {
        self.done = self.partitions.saturating_sub(tasks);
        self.attempts.push(Attempt {
            tasks,
            started: now,
            first_launch: None,
            ending: None,
            work: Work::default(),
        });
    }

    pub(super) fn start_task(
        &mut self,
        number: u64,
        id: TaskId,
        executor: Arc<str>,
        core: usize,
        now: Millis,
    ) -> usize {
        let starts = self.starts.entry(id.partition).or_default();
        self.tasks.push(Task {
            number,
            partition: id.partition,
            attempt: *starts,
            stage_attempt: id.stage.attempt,
            executor,
            core,
            is_speculative: false,
            started: now,
            ending: None,
            work: Work::default(),
        });
        *starts += 1;
        self.running += 1;
        if let Some(attempt) = self.attempts.last_mut() {
            attempt.first_launch.get_or_insert(now);
        }
        self.tasks.len() - 1
    }

    pub(super) fn count(&mut self, outcome: &Outcome, metrics: &TaskMetrics) {
        self.running -= 1;
        self.done = self.partitions.min(self.done + usize::from(*outcome == Outcome::Succeeded));
        self.work.add(outcome, metrics);
        if let Some(attempt) = self.attempts.last_mut() {
            attempt.work.add(outcome, metrics);
        }
        // Figures in another order than the plan's would be worse than none.
        if metrics.operators.len() == self.operators.len() {
            for ((_, sum), counted) in self.operators.iter_mut().zip(&metrics.operators) {
                sum.output_rows += counted.output_rows;
                sum.time += counted.time;
            }
        }
    }
}

impl Task {
    pub fn elapsed(&self, now: Millis) -> Millis {
        Ending::time_or(&self.ending, now) - self.started
    }
}
