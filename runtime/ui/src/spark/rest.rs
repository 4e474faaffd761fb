//! The routes of `/api/v1`.

use std::cmp::Reverse;

use serde_json::{Value, json};

use super::shapes::{self, StageAttempt};
use crate::history::Task;
use crate::http::{Answer, Refusal, Request, numbered};
use crate::monitor::State;

/// The scheduler waits while an answer is put together.
const MAX_TASKS: usize = 2000;

pub fn answer(state: &State, request: &Request) -> Answer {
    match request.path[2..] {
        ["version"] => Ok(json!({ "spark": state.about.spark_version })),
        ["applications"] => {
            request.takes(&["status", "limit"])?;
            let all =
                with_status(request, [shapes::application(state)], &["RUNNING", "COMPLETED"], |_| "RUNNING")?;
            Ok(all.into_iter().take(request.value("limit")?.unwrap_or(1)).collect())
        }
        ["applications", id, ref rest @ ..] if id == state.about.id => of_application(state, request, rest),
        ["applications", id, ..] => Err(Refusal::unknown("app", id)),
        _ => Err(unsupported(request)),
    }
}

fn of_application(state: &State, request: &Request, path: &[&str]) -> Answer {
    let history = &state.history;
    request.takes(match path {
        ["jobs" | "stages"] => &["status"],
        ["stages", _] | ["stages", _, _] => &["details"],
        [.., "taskList"] => &["offset", "length", "sortBy", "status"],
        _ => &[],
    })?;
    let status = |shown: &Value| shown["status"].as_str().unwrap_or_default().to_owned();
    let attempts =
        |id: &str| numbered("stage", id, |id| history.stage_numbered(id)).map(StageAttempt::all_of);
    let attempt = |id: &str, number: &str| {
        let mut all = attempts(id)?;
        numbered("attempt", number, |number| all.nth(number as usize))
    };
    Ok(match *path {
        [] => shapes::application(state),
        ["jobs"] => {
            let jobs = history.jobs.values().rev().map(shapes::job);
            with_status(request, jobs, &["RUNNING", "SUCCEEDED", "FAILED", "UNKNOWN"], status)?.into()
        }
        ["jobs", id] => shapes::job(numbered("job", id, |id| history.jobs.get(&id))?),
        ["stages"] => {
            let stages = history.stages().rev().flat_map(|stage| StageAttempt::all_of(stage).rev());
            let known = ["ACTIVE", "COMPLETE", "FAILED", "PENDING", "SKIPPED"];
            with_status(request, stages.map(|attempt| attempt.shape()), &known, status)?.into()
        }
        ["stages", id] => {
            attempts(id)?.map(|attempt| detailed(state, request, attempt)).collect::<Answer<_>>()?
        }
        ["stages", id, number] => detailed(state, request, attempt(id, number)?)?,
        ["stages", id, number, "taskList"] => task_list(state, request, attempt(id, number)?)?,
        [list @ ("executors" | "allexecutors")] => {
            let all = history.executors.all().into_iter();
            all.filter(|executor| list == "allexecutors" || executor.removal.is_none())
                .map(shapes::executor)
                .collect()
        }
        ["environment"] => shapes::environment(&state.about),
        _ => return Err(unsupported(request)),
    })
}

fn detailed(state: &State, request: &Request, attempt: StageAttempt) -> Answer {
    let mut shown = attempt.shape();
    if request.value("details")?.unwrap_or(true) {
        if attempt.tasks().count() > MAX_TASKS {
            let reason = format!(
                "The stage has more than {MAX_TASKS} tasks. Ask with details=false, and page through taskList."
            );
            return Err(Refusal::bad(reason));
        }
        shown["tasks"] =
            attempt.tasks().map(|task| (task.number.to_string(), shapes::task(task, state))).collect();
    }
    Ok(shown)
}

fn task_list(state: &State, request: &Request, attempt: StageAttempt) -> Answer {
    let known = ["RUNNING", "SUCCESS", "FAILED", "KILLED", "UNKNOWN"];
    let mut tasks = with_status(request, attempt.tasks(), &known, |task| shapes::task_status(task))?;
    let runtime = |task: &&Task| task.work.duration;
    match request.value::<String>("sortBy")?.map(|order| order.to_ascii_lowercase()).as_deref() {
        None | Some("id") => {}
        Some("runtime" | "increasing_runtime") => tasks.sort_by_key(runtime),
        Some("-runtime" | "decreasing_runtime") => tasks.sort_by_key(|task| Reverse(runtime(task))),
        Some(other) => {
            return Err(Refusal::bad(format!("sortBy must be ID, runtime or -runtime, not {other:?}")));
        }
    }
    let page = tasks
        .into_iter()
        .skip(request.value("offset")?.unwrap_or(0))
        .take(request.value("length")?.unwrap_or(20));
    if page.len() > MAX_TASKS {
        return Err(Refusal::bad(format!("length must be at most {MAX_TASKS}")));
    }
    Ok(page.map(|task| shapes::task(task, state)).collect())
}

fn with_status<T, S: AsRef<str>>(
    request: &Request,
    items: impl IntoIterator<Item = T>,
    known: &[&str],
    status: impl Fn(&T) -> S,
) -> Answer<Vec<T>> {
    let wanted: Vec<String> =
        request.values("status").iter().map(|status| status.to_ascii_uppercase()).collect();
    if let Some(other) = wanted.iter().find(|status| !known.contains(&status.as_str())) {
        return Err(Refusal::bad(format!("status must be one of {}, not {other:?}", known.join(", "))));
    }
    let is_wanted =
        |item: &T| wanted.is_empty() || wanted.iter().any(|wanted| wanted == status(item).as_ref());
    Ok(items.into_iter().filter(is_wanted).collect())
}

fn unsupported(request: &Request) -> Refusal {
    Refusal::unknown("route, or one that Firesteel does not support", &request.path.join("/"))
}
