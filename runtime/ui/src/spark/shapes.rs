//! Jobs, stages, tasks and executors as `org.apache.spark.status.api.v1` spells them.

use chrono::DateTime;
use serde_json::{Value, json};

use super::{host, with_zeros};
use crate::history::{Attempt, Ending, Executor, Job, Stage, Status, Task};
use crate::monitor::State;
use crate::{About, Millis, Work};

fn date(time: Millis) -> String {
    DateTime::from_timestamp_millis(time as i64)
        .unwrap_or_default()
        .format("%Y-%m-%dT%H:%M:%S%.3fGMT")
        .to_string()
}

/// Spark leaves out what it does not know yet.
fn without_nulls(mut object: Value) -> Value {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

fn end_date(ending: &Option<Ending>) -> Option<String> {
    ending.as_ref().map(|ending| date(ending.time))
}

pub fn application(State { about, started, now, .. }: &State) -> Value {
    let attempt = json!({
        "startTime": date(*started),
        "endTime": "1969-12-31T23:59:59.999GMT",
        "lastUpdated": date(*started),
        "duration": now - started,
        "sparkUser": about.user,
        "completed": false,
        "appSparkVersion": about.spark_version,
        "startTimeEpoch": started,
        "endTimeEpoch": -1,
        "lastUpdatedEpoch": started,
    });
    json!({ "id": about.id, "name": about.name, "attempts": [attempt] })
}

pub fn environment(about: &About) -> Value {
    json!({
        "runtime": { "javaVersion": "none", "javaHome": "", "scalaVersion": "none" },
        "sparkProperties": about.settings,
        "hadoopProperties": [],
        "systemProperties": [],
        "metricsProperties": [],
        "classpathEntries": [],
        "resourceProfiles": [],
    })
}

pub fn job(job: &Job) -> Value {
    let progress = job.progress(job.started);
    let stages =
        |wanted: &'static [Status]| job.stages.iter().filter(move |stage| wanted.contains(&stage.status()));
    without_nulls(json!({
        "jobId": job.id,
        "name": job.stages.last().map(Stage::name),
        "description": job.purpose,
        "submissionTime": date(job.started),
        "completionTime": end_date(&job.ending),
        "stageIds": Value::from_iter(job.stages.iter().map(|stage| stage.number)),
        "jobTags": [],
        "status": match Status::of(&job.ending) {
            Status::Running => "RUNNING",
            Status::Succeeded => "SUCCEEDED",
            _ => "FAILED",
        },
        "numTasks": progress.tasks,
        "numActiveTasks": progress.running,
        "numCompletedTasks": job.sum(|work| work.tasks.succeeded),
        "numSkippedTasks": stages(&[Status::Skipped]).map(|stage| stage.partitions).sum::<usize>(),
        "numFailedTasks": job.sum(|work| work.tasks.failed),
        "numKilledTasks": job.sum(|work| work.tasks.cancelled),
        "numCompletedIndices": progress.done,
        "numActiveStages": stages(&[Status::Running]).count(),
        "numCompletedStages": stages(&[Status::Succeeded]).count(),
        "numSkippedStages": stages(&[Status::Skipped]).count(),
        "numFailedStages": stages(&[Status::Failed, Status::Cancelled]).count(),
        "killedTasksSummary": {},
    }))
}

/// Spark lists each attempt as a stage, and one that has not started as its first.
#[derive(Clone, Copy)]
pub struct StageAttempt<'a> {
    job: &'a Job,
    stage: &'a Stage,
    number: usize,
}

impl<'a> StageAttempt<'a> {
    pub fn all_of((job, stage): (&'a Job, &'a Stage)) -> impl DoubleEndedIterator<Item = Self> {
        (0..stage.attempts.len().max(1)).map(move |number| Self { job, stage, number })
    }

    pub fn tasks(self) -> impl Iterator<Item = &'a Task> {
        self.stage.tasks.iter().filter(move |task| task.stage_attempt as usize == self.number)
    }

    pub fn shape(self) -> Value {
        let Self { job, stage, number } = self;
        let attempt: Option<&Attempt> = stage.attempts.get(number);
        let work = attempt.map_or_else(Work::default, |attempt| attempt.work);
        let status = attempt.map_or(stage.status(), |attempt| Status::of(&attempt.ending));
        let shown = without_nulls(json!({
            "status": match status {
                Status::Pending => "PENDING",
                Status::Running => "ACTIVE",
                Status::Succeeded => "COMPLETE",
                Status::Failed | Status::Cancelled => "FAILED",
                Status::Skipped => "SKIPPED",
            },
            "stageId": stage.number,
            "attemptId": number,
            "numTasks": attempt.map_or(stage.partitions, |attempt| attempt.tasks),
            "numActiveTasks": if status == Status::Running { stage.running } else { 0 },
            "numCompleteTasks": work.tasks.succeeded,
            "numFailedTasks": work.tasks.failed,
            "numKilledTasks": work.tasks.cancelled,
            "numCompletedIndices": work.tasks.succeeded,
            "submissionTime": attempt.map(|attempt| date(attempt.started)),
            "firstTaskLaunchedTime": attempt.and_then(|attempt| attempt.first_launch).map(date),
            "completionTime": attempt.and_then(|attempt| end_date(&attempt.ending)),
            "failureReason": match status {
                Status::Cancelled => Some("The stage was stopped."),
                _ => attempt.and_then(|attempt| Ending::error_of(&attempt.ending)),
            },
            "executorRunTime": work.millis(),
            "diskBytesSpilled": work.spilled_bytes,
            "inputBytes": work.input_bytes,
            "inputRecords": work.input_rows,
            "shuffleRemoteBytesRead": work.shuffle_remote_bytes_read,
            "shuffleLocalBytesRead": work.shuffle_local_bytes_read,
            "shuffleReadBytes": work.shuffle_bytes_read(),
            "shuffleReadRecords": work.shuffle_rows_read,
            "shuffleWriteBytes": work.shuffle_bytes_written,
            "shuffleWriteRecords": work.shuffle_rows_written(),
            "name": stage.name(),
            "description": job.purpose,
            "details": plan_text(stage),
            "schedulingPool": "default",
            "rddIds": [],
            "accumulatorUpdates": [],
            "killedTasksSummary": {},
            "isShufflePushEnabled": false,
        }));
        with_zeros(
            shown,
            "executorDeserializeTime executorDeserializeCpuTime executorCpuTime resultSize jvmGcTime \
             resultSerializationTime memoryBytesSpilled peakExecutionMemory outputBytes outputRecords \
             shuffleRemoteBlocksFetched shuffleLocalBlocksFetched shuffleFetchWaitTime shuffleRemoteBytesReadToDisk \
             shuffleCorruptMergedBlockChunks shuffleMergedFetchFallbackCount shuffleMergedRemoteBlocksFetched \
             shuffleMergedLocalBlocksFetched shuffleMergedRemoteChunksFetched shuffleMergedLocalChunksFetched \
             shuffleMergedRemoteBytesRead shuffleMergedLocalBytesRead shuffleRemoteReqsDuration \
             shuffleMergedRemoteReqsDuration shuffleWriteTime resourceProfileId shuffleMergersCount",
        )
    }
}

pub fn plan_text(stage: &Stage) -> String {
    let lines = stage
        .operators
        .iter()
        .map(|(each, _)| format!("{}{} {}\n", " ".repeat(each.depth.min(40)), each.name, each.detail));
    lines.collect()
}

pub fn task_status(task: &Task) -> &'static str {
    match Status::of(&task.ending) {
        Status::Succeeded => "SUCCESS",
        Status::Failed => "FAILED",
        Status::Cancelled => "KILLED",
        _ => "RUNNING",
    }
}

pub fn task(task: &Task, state: &State) -> Value {
    let (work, elapsed) = (&task.work, task.elapsed(state.now));
    let shuffle_read = json!({
        "remoteBytesRead": work.shuffle_remote_bytes_read,
        "localBytesRead": work.shuffle_local_bytes_read,
        "recordsRead": work.shuffle_rows_read,
    });
    let metrics = json!({
        "executorRunTime": work.millis(),
        "diskBytesSpilled": work.spilled_bytes,
        "inputMetrics": { "bytesRead": work.input_bytes, "recordsRead": work.input_rows },
        "outputMetrics": { "bytesWritten": 0, "recordsWritten": 0 },
        "shuffleReadMetrics": with_zeros(
            shuffle_read,
            "remoteBlocksFetched localBlocksFetched fetchWaitTime remoteBytesReadToDisk remoteReqsDuration",
        ),
        "shuffleWriteMetrics": { "bytesWritten": work.shuffle_bytes_written, "writeTime": 0, "recordsWritten": work.shuffle_rows_written() },
    });
    without_nulls(json!({
        "taskId": task.number,
        "index": task.partition,
        "attempt": task.attempt,
        "partitionId": task.partition,
        "launchTime": date(task.started),
        "duration": elapsed,
        "executorId": *task.executor,
        "host": host(task, &state.history),
        "status": task_status(task),
        "taskLocality": "ANY",
        "speculative": task.is_speculative,
        "accumulatorUpdates": [],
        "errorMessage": Ending::error_of(&task.ending),
        "taskMetrics": with_zeros(
            metrics,
            "executorDeserializeTime executorDeserializeCpuTime executorCpuTime resultSize jvmGcTime \
             resultSerializationTime memoryBytesSpilled peakExecutionMemory",
        ),
        "executorLogs": {},
        "schedulerDelay": task.ending.as_ref().map_or(0, |_| elapsed.saturating_sub(work.millis())),
        "gettingResultTime": 0,
    }))
}

pub fn executor(executor: &Executor) -> Value {
    let (work, removal) = (&executor.work, executor.removal.as_ref());
    let shown = without_nulls(json!({
        "id": *executor.id,
        "hostPort": executor.host,
        "isActive": removal.is_none(),
        "totalCores": executor.cores,
        "maxTasks": executor.cores,
        "activeTasks": executor.busy_cores.len(),
        "failedTasks": work.tasks.failed,
        "completedTasks": work.tasks.succeeded,
        "totalTasks": work.tasks.total() + executor.busy_cores.len() as u64,
        "totalDuration": work.millis(),
        "totalInputBytes": work.input_bytes,
        "totalShuffleRead": work.shuffle_bytes_read(),
        "totalShuffleWrite": work.shuffle_bytes_written,
        "isBlacklisted": false,
        "addTime": date(executor.added),
        "removeTime": removal.map(|removal| date(removal.time)),
        "removeReason": removal.map(|removal| &removal.reason),
        "executorLogs": {},
        "blacklistedInStages": [],
        "attributes": {},
        "resources": {},
        "isExcluded": false,
        "excludedInStages": [],
    }));
    with_zeros(shown, "rddBlocks memoryUsed diskUsed totalGCTime maxMemory resourceProfileId")
}
