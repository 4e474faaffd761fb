//! From events to the text of a scrape.

use firesteel_events::{Demand, Departure, Event, Listener, Outcome, Setback, StageId, TaskId, TaskMetrics};

use crate::{Tally, metrics};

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

fn scrape_after(events: impl IntoIterator<Item = Event>) -> String {
    let tally = Tally::new(2);
    events.into_iter().for_each(|event| tally.on_event(&event));
    metrics::render(&tally.snapshot()).unwrap()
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
