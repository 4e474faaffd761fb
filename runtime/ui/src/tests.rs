//! From events to what is served.

use std::sync::Arc;

use firesteel_conf::SparkConf;
use firesteel_events::{
    Demand, Departure, Event, Fate, JobPlan, Listener, Outcome, Setback, StageId, StagePlan, TaskId,
    TaskMetrics,
};
use serde_json::Value;

use crate::http::Request;
use crate::monitor::State;
use crate::{About, Monitor, Size, metrics, pages};

const TASK: TaskId = TaskId { stage: StageId { job: 0, attempt: 0, index: 0 }, partition: 0 };

fn added(executor: &str) -> Event {
    Event::ExecutorAdded { executor: executor.into(), host: "::1".into(), cores: 1 }
}

fn removed(executor: &str) -> Event {
    Event::ExecutorRemoved { executor: executor.into(), cause: Departure::Lost, reason: "was killed".into() }
}

fn started(executor: &str) -> Event {
    Event::TaskStarted { task: TASK, executor: executor.into() }
}

fn ended(executor: &str, outcome: Outcome) -> Event {
    let metrics =
        TaskMetrics { shuffle_bytes_written: 10, shuffle_remote_bytes_read: 3, ..Default::default() };
    Event::TaskEnded { task: TASK, executor: executor.into(), outcome, metrics }
}

fn monitor(settings: &[(&str, &str)]) -> Monitor {
    let conf = SparkConf::from_iter(settings.iter().copied());
    Monitor::new(About::new(&conf, "4.3.0", Size::default(), Size::default()), &conf, 2).unwrap()
}

fn scrape_after(events: impl IntoIterator<Item = Event>) -> String {
    let monitor = monitor(&[]);
    events.into_iter().for_each(|event| monitor.on_event(&event));
    metrics::render(&monitor.state()).unwrap()
}

/// Runs a job of one stage on executor 1. Each task is its milliseconds and its rows.
fn run_job(state: &mut State, job: u64, tasks: &[(u64, u64)]) {
    let (stage, executor) = (StageId { job, attempt: 0, index: 0 }, || "1".to_owned());
    let stages = vec![StagePlan { tasks: tasks.len(), ..StagePlan::default() }];
    state.apply(&Event::JobPlanned { job, plan: Arc::new(JobPlan { stages, ..JobPlan::default() }) });
    state.apply(&Event::StageStarted { stage, tasks: tasks.len() });
    for (partition, &(millis, input_rows)) in tasks.iter().enumerate() {
        let (task, metrics) =
            (TaskId { stage, partition }, TaskMetrics { input_rows, ..TaskMetrics::default() });
        state.apply(&Event::TaskStarted { task, executor: executor() });
        state.advance(state.now + millis);
        state.apply(&Event::TaskEnded { task, executor: executor(), outcome: Outcome::Succeeded, metrics });
    }
    state.apply(&Event::StageEnded { stage, outcome: Outcome::Succeeded });
    state.apply(&Event::JobEnded { job, outcome: Outcome::Succeeded });
}

fn view(state: &State, path: &str) -> Value {
    pages::answer(state, &Request { path: path.split('/').collect(), query: "" }).unwrap()["view"].take()
}

fn assert_shows(scrape: &str, expected: &[&str]) {
    for line in expected {
        assert!(scrape.lines().any(|shown| shown == *line), "no `{line}` in\n{scrape}");
    }
}

#[test]
fn a_job_in_progress_shows_its_tasks_and_executors() {
    let scrape = scrape_after([
        added("1"),
        Event::JobStarted { job: 0, tasks: 7 },
        started("1"),
        ended("1", Outcome::Succeeded),
        started("1"),
        Event::DemandChanged(Demand { pending: 5, running: 1 }),
    ]);
    let expected = [
        r#"firesteel_executors{state="pending"} 1"#,
        r#"firesteel_executors{state="running"} 1"#,
        r#"firesteel_jobs{state="running"} 1"#,
        r#"firesteel_tasks{state="pending"} 5"#,
        r#"firesteel_tasks{state="running"} 1"#,
        r#"firesteel_executor_shuffle_written_bytes_total{executor="1"} 10"#,
        r#"firesteel_executor_shuffle_read_bytes_total{executor="1",source="remote"} 3"#,
    ];
    assert_shows(&scrape, &expected);
}

#[test]
fn what_faults_cost_adds_up_and_a_retirement_is_no_loss() {
    let setback = Setback { interrupted: 1, retried: 2, lost_outputs: 3, rolled_back: 4 };
    let set_back = Event::JobSetBack { job: 0, setback, reason: String::new() };
    let scrape = scrape_after([
        set_back.clone(),
        set_back,
        added("1"),
        Event::TaskSpeculated { task: TASK, executor: "1".into() },
        Event::OutputMoved { from: "1".into(), to: "2".into(), bytes: 10 },
        Event::ExecutorRemoved { executor: "1".into(), cause: Departure::Retired, reason: "idle".into() },
        Event::Allocation { target: 5, reason: "backlog".into() },
    ]);
    let expected = [
        "firesteel_job_restarts_total 2",
        "firesteel_tasks_interrupted_total 2",
        "firesteel_tasks_retried_total 4",
        "firesteel_shuffle_outputs_lost_total 6",
        "firesteel_tasks_rolled_back_total 8",
        "firesteel_tasks_speculated_total 1",
        "firesteel_shuffle_outputs_moved_total 1",
        "firesteel_executors_lost_total 0",
        r#"firesteel_executors{state="pending"} 5"#,
    ];
    assert_shows(&scrape, &expected);
}

#[test]
fn lost_executors_leave_their_totals_and_no_series() {
    let scrape = scrape_after((1..=1000).flat_map(|id| {
        let id = id.to_string();
        [added(&id), started(&id), removed(&id), ended(&id, Outcome::Failed(format!("lost {id}")))]
    }));
    let expected = [
        "firesteel_executors_lost_total 1000",
        r#"firesteel_tasks_ended_total{outcome="failed"} 1000"#,
        r#"firesteel_tasks{state="running"} 0"#,
    ];
    assert_shows(&scrape, &expected);
    assert_eq!(scrape.lines().count(), scrape_after([]).lines().count());
}

#[test]
fn a_loss_counts_once_under_its_cause_whoever_hears_of_it_first() {
    for (fate, reason) in
        [(Fate::Ended, "evicted"), (Fate::Failed, "failed"), (Fate::OutOfMemory, "out_of_memory")]
    {
        let ended = |id: &str| Event::ExecutorEnded { executor: id.into(), fate, reason: String::new() };
        let scrape =
            scrape_after([added("1"), removed("1"), ended("1"), added("2"), ended("2"), removed("2")]);
        let counted: Vec<_> = scrape
            .lines()
            .filter(|line| line.starts_with("firesteel_executor_losses") && !line.ends_with(" 0"))
            .collect();
        assert_eq!(counted, [format!("firesteel_executor_losses_total{{reason=\"{reason}\"}} 2")]);
    }
}

#[test]
fn a_stage_of_100_000_tasks_is_a_small_answer_that_still_shows_its_straggler_and_its_skew() {
    let mut tasks = vec![(5, 20_000); 100_000];
    (tasks[70_000], tasks[123]) = ((900, 20_000), (5, 90_000));
    let monitor = monitor(&[]);
    let mut state = monitor.state();
    state.apply(&added("1"));
    run_job(&mut state, 0, &tasks);

    let stage = view(&state, "data/stages/0");
    assert!(stage.to_string().len() < 20_000);
    let outliers = &stage["outliers"];
    assert_eq!((&outliers["stragglers"], &outliers["slowest"][0]["partition"]), (&1.into(), &70_000.into()));
    assert_eq!(outliers["largest"]["partition"], 123);
    let bars = stage["timeline"]["lanes"][0]["bars"].as_array().unwrap();
    assert_eq!(bars.iter().map(|bar| bar[4].as_u64().unwrap()).sum::<u64>(), 100_000);
    assert_eq!(bars.iter().filter(|bar| bar[2] == "straggler").count(), 1);
}

#[test]
fn old_jobs_lose_their_tasks_and_then_go() {
    let monitor = monitor(&[("spark.ui.retainedJobs", "3"), ("spark.ui.retainedTasks", "5")]);
    let mut state = monitor.state();
    state.apply(&added("1"));
    (0..10).for_each(|job| run_job(&mut state, job, &[(1, 7); 2]));

    let kept: Vec<_> = state
        .history
        .stages()
        .map(|(job, stage)| (job.id, stage.tasks.len(), stage.work.input_rows))
        .collect();
    assert_eq!(kept, [(7, 0, 14), (8, 2, 14), (9, 2, 14)]);
    assert_eq!(view(&state, "data/stages/7")["timeline"], Value::Null);
}
