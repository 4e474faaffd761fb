//! What each kind of fault costs, one story at a time.

mod caching;
mod random;
mod world;

use firesteel_events::Setback;
use firesteel_types::ErrorKind;

use super::*;
use crate::config::{Limits, Speculation};
use crate::wire::Order;
use world::{BLOCK_BYTES, VOLATILE, World};

const NOTHING: Setback = Setback { interrupted: 0, retried: 0, lost_outputs: 0, rolled_back: 0 };

/// Each stage reads the one before it.
fn chain(widths: &[usize]) -> Vec<Stage> {
    let stage = |(index, &tasks): (usize, &usize)| {
        let input =
            index.checked_sub(1).map(|stage| StageInput { stage, tasks: 0..tasks, partitioned: true });
        Stage { plan: Default::default(), tasks, inputs: input.into_iter().collect(), cached: Vec::new() }
    };
    widths.iter().enumerate().map(stage).collect()
}

/// Executors "1", "2" and so on have a core each, and run job 0.
fn start(executors: usize, stages: Vec<Stage>, limits: Limits) -> World {
    let mut world = World::new(0, limits);
    (0..executors).for_each(|_| drop(world.join(1)));
    world.submit(stages);
    world
}

impl World {
    fn lose(&mut self, executor: &str) {
        self.step(Input::ExecutorLost { executor: executor.into(), reason: "its connection closed".into() });
    }

    fn gone(&mut self, executor: &str, counts_against_tasks: bool) {
        let reason = "was killed for memory".into();
        self.step(Input::ExecutorGone { executor: executor.into(), reason, counts_against_tasks });
    }

    fn evict(&mut self, executor: &str) {
        self.step(Input::ExecutorEvicted { executor: executor.into(), grace: Duration::from_secs(30) });
    }

    fn finish_on(&mut self, executor: &str, error: Option<SparkError>) {
        let task = *self.machines[executor].running.keys().next().unwrap();
        self.finish(executor, task, error);
    }

    /// Ends the job, which must succeed, and counts the launches of each stage.
    fn launches_to_succeed(&mut self) -> Vec<usize> {
        self.run_to_the_end();
        assert_eq!(self.ends.get(&0), Some(&Ok(())));
        let launches = |stage| self.launched.iter().filter(|(_, task)| task.stage as usize == stage).count();
        (0..self.jobs[0].len()).map(launches).collect()
    }

    fn error(&self) -> SparkError {
        self.ends[&0].clone().unwrap_err()
    }

    fn departure(&self, id: &str) -> Option<Departure> {
        self.events.iter().find_map(|event| match event {
            Event::ExecutorRemoved { executor, cause, .. } if executor == id => Some(*cause),
            _ => None,
        })
    }
}

#[test]
fn the_first_job_waits_for_all_expected_executors_or_the_timeout() {
    for (joins, seconds) in [(1, 0), (0, 30)] {
        let mut world = World::new(2, Limits::default());
        world.join(2);
        world.submit(chain(&[2]));
        assert!(world.launched.is_empty());
        (0..joins).for_each(|_| drop(world.join(2)));
        world.wait(seconds);
        let hosts: BTreeSet<_> = world.launched.iter().map(|(executor, _)| executor).collect();
        assert_eq!((world.launched.len(), hosts.len()), (2, 1 + joins));
    }
}

#[test]
fn a_job_without_executors_shows_as_demand_and_starts_with_the_first() {
    let mut world = start(0, chain(&[3, 1]), Limits::default());
    assert_eq!(world.events.last(), Some(&Event::DemandChanged(Demand { pending: 3, running: 0 })));
    world.join(1);
    assert_eq!(world.launches_to_succeed(), [3, 1]);
}

#[test]
fn a_lost_executor_costs_its_share_of_the_lineage_and_all_of_what_was_deleted() {
    for (spare_bytes, launches) in [(1 << 30, [5, 5, 5]), (0, [8, 5, 5])] {
        let mut world = start(4, chain(&[4, 4, 4]), Limits { spare_bytes, ..Limits::default() });
        world.run_until(2);
        assert_eq!(world.files().iter().any(|file| file.stage == 0), spare_bytes > 0);
        let survivors = ["2", "3", "4"];
        survivors.iter().for_each(|executor| world.finish_on(executor, None));
        world.lose("1");
        assert_eq!(world.setbacks(), [Setback { interrupted: 1, lost_outputs: 1, ..NOTHING }]);
        assert_eq!(world.launches_to_succeed(), launches);
    }
}

#[test]
fn losing_output_that_has_been_read_costs_nothing() {
    let mut world = start(2, chain(&[2, 1, 1]), Limits::default());
    world.run_until(1);
    let (busy, _) = world.running()[0].clone();
    world.finish_on(&busy, None);
    let last_words = |id: &str| {
        world.events.iter().rev().find_map(|event| match event {
            Event::ExecutorHolds { executor, needed_shuffle } if executor == id => Some(*needed_shuffle),
            _ => None,
        })
    };
    assert_eq!((busy.as_str(), last_words("1"), last_words("2")), ("1", Some(true), Some(false)));
    world.lose("2");
    assert_eq!(world.launches_to_succeed(), [2, 1, 2]);
}

#[test]
fn a_damaged_file_costs_that_output_however_many_readers_meet_it() {
    let mut world = start(2, chain(&[4, 2]), Limits::default());
    world.run_until(1);
    world.damage(world.files()[0]);
    world.run_to_the_end();
    world.wait(10);
    assert_eq!(world.launches_to_succeed(), [5, 4]);
    assert_eq!(world.setbacks().iter().map(|setback| setback.lost_outputs).sum::<usize>(), 1);
}

#[test]
fn an_output_that_is_never_readable_ends_the_job() {
    let mut world = start(1, chain(&[1, 1]), Limits::default());
    for _ in 0..4 {
        world.run_until(1);
        world.damage(world.files()[0]);
        world.finish_on("1", None);
    }
    assert!(world.error().message.ends_with("failed 4 times, which is spark.stage.maxConsecutiveAttempts."));
}

#[test]
fn a_loss_during_the_fetch_recomputes_only_the_parts_that_are_not_here() {
    let mut world = start(1, chain(&[3]), Limits::default());
    (0..3).for_each(|_| world.finish_on("1", None));
    world.fetch(0);
    world.lose("1");
    world.join(1);
    assert_eq!(world.launches_to_succeed(), [5]);
}

#[test]
fn readers_are_rolled_back_only_if_the_recomputed_output_differs() {
    for (is_volatile, readers) in [(false, 4), (true, 6)] {
        let mut stages = chain(&[1, 3]);
        stages[0].plan = if is_volatile { VOLATILE } else { Default::default() };
        let mut world = start(1, stages, Limits::default());
        (0..3).for_each(|_| world.finish_on("1", None));
        (0..2).for_each(|_| world.fetch(0));
        world.lose("1");
        world.join(1);
        assert_eq!(world.launches_to_succeed(), [2, readers]);
    }
}

#[test]
fn a_users_error_ends_the_job_at_once_and_unchanged() {
    let error = SparkError::new(ErrorKind::Arithmetic, "DIVIDE_BY_ZERO", "Division by zero.");
    let mut world = start(2, chain(&[2]), Limits::default());
    world.finish_on("1", Some(error.clone()));
    assert_eq!((world.error(), world.launched.len()), (error, 2));
}

#[test]
fn a_failing_task_moves_on_and_its_own_error_outranks_a_lost_executor() {
    let mut world = start(2, chain(&[1]), Limits::default());
    let full = SparkError::new(ErrorKind::External, "LOCAL_DISK_FULL", "No space left");
    ["1", "2", "1"].iter().for_each(|executor| world.finish_on(executor, Some(full.clone())));
    world.gone("2", true);
    assert_eq!(
        world.error().to_string(),
        "[LOCAL_DISK_FULL] No space left. The job ended because task 0 of stage 0 of job 0 failed 4 times, \
         which is spark.task.maxFailures."
    );
}

#[test]
fn a_task_kills_no_more_executors_than_it_may_even_while_the_reasons_are_unknown() {
    for is_explained in [true, false] {
        let mut world = start(9, chain(&[1]), Limits::default());
        let killed = ["1", "2", "3", "4"];
        killed.iter().for_each(|executor| world.lose(executor));
        assert!(world.running().is_empty() && world.ends.is_empty());
        if is_explained {
            killed.iter().for_each(|executor| world.gone(executor, true));
        }
        world.wait(15);
        let cause = if is_explained { "was killed for memory" } else { "its connection closed" };
        assert!(world.error().message.starts_with(&format!("Executor 4 was lost: {cause}.")));
    }
}

#[test]
fn deletions_and_evictions_never_count_against_a_task() {
    let mut world = start(9, chain(&[1]), Limits { max_task_failures: 1, ..Limits::default() });
    for round in 0..8 {
        let (executor, _) = world.running()[0].clone();
        if round % 2 == 0 {
            world.evict(&executor);
        }
        world.lose(&executor);
        world.gone(&executor, round % 2 == 0);
    }
    assert_eq!(world.launches_to_succeed(), [9]);
}

#[test]
fn an_evicted_executor_finishes_its_task_and_hands_all_over_to_a_latecomer() {
    let mut world = start(1, chain(&[20, 2]), Limits::default());
    (0..18).for_each(|_| world.finish_on("1", None));
    world.evict("1");
    world.run_to_the_end();
    assert_eq!((world.launched.len(), world.departure("1")), (19, None));
    world.join(1);
    assert_eq!(world.launches_to_succeed(), [20, 2]);
    assert_eq!((world.departure("1"), world.setbacks()), (Some(Departure::Evicted), vec![]));
}

#[test]
fn a_running_reader_follows_an_output_that_moves() {
    let mut world = start(2, chain(&[2, 1]), Limits::default());
    world.run_until(1);
    world.step(Input::Retire { executor: "2".into(), reason: "idle".into() });
    world.run_until(1);
    assert_eq!(world.departure("2"), Some(Departure::Retired));
    assert_eq!(world.launches_to_succeed(), [2, 1]);
}

#[test]
fn a_draining_executor_gives_up_its_task_halfway_and_its_output_at_the_end() {
    let mut world = start(1, chain(&[2, 1]), Limits::default());
    world.finish_on("1", None);
    world.evict("1");
    world.wait(15);
    assert_eq!((world.setbacks(), world.departure("1")), (vec![Setback { interrupted: 1, ..NOTHING }], None));
    world.wait(15);
    assert_eq!(world.setbacks()[1..], [Setback { lost_outputs: 1, ..NOTHING }]);
    assert_eq!(world.orders.last(), Some(&("1".to_owned(), Order::Stop(()))));
}

#[test]
fn a_straggler_gets_one_copy_elsewhere_and_the_loser_is_discarded() {
    let second = Duration::from_secs(1);
    let speculation =
        Speculation { interval: second, quantile: 0.5, multiplier: 3.0, min_task_runtime: second };
    let mut world = start(3, chain(&[2]), Limits { speculation: Some(speculation), ..Limits::default() });
    world.wait(2);
    world.finish_on("2", None);
    world.wait(4);
    assert_eq!(world.launched.len(), 2);
    world.wait(60);
    assert_eq!(world.events.last(), Some(&Event::DemandChanged(Demand { pending: 0, running: 2 })));
    world.finish_on("3", None);
    assert!(world.orders.contains(&("1".to_owned(), Order::Discard(world.launched[0].1))));
    assert_eq!(world.launches_to_succeed(), [3]);
}

#[test]
fn a_result_past_the_limit_ends_the_job_before_the_rest_is_computed() {
    let mut world =
        start(1, chain(&[9]), Limits { max_result_bytes: Some(2 * BLOCK_BYTES), ..Limits::default() });
    world.run_to_the_end();
    assert_eq!((world.error().condition.as_str(), world.launched.len()), ("RESULT_TOO_LARGE", 3));
}

#[test]
fn an_abort_fails_present_and_future_jobs() {
    let mut world = start(1, chain(&[2]), Limits::default());
    world.step(Input::Aborted(aborted("No executors.")));
    world.submit(chain(&[1]));
    assert_eq!(world.ends.into_values().collect::<Vec<_>>(), vec![Err(aborted("No executors.")); 2]);
}

/// It would not end if a step looked at every task or every executor.
#[test]
fn a_hundred_thousand_tasks_run_on_five_thousand_executors() {
    let mut world = start(5000, chain(&[100_000, 1]), Limits::default());
    assert_eq!(world.launches_to_succeed(), [100_000, 1]);
}

#[test]
fn in_fair_mode_a_later_job_gets_the_next_free_core() {
    for (is_fair, job) in [(false, 0), (true, 1)] {
        let mut world = start(2, chain(&[100]), Limits::default());
        world.scheduler.is_fair = is_fair;
        world.submit(chain(&[1]));
        world.finish_on("1", None);
        assert_eq!(world.launched.last().unwrap().1.job, job);
    }
}

#[test]
fn in_fair_mode_jobs_take_turns_on_one_core() {
    let mut world = start(1, chain(&[100]), Limits::default());
    world.scheduler.is_fair = true;
    (0..2).for_each(|_| _ = world.submit(chain(&[100])));
    for _ in 0..5 {
        world.wait(1);
        world.finish_on("1", None);
    }
    assert_eq!(Vec::from_iter(world.launched.iter().map(|(_, task)| task.job)), [0, 1, 2, 0, 1, 2]);
}
