//! Our events as those of a SparkListener, in the JSON that the History Server reads.

use firesteel_events::{Event, Outcome, StageId};
use serde_json::{Value, json};

use super::host;
use crate::history::{Ending, History, Job, Stage, Status, Task};
use crate::{About, Millis, Work};

pub fn opening(about: &About, now: Millis) -> [Value; 4] {
    let settings = Value::from_iter(about.settings.iter().cloned());
    [
        json!({ "Event": "SparkListenerLogStart", "Spark Version": about.spark_version }),
        json!({
            "Event": "SparkListenerBlockManagerAdded",
            "Block Manager ID": { "Executor ID": "driver", "Host": "localhost", "Port": 1 },
            "Maximum Memory": 0,
            "Timestamp": now,
        }),
        json!({
            "Event": "SparkListenerEnvironmentUpdate",
            "JVM Information": { "Java Home": "", "Java Version": "none", "Scala Version": "none" },
            "Spark Properties": settings,
            "Hadoop Properties": {},
            "System Properties": {},
            "Metrics Properties": {},
            "Classpath Entries": {},
        }),
        json!({
            "Event": "SparkListenerApplicationStart",
            "App Name": about.name,
            "App ID": about.id,
            "Timestamp": now,
            "User": about.user,
        }),
    ]
}

pub fn closing(now: Millis) -> Value {
    json!({ "Event": "SparkListenerApplicationEnd", "Timestamp": now })
}

/// `history` has seen the event, and `place` is where it keeps the event's task.
pub fn of(event: &Event, place: Option<usize>, history: &History, now: Millis) -> Option<Value> {
    Some(match event {
        Event::ExecutorAdded { executor, host, cores } => json!({
            "Event": "SparkListenerExecutorAdded",
            "Timestamp": now,
            "Executor ID": executor,
            "Executor Info": { "Host": host, "Total Cores": cores, "Log Urls": {}, "Attributes": {}, "Resources": {} },
        }),
        Event::ExecutorRemoved { executor, .. } => json!({
            "Event": "SparkListenerExecutorRemoved",
            "Timestamp": now,
            "Executor ID": executor,
            "Removed Reason": history.executors.get(executor)?.removal.as_ref()?.reason,
        }),
        Event::JobStarted { job, .. } => job_start(history.jobs.get(job)?),
        Event::JobEnded { job, outcome } => {
            let error = Ending::error_of(&history.jobs.get(job)?.ending).unwrap_or("The job was cancelled.");
            let result = match outcome {
                Outcome::Succeeded => json!({ "Result": "JobSucceeded" }),
                _ => json!({ "Result": "JobFailed", "Exception": { "Message": error, "Stack Trace": [] } }),
            };
            json!({ "Event": "SparkListenerJobEnd", "Job ID": job, "Completion Time": now, "Job Result": result })
        }
        Event::StageStarted { stage: id, .. } => {
            let (job, stage) = history.stage(*id)?;
            json!({ "Event": "SparkListenerStageSubmitted", "Stage Info": stage_info(stage, id.attempt), "Properties": properties(job) })
        }
        Event::StageEnded { stage: id, .. } => {
            json!({ "Event": "SparkListenerStageCompleted", "Stage Info": stage_info(history.stage(*id)?.1, id.attempt) })
        }
        Event::TaskStarted { task, .. } => {
            task_record("SparkListenerTaskStart", task.stage, place?, history)?.0
        }
        Event::TaskEnded { task: id, .. } => {
            let (mut record, task) = task_record("SparkListenerTaskEnd", id.stage, place?, history)?;
            let is_last = id.stage.index + 1 == history.jobs.get(&id.stage.job)?.stages.len();
            record["Task Type"] = if is_last { "ResultTask" } else { "ShuffleMapTask" }.into();
            record["Task End Reason"] = end_reason(task);
            record["Task Metrics"] = task_metrics(&task.work);
            record
        }
        _ => return None,
    })
}

fn job_start(job: &Job) -> Value {
    json!({
        "Event": "SparkListenerJobStart",
        "Job ID": job.id,
        "Submission Time": job.started,
        "Stage Infos": Value::from_iter(job.stages.iter().map(|stage| stage_info(stage, 0))),
        "Stage IDs": Value::from_iter(job.stages.iter().map(|stage| stage.number)),
        "Properties": properties(job),
    })
}

fn properties(job: &Job) -> Value {
    json!({ "spark.job.description": job.purpose })
}

fn stage_info(stage: &Stage, number: u32) -> Value {
    let attempt = stage.attempts.get(number as usize);
    let mut info = json!({
        "Stage ID": stage.number,
        "Stage Attempt ID": number,
        "Stage Name": stage.name(),
        "Number of Tasks": attempt.map_or(stage.partitions, |attempt| attempt.tasks),
        "RDD Info": [],
        "Parent IDs": stage.parents,
        "Details": super::shapes::plan_text(stage),
        "Accumulables": [],
    });
    let Some(attempt) = attempt else { return info };
    info["Submission Time"] = attempt.started.into();
    if let Some(ending) = &attempt.ending {
        info["Completion Time"] = ending.time.into();
        if ending.status != Status::Succeeded {
            info["Failure Reason"] = ending.error.as_deref().unwrap_or("The stage was stopped.").into();
        }
    }
    info
}

fn task_record<'a>(
    event: &str,
    id: StageId,
    place: usize,
    history: &'a History,
) -> Option<(Value, &'a Task)> {
    let (_, stage) = history.stage(id)?;
    let task = stage.tasks.get(place)?;
    let record = json!({
        "Event": event,
        "Stage ID": stage.number,
        "Stage Attempt ID": id.attempt,
        "Task Info": {
            "Task ID": task.number,
            "Index": task.partition,
            "Attempt": task.attempt,
            "Partition ID": task.partition,
            "Launch Time": task.started,
            "Executor ID": *task.executor,
            "Host": host(task, history),
            "Locality": "ANY",
            "Speculative": task.is_speculative,
            "Getting Result Time": 0,
            "Finish Time": Ending::time_or(&task.ending, 0),
            "Failed": Status::of(&task.ending) == Status::Failed,
            "Killed": Status::of(&task.ending) == Status::Cancelled,
            "Accumulables": [],
        },
    });
    Some((record, task))
}

fn end_reason(task: &Task) -> Value {
    match (Status::of(&task.ending), Ending::error_of(&task.ending)) {
        (Status::Succeeded, _) => json!({ "Reason": "Success" }),
        (_, None) => json!({ "Reason": "TaskKilled", "Kill Reason": "no longer wanted" }),
        (_, Some(error)) => json!({
            "Reason": "ExceptionFailure",
            "Class Name": "org.apache.spark.SparkException",
            "Description": error,
            "Stack Trace": [],
            "Full Stack Trace": error,
            "Accumulator Updates": [],
        }),
    }
}

fn task_metrics(work: &Work) -> Value {
    json!({
        "Executor Deserialize Time": 0,
        "Executor Run Time": work.millis(),
        "Result Size": 0,
        "JVM GC Time": 0,
        "Result Serialization Time": 0,
        "Memory Bytes Spilled": 0,
        "Disk Bytes Spilled": work.spilled_bytes,
        "Shuffle Read Metrics": {
            "Remote Blocks Fetched": 0,
            "Local Blocks Fetched": 0,
            "Fetch Wait Time": 0,
            "Remote Bytes Read": work.shuffle_remote_bytes_read,
            "Local Bytes Read": work.shuffle_local_bytes_read,
            "Total Records Read": work.shuffle_rows_read,
        },
        "Shuffle Write Metrics": {
            "Shuffle Bytes Written": work.shuffle_bytes_written,
            "Shuffle Write Time": 0,
            "Shuffle Records Written": work.shuffle_rows_written(),
        },
        "Input Metrics": { "Bytes Read": work.input_bytes, "Records Read": work.input_rows },
        "Output Metrics": { "Bytes Written": 0, "Records Written": 0 },
        "Updated Blocks": [],
    })
}
