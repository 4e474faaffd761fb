//! Whose fault a failure is, and when a job has had enough of them.

use std::time::Duration;

use firesteel_events::{Outcome, Setback, TaskMetrics};
use firesteel_types::{ErrorKind, SparkError};

use super::cluster::{Cluster, Timer};
use super::job::Job;
use crate::wire::{Failure, Task, Unread};

/// How long a task waits for another executor than the one where it went wrong.
const SHUN_TIME: Duration = Duration::from_secs(10);

pub fn aborted(reason: impl Into<String>) -> SparkError {
    SparkError::new(ErrorKind::External, "JOB_ABORTED", reason)
}

impl Job {
    pub fn task_failed(&mut self, task: Task, executor: &str, failure: &Failure, cluster: &mut Cluster) {
        let error = failure.error();
        let mut setback = Setback { retried: 1, ..Setback::default() };
        match &failure.unread {
            // The input is at fault, not the task. But either end may be the one that is cut off.
            Some(unread) => {
                setback.lost_outputs = match unread.writer.job == self.id {
                    true => self.output_unreadable(unread, &error.message, cluster),
                    false => self.cached_unreadable(task, unread, &error.message, cluster),
                };
                if unread.is_unreachable && setback.lost_outputs > 0 {
                    self.shun(task, executor, cluster);
                }
            }
            None if error.kind == ErrorKind::External => {
                self.stages[task.stage as usize].slots[task.partition as usize].error = Some(error.clone());
                self.shun(task, executor, cluster);
                self.charge(task, &error.message, cluster);
            }
            // It would only fail in the same way again.
            None => self.fail(task, error.clone(), cluster),
        }
        self.set_back(setback, &error.message, cluster);
    }

    /// Drops the output, or all of the job's there if the holder did not answer. Returns how many were needed.
    pub fn output_unreadable(&mut self, unread: &Unread, reason: &str, cluster: &mut Cluster) -> usize {
        let Unread { writer, holder, is_unreachable } = unread;
        if self.held_output(*writer).is_none_or(|(_, current)| current.id != *holder) {
            return 0;
        }
        let slot = &mut self.stages[writer.stage as usize].slots[writer.partition as usize];
        slot.unreadable += 1;
        if slot.unreadable >= cluster.limits.max_unreadable {
            self.fail(*writer, unreadable(*writer, reason, cluster), cluster);
            return 0;
        }
        let lost = match cluster.get(holder) {
            Some(executor) if *is_unreachable => executor.outputs(self.id),
            _ => vec![*writer],
        };
        lost.iter().for_each(|&writer| self.shun(writer, holder, cluster));
        self.lose_outputs(&lost, cluster)
    }

    /// The count is the reader's, since a dataset may live through any number of faults.
    fn cached_unreadable(
        &mut self,
        reader: Task,
        unread: &Unread,
        reason: &str,
        cluster: &mut Cluster,
    ) -> usize {
        let lost = cluster.lose_cached(unread);
        let misreads = self.cache_misreads.entry((reader.stage, reader.partition)).or_default();
        *misreads += u32::from(lost > 0);
        if *misreads >= cluster.limits.max_unreadable {
            self.fail(reader, unreadable(unread.writer, reason, cluster), cluster);
        }
        lost
    }

    /// Ends tasks that their executor will not finish.
    pub fn interrupt(&mut self, tasks: &[Task], reason: &str, cluster: &mut Cluster) {
        for &task in tasks {
            let outcome = Outcome::Failed(reason.to_owned());
            self.stages[task.stage as usize].end_run(task, outcome, TaskMetrics::default(), cluster);
        }
    }

    /// The task may have killed its executor.
    pub fn suspect(&mut self, task: Task, cluster: &mut Cluster) {
        let (stage, partition) = (&mut self.stages[task.stage as usize], task.partition as usize);
        stage.slots[partition].suspicions += 1;
        stage.requeue(partition, cluster);
    }

    /// Ends a suspicion. With a `guilt`, which says how the executor ended, it counts as a failure.
    pub fn judge(&mut self, task: Task, guilt: Option<&str>, cluster: &mut Cluster) {
        let (stage, partition) = (&mut self.stages[task.stage as usize], task.partition as usize);
        stage.slots[partition].suspicions -= 1;
        match guilt.filter(|_| stage.is_needed && stage.missing.contains(&partition)) {
            Some(reason) => self.charge(task, reason, cluster),
            None => stage.requeue(partition, cluster),
        }
    }

    /// Counts a failure. An error that the task raised says more than a lost executor, so it comes first.
    fn charge(&mut self, task: Task, reason: &str, cluster: &mut Cluster) {
        let (stage, partition) = (&mut self.stages[task.stage as usize], task.partition as usize);
        stage.slots[partition].failures += 1;
        stage.requeue(partition, cluster);
        let slot = &stage.slots[partition];
        if slot.failures >= cluster.limits.max_task_failures {
            let mut error = slot.error.clone().unwrap_or_else(|| aborted(reason));
            error.message = format!(
                "{} The job ended because {task} failed {} times, which is spark.task.maxFailures.",
                sentence(&error.message),
                slot.failures
            );
            self.fail(task, error, cluster);
        }
    }

    fn fail(&mut self, task: Task, error: SparkError, cluster: &mut Cluster) {
        self.stages[task.stage as usize].close(Outcome::Failed(error.to_string()), cluster);
        self.failure.get_or_insert(error);
    }

    fn shun(&mut self, task: Task, executor: &str, cluster: &mut Cluster) {
        let slot = &mut self.stages[task.stage as usize].slots[task.partition as usize];
        slot.shuns = Some((executor.to_owned(), cluster.now + SHUN_TIME));
        cluster.set_timer(SHUN_TIME, Timer::Launch);
    }
}

fn unreadable(writer: Task, reason: &str, cluster: &Cluster) -> SparkError {
    aborted(format!(
        "{} Reading the output of {writer} failed {} times, which is spark.stage.maxConsecutiveAttempts.",
        sentence(reason),
        cluster.limits.max_unreadable
    ))
}

fn sentence(text: &str) -> String {
    format!("{}.", text.trim_end().trim_end_matches('.'))
}
