//! Random jobs under random faults. The world checks each order and each result as they come.

use firesteel_events::TaskId;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::wire::DatasetId;

#[derive(Clone, Debug)]
enum Happening {
    Join(usize),
    Submit(Vec<Stage>, Vec<Index>),
    Define(Vec<Stage>, Vec<Index>),
    Release(Index),
    Finish(Index),
    Fail(Index),
    Adopt(Index),
    Fetch(Index),
    Damage(Index),
    /// The executor dies or freezes, and the driver does not know yet.
    Kill(Index),
    Notice,
    Explain(bool),
    Evict(Index),
    Retire(Index),
    Cancel(Index),
    Repeat(Index),
    Wait(u64),
}

/// Stages read any earlier ones: partitioned or broadcast, with all their tasks or some, as under a union.
fn job() -> impl Strategy<Value = Vec<Stage>> {
    let input = (any::<Index>(), any::<bool>(), prop::option::weighted(0.2, any::<(Index, Index)>()));
    let stage = (1..5usize, prop::bool::weighted(0.25), prop::collection::vec(input, 1..3));
    prop::collection::vec(stage, 1..6).prop_map(|stages| {
        let stages = stages.into_iter().enumerate().map(|(index, (tasks, is_volatile, inputs))| {
            let inputs = inputs.into_iter().filter(|_| index > 0).map(|(source, partitioned, some)| {
                let (one, other) = some.map_or((0, tasks - 1), |(a, b)| (a.index(tasks), b.index(tasks)));
                StageInput {
                    stage: source.index(index),
                    tasks: one.min(other)..one.max(other) + 1,
                    partitioned,
                }
            });
            Stage {
                plan: if is_volatile { VOLATILE } else { Default::default() },
                tasks,
                inputs: inputs.collect(),
                cached: Vec::new(),
            }
        });
        stages.collect()
    })
}

fn happening() -> impl Strategy<Value = Happening> {
    let index = any::<Index>;
    let datasets = || prop::collection::vec(index(), 0..3);
    prop_oneof![
        8 => (1..3usize).prop_map(Happening::Join),
        4 => (job(), datasets()).prop_map(|(stages, datasets)| Happening::Submit(stages, datasets)),
        3 => (job(), datasets()).prop_map(|(stages, datasets)| Happening::Define(stages, datasets)),
        1 => index().prop_map(Happening::Release),
        50 => index().prop_map(Happening::Finish),
        2 => index().prop_map(Happening::Fail),
        10 => index().prop_map(Happening::Adopt),
        6 => index().prop_map(Happening::Fetch),
        4 => index().prop_map(Happening::Damage),
        3 => index().prop_map(Happening::Kill),
        4 => Just(Happening::Notice),
        2 => any::<bool>().prop_map(Happening::Explain),
        3 => index().prop_map(Happening::Evict),
        1 => index().prop_map(Happening::Retire),
        1 => index().prop_map(Happening::Cancel),
        4 => index().prop_map(Happening::Repeat),
        5 => (1..12u64).prop_map(Happening::Wait),
    ]
}

fn pick<T: Clone>(index: Index, items: &[T]) -> Option<T> {
    (!items.is_empty()).then(|| index.get(items).clone())
}

/// Adds a task for each partition of some datasets to some stages, as a union would.
fn with_datasets(
    mut stages: Vec<Stage>,
    read: &[Index],
    datasets: &[DatasetId],
    world: &World,
) -> Vec<Stage> {
    for (index, dataset) in read.iter().filter_map(|&index| Some((index, pick(index, datasets)?))) {
        let (stage, start) = (index.index(stages.len()), stages[index.index(stages.len())].tasks);
        stages[stage].tasks += world.recipes[dataset as usize].last().unwrap().tasks;
        let tasks = start..stages[stage].tasks;
        stages[stage].cached.push(CachedInput { dataset, tasks });
    }
    stages
}

struct Story {
    world: World,
    unnoticed: Vec<String>,
    unexplained: Vec<String>,
    cancelled: BTreeSet<JobId>,
    datasets: Vec<DatasetId>,
}

impl Story {
    /// `None` if there was nothing for it to happen to.
    fn tell(&mut self, happening: Happening) -> Option<()> {
        let world = &mut self.world;
        let executors: Vec<String> = world.machines.keys().cloned().collect();
        match happening {
            Happening::Join(cores) => drop(world.join(cores)),
            Happening::Submit(stages, read) => {
                let stages = with_datasets(stages, &read, &self.datasets, world);
                world.submit(stages);
            }
            Happening::Define(stages, read) => {
                let stages = with_datasets(stages, &read, &self.datasets, world);
                self.datasets.push(world.define(stages, false));
            }
            Happening::Release(index) => {
                let dataset = pick(index, &self.datasets)?;
                self.datasets.retain(|other| *other != dataset);
                world.step(Input::Released { dataset });
            }
            Happening::Finish(index) | Happening::Fail(index) => {
                let (executor, task) = pick(index, &world.running())?;
                let error =
                    matches!(happening, Happening::Fail(_)).then(|| SparkError::external("I/O error"));
                world.finish(&executor, task, error);
            }
            Happening::Adopt(index) => {
                let (executor, writer) = pick(index, &world.adopting())?;
                world.adopt(&executor, writer);
            }
            Happening::Fetch(index) => world.fetch(pick(index, &Vec::from_iter(0..world.fetches.len()))?),
            Happening::Damage(index) => world.damage(pick(index, &world.files())?),
            Happening::Kill(index) => {
                let executor = pick(index, &executors)?;
                world.kill(&executor);
                self.unnoticed.push(executor);
            }
            Happening::Notice => {
                let executor = self.unnoticed.pop()?;
                world.lose(&executor);
                self.unexplained.push(executor);
            }
            Happening::Explain(counts) => world.gone(&self.unexplained.pop()?, counts),
            Happening::Evict(index) => world.evict(&pick(index, &executors)?),
            Happening::Retire(index) => {
                world.step(Input::Retire { executor: pick(index, &executors)?, reason: "idle".into() });
            }
            Happening::Cancel(index) => {
                let job = pick(index, &world.submitted())?;
                self.cancelled.insert(job);
                world.step(Input::Cancelled { job });
            }
            Happening::Repeat(index) => world.step(pick(index, &world.reports)?),
            Happening::Wait(seconds) => world.wait(seconds),
        }
        Some(())
    }

    /// Lets all faults come to light, and all work end.
    fn calm_down(&mut self) {
        while self.tell(Happening::Notice).is_some() {}
        self.world.join(1);
        for _ in 0..5 {
            self.world.wait(30);
            self.world.run_to_the_end();
        }
        self.datasets.drain(..).for_each(|dataset| self.world.step(Input::Released { dataset }));
    }
}

/// Every job, stage and task that starts must end exactly once, inside the one that holds it.
fn check_nesting(events: &[Event]) {
    let (mut jobs, mut stages, mut holders) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    let mut tasks: BTreeSet<(TaskId, &str)> = BTreeSet::new();
    for event in events {
        let valid = match event {
            Event::JobStarted { job, .. } => jobs.insert(*job),
            Event::JobEnded { job, .. } => jobs.remove(job),
            Event::StageStarted { stage, .. } => jobs.contains(&stage.job) && stages.insert(*stage),
            Event::StageEnded { stage, .. } => jobs.contains(&stage.job) && stages.remove(stage),
            Event::TaskStarted { task, executor } => {
                stages.contains(&task.stage) && tasks.insert((*task, executor))
            }
            Event::TaskEnded { task, executor, .. } => {
                stages.contains(&task.stage) && tasks.remove(&(*task, executor.as_str()))
            }
            Event::ExecutorHolds { executor, needed_shuffle: true } => holders.insert(executor),
            Event::ExecutorHolds { executor, .. } => holders.remove(executor),
            Event::ExecutorRemoved { executor, .. } => {
                holders.remove(executor);
                true
            }
            _ => true,
        };
        assert!(valid, "{event:?} is out of place");
    }
    assert!(jobs.is_empty() && stages.is_empty() && tasks.is_empty() && holders.is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn faults_cost_only_time_and_leave_nothing(
        first_job in job(),
        happenings in prop::collection::vec(happening(), 0..300),
        spare_bytes in prop::sample::select(vec![0, 8 * BLOCK_BYTES, Limits::default().spare_bytes]),
        speculates in any::<bool>(),
        patience in prop::sample::select(vec![2, 1000, 1000]),
    ) {
        let second = Duration::from_secs(1);
        let rule = Speculation { interval: second, quantile: 0.3, multiplier: 1.5, min_task_runtime: second };
        let limits = Limits {
            max_task_failures: patience,
            max_unreadable: patience,
            spare_bytes,
            speculation: speculates.then_some(rule),
            ..Limits::default()
        };
        let world = start(2, first_job, limits);
        let mut story = Story { world, unnoticed: Vec::new(), unexplained: Vec::new(), cancelled: BTreeSet::new(), datasets: Vec::new() };
        happenings.into_iter().for_each(|happening| _ = story.tell(happening));
        story.calm_down();

        let Story { mut world, cancelled, .. } = story;
        for job in world.submitted().into_iter().filter(|job| !cancelled.contains(job)) {
            prop_assert!(world.ends.get(&job).is_some_and(|end| end.is_ok() || patience == 2), "job {job}");
        }
        check_nesting(&world.events);
        prop_assert_eq!(world.files(), []);
        prop_assert!(world.scheduler.cluster.shelf.is_empty());
        prop_assert_eq!(world.scheduler.demand, Demand::default());

        let cores = world.machines.values().map(|machine| machine.cores).sum();
        world.submit(chain(&[cores]));
        prop_assert_eq!(world.running().len(), cores, "a core has leaked, or a drain has not ended");
    }
}
