//! What all jobs share: the executors' cores and disks, the clock, and the actions of this step.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::sync::Arc;
use std::time::Duration;

use firesteel_events::{Departure, Event, JobId};

use super::shelf::Shelf;
use super::{Action, JobUpdate};
use crate::config::Limits;
use crate::wire::{DatasetId, Order, Peer, Task};

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Timer {
    Registration,
    GiveUpTasks(String),
    Dismiss(String),
    Inquest(String),
    Speculate(JobId),
    /// A task has stopped being choosy about its executor.
    Launch,
}

/// The first has most cores free, and of those has had fewest tasks.
type Rank = (Reverse<usize>, u64, String);

#[derive(Debug, Default)]
pub struct Executor {
    pub peer: Arc<Peer>,
    cores: usize,
    launched: u64,
    pub running: BTreeSet<Task>,
    /// Cancelled tasks, which hold their core until the executor says that they have stopped.
    stopping: BTreeSet<Task>,
    /// Outputs that a task or the driver has yet to read.
    pub needed: BTreeSet<Task>,
    /// Outputs that have been read, with their sizes. Only recovery can make them needed again.
    pub spare: BTreeMap<Task, u64>,
    spare_bytes: u64,
    /// The partitions of datasets, with their sizes.
    pub cached: BTreeMap<Task, (DatasetId, u64)>,
    cached_bytes: u64,
    /// What was last said in `Event::ExecutorHolds` and `Event::ExecutorCaches`.
    holds: bool,
    caches: u64,
    /// Why it is leaving.
    pub drain: Option<(Departure, String)>,
    /// Its outputs that others are copying.
    pub handing_over: BTreeSet<Task>,
    /// The outputs that it is copying, and from whom.
    pub adopting: BTreeMap<Task, String>,
}

impl Executor {
    fn rank(&self) -> Option<Rank> {
        let free = self.cores.saturating_sub(self.running.len() + self.stopping.len());
        (free > 0 && self.drain.is_none()).then(|| (Reverse(free), self.launched, self.peer.id.clone()))
    }

    pub fn forget(&mut self, output: Task) {
        self.needed.remove(&output);
        self.spare_bytes -= self.spare.remove(&output).unwrap_or(0);
    }

    /// Passes an output from its job to a dataset.
    pub fn cache(&mut self, output: Task, dataset: DatasetId, bytes: u64) {
        self.forget(output);
        self.cached.insert(output, (dataset, bytes));
        self.cached_bytes += bytes;
    }

    fn caches_output_of(&self, job: JobId) -> bool {
        self.cached.range(Task::of_job(job)).next().is_some()
    }

    pub fn outputs(&self, job: JobId) -> Vec<Task> {
        let spare = self.spare.range(Task::of_job(job)).map(|(output, _)| output);
        self.needed.range(Task::of_job(job)).chain(spare).copied().collect()
    }
}

#[derive(Debug, Default)]
pub struct Cluster {
    pub limits: Limits,
    pub now: Duration,
    pub actions: Vec<Action>,
    pub shelf: Shelf,
    timers: BTreeSet<(Duration, Timer)>,
    executors: BTreeMap<String, Executor>,
    /// Those that are not draining.
    active: BTreeSet<String>,
    /// Those that can take a task.
    free: BTreeSet<Rank>,
    changed: BTreeSet<String>,
    last_heir: String,
}

impl Cluster {
    pub fn new(limits: Limits) -> Self {
        Self { limits, ..Self::default() }
    }

    pub fn emit(&mut self, event: Event) {
        self.actions.push(Action::Emit(event));
    }

    pub fn tell(&mut self, job: JobId, update: JobUpdate) {
        self.actions.push(Action::Tell { job, update });
    }

    pub fn send(&mut self, executor: &str, order: Order) {
        if self.executors.contains_key(executor) {
            self.actions.push(Action::Send { executor: executor.to_owned(), order });
        }
    }

    pub fn set_timer(&mut self, after: Duration, timer: Timer) {
        self.timers.insert((self.now.saturating_add(after), timer));
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.timers.first().map(|(due, _)| *due)
    }

    pub fn pop_due_timer(&mut self) -> Option<Timer> {
        self.wake_at().filter(|due| *due <= self.now)?;
        self.timers.pop_first().map(|(_, timer)| timer)
    }

    pub fn add(&mut self, peer: Peer, cores: usize) {
        let id = peer.id.clone();
        self.emit(Event::ExecutorAdded { executor: id.clone(), host: peer.host.clone(), cores });
        if self.active.is_empty() {
            // All are draining, and have waited for somebody to take their output.
            self.changed.extend(self.executors.keys().cloned());
        }
        let executor = Executor { peer: Arc::new(peer), cores, ..Executor::default() };
        self.free.extend(executor.rank());
        self.active.insert(id.clone());
        self.executors.insert(id, executor);
    }

    pub fn remove(&mut self, id: &str) -> Option<Executor> {
        let executor = self.executors.remove(id)?;
        self.active.remove(id);
        if let Some(rank) = executor.rank() {
            self.free.remove(&rank);
        }
        Some(executor)
    }

    pub fn get(&self, id: &str) -> Option<&Executor> {
        self.executors.get(id)
    }

    /// The only way to change an executor, so that the indexes stay true.
    pub fn update<T>(&mut self, id: &str, change: impl FnOnce(&mut Executor) -> T) -> Option<T> {
        let executor = self.executors.get_mut(id)?;
        if let Some(rank) = executor.rank() {
            self.free.remove(&rank);
        }
        let result = change(executor);
        self.free.extend(executor.rank());
        if executor.drain.is_some() {
            self.active.remove(id);
        }
        self.changed.insert(id.to_owned());
        Some(result)
    }

    /// An executor that has changed since it was last popped. Reports what it holds, if that is news.
    pub fn pop_changed(&mut self) -> Option<String> {
        let id = self.changed.pop_first()?;
        if let Some(executor) = self.executors.get_mut(&id) {
            let needed_shuffle = !executor.needed.is_empty();
            let bytes = executor.cached_bytes;
            let held = std::mem::replace(&mut executor.holds, needed_shuffle);
            if std::mem::replace(&mut executor.caches, bytes) != bytes {
                self.emit(Event::ExecutorCaches { executor: id.clone(), bytes });
            }
            if held != needed_shuffle {
                self.emit(Event::ExecutorHolds { executor: id.clone(), needed_shuffle });
            }
        }
        Some(id)
    }

    pub fn active_executors(&self) -> usize {
        self.active.len()
    }

    /// Those that may be waiting for a fetch.
    pub fn fetching_executors(&self) -> Vec<String> {
        let fetching =
            self.executors.values().filter(|one| !one.running.is_empty() || !one.adopting.is_empty());
        fetching.map(|executor| executor.peer.id.clone()).collect()
    }

    /// The active executors take turns, so that no one disk gets all of another's output.
    pub fn next_heir(&mut self) -> Option<String> {
        let mut later =
            self.active.range::<str, _>((Bound::Excluded(self.last_heir.as_str()), Bound::Unbounded));
        self.last_heir = later.next().or(self.active.first())?.clone();
        Some(self.last_heir.clone())
    }

    pub fn has_free_core(&self) -> bool {
        !self.free.is_empty()
    }

    /// Those with a free core, idlest first.
    pub fn free_executors(&self) -> impl Iterator<Item = &Executor> {
        self.free.iter().filter_map(|(_, _, id)| self.executors.get(id))
    }

    pub fn take_core(&mut self, id: &str, task: Task) {
        self.update(id, |executor| {
            executor.running.insert(task);
            executor.launched += 1;
        });
    }

    /// Returns whether the task was still wanted.
    pub fn free_core(&mut self, id: &str, task: Task) -> bool {
        let was_wanted = self.update(id, |executor| {
            executor.stopping.remove(&task);
            executor.running.remove(&task)
        });
        was_wanted == Some(true)
    }

    /// Books an output as needed or as spare. Returns false if there is no room for a spare one.
    pub fn keep(&mut self, id: &str, output: Task, bytes: u64, is_needed: bool) -> bool {
        let room = self.limits.spare_bytes;
        let kept = self.update(id, |executor| {
            executor.forget(output);
            if is_needed {
                executor.needed.insert(output);
            } else if executor.spare_bytes.saturating_add(bytes) <= room {
                executor.spare.insert(output, bytes);
                executor.spare_bytes += bytes;
            } else {
                return false;
            }
            true
        });
        kept == Some(true)
    }

    /// Stops the task if it still runs, and has what it wrote deleted.
    pub fn discard(&mut self, id: &str, task: Task) {
        self.update(id, |executor| {
            executor.forget(task);
            if executor.running.remove(&task) {
                executor.stopping.insert(task);
            }
        });
        self.send(id, Order::Discard(task));
    }

    /// Has all that is left of a job deleted. Its folders stay for as long as cached files lie in them.
    pub fn release(&mut self, id: &str, job: JobId) {
        let Some(executor) = self.get(id) else { return };
        let outputs = executor.outputs(job);
        if executor.caches_output_of(job) {
            let copies = executor.adopting.range(Task::of_job(job)).map(|(&copy, _)| copy);
            let files: Vec<_> = copies.chain(outputs).collect();
            return files.into_iter().for_each(|file| self.discard(id, file));
        }
        self.update(id, |executor| outputs.into_iter().for_each(|output| executor.forget(output)));
        self.send(id, Order::Release(job));
    }

    /// Has a cached file deleted.
    pub fn uncache(&mut self, id: &str, file: Task) {
        let has_siblings = self.update(id, |executor| {
            executor.cached_bytes -= executor.cached.remove(&file).map_or(0, |(_, bytes)| bytes);
            executor.caches_output_of(file.job)
        });
        self.send(
            id,
            if has_siblings == Some(true) { Order::Discard(file) } else { Order::Release(file.job) },
        );
    }
}
