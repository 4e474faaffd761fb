//! How executors leave: at once when they are lost, or after handing over their output.
//!
//! ```text
//! drain ─▶ no new tasks, needed output is copied ─▶ half of the grace: running tasks are given up
//!                   └──▶ nothing runs or is needed, or the grace is over ─▶ dismiss ─▶ remove
//! ```

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use firesteel_events::{Departure, Event, JobId, Setback};

use super::cluster::Timer;
use super::{Action, Scheduler};
use crate::wire::{Copied, Order, Task};

/// How long to wait for word of why an executor was lost, before its tasks get the blame.
const INQUEST_TIME: Duration = Duration::from_secs(15);

/// How many of one executor's files are copied at once.
const COPIES_IN_FLIGHT: usize = 8;

/// A connection closes in the same way whether a task ran out of memory or somebody deleted the pod.
#[derive(Debug)]
pub struct Inquest {
    suspects: BTreeSet<Task>,
    reason: String,
}

impl Scheduler {
    pub(super) fn drain(&mut self, id: &str, cause: Departure, reason: String, grace: Duration) {
        let Some(executor) = self.cluster.get(id) else { return };
        if executor.drain.is_none() {
            self.cluster.update(id, |executor| executor.drain = Some((cause, reason)));
            self.cluster.emit(Event::ExecutorDraining { executor: id.to_owned(), cause });
        }
        self.cluster.set_timer(grace / 2, Timer::GiveUpTasks(id.to_owned()));
        self.cluster.set_timer(grace, Timer::Dismiss(id.to_owned()));
    }

    pub(super) fn continue_drain(&mut self, id: &str) {
        let Some(executor) = self.cluster.get(id).filter(|executor| executor.drain.is_some()) else { return };
        if executor.running.is_empty() && executor.needed.is_empty() {
            return self.dismiss(id);
        }
        let files: Vec<_> = (executor.needed.difference(&executor.handing_over))
            .filter_map(|&writer| self.jobs.get(&writer.job)?.bequest(writer))
            .take(COPIES_IN_FLIGHT.saturating_sub(executor.handing_over.len()))
            .collect();
        for file in files {
            let (Some(heir), Some(job)) = (self.cluster.next_heir(), self.jobs.get_mut(&file.writer.job))
            else {
                return;
            };
            self.cluster.update(id, |executor| executor.handing_over.insert(file.writer));
            self.cluster.update(&heir, |heir| heir.adopting.insert(file.writer, id.to_owned()));
            job.hand_over(file, &heir, &mut self.cluster);
        }
    }

    pub(super) fn adopted(&mut self, heir: &str, report: &Copied) {
        let writer = report.writer;
        let copy =
            self.cluster.update(heir, |heir| Some((heir.adopting.remove(&writer)?, Arc::clone(&heir.peer))));
        let Some((source, heir)) = copy.flatten() else { return };
        self.cluster.update(&source, |source| source.handing_over.remove(&writer));
        self.with_job(writer.job, |job, cluster| job.adopted(report, heir, cluster));
    }

    /// What they would write could hardly be handed over in the time that is left.
    pub(super) fn give_up_tasks(&mut self, id: &str) {
        let Some(executor) = self.cluster.get(id) else { return };
        let reason = format!("Executor {id} is leaving, and has no time to finish its tasks.");
        for job in jobs_of(&executor.running) {
            self.with_job(job, |job, cluster| {
                let tasks =
                    cluster.get(id).map(|executor| tasks_of(job.id, &executor.running)).unwrap_or_default();
                job.interrupt(&tasks, &reason, cluster);
                job.set_back(Setback { interrupted: tasks.len(), ..Setback::default() }, &reason, cluster);
            });
        }
    }

    pub(super) fn dismiss(&mut self, id: &str) {
        self.cluster.send(id, Order::Stop(()));
        self.remove(id, "its grace period is over");
    }

    /// Costs the tasks that ran there, and the outputs that lay there.
    pub(super) fn remove(&mut self, id: &str, reason: &str) {
        self.departed.insert(id.to_owned());
        let Some(executor) = self.cluster.remove(id) else { return };
        let (cause, why) = executor.drain.clone().unwrap_or_else(|| (Departure::Lost, reason.to_owned()));
        self.cluster.actions.push(Action::Disconnect { executor: id.to_owned() });
        self.cluster.emit(Event::ExecutorRemoved { executor: id.to_owned(), cause, reason: why });
        for (writer, source) in &executor.adopting {
            self.cluster.update(source, |source| source.handing_over.remove(writer));
        }
        for (&file, &(dataset, _)) in &executor.cached {
            self.cluster.shelf.lose(dataset, file);
        }
        if !self.jobs.is_empty() {
            for reader in self.cluster.fetching_executors() {
                self.cluster.send(&reader, Order::Forget(id.to_owned()));
            }
        }

        let is_suspicious = cause == Departure::Lost && !executor.running.is_empty();
        let explanation = lost(id, reason);
        for job in jobs_of(executor.running.iter().chain(&executor.needed).chain(executor.spare.keys())) {
            self.with_job(job, |job, cluster| {
                let tasks = tasks_of(job.id, &executor.running);
                job.interrupt(&tasks, &explanation, cluster);
                if is_suspicious {
                    tasks.iter().for_each(|&task| job.suspect(task, cluster));
                }
                let lost_outputs = job.lose_outputs(&executor.outputs(job.id), cluster);
                let setback = Setback { interrupted: tasks.len(), lost_outputs, ..Setback::default() };
                job.set_back(setback, &explanation, cluster);
            });
        }
        if is_suspicious {
            self.inquests
                .insert(id.to_owned(), Inquest { suspects: executor.running, reason: reason.to_owned() });
            self.cluster.set_timer(INQUEST_TIME, Timer::Inquest(id.to_owned()));
        }
    }

    pub(super) fn close_inquest(
        &mut self,
        id: &str,
        better_reason: Option<String>,
        counts_against_tasks: bool,
    ) {
        let Some(Inquest { suspects, reason }) = self.inquests.remove(id) else { return };
        let guilt = counts_against_tasks.then(|| lost(id, &better_reason.unwrap_or(reason)));
        for task in suspects {
            self.with_job(task.job, |job, cluster| job.judge(task, guilt.as_deref(), cluster));
        }
    }
}

fn lost(executor: &str, reason: &str) -> String {
    format!("Executor {executor} was lost: {reason}")
}

fn jobs_of<'a>(tasks: impl IntoIterator<Item = &'a Task>) -> BTreeSet<JobId> {
    tasks.into_iter().map(|task| task.job).collect()
}

fn tasks_of(job: JobId, tasks: &BTreeSet<Task>) -> Vec<Task> {
    tasks.range(Task::of_job(job)).copied().collect()
}
