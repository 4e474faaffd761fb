//! Executors and a driver that obey a scheduler, and check what it asks of them.
//!
//! Each output carries its ancestry: the value of every output that went into it. Two attempts have
//! mixed if one result descends from two values of the same task.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use firesteel_events::{Event, JobId, JobPlan, Outcome, Purpose, Setback};
use firesteel_types::{Result, SparkError};

use crate::config::{DriverConfig, Limits};
use crate::scheduler::{Action, Input, JobIds, JobUpdate, Recipe, Scheduler, Stage};
use crate::wire::{Block, Copied, DatasetId, Failure, Finished, Launch, Layout, Order, Peer, Task, Unread};

/// The plan of a stage that writes something else each time, and sometimes nothing.
pub const VOLATILE: Bytes = Bytes::from_static(b"volatile");
pub const BLOCK_BYTES: u64 = 10;
const EMPTY: u64 = 0;

type Moves = BTreeMap<(Task, String), String>;
/// By the dataset that a task's job fills, if any, its stage and its partition.
type Ancestry = BTreeMap<(Option<DatasetId>, u32, u32), u64>;

#[derive(Default)]
pub struct Machine {
    pub cores: usize,
    pub running: BTreeMap<Task, Launch>,
    pub adopting: BTreeMap<Task, Block>,
    pub files: BTreeSet<Task>,
    /// What it has been given and not told to discard.
    wanted: BTreeSet<Task>,
    moved: Moves,
    is_draining: bool,
}

pub struct World {
    pub scheduler: Scheduler,
    limits: Limits,
    now: Duration,
    joined: usize,
    pub machines: BTreeMap<String, Machine>,
    job_ids: JobIds,
    pub jobs: Vec<Arc<[Stage]>>,
    pub recipes: Vec<Arc<[Stage]>>,
    /// The jobs that the scheduler has started by itself.
    pub fillings: BTreeMap<JobId, DatasetId>,
    pub fetches: Vec<Block>,
    fetched: BTreeSet<Task>,
    ancestries: BTreeMap<Task, Ancestry>,
    /// The last attempt that succeeded, by its task with attempt 0.
    accepted: BTreeMap<Task, Task>,
    /// Outputs that a fault has taken.
    destroyed: BTreeSet<Task>,
    pub reports: Vec<Input>,
    pub launched: Vec<(String, Task)>,
    pub orders: Vec<(String, Order)>,
    pub events: Vec<Event>,
    pub ends: BTreeMap<JobId, Result<()>>,
}

impl World {
    pub fn new(awaited_executors: usize, limits: Limits) -> Self {
        let (config, job_ids) =
            (DriverConfig { limits, ..DriverConfig::new("", awaited_executors, 1) }, JobIds::default());
        Self {
            scheduler: Scheduler::new(&config, job_ids.clone()),
            job_ids,
            recipes: Vec::new(),
            fillings: BTreeMap::new(),
            limits,
            now: Duration::ZERO,
            joined: 0,
            machines: BTreeMap::new(),
            jobs: Vec::new(),
            fetches: Vec::new(),
            fetched: BTreeSet::new(),
            ancestries: BTreeMap::new(),
            accepted: BTreeMap::new(),
            destroyed: BTreeSet::new(),
            reports: Vec::new(),
            launched: Vec::new(),
            orders: Vec::new(),
            events: Vec::new(),
            ends: BTreeMap::new(),
        }
    }

    pub fn step(&mut self, input: Input) {
        let finished = if let Input::TaskFinished { report, .. } = &input { Some(report.task) } else { None };
        for action in self.scheduler.step(self.now, input) {
            match action {
                Action::Send { executor, order } => self.obey(executor, order),
                Action::Disconnect { executor } => self.kill(&executor),
                Action::Tell { update: JobUpdate::Fetch(part), .. } => self.fetches.push(part),
                Action::Tell { job, update: JobUpdate::Ended(parts) } => {
                    let end = parts.map(|parts| self.check_result(job, &parts));
                    assert!(self.ends.insert(job, end).is_none(), "job {job} ended twice");
                }
                Action::Emit(event) => {
                    match (&event, finished) {
                        (Event::TaskEnded { outcome: Outcome::Succeeded, .. }, Some(task)) => {
                            self.accepted.insert(Task { attempt: 0, ..task }, task);
                        }
                        (Event::JobPlanned { job, plan }, _) => {
                            let dataset = plan.purpose.0.parse().unwrap();
                            self.fillings.insert(*job, dataset);
                            self.jobs.push(Arc::clone(&self.recipes[dataset as usize]));
                        }
                        (Event::ExecutorDraining { executor, .. }, _) => {
                            self.machines
                                .entry(executor.clone())
                                .and_modify(|machine| machine.is_draining = true);
                        }
                        _ => {}
                    }
                    self.events.push(event);
                }
            }
        }
    }

    fn obey(&mut self, executor: String, order: Order) {
        if let Order::Launch(launch) = &order {
            self.check_rerun(launch.task);
            self.launched.push((executor.clone(), launch.task));
        }
        self.orders.push((executor.clone(), order.clone()));
        let Some(machine) = self.machines.get_mut(&executor) else { return };
        match order {
            Order::Launch(launch) => {
                assert!(
                    machine.running.len() < machine.cores && !machine.is_draining,
                    "{executor} is not free"
                );
                assert!(machine.wanted.insert(launch.task));
                machine.running.insert(launch.task, launch);
            }
            Order::Adopt(file) => {
                assert!(machine.wanted.insert(file.writer) && !machine.is_draining);
                machine.adopting.insert(file.writer, file);
            }
            Order::Discard(task) => _ = (machine.wanted.remove(&task), machine.files.remove(&task)),
            Order::Release(job) => {
                machine.wanted.retain(|task| task.job != job);
                machine.files.retain(|task| task.job != job);
            }
            Order::Moved(moved) => _ = machine.moved.insert((moved.writer, moved.from), moved.to.id),
            Order::Welcome(_) | Order::Forget(_) | Order::Stop(()) => {}
        }
    }

    /// Unless outputs can differ or be deleted, only a fault that destroyed one makes its task run again.
    fn check_rerun(&self, task: Task) {
        let Some(earlier) = self.accepted.get(&Task { attempt: 0, ..task }) else { return };
        let is_volatile = self
            .recipes
            .iter()
            .chain([&self.jobs[task.job as usize]])
            .flat_map(|job| job.iter())
            .any(|stage| stage.plan == VOLATILE);
        let has_excuse = is_volatile || self.limits.spare_bytes < Limits::default().spare_bytes;
        assert!(
            has_excuse || self.destroyed.contains(earlier),
            "{task} ran again, though its output survives"
        );
    }

    fn check_result(&self, job: JobId, parts: &[Task]) {
        assert!(parts.iter().all(|part| self.fetched.contains(part)));
        self.inherit(&mut Ancestry::new(), job, self.jobs[job as usize].len() as u32 - 1, parts);
    }

    /// Adds the ancestry of a whole stage, of which `writers` are those that wrote anything.
    fn inherit(&self, ancestry: &mut Ancestry, job: JobId, index: u32, writers: &[Task]) {
        let stage = &self.jobs[job as usize][index as usize];
        assert!(writers.is_sorted_by(|left, right| left.partition < right.partition));
        assert!(stage.plan == VOLATILE || writers.len() == stage.tasks, "stage {index} is not whole");
        let is_silent =
            |partition: &u32| writers.binary_search_by_key(partition, |writer| writer.partition).is_err();
        let dataset = self.fillings.get(&job).copied();
        let silent =
            (0..stage.tasks as u32).filter(is_silent).map(|partition| ((dataset, index, partition), EMPTY));
        merge(ancestry, writers.iter().flat_map(|writer| self.ancestries[writer].clone()).chain(silent));
    }

    pub fn join(&mut self, cores: usize) -> String {
        self.joined += 1;
        let id = self.joined.to_string();
        self.machines.insert(id.clone(), Machine { cores, ..Machine::default() });
        self.step(Input::ExecutorJoined { peer: Peer { id: id.clone(), ..Peer::default() }, cores });
        id
    }

    pub fn submit(&mut self, stages: Vec<Stage>) -> JobId {
        let (job, stages) = (self.job_ids.next(), Arc::<[Stage]>::from(stages));
        self.jobs.push(Arc::clone(&stages));
        self.step(Input::Submitted { job, stages });
        job
    }

    pub fn define(&mut self, stages: Vec<Stage>, is_final: bool) -> DatasetId {
        let (dataset, stages) = (self.recipes.len() as DatasetId, Arc::<[Stage]>::from(stages));
        self.recipes.push(Arc::clone(&stages));
        let plan = Arc::new(JobPlan { purpose: Purpose(dataset.to_string()), stages: Vec::new() });
        self.step(Input::Defined { dataset, recipe: Recipe { stages, plan, is_final } });
        dataset
    }

    /// The scheduler does not hear of it.
    pub fn kill(&mut self, executor: &str) {
        self.destroyed.extend(self.machines.remove(executor).unwrap_or_default().files);
    }

    pub fn damage(&mut self, file: Task) {
        self.machines.values_mut().for_each(|machine| _ = machine.files.remove(&file));
        self.destroyed.insert(file);
    }

    pub fn wait(&mut self, seconds: u64) {
        let until = self.now + Duration::from_secs(seconds);
        while let Some(due) = self.scheduler.wake_at().filter(|due| *due <= until) {
            self.now = self.now.max(due);
            self.step(Input::Wake);
        }
        self.now = until;
    }

    fn read(&self, block: &Block, moved: &Moves) -> Option<Failure> {
        let mut holder = &block.peer.id;
        while let Some(heir) = moved.get(&(block.writer, holder.clone())) {
            holder = heir;
        }
        let machine = self.machines.get(holder);
        let unread =
            Unread { writer: block.writer, holder: holder.clone(), is_unreachable: machine.is_none() };
        let is_missing = machine.is_none_or(|machine| !machine.files.contains(&block.writer));
        is_missing.then(|| Failure::new(&SparkError::external("No such file"), Some(unread)))
    }

    /// Ends a task, with `error` if there is one.
    pub fn finish(&mut self, executor: &str, task: Task, error: Option<SparkError>) {
        let launch = self.machines.get_mut(executor).unwrap().running.remove(&task).unwrap();
        let cached = launch.cached.iter().flat_map(|part| &part.block);
        let mut blocks = launch.inputs.iter().flat_map(|input| &input.blocks).chain(cached);
        let unread = blocks.find_map(|block| self.read(block, &self.machines[executor].moved));
        let failure = unread.or(error.map(|error| Failure::new(&error, None)));
        let (layout, fingerprint) =
            if failure.is_none() { self.compute(&launch) } else { Default::default() };
        self.store(executor, task);
        let report = Finished { task, layout, fingerprint, failure, ..Finished::default() };
        self.report(Input::TaskFinished { executor: executor.to_owned(), report });
    }

    fn compute(&mut self, launch: &Launch) -> (Layout, u64) {
        let (task, mut ancestry, mut hasher) = (launch.task, Ancestry::new(), DefaultHasher::new());
        for input in &launch.inputs {
            let writers: Vec<Task> = input.blocks.iter().map(|block| block.writer).collect();
            self.inherit(&mut ancestry, task.job, input.stage, &writers);
        }
        for part in &launch.cached {
            let (owner, last) = (Some(part.dataset), self.recipes[part.dataset as usize].len() as u32 - 1);
            let silent = Ancestry::from([((owner, last, part.partition), EMPTY)]);
            let read = part.block.as_ref().map_or(silent, |block| self.ancestries[&block.writer].clone());
            // A dataset need not agree with a later version of those that it was made from.
            merge(&mut ancestry, read.into_iter().filter(|((dataset, ..), _)| *dataset == owner));
        }
        let is_volatile = launch.plan == VOLATILE;
        (task.stage, task.partition, &ancestry, is_volatile.then_some(task.attempt)).hash(&mut hasher);
        if is_volatile && self.fillings.contains_key(&task.job) {
            task.job.hash(&mut hasher);
        }
        if is_volatile && hasher.finish().is_multiple_of(5) {
            return (Layout::default(), EMPTY);
        }
        ancestry.insert((self.fillings.get(&task.job).copied(), task.stage, task.partition), hasher.finish());
        self.ancestries.insert(task, ancestry);
        let readers = self.jobs[task.job as usize].iter().flat_map(|stage| &stage.inputs);
        let partitions =
            readers.filter(|input| input.stage == task.stage as usize).map(|input| input.tasks.len());
        let offsets =
            (0..=partitions.max().unwrap_or(1) as u64).map(|partition| partition * BLOCK_BYTES).collect();
        (Layout { offsets, checksums: Vec::new() }, hasher.finish())
    }

    fn store(&mut self, executor: &str, task: Task) {
        let machine = self.machines.get_mut(executor).unwrap();
        machine.files.extend(machine.wanted.get(&task));
    }

    pub fn adopt(&mut self, executor: &str, writer: Task) {
        let file = self.machines.get_mut(executor).unwrap().adopting.remove(&writer).unwrap();
        let report = Copied { writer, failure: self.read(&file, &BTreeMap::new()) };
        self.machines.entry(file.peer.id).and_modify(|source| _ = source.files.remove(&writer));
        self.store(executor, writer);
        self.report(Input::Adopted { executor: executor.to_owned(), report });
    }

    pub fn fetch(&mut self, position: usize) {
        let part = self.fetches.swap_remove(position);
        let failure = self.read(&part, &BTreeMap::new());
        self.fetched.extend(failure.is_none().then_some(part.writer));
        self.report(Input::Fetched(Copied { writer: part.writer, failure }));
    }

    fn report(&mut self, input: Input) {
        self.reports.push(input.clone());
        self.step(input);
    }

    pub fn submitted(&self) -> Vec<JobId> {
        (0..self.jobs.len() as JobId).filter(|job| !self.fillings.contains_key(job)).collect()
    }

    pub fn running(&self) -> Vec<(String, Task)> {
        self.machines
            .iter()
            .flat_map(|(id, machine)| machine.running.keys().map(|&task| (id.clone(), task)))
            .collect()
    }

    pub fn adopting(&self) -> Vec<(String, Task)> {
        self.machines
            .iter()
            .flat_map(|(id, machine)| machine.adopting.keys().map(|&task| (id.clone(), task)))
            .collect()
    }

    pub fn files(&self) -> Vec<Task> {
        self.machines.values().flat_map(|machine| machine.files.iter().copied()).collect()
    }

    /// Does all that there is to do, but for the tasks of stages from `stage` on. No time passes.
    pub fn run_until(&mut self, stage: u32) {
        for _ in 0..1000 {
            let reports = self.reports.len();
            for (executor, task) in self.running().into_iter().filter(|(_, task)| task.stage < stage) {
                if self.machines.contains_key(&executor) {
                    self.finish(&executor, task, None);
                }
            }
            while let Some((executor, writer)) = self.adopting().pop() {
                self.adopt(&executor, writer);
            }
            while !self.fetches.is_empty() {
                self.fetch(0);
            }
            if self.reports.len() == reports {
                return;
            }
        }
        panic!("the work never ends");
    }

    pub fn run_to_the_end(&mut self) {
        self.run_until(u32::MAX);
    }

    pub fn setbacks(&self) -> Vec<Setback> {
        let setback =
            |event: &Event| if let Event::JobSetBack { setback, .. } = event { Some(*setback) } else { None };
        self.events.iter().filter_map(setback).collect()
    }
}

fn merge(ancestry: &mut Ancestry, more: impl Iterator<Item = ((Option<DatasetId>, u32, u32), u64)>) {
    for (task, value) in more {
        assert_eq!(*ancestry.entry(task).or_insert(value), value, "two attempts at {task:?} have mixed");
    }
}
