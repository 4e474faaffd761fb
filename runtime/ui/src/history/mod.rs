//! The latest jobs, tasks, executors and faults. Every collection has a limit, and all text has its secrets hidden.

mod executors;
mod job;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use firesteel_conf::redact::Secrets;
use firesteel_events::{Departure, Event, Fate, JobId, JobPlan, Outcome, StageId, TaskId, TaskMetrics};

pub use self::executors::{Executor, Executors};
pub use self::job::{Attempt, Ending, Job, Stage, Status, Task};
use crate::{Millis, Work};

const MAX_FAULTS: usize = 500;
const MAX_ERROR_CHARS: usize = 2000;

#[derive(Clone, Copy)]
pub struct Retention {
    pub jobs: usize,
    pub tasks: usize,
}

pub struct History {
    pub jobs: BTreeMap<JobId, Job>,
    pub executors: Executors,
    pub faults: VecDeque<Fault>,
    pub last_failed_stage: Option<u64>,
    running_jobs: BTreeSet<JobId>,
    /// Where each running task is in its stage's list.
    running_tasks: HashMap<(TaskId, String), usize>,
    /// Spark numbers stages and tasks through the whole application, and its tools rely on that.
    stages_numbered: u64,
    tasks_numbered: u64,
    tasks_kept: usize,
    /// Ended jobs that still list their tasks, oldest first.
    detailed: VecDeque<JobId>,
    retention: Retention,
    secrets: Secrets,
}

pub struct Fault {
    pub time: Millis,
    pub subject: String,
    pub job: Option<JobId>,
    pub message: Arc<str>,
}

impl History {
    pub fn new(retention: Retention, secrets: Secrets, now: Millis) -> Self {
        Self {
            jobs: BTreeMap::new(),
            executors: Executors::new(now),
            faults: VecDeque::new(),
            last_failed_stage: None,
            running_jobs: BTreeSet::new(),
            running_tasks: HashMap::new(),
            stages_numbered: 0,
            tasks_numbered: 0,
            tasks_kept: 0,
            detailed: VecDeque::new(),
            retention,
            secrets,
        }
    }

    pub fn running_jobs(&self) -> impl Iterator<Item = &Job> {
        self.running_jobs.iter().filter_map(|id| self.jobs.get(id))
    }

    pub fn stages(&self) -> impl DoubleEndedIterator<Item = (&Job, &Stage)> {
        self.jobs.values().flat_map(|job| job.stages.iter().map(move |stage| (job, stage)))
    }

    pub fn stage_numbered(&self, number: u64) -> Option<(&Job, &Stage)> {
        self.stages().rfind(|(_, stage)| stage.number == number)
    }

    pub fn stage(&self, id: StageId) -> Option<(&Job, &Stage)> {
        let job = self.jobs.get(&id.job)?;
        Some((job, job.stages.get(id.index)?))
    }

    /// If the event is about a task, gives that one's place in its stage's list.
    pub fn apply(&mut self, event: &Event, now: Millis) -> Option<usize> {
        self.executors.apply(event, now, &self.secrets);
        match event {
            Event::JobPlanned { job, plan } => self.add_job(*job, plan, now),
            Event::JobEnded { job, outcome } => self.end_job(*job, outcome, now),
            Event::JobSetBack { job, setback, reason } => {
                self.note_fault(now, format!("Job {job} redid {setback}"), Some(*job), reason);
            }
            Event::StageStarted { stage, tasks } => self.stage_mut(*stage)?.begin(*tasks, now),
            Event::StageEnded { stage, outcome } => {
                let ending = self.ending(outcome, now);
                self.stage_mut(*stage)?.attempts.last_mut()?.ending = Some(ending);
            }
            Event::TaskStarted { task, executor } => return self.start_task(*task, executor, now),
            Event::TaskSpeculated { task, executor } => {
                let place = *self.running_tasks.get(&(*task, executor.clone()))?;
                self.stage_mut(task.stage)?.tasks.get_mut(place)?.is_speculative = true;
            }
            Event::TaskEnded { task, executor, outcome, metrics } => {
                return self.end_task(*task, executor, outcome, metrics, now);
            }
            Event::ExecutorDraining { executor, cause: Departure::Evicted } => {
                self.note_fault(
                    now,
                    format!("Executor {executor} was evicted"),
                    None,
                    "It was told to stop.",
                );
            }
            Event::ExecutorEnded { executor, fate: Fate::Failed | Fate::OutOfMemory, reason } => {
                self.note_fault(now, format!("Executor {executor} failed"), None, &format!("It {reason}"));
            }
            _ => {}
        }
        None
    }

    /// Forgets the oldest ended jobs, and before that their tasks.
    pub fn trim(&mut self) {
        while self.tasks_kept > self.retention.tasks
            && let Some(id) = self.detailed.pop_front()
        {
            self.tasks_kept -= self.jobs.get_mut(&id).map_or(0, Job::forget_tasks);
        }
        while self.jobs.len() - self.running_jobs.len() > self.retention.jobs
            && let Some(&id) = self.jobs.keys().find(|id| !self.running_jobs.contains(id))
        {
            self.tasks_kept -= self.jobs.remove(&id).as_mut().map_or(0, Job::forget_tasks);
        }
        while self.detailed.pop_front_if(|id| !self.jobs.contains_key(id)).is_some() {}
    }

    fn add_job(&mut self, id: JobId, plan: &JobPlan, now: Millis) {
        self.jobs.insert(id, Job::new(id, plan, self.stages_numbered, &self.secrets, now));
        self.stages_numbered += plan.stages.len() as u64;
        self.running_jobs.insert(id);
    }

    fn end_job(&mut self, id: JobId, outcome: &Outcome, now: Millis) {
        let ending = self.ending(outcome, now);
        let Some(job) = self.jobs.get_mut(&id) else { return };
        job.end(ending);
        self.running_jobs.remove(&id);
        self.detailed.push_back(id);
        if let Outcome::Failed(error) = outcome {
            self.note_fault(now, format!("Job {id} failed"), Some(id), error);
        }
    }

    fn start_task(&mut self, id: TaskId, executor: &str, now: Millis) -> Option<usize> {
        let stage = self.jobs.get_mut(&id.stage.job)?.stages.get_mut(id.stage.index)?;
        let (name, core) = self.executors.take_core(executor)?;
        let place = stage.start_task(self.tasks_numbered, id, name, core, now);
        self.tasks_numbered += 1;
        self.tasks_kept += 1;
        self.running_tasks.insert((id, executor.to_owned()), place);
        Some(place)
    }

    fn end_task(
        &mut self,
        id: TaskId,
        executor: &str,
        outcome: &Outcome,
        metrics: &TaskMetrics,
        now: Millis,
    ) -> Option<usize> {
        let place = self.running_tasks.remove(&(id, executor.to_owned()))?;
        let (ending, mut work) = (self.ending(outcome, now), Work::default());
        work.add(outcome, metrics);
        let stage = self.stage_mut(id.stage)?;
        let task = stage.tasks.get_mut(place)?;
        (task.ending, task.work) = (Some(ending), work);
        let (core, number) = (task.core, stage.number);
        stage.count(outcome, metrics);
        self.executors.free_core(executor, core, outcome, metrics);
        if matches!(outcome, Outcome::Failed(_)) {
            self.last_failed_stage = Some(number);
        }
        Some(place)
    }

    fn stage_mut(&mut self, id: StageId) -> Option<&mut Stage> {
        self.jobs.get_mut(&id.job)?.stages.get_mut(id.index)
    }

    fn ending(&self, outcome: &Outcome, time: Millis) -> Ending {
        match outcome {
            Outcome::Succeeded => Ending { time, status: Status::Succeeded, error: None },
            Outcome::Cancelled => Ending { time, status: Status::Cancelled, error: None },
            Outcome::Failed(error) => {
                Ending { time, status: Status::Failed, error: Some(self.printable(error)) }
            }
        }
    }

    fn note_fault(&mut self, time: Millis, subject: String, job: Option<JobId>, message: &str) {
        let message = self.printable(message);
        push_within(&mut self.faults, Fault { time, subject, job, message }, MAX_FAULTS);
    }

    fn printable(&self, text: &str) -> Arc<str> {
        self.secrets.hide(text).chars().take(MAX_ERROR_CHARS).collect::<String>().into()
    }
}

fn push_within<T>(latest: &mut VecDeque<T>, item: T, limit: usize) {
    if latest.len() == limit {
        latest.pop_front();
    }
    latest.push_back(item);
}
