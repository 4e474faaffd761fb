//! The model: a backend whose executors take time to start, and an engine that gives them tasks.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};
use std::iter::Cycle;
use std::slice;
use std::time::Duration;

use firesteel_conf::SparkConf;
use firesteel_events::{Demand, StageId};

use super::{Error, Run, Sample, Workload};
use crate::policy::{Action, Input, Policy};
use crate::{ExecutorId, Report, State};

const MAX_TIME: Duration = Duration::from_secs(86_400);
const MAX_EXECUTORS: usize = 1_000_000;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Happening {
    ExecutorRegisters(ExecutorId),
    TaskEnds(ExecutorId),
    JobStarts,
}

struct Executor {
    placed: Duration,
    free_slots: usize,
}

struct Cluster<'a> {
    workload: &'a Workload,
    policy: Policy,
    now: Duration,
    wake_at: Option<Duration>,
    agenda: BinaryHeap<Reverse<(Duration, Happening)>>,
    /// What the policy has yet to hear.
    inputs: VecDeque<Input>,

    /// The executors that wait for room, with their slots.
    queued: BTreeMap<ExecutorId, usize>,
    starts: Cycle<slice::Iter<'a, u32>>,
    executors: BTreeMap<ExecutorId, Executor>,
    /// As in the engine, a task goes to the executor with the most free slots.
    registered: BTreeSet<(usize, Reverse<ExecutorId>)>,
    /// Those that have run a task whose output a later stage reads. They hold it until the job ends.
    holders: BTreeSet<ExecutorId>,

    stage: StageId,
    job_started: Duration,
    waiting: &'a [u32],
    running: usize,
    is_done: bool,
    run: Run,
}

pub(super) fn run(workload: &Workload, conf: &SparkConf) -> Result<Run, Error> {
    let mut cluster = Cluster {
        workload,
        policy: Policy::from_conf(conf)?,
        now: Duration::ZERO,
        wake_at: None,
        agenda: BinaryHeap::new(),
        inputs: VecDeque::from([Input::Wake]),
        queued: BTreeMap::new(),
        starts: workload.starts.iter().cycle(),
        executors: BTreeMap::new(),
        registered: BTreeSet::new(),
        holders: BTreeSet::new(),
        stage: StageId { job: 0, attempt: 0, index: 0 },
        job_started: Duration::ZERO,
        waiting: &[],
        running: 0,
        is_done: false,
        run: Run::default(),
    };
    cluster.await_job();
    while !cluster.is_done {
        cluster.consult_policy()?;
        cluster.advance()?;
    }
    let now = cluster.now;
    let remaining = cluster.executors.values().map(|executor| (now - executor.placed).as_secs_f64());
    cluster.run.executor_seconds += remaining.sum::<f64>();
    Ok(cluster.run)
}

impl<'a> Cluster<'a> {
    fn advance(&mut self) -> Result<(), Error> {
        let happens_at = self.agenda.peek().map(|Reverse((time, _))| *time);
        let next = happens_at.into_iter().chain(self.wake_at).min();
        self.now = next.filter(|&time| time <= MAX_TIME).ok_or(Error::TooLarge("one day"))?;
        let happening = if next == happens_at { self.agenda.pop() } else { None };
        match happening {
            None => self.inputs.push_back(Input::Wake),
            Some(Reverse((_, happening))) => {
                match happening {
                    Happening::ExecutorRegisters(id) => self.register(id),
                    Happening::TaskEnds(id) => self.end_task(id),
                    Happening::JobStarts => self.start_job(),
                }
                self.dispatch();
            }
        }
        Ok(())
    }

    fn consult_policy(&mut self) -> Result<(), Error> {
        while let Some(input) = self.inputs.pop_front() {
            let step = self.policy.step(self.now, input);
            self.wake_at = step.wake_at;
            for action in step.actions {
                match action {
                    Action::Target(target, _) => self.sample(Some(target)),
                    Action::Request { .. } if self.run.requested == MAX_EXECUTORS => {
                        return Err(Error::TooLarge("a million executors"));
                    }
                    Action::Request { id, slots, .. } => self.request(id, slots),
                    Action::Withdraw(id, _) | Action::Release(id) => self.remove(id),
                    Action::Retire(id, _) => {
                        self.remove(id);
                        self.inputs.push_back(Input::Left(id));
                    }
                    Action::Abort(reason) => return Err(Error::Aborted(reason)),
                    Action::Dismiss { .. } | Action::Warn(..) | Action::Explain(_) => {}
                }
            }
        }
        Ok(())
    }

    fn request(&mut self, id: ExecutorId, slots: usize) {
        self.run.requested += 1;
        self.queued.insert(id, slots);
        self.place();
        if self.queued.contains_key(&id) {
            self.inputs
                .push_back(Input::Report(Report { id, state: State::Queued("is waiting for room".into()) }));
        }
    }

    /// Starts the executor that has waited longest, if there is room.
    fn place(&mut self) {
        if self.workload.capacity.is_none_or(|capacity| self.executors.len() < capacity)
            && let Some((id, free_slots)) = self.queued.pop_first()
        {
            let start = self.starts.next().copied().unwrap_or(0);
            self.executors.insert(id, Executor { placed: self.now, free_slots });
            self.after(start, Happening::ExecutorRegisters(id));
            self.inputs.push_back(Input::Report(Report { id, state: State::Started }));
        }
    }

    fn register(&mut self, id: ExecutorId) {
        if let Some(executor) = self.executors.get(&id) {
            self.registered.insert((executor.free_slots, Reverse(id)));
            self.inputs.push_back(Input::Registered(id));
            self.sample(None);
        }
    }

    fn remove(&mut self, id: ExecutorId) {
        self.queued.remove(&id);
        if let Some(executor) = self.executors.remove(&id) {
            self.run.executor_seconds += (self.now - executor.placed).as_secs_f64();
            if self.registered.remove(&(executor.free_slots, Reverse(id))) {
                self.sample(None);
            }
            self.place();
        }
    }

    fn await_job(&mut self) {
        match self.workload.jobs.get(self.stage.job as usize) {
            Some(job) => self.after(job.pause, Happening::JobStarts),
            None => self.is_done = true,
        }
    }

    fn stages(&self) -> &'a [Vec<u32>] {
        self.workload.jobs.get(self.stage.job as usize).map_or(&[], |job| &job.stages)
    }

    fn start_job(&mut self) {
        self.job_started = self.now;
        let tasks = self.stages().iter().map(Vec::len).sum();
        self.inputs.push_back(Input::JobStarted { job: self.stage.job, tasks });
        self.start_stage();
    }

    /// Ends the job if no stage with tasks is left.
    fn start_stage(&mut self) {
        if let Some((index, tasks)) =
            self.stages().iter().enumerate().skip(self.stage.index).find(|(_, tasks)| !tasks.is_empty())
        {
            (self.stage.index, self.waiting) = (index, tasks);
            return self.inputs.push_back(Input::StageStarted { stage: self.stage, tasks: tasks.len() });
        }
        self.run.job_seconds += (self.now - self.job_started).as_secs_f64();
        self.inputs.push_back(Input::JobEnded(self.stage.job));
        self.inputs.extend(std::mem::take(&mut self.holders).into_iter().map(|id| Input::Holds(id, false)));
        self.stage = StageId { job: self.stage.job + 1, attempt: 0, index: 0 };
        self.await_job();
    }

    fn dispatch(&mut self) {
        while let Some((&length, rest)) = self.waiting.split_first()
            && let Some(&(free @ 1.., Reverse(executor))) = self.registered.last()
        {
            self.set_free_slots(executor, |_| free - 1);
            (self.waiting, self.running) = (rest, self.running + 1);
            self.after(length, Happening::TaskEnds(executor));
            self.inputs.push_back(Input::TaskStarted { stage: self.stage, executor });
        }
        self.inputs.push_back(Input::Demand(Demand { pending: self.waiting.len(), running: self.running }));
    }

    fn end_task(&mut self, executor: ExecutorId) {
        self.set_free_slots(executor, |free| free + 1);
        self.running -= 1;
        if self.stage.index + 1 < self.stages().len() && self.holders.insert(executor) {
            self.inputs.push_back(Input::Holds(executor, true));
        }
        self.inputs.push_back(Input::TaskEnded { stage: self.stage, executor, succeeded: true });
        if self.running == 0 && self.waiting.is_empty() {
            self.inputs.push_back(Input::StageEnded(self.stage));
            self.stage.index += 1;
            self.start_stage();
        }
    }

    fn set_free_slots(&mut self, id: ExecutorId, change: impl FnOnce(usize) -> usize) {
        if let Some(executor) = self.executors.get_mut(&id) {
            self.registered.remove(&(executor.free_slots, Reverse(id)));
            executor.free_slots = change(executor.free_slots);
            self.registered.insert((executor.free_slots, Reverse(id)));
        }
    }

    fn after(&mut self, millis: u32, happening: Happening) {
        self.agenda.push(Reverse((self.now + Duration::from_millis(millis.into()), happening)));
    }

    fn sample(&mut self, new_target: Option<usize>) {
        let target = new_target.or(self.run.trace.last().map(|sample| sample.target)).unwrap_or(0);
        self.run.trace.push(Sample { time: self.now, target, executors: self.registered.len() });
    }
}
