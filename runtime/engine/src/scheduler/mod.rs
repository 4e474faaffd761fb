//! Decides what runs where, and what a fault costs: a pure step from inputs to actions.
//!
//! ```text
//! Scheduler ─┬─ Job ─▶ Progress of each stage ─▶ Slot of each partition ─▶ Output
//!            └─ Cluster ─┬─ Executor: its cores, and the outputs that it holds
//!                        └─ Shelf ─▶ Dataset: cached outputs, which outlive their job
//! ```
//!
//! A step costs little more than what it changes: nothing walks over all tasks or all executors,
//! unless a stage starts or ends or an executor leaves.

mod caching;
mod cluster;
mod departure;
mod failure;
mod job;
mod lineage;
mod messages;
mod placement;
mod progress;
mod shelf;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use firesteel_events::{Demand, Departure, Event, JobId, Outcome};
use firesteel_types::{Result, SparkError};

use crate::config::DriverConfig;
use crate::wire::{Peer, Task};
use cluster::{Cluster, Timer};
use departure::Inquest;
pub use failure::aborted;
use job::Job;
pub use messages::{Action, CachedInput, Input, JobUpdate, Recipe, Stage, StageInput};

/// Numbers the jobs of one engine, wherever they run.
#[derive(Clone, Debug, Default)]
pub struct JobIds(Arc<AtomicU64>);

impl JobIds {
    pub fn next(&self) -> JobId {
        self.0.fetch_add(1, Ordering::Relaxed)
    }
}

#[derive(Debug)]
pub struct Scheduler {
    cluster: Cluster,
    jobs: BTreeMap<JobId, Job>,
    /// For the jobs that it starts by itself.
    job_ids: JobIds,
    /// Nothing is launched until this many executors are there. Zero once the wait is over.
    awaited_executors: usize,
    departed: BTreeSet<String>,
    /// By lost executor.
    inquests: BTreeMap<String, Inquest>,
    aborted: Option<SparkError>,
    demand: Demand,
    is_fair: bool,
}

impl Scheduler {
    /// Times count from this moment.
    pub fn new(config: &DriverConfig, job_ids: JobIds) -> Self {
        let mut cluster = Cluster::new(config.limits);
        cluster.set_timer(config.registration_timeout, Timer::Registration);
        Self {
            cluster,
            jobs: BTreeMap::new(),
            job_ids,
            awaited_executors: config.awaited_executors,
            departed: BTreeSet::new(),
            inquests: BTreeMap::new(),
            aborted: None,
            demand: Demand::default(),
            is_fair: config.is_fair,
        }
    }

    /// An id is used once, so a late message from a lost executor can never be taken for news.
    pub fn admits(&self, executor: &str) -> bool {
        self.cluster.get(executor).is_none() && !self.departed.contains(executor)
    }

    /// When to step again if no other input comes first.
    pub fn wake_at(&self) -> Option<Duration> {
        self.cluster.wake_at()
    }

    /// `now` must never go back.
    pub fn step(&mut self, now: Duration, input: Input) -> Vec<Action> {
        self.cluster.now = now;
        self.apply(input);
        while let Some(timer) = self.cluster.pop_due_timer() {
            self.on_timer(timer);
        }
        self.tend_datasets();
        while let Some(executor) = self.cluster.pop_changed() {
            self.continue_drain(&executor);
            if self.cluster.shelf.has_news {
                self.tend_datasets();
            }
        }
        self.launch_tasks();
        self.report_demand();
        std::mem::take(&mut self.cluster.actions)
    }

    fn apply(&mut self, input: Input) {
        match input {
            Input::Wake => {}
            Input::ExecutorJoined { peer, cores } => self.admit(peer, cores),
            Input::ExecutorLost { executor, reason } => self.remove(&executor, &reason),
            Input::ExecutorGone { executor, reason, counts_against_tasks } => {
                self.remove(&executor, &reason);
                self.close_inquest(&executor, Some(reason), counts_against_tasks);
            }
            Input::ExecutorEvicted { executor, grace } => {
                self.drain(&executor, Departure::Evicted, "it was told to stop".to_owned(), grace);
            }
            Input::Retire { executor, reason } => {
                self.drain(&executor, Departure::Retired, reason, self.cluster.limits.retirement_grace);
            }
            Input::Submitted { job, stages } => self.submit(Job::new(job, &stages)),
            Input::Defined { dataset, recipe } => self.cluster.shelf.define(dataset, recipe),
            Input::Released { dataset } => self.cluster.shelf.release(dataset),
            Input::TaskFinished { executor, report } => {
                if self.cluster.free_core(&executor, report.task) {
                    self.with_job(report.task.job, |job, cluster| job.finish(report, cluster));
                }
            }
            Input::Adopted { executor, report } => self.adopted(&executor, &report),
            Input::Fetched(report) => {
                self.with_job(report.writer.job, |job, cluster| job.fetched(&report, cluster));
            }
            Input::Cancelled { job } => self.end(job, None),
            Input::Aborted(error) => {
                let error = self.aborted.get_or_insert(error).clone();
                while let Some(&job) = self.jobs.keys().next() {
                    self.end(job, Some(Err(error.clone())));
                }
            }
        }
    }

    fn on_timer(&mut self, timer: Timer) {
        match timer {
            Timer::Registration => self.awaited_executors = 0,
            Timer::GiveUpTasks(executor) => self.give_up_tasks(&executor),
            Timer::Dismiss(executor) => self.dismiss(&executor),
            Timer::Inquest(executor) => self.close_inquest(&executor, None, true),
            Timer::Speculate(job) => self.speculate(job),
            Timer::Launch => {}
        }
    }

    fn admit(&mut self, peer: Peer, cores: usize) {
        if self.admits(&peer.id) {
            self.cluster.add(peer, cores);
            if self.cluster.active_executors() >= self.awaited_executors {
                self.awaited_executors = 0;
            }
        }
    }

    fn submit(&mut self, job: Job) {
        let (id, tasks) = (job.id, job.stages.iter().map(|stage| stage.missing.len()).sum());
        self.cluster.emit(Event::JobStarted { job: id, tasks });
        self.jobs.insert(id, job);
        match self.aborted.clone() {
            Some(error) => self.end(id, Some(Err(error))),
            None => self.with_job(id, |_, _| {}),
        }
        self.speculate(id);
    }

    /// Looks for stragglers now, and again at intervals for as long as the job runs.
    fn speculate(&mut self, id: JobId) {
        let Some(speculation) = self.cluster.limits.speculation else { return };
        let Some(job) = self.jobs.get_mut(&id) else { return };
        job.stages.iter_mut().for_each(|stage| stage.find_stragglers(&speculation, self.cluster.now));
        self.cluster.set_timer(speculation.interval.max(Duration::from_millis(1)), Timer::Speculate(id));
    }

    /// Changes a job, if it still runs, and draws the consequences.
    fn with_job(&mut self, id: JobId, change: impl FnOnce(&mut Job, &mut Cluster)) {
        let Some(job) = self.jobs.get_mut(&id) else { return };
        change(job, &mut self.cluster);
        if let Some(result) = job.settle(&mut self.cluster) {
            self.end(id, Some(result));
        }
    }

    /// A cancelled job has no `result`, and nobody to tell.
    fn end(&mut self, id: JobId, result: Option<Result<Vec<Task>>>) {
        let Some(mut job) = self.jobs.remove(&id) else { return };
        let outcome = match &result {
            Some(Ok(_)) => Outcome::Succeeded,
            Some(Err(error)) => Outcome::Failed(error.to_string()),
            None => Outcome::Cancelled,
        };
        let fills = job.fills;
        if let (Some(dataset), Some(Ok(_))) = (fills, &result) {
            self.shelve(dataset, &mut job);
        }
        job.release(&mut self.cluster);
        self.cluster.emit(Event::JobEnded { job: id, outcome });
        match (fills, result) {
            (None, Some(result)) => self.cluster.tell(id, JobUpdate::Ended(result)),
            (Some(dataset), Some(Err(error))) => self.fail_readers(dataset, &error),
            _ => {}
        }
    }

    /// Each free core goes to the oldest job that can use it or, in fair mode, to the one that has the fewest.
    fn launch_tasks(&mut self) {
        if self.awaited_executors > 0 || !self.cluster.has_free_core() {
            return;
        }
        // Among equals the job that has waited longest goes first, so that many jobs take turns on few cores.
        let rank = |job: &Job| {
            if self.is_fair { (job.running_tasks(), job.last_launch) } else { Default::default() }
        };
        let mut queue: BTreeSet<_> = self.jobs.values().map(|job| (rank(job), job.id)).collect();
        while self.cluster.has_free_core()
            && let Some(job) = queue.pop_first().and_then(|(_, id)| self.jobs.get_mut(&id))
        {
            if job.launch_one(&mut self.cluster) {
                queue.insert((rank(job), job.id));
            }
        }
    }

    fn report_demand(&mut self) {
        let mut demand = Demand::default();
        for stage in self.jobs.values().flat_map(|job| &job.stages) {
            demand.pending += stage.waiting();
            demand.running += stage.runs.len();
        }
        if demand != self.demand {
            self.demand = demand;
            self.cluster.emit(Event::DemandChanged(demand));
        }
    }
}
