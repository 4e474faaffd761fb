//! Decides what runs where, and what a failure costs: a pure step from inputs to actions.

mod job;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use firesteel_events::{Demand, Departure, Event, JobId, Outcome};
use firesteel_types::{ErrorKind, Result, SparkError};

use crate::wire::{Attempt, Block, Failure, Finished, Order, Peer, Task};
use job::Job;

/// A job's stages are listed after those that they read. The last one writes the result.
#[derive(Clone, Debug)]
pub struct Stage {
    pub plan: Bytes,
    pub tasks: usize,
    pub inputs: Vec<StageInput>,
}

#[derive(Clone, Debug)]
pub struct StageInput {
    pub stage: usize,
    /// The tasks that read it: fewer than all under a union.
    pub tasks: Range<usize>,
    /// Whether each of those tasks reads a partition of its own, or all read the only one.
    pub partitioned: bool,
}

#[derive(Debug)]
pub enum Input {
    ExecutorJoined {
        peer: Peer,
        cores: usize,
    },
    ExecutorLost {
        executor: String,
        reason: String,
    },
    Retire {
        executor: String,
        reason: String,
    },
    RegistrationTimedOut,
    Submitted {
        job: JobId,
        stages: Arc<[Stage]>,
    },
    TaskFinished {
        executor: String,
        report: Finished,
    },
    /// The driver holds the whole result of this attempt, or could not get it.
    ResultFetched {
        attempt: Attempt,
        failure: Option<Failure>,
    },
    Cancelled {
        job: JobId,
    },
    Aborted(SparkError),
}

#[derive(Debug)]
pub enum Action {
    Send { executor: String, order: Order },
    Disconnect { executor: String },
    Tell { job: JobId, update: JobUpdate },
    Emit(Event),
}

/// For whoever waits for a job.
#[derive(Debug)]
pub enum JobUpdate {
    ResultReady {
        attempt: Attempt,
        blocks: Vec<Block>,
    },
    /// A result that is being fetched is no longer wanted.
    Restarted,
    Ended(Result<()>),
}

/// Numbers the jobs of one engine, wherever they run.
#[derive(Clone, Debug, Default)]
pub struct JobIds(Arc<AtomicU64>);

impl JobIds {
    pub fn next(&self) -> JobId {
        self.0.fetch_add(1, Ordering::Relaxed)
    }
}

#[derive(Debug)]
struct Executor {
    peer: Peer,
    cores: usize,
    /// Includes cancelled tasks, which hold their core until the executor says that they have stopped.
    running: BTreeSet<Task>,
    launched: u64,
}

#[derive(Debug)]
pub struct Scheduler {
    max_attempts: u32,
    /// Nothing is launched until this many executors are there. Zero once the wait is over.
    awaited_executors: usize,
    executors: BTreeMap<String, Executor>,
    lost: BTreeSet<String>,
    jobs: BTreeMap<JobId, Job>,
    aborted: Option<SparkError>,
    demand: Demand,
    actions: Vec<Action>,
}

impl Scheduler {
    pub fn new(expected_executors: usize, max_attempts: u32) -> Self {
        Self {
            max_attempts,
            awaited_executors: expected_executors,
            executors: BTreeMap::new(),
            lost: BTreeSet::new(),
            jobs: BTreeMap::new(),
            aborted: None,
            demand: Demand::default(),
            actions: Vec::new(),
        }
    }

    /// An id is used once, so a late message from a lost executor can never be taken for news.
    pub fn admits(&self, executor: &str) -> bool {
        !self.executors.contains_key(executor) && !self.lost.contains(executor)
    }

    pub fn step(&mut self, input: Input) -> Vec<Action> {
        match input {
            Input::ExecutorJoined { peer, cores } => self.executor_joined(peer, cores),
            Input::ExecutorLost { executor, reason } => self.executor_lost(executor, Departure::Lost, reason),
            Input::Retire { executor, reason } => {
                self.actions.push(Action::Send { executor: executor.clone(), order: Order::Stop(()) });
                self.executor_lost(executor, Departure::Retired, reason);
            }
            Input::RegistrationTimedOut => self.awaited_executors = 0,
            Input::Submitted { job, stages } => self.submitted(job, stages),
            Input::TaskFinished { executor, report } => self.task_finished(&executor, report),
            Input::ResultFetched { attempt, failure } => self.result_fetched(attempt, failure),
            Input::Cancelled { job } => self.end(job, None),
            Input::Aborted(error) => self.abort(error),
        }
        self.launch_tasks();
        self.report_demand();
        std::mem::take(&mut self.actions)
    }

    fn executor_joined(&mut self, peer: Peer, cores: usize) {
        if !self.admits(&peer.id) {
            return;
        }
        self.emit(Event::ExecutorAdded { executor: peer.id.clone(), host: peer.host.clone(), cores });
        self.executors
            .insert(peer.id.clone(), Executor { peer, cores, running: BTreeSet::new(), launched: 0 });
        if self.executors.len() >= self.awaited_executors {
            self.awaited_executors = 0;
        }
    }

    fn executor_lost(&mut self, executor: String, departure: Departure, reason: String) {
        self.lost.insert(executor.clone());
        if self.executors.remove(&executor).is_none() {
            return;
        }
        let cause = format!("Executor {executor} was lost: {reason}");
        self.actions.push(Action::Disconnect { executor: executor.clone() });
        self.emit(Event::ExecutorRemoved { executor: executor.clone(), cause: departure, reason });

        let mut hit = Vec::new();
        for (&id, job) in &mut self.jobs {
            if job.lose_executor(&executor, &cause, &mut self.actions) {
                // A fetch from a dead executor can fail before its stream closes. That is one fault, not two.
                job.failures += u32::from(job.suspect.take_if(|suspect| *suspect == executor).is_none());
                hit.push(id);
            }
        }
        for job in hit {
            self.restart(job, &cause);
        }
    }

    fn submitted(&mut self, id: JobId, stages: Arc<[Stage]>) {
        self.emit(Event::JobStarted { job: id });
        let job = self.jobs.entry(id).or_insert_with(|| Job::new(id, stages));
        match &self.aborted {
            Some(error) => self.end(id, Some(Err(error.clone()))),
            None => job.advance(&mut self.actions),
        }
    }

    fn task_finished(&mut self, executor: &str, report: Finished) {
        let Some(executor) = self.executors.get_mut(executor) else { return };
        let attempt = report.task.attempt;
        if !executor.running.remove(&report.task) {
            return;
        }
        let Some(job) = self.jobs.get_mut(&attempt.job).filter(|job| job.attempt == attempt) else { return };
        if let Some(failure) = job.finish_task(&executor.peer, report, &mut self.actions) {
            self.attempt_failed(attempt.job, failure);
        }
    }

    fn result_fetched(&mut self, attempt: Attempt, failure: Option<Failure>) {
        if self.jobs.get(&attempt.job).is_some_and(|job| job.attempt == attempt) {
            match failure {
                Some(failure) => self.attempt_failed(attempt.job, failure),
                None => self.end(attempt.job, Some(Ok(()))),
            }
        }
    }

    fn attempt_failed(&mut self, id: JobId, failure: Failure) {
        let error = failure.error();
        match self.jobs.get_mut(&id) {
            Some(job) if error.kind == ErrorKind::External => {
                job.failures += 1;
                job.suspect = failure.culprit;
                self.restart(id, &error.message);
            }
            _ => self.end(id, Some(Err(error))),
        }
    }

    fn restart(&mut self, id: JobId, cause: &str) {
        let Some(job) = self.jobs.get_mut(&id) else { return };
        if job.failures < self.max_attempts {
            job.restart(cause, &mut self.actions);
        } else {
            let message = format!(
                "Job {id} failed {} times, which is spark.stage.maxConsecutiveAttempts. Last cause: {cause}",
                job.failures
            );
            self.end(id, Some(Err(SparkError::new(ErrorKind::External, "JOB_ABORTED", message))));
        }
    }

    fn abort(&mut self, error: SparkError) {
        let error = self.aborted.get_or_insert(error).clone();
        while let Some(&job) = self.jobs.keys().next() {
            self.end(job, Some(Err(error.clone())));
        }
    }

    /// A cancelled job has no `result`, and nobody to tell.
    fn end(&mut self, id: JobId, result: Option<Result<()>>) {
        let Some(mut job) = self.jobs.remove(&id) else { return };
        let outcome = match &result {
            Some(Ok(())) => Outcome::Succeeded,
            Some(Err(error)) => Outcome::Failed(error.to_string()),
            None => Outcome::Cancelled,
        };
        job.release(&mut self.actions);
        self.emit(Event::JobEnded { job: id, outcome });
        self.actions.extend(result.map(|result| Action::Tell { job: id, update: JobUpdate::Ended(result) }));
    }

    /// The oldest job goes first. A task goes where most cores are free, then to whoever has had fewest.
    fn launch_tasks(&mut self) {
        if self.awaited_executors > 0 {
            return;
        }
        for job in self.jobs.values_mut() {
            while let Some(task) = job.next_task() {
                let idlest = (self.executors.values_mut())
                    .filter(|executor| executor.running.len() < executor.cores)
                    .min_by_key(|executor| {
                        (Reverse(executor.cores - executor.running.len()), executor.launched)
                    });
                let Some(executor) = idlest else { return };
                executor.running.insert(task);
                executor.launched += 1;
                job.launch(task, &executor.peer.id, &mut self.actions);
            }
        }
    }

    fn report_demand(&mut self) {
        let demand = self.jobs.values().map(Job::demand).fold(Demand::default(), |sum, job| Demand {
            pending: sum.pending + job.pending,
            running: sum.running + job.running,
        });
        if demand != self.demand {
            self.demand = demand;
            self.emit(Event::DemandChanged(demand));
        }
    }

    fn emit(&mut self, event: Event) {
        self.actions.push(Action::Emit(event));
    }
}
