//! From events to the text of a scrape.

use firesteel_events::{Demand, Departure, Event, Listener, Outcome, StageId, TaskId, TaskMetrics};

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
        Event::JobStarted { job: 0 },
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
