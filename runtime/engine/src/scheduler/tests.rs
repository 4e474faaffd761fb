//! Drives the scheduler with a model of executors, in set scenes and in seeded random ones.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// Plays the executors and the waiting clients, and checks every action against what they know.
struct World {
    scheduler: Scheduler,
    cores: BTreeMap<String, usize>,
    running: Vec<(String, Task)>,
    files: BTreeSet<(String, Attempt)>,
    written: BTreeMap<Task, String>,
    stages: BTreeMap<JobId, Arc<[Stage]>>,
    ready: Vec<Attempt>,
    results: BTreeMap<JobId, Result<()>>,
    events: Vec<Event>,
    joined: usize,
}

const MAX_ATTEMPTS: u32 = 3;
const WIDEST_STAGE: u64 = 5;

impl World {
    fn new(expected_executors: usize) -> Self {
        Self {
            scheduler: Scheduler::new(expected_executors, MAX_ATTEMPTS),
            cores: BTreeMap::new(),
            running: Vec::new(),
            files: BTreeSet::new(),
            written: BTreeMap::new(),
            stages: BTreeMap::new(),
            ready: Vec::new(),
            results: BTreeMap::new(),
            events: Vec::new(),
            joined: 0,
        }
    }

    fn step(&mut self, input: Input) {
        for action in self.scheduler.step(input) {
            match action {
                Action::Send { executor, order: Order::Launch(launch) } => {
                    let Task { attempt, stage, partition } = launch.task;
                    assert_eq!(launch.inputs.len(), usize::from(stage > 0));
                    for input in &launch.inputs {
                        self.check_whole(attempt, stage - 1, partition, &input.blocks);
                    }
                    self.running.push((executor.clone(), launch.task));
                    let busy = self.running.iter().filter(|(host, _)| *host == executor).count();
                    assert!(busy <= self.cores[&executor], "{executor} has more tasks than cores");
                    self.files.insert((executor, attempt));
                }
                Action::Send { executor, order: Order::Release(attempt) } => {
                    assert!(self.files.remove(&(executor, attempt)));
                }
                Action::Tell { job, update: JobUpdate::ResultReady { attempt, blocks } } => {
                    self.check_whole(attempt, self.stages[&job].len() as u32 - 1, 0, &blocks);
                    self.ready.push(attempt);
                }
                Action::Tell { job, update: JobUpdate::Ended(result) } => {
                    assert!(self.results.insert(job, result).is_none());
                }
                Action::Emit(event) => self.events.push(event),
                _ => {}
            }
        }
    }

    /// There must be one block from each task of the stage, in order, of this attempt, on a live executor.
    fn check_whole(&self, attempt: Attempt, stage: u32, partition: u32, blocks: &[Block]) {
        let tasks = self.stages[&attempt.job][stage as usize].tasks as u32;
        let expected: Vec<_> = (0..tasks).map(|partition| Task { attempt, stage, partition }).collect();
        assert_eq!(blocks.iter().map(|block| block.writer).collect::<Vec<_>>(), expected);
        for block in blocks {
            assert_eq!(self.written[&block.writer], block.peer.id);
            assert!(self.files.contains(&(block.peer.id.clone(), attempt)));
            assert_eq!(block.start, u64::from(partition));
        }
    }

    fn join(&mut self, cores: usize) -> String {
        self.joined += 1;
        let id = self.joined.to_string();
        self.cores.insert(id.clone(), cores);
        self.step(Input::ExecutorJoined { peer: Peer { id: id.clone(), ..Peer::default() }, cores });
        id
    }

    fn lose(&mut self, executor: &str) {
        self.cores.remove(executor);
        self.running.retain(|(host, _)| host != executor);
        self.files.retain(|(host, _)| host != executor);
        self.step(Input::ExecutorLost { executor: executor.to_owned(), reason: "killed".to_owned() });
    }

    /// A chain of stages with these numbers of tasks.
    fn submit(&mut self, widths: &[usize]) -> JobId {
        let stage = |(index, &tasks): (usize, &usize)| {
            let input =
                index.checked_sub(1).map(|stage| StageInput { stage, tasks: 0..tasks, partitioned: true });
            Stage { plan: Bytes::new(), tasks, inputs: input.into_iter().collect() }
        };
        let (job, stages): (_, Arc<[_]>) =
            (self.stages.len() as JobId, widths.iter().enumerate().map(stage).collect());
        self.stages.insert(job, Arc::clone(&stages));
        self.step(Input::Submitted { job, stages });
        job
    }

    fn finish(&mut self, position: usize, failure: Option<Failure>) {
        let (executor, task) = self.running.remove(position);
        if failure.is_none() {
            assert!(self.written.insert(task, executor.clone()).is_none(), "{task:?} ran twice");
        }
        let report = Finished { task, offsets: (0..=WIDEST_STAGE).collect(), failure, ..Finished::default() };
        self.step(Input::TaskFinished { executor, report });
    }

    fn fetch(&mut self, failure: Option<Failure>) {
        if let Some(attempt) = self.ready.pop() {
            self.step(Input::ResultFetched { attempt, failure });
        }
    }

    fn run_to_the_end(&mut self) {
        while !self.running.is_empty() || !self.ready.is_empty() {
            if self.running.is_empty() { self.fetch(None) } else { self.finish(0, None) }
        }
    }

    fn restarts(&self) -> usize {
        self.events.iter().filter(|event| matches!(event, Event::JobRestarted { .. })).count()
    }

    fn hosts(&self) -> Vec<&str> {
        self.running.iter().map(|(host, _)| host.as_str()).collect()
    }
}

fn fetch_failure(culprit: &str) -> Option<Failure> {
    Some(Failure::new(&SparkError::external("connection refused"), Some(culprit.to_owned())))
}

#[test]
fn the_first_job_waits_for_all_expected_executors_and_spreads_over_them() {
    let mut world = World::new(2);
    world.submit(&[3]);
    world.join(4);
    assert!(world.running.is_empty());
    world.join(4);
    assert_eq!(world.hosts(), ["1", "2", "1"]);
}

#[test]
fn after_the_registration_timeout_fewer_executors_will_do() {
    let mut world = World::new(2);
    world.join(1);
    world.submit(&[3]);
    world.step(Input::RegistrationTimedOut);
    assert_eq!(world.hosts(), ["1"]);
    assert_eq!(world.events.last(), Some(&Event::DemandChanged(Demand { pending: 2, running: 1 })));
}

#[test]
fn a_users_error_ends_the_job_at_once_and_unchanged() {
    let mut world = World::new(1);
    world.join(2);
    let job = world.submit(&[2, 1]);
    let error = SparkError::new(ErrorKind::Arithmetic, "DIVIDE_BY_ZERO", "Division by zero.");
    world.finish(0, Some(Failure::new(&error, None)));
    assert_eq!(world.results[&job], Err(error));
    assert_eq!(world.restarts(), 0);
}

#[test]
fn a_job_that_keeps_losing_executors_fails_with_the_last_cause() {
    let mut world = World::new(0);
    let job = world.submit(&[1]);
    for _ in 0..MAX_ATTEMPTS {
        assert!(world.results.is_empty());
        let executor = world.join(1);
        world.lose(&executor);
    }
    let error = world.results[&job].clone().unwrap_err();
    assert!(error.message.ends_with("Executor 3 was lost: killed"), "{error}");
}

#[test]
fn a_failed_fetch_and_the_loss_behind_it_count_as_one_failure() {
    let mut world = World::new(0);
    let job = world.submit(&[1]);
    for _ in 1..MAX_ATTEMPTS {
        let executor = world.join(1);
        world.finish(0, None);
        world.fetch(fetch_failure(&executor));
        world.lose(&executor);
    }
    world.join(1);
    world.run_to_the_end();
    assert_eq!(world.results[&job], Ok(()));
    assert_eq!(world.restarts(), 4);
}

#[test]
fn losing_an_executor_that_a_job_never_used_costs_it_nothing() {
    let mut world = World::new(0);
    world.join(1);
    world.submit(&[1]);
    let idle = world.join(1);
    world.lose(&idle);
    assert_eq!(world.restarts(), 0);
    assert!(!world.scheduler.admits(&idle));
}

#[test]
fn an_abort_fails_present_and_future_jobs() {
    let mut world = World::new(1);
    let waiting = world.submit(&[1]);
    let error = SparkError::external("no executor starts");
    world.step(Input::Aborted(error.clone()));
    let later = world.submit(&[1]);
    assert_eq!(world.results, [(waiting, Err(error.clone())), (later, Err(error))].into());
}

/// Indexes are taken modulo the number of candidates.
#[derive(Clone, Debug)]
enum Happening {
    Join(usize),
    Lose(usize),
    Submit(Vec<usize>),
    Finish(usize),
    FailToFetch(usize),
    FetchResult(bool),
    Cancel(usize),
}

fn happening() -> impl Strategy<Value = Happening> {
    prop_oneof![
        2 => (1..4_usize).prop_map(Happening::Join),
        1 => any::<usize>().prop_map(Happening::Lose),
        2 => prop::collection::vec(0..=WIDEST_STAGE as usize, 1..4).prop_map(Happening::Submit),
        16 => any::<usize>().prop_map(Happening::Finish),
        1 => any::<usize>().prop_map(Happening::FailToFetch),
        2 => any::<bool>().prop_map(Happening::FetchResult),
        1 => any::<usize>().prop_map(Happening::Cancel),
    ]
}

/// Every job, stage and task that starts must end exactly once, inside the one that holds it.
fn check_nesting(events: &[Event]) {
    let (mut jobs, mut stages, mut tasks) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    for event in events {
        let valid = match event {
            Event::JobStarted { job } => jobs.insert(*job),
            Event::JobEnded { job, .. } => jobs.remove(job),
            Event::StageStarted { stage, .. } => jobs.contains(&stage.job) && stages.insert(*stage),
            Event::StageEnded { stage, .. } => jobs.contains(&stage.job) && stages.remove(stage),
            Event::TaskStarted { task, .. } => stages.contains(&task.stage) && tasks.insert(*task),
            Event::TaskEnded { task, .. } => stages.contains(&task.stage) && tasks.remove(task),
            _ => true,
        };
        assert!(valid, "{event:?} is out of place");
    }
    assert!(jobs.is_empty() && stages.is_empty() && tasks.is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn whatever_happens_jobs_end_with_whole_inputs_and_leave_nothing(story in prop::collection::vec(happening(), 0..150)) {
        let mut world = World::new(0);
        for happening in story {
            let (executors, running, jobs) = (world.cores.len(), world.running.len(), world.stages.len());
            match happening {
                Happening::Join(cores) => drop(world.join(cores)),
                Happening::Lose(index) if executors > 0 => {
                    let executor = world.cores.keys().nth(index % executors).unwrap().clone();
                    world.lose(&executor);
                }
                Happening::Submit(widths) => _ = world.submit(&widths),
                Happening::Finish(index) if running > 0 => world.finish(index % running, None),
                Happening::FailToFetch(index) if running > 0 => world.finish(index % running, fetch_failure("1")),
                Happening::FetchResult(whole) => world.fetch(fetch_failure("2").filter(|_| !whole)),
                Happening::Cancel(index) if jobs > 0 => world.step(Input::Cancelled { job: (index % jobs) as JobId }),
                _ => {}
            }
        }
        world.join(1);
        world.run_to_the_end();

        check_nesting(&world.events);
        prop_assert!(world.files.is_empty());
        prop_assert_eq!(world.scheduler.demand, Demand::default());
    }
}
