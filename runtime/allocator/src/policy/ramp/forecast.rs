//! Estimates the work ahead, from the tasks that have run so far.

use std::collections::BTreeMap;
use std::ops::Add;
use std::time::Duration;

use firesteel_events::{JobId, StageId};

use crate::policy::Input;

/// Stands for tasks of unknown length: longer than any executor takes to start.
const UNKNOWN_SECONDS: f64 = 86_400.0;

/// Some tasks, and the time that they take one after another.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub tasks: f64,
    pub seconds: f64,
}

impl Work {
    fn of(tasks: f64, task_seconds: f64) -> Self {
        Self { tasks, seconds: tasks * task_seconds }
    }

    fn times(self, factor: f64) -> Self {
        Self { tasks: self.tasks * factor, seconds: self.seconds * factor }
    }

    pub fn task_seconds(self) -> Option<f64> {
        (self.tasks > 0.0).then(|| self.seconds / self.tasks)
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { tasks: self.tasks + other.tasks, seconds: self.seconds + other.seconds }
    }
}

struct Job {
    started: Duration,
    /// In its stages that have not started.
    later_tasks: usize,
    done: Work,
}

#[derive(Default)]
struct Stage {
    tasks: usize,
    running: usize,
    succeeded: usize,
    first_start: Option<Duration>,
    last_end: Option<Duration>,
    last_change: Duration,
    /// The time that its tasks had run for at the last change, finished or not.
    spent: f64,
}

impl Stage {
    fn spent_at(&self, now: Duration) -> f64 {
        self.spent + self.running as f64 * (now - self.last_change).as_secs_f64()
    }

    fn set_running(&mut self, now: Duration, running: usize) {
        (self.spent, self.last_change, self.running) = (self.spent_at(now), now, running);
    }

    /// Unfinished tasks count too, as half done, since the first tasks to finish are the short ones.
    fn task_seconds(&self, now: Duration) -> Option<f64> {
        let age = (now - self.first_start?).as_secs_f64();
        (self.succeeded > 0)
            .then(|| age.min(self.spent_at(now) / (self.succeeded as f64 + self.running as f64 / 2.0)))
    }

    /// Whether no task has ended for longer than those that did would suggest.
    fn is_overdue(&self, now: Duration, patience: Duration) -> bool {
        let usual = self.task_seconds(self.last_change).unwrap_or(0.0);
        let quiet = self.last_end.or(self.first_start).map(|since| (now - since).as_secs_f64());
        self.running > 0 && quiet >= Some(patience.as_secs_f64() + 2.0 * usual)
    }
}

#[derive(Default)]
pub(super) struct Forecast {
    jobs: BTreeMap<JobId, Job>,
    stages: BTreeMap<StageId, Stage>,
    /// The length of a task in the last stage to have finished any.
    last_task_seconds: f64,
    /// The work of the jobs that have ended, as of a time. It fades.
    past: (Duration, Work),
}

impl Forecast {
    /// `memory` is the time in which the work of past jobs fades to about a third.
    pub fn observe(&mut self, now: Duration, input: &Input, memory: f64) {
        match *input {
            Input::JobStarted { job, tasks } => {
                self.jobs.insert(job, Job { started: now, later_tasks: tasks, done: Work::default() });
            }
            Input::JobEnded(job) => {
                if let Some(job) = self.jobs.remove(&job) {
                    let remembered = (memory / (now - job.started).as_secs_f64()).min(1.0);
                    self.past = (now, self.past(now, memory) + job.done.times(remembered));
                }
            }
            Input::StageStarted { stage, tasks } => {
                self.stages.insert(stage, Stage { tasks, ..Stage::default() });
                if let Some(job) = self.jobs.get_mut(&stage.job) {
                    job.later_tasks = job.later_tasks.saturating_sub(tasks);
                }
            }
            Input::StageEnded(id) => {
                if let (Some(stage), Some(job)) = (self.stages.remove(&id), self.jobs.get_mut(&id.job)) {
                    job.done =
                        job.done + Work { tasks: stage.succeeded as f64, seconds: stage.spent_at(now) };
                }
            }
            Input::TaskStarted { stage, .. } => {
                if let Some(stage) = self.stages.get_mut(&stage) {
                    stage.first_start.get_or_insert(now);
                    stage.set_running(now, stage.running + 1);
                }
            }
            Input::TaskEnded { stage, succeeded, .. } => {
                if let Some(stage) = self.stages.get_mut(&stage) {
                    stage.set_running(now, stage.running.saturating_sub(1));
                    stage.last_end = Some(now);
                    stage.succeeded += usize::from(succeeded);
                    self.last_task_seconds = stage.task_seconds(now).unwrap_or(self.last_task_seconds);
                }
            }
            _ => {}
        }
    }

    /// The `pending` tasks that wait for a slot. Until some of a stage's tasks finish, they are taken to be
    /// like those of the stage before, and after `patience` to be long.
    pub fn queue(&self, now: Duration, pending: usize, patience: Duration) -> Work {
        let waiting = self.stages.values().map(|stage| {
            let seconds = match stage.is_overdue(now, patience) {
                true => UNKNOWN_SECONDS,
                false => stage.task_seconds(now).unwrap_or(self.last_task_seconds),
            };
            let tasks = stage.tasks.saturating_sub(stage.running + stage.succeeded);
            Work::of(tasks as f64, seconds)
        });
        let waiting = waiting.fold(Work::default(), Add::add);
        Work::of(pending as f64, waiting.task_seconds().unwrap_or(UNKNOWN_SECONDS))
    }

    /// The queue and what will follow it: the later stages of the running jobs, and as much again as the
    /// jobs of the recent past. Otherwise a stream of short stages would never earn another executor.
    pub fn outlook(&self, now: Duration, pending: usize, memory: f64) -> Work {
        let later: usize = self.jobs.values().map(|job| job.later_tasks).sum();
        let later = Work::of(later as f64, self.last_task_seconds);
        self.queue(now, pending, Duration::MAX) + later + self.past(now, memory)
    }

    fn past(&self, now: Duration, memory: f64) -> Work {
        let (time, work) = self.past;
        work.times((-(now - time).as_secs_f64() / memory).exp())
    }
}
