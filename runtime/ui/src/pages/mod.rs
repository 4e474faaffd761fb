//! The web UI: one page with its style and script inside, and the data that it asks for.

mod outliers;
mod timeline;

use firesteel_events::{DRIVER, Departure};
use serde_json::{Value, json};

use crate::history::{Ending, Executor, Job, Stage, Status};
use crate::http::{Answer, Refusal, Request, numbered};
use crate::monitor::State;
use crate::{Millis, Work};

const JOBS_ON_A_PAGE: usize = 100;
const LISTED_PURPOSE_CHARS: usize = 200;

const SCRIPT: &str = concat!(
    include_str!("../../web/dom.js"),
    include_str!("../../web/charts.js"),
    include_str!("../../web/views.js"),
    include_str!("../../web/main.js"),
);

pub fn page(nonce: &str) -> String {
    let style = format!("<style nonce=\"{nonce}\">{}</style>", include_str!("../../web/style.css"));
    let script = format!("<script type=\"module\" nonce=\"{nonce}\">{SCRIPT}</script>");
    include_str!("../../web/index.html").replacen("<!-- style and script -->", &(style + &script), 1)
}

pub fn answer(state: &State, request: &Request) -> Answer {
    let (history, now) = (&state.history, state.now);
    let view = match request.path[1..] {
        ["jobs"] => jobs(state, request.value("before")?),
        ["jobs", id] => job(numbered("job", id, |id| history.jobs.get(&id))?, now),
        ["stages", id] => {
            let (job, stage) = numbered("stage", id, |id| history.stage_numbered(id))?;
            json!({
                "job": job.id,
                "stage": self::stage(stage, now),
                "timeline": timeline::of(stage, now),
                "outliers": outliers::of(stage, now),
            })
        }
        ["executors"] => executors(state),
        ["failures"] => Value::from_iter(history.faults.iter().rev().map(|fault| {
            json!({ "time": fault.time, "subject": fault.subject, "job": fault.job, "message": *fault.message })
        })),
        ["settings"] => json!(state.about.settings),
        _ => return Err(Refusal::unknown("page", &request.path[1..].join("/"))),
    };
    Ok(json!({ "application": application(state), "view": view }))
}

fn application(State { about, totals, history, started, now, .. }: &State) -> Value {
    json!({
        "name": about.name,
        "id": about.id,
        "started": started,
        "now": now,
        "jobsRunning": totals.jobs_running,
        "jobsSucceeded": totals.jobs_ended.succeeded,
        "jobsFailed": totals.jobs_ended.failed,
        "tasksRunning": totals.tasks_running,
        "tasksPending": totals.tasks_pending,
        "executors": totals.executors.len(),
        "executorsWanted": totals.executors_wanted,
        "faults": history.faults.len(),
        "work": work(&totals.work),
    })
}

fn jobs(state: &State, before: Option<u64>) -> Value {
    let listed = |job: &Job| {
        job_line(job, &job.purpose[..job.purpose.floor_char_boundary(LISTED_PURPOSE_CHARS)], state.now)
    };
    let older = state.history.jobs.range(..before.unwrap_or(u64::MAX)).map(|(_, job)| job);
    let mut ended = older.rev().filter(|job| job.ending.is_some());
    json!({
        "running": Value::from_iter(state.history.running_jobs().take(JOBS_ON_A_PAGE).map(listed)),
        "ended": Value::from_iter(ended.by_ref().take(JOBS_ON_A_PAGE).map(listed)),
        "hasOlder": ended.next().is_some(),
    })
}

fn job_line(job: &Job, purpose: &str, now: Millis) -> Value {
    let progress = job.progress(now);
    json!({
        "id": job.id,
        "purpose": purpose,
        "status": name(Status::of(&job.ending)),
        "error": Ending::error_of(&job.ending),
        "started": job.started,
        "elapsed": progress.elapsed.as_millis() as Millis,
        "done": progress.done,
        "running": progress.running,
        "tasks": progress.tasks,
        "rowsRead": job.sum(|work| work.input_rows),
        "shuffled": job.sum(|work| work.shuffle_bytes_written),
        "spilled": job.sum(|work| work.spilled_bytes),
    })
}

fn job(job: &Job, now: Millis) -> Value {
    let stages = job.stages.iter().map(|each| {
        let mut shown = stage(each, now);
        shown["warnings"] = outliers::warnings(each, now).into();
        shown
    });
    json!({ "job": job_line(job, &job.purpose, now), "stages": Value::from_iter(stages) })
}

fn stage(stage: &Stage, now: Millis) -> Value {
    let operators = stage.operators.iter().map(|(operator, counted)| {
        json!({
            "name": operator.name,
            "detail": operator.detail,
            "depth": operator.depth,
            "rowsOut": counted.output_rows,
            "time": counted.time.as_secs_f64() * 1000.0,
        })
    });
    json!({
        "id": stage.number,
        "name": stage.name(),
        "parents": stage.parents,
        "status": name(stage.status()),
        "error": stage.attempts.last().and_then(|attempt| Ending::error_of(&attempt.ending)),
        "attempts": stage.attempts.len(),
        "elapsed": stage.elapsed(now),
        "done": stage.done,
        "running": stage.running,
        "tasks": stage.partitions,
        "work": work(&stage.work),
        "operators": Value::from_iter(operators),
    })
}

fn executors(state: &State) -> Value {
    let executors = &state.history.executors;
    let line = |executor: &Executor| {
        let size = if &*executor.id == DRIVER { state.about.driver } else { state.about.executor };
        let removal = executor.removal.as_ref();
        json!({
            "id": *executor.id,
            "host": executor.host,
            "status": match removal.map(|removal| removal.cause) {
                None => "running",
                Some(Departure::Retired) => "retired",
                Some(Departure::Evicted) => "evicted",
                Some(Departure::Lost) => "lost",
            },
            "reason": removal.map(|removal| &removal.reason),
            "elapsed": removal.map_or(state.now, |removal| removal.time) - executor.added,
            "running": executor.busy_cores.len(),
            "cpu": executor.usage.cpu.as_millis() as Millis,
            "peakMemory": executor.usage.peak_memory,
            "memoryRequested": size.memory,
            "work": work(&executor.work),
        })
    };
    json!({
        "executors": Value::from_iter(executors.all().into_iter().map(line)),
        "counts": Value::from_iter(executors.counts.iter().map(|count| json!([count.time, count.wanted, count.running]))),
        "decisions": Value::from_iter(executors.decisions.iter().rev().map(|decision| json!(decision))),
    })
}

fn work(work: &Work) -> Value {
    json!({
        "succeeded": work.tasks.succeeded,
        "failed": work.tasks.failed,
        "time": work.millis(),
        "rowsRead": work.input_rows,
        "bytesRead": work.input_bytes,
        "rowsIn": work.rows_in(),
        "rowsOut": work.output_rows,
        "shuffled": work.shuffle_bytes_written,
        "spilled": work.spilled_bytes,
    })
}

fn name(status: Status) -> &'static str {
    match status {
        Status::Pending => "pending",
        Status::Running => "running",
        Status::Succeeded => "succeeded",
        Status::Failed => "failed",
        Status::Cancelled => "cancelled",
        Status::Skipped => "skipped",
    }
}
