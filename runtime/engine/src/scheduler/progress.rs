//! One stage of a running job: which of its tasks wait, run or have left output.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use firesteel_events::{Event, JobId, Outcome, StageId, TaskId, TaskMetrics};
use firesteel_types::SparkError;

use super::cluster::Cluster;
use super::{Stage, StageInput};
use crate::config::Speculation;
use crate::wire::{Block, DatasetId, Layout, Peer, Task};

#[derive(Debug)]
pub struct Progress {
    /// Its attempt rises each time that it runs again after it had ended.
    id: StageId,
    pub stage: Stage,
    /// By partition.
    pub slots: Vec<Slot>,
    /// The partitions that have no output.
    pub missing: BTreeSet<usize>,
    /// Those of them that want a core, and those that want a second one.
    pub pending: BTreeSet<usize>,
    pub stragglers: BTreeSet<usize>,
    pub runs: BTreeMap<Task, Run>,
    /// How many outputs lie on executors.
    pub held: usize,
    /// The size of all outputs.
    pub bytes: u64,
    durations: Vec<Duration>,
    /// Whether the result depends on a task that has yet to read this stage.
    pub is_needed: bool,
    /// Whether it is needed and its input is whole.
    pub is_ready: bool,
    /// Whether any work rests on its outputs being what they were.
    pub was_read: bool,
    is_open: bool,
}

/// One partition of the stage, through all attempts at it.
#[derive(Debug, Default)]
pub struct Slot {
    attempts: u32,
    pub output: Option<Output>,
    /// Of the last output, and kept when that is lost.
    pub fingerprint: Option<u64>,
    /// Since it last succeeded.
    pub failures: u32,
    /// The last error that it raised itself.
    pub error: Option<SparkError>,
    /// How many executors it was running on when they were lost, for reasons that are not known yet.
    pub suspicions: u32,
    /// How many of its outputs could not be read.
    pub unreadable: u32,
    /// The executor where it last went wrong, and until when it would rather wait for another.
    pub shuns: Option<(String, Duration)>,
}

#[derive(Debug)]
pub struct Output {
    pub writer: Task,
    /// Nobody holds an empty output, or one that the driver has fetched. So those cannot be lost.
    pub holder: Option<Arc<Peer>>,
    pub layout: Layout,
}

#[derive(Debug)]
pub struct Run {
    pub peer: Arc<Peer>,
    started: Duration,
}

impl Progress {
    pub fn new(job: JobId, index: usize, stage: Stage) -> Self {
        Self {
            id: StageId { job, attempt: 0, index },
            slots: (0..stage.tasks).map(|_| Slot::default()).collect(),
            missing: (0..stage.tasks).collect(),
            pending: (0..stage.tasks).collect(),
            stage,
            stragglers: BTreeSet::new(),
            runs: BTreeMap::new(),
            held: 0,
            bytes: 0,
            durations: Vec::new(),
            is_needed: true,
            is_ready: false,
            was_read: false,
            is_open: false,
        }
    }

    /// The inputs of the tasks that have yet to succeed.
    pub fn wanted_inputs(&self) -> impl Iterator<Item = &StageInput> {
        self.stage.inputs.iter().filter(|input| self.lacks_any(&input.tasks))
    }

    pub fn wanted_datasets(&self) -> impl Iterator<Item = DatasetId> {
        self.stage.cached.iter().filter(|input| self.lacks_any(&input.tasks)).map(|input| input.dataset)
    }

    fn lacks_any(&self, partitions: &Range<usize>) -> bool {
        self.missing.range(partitions.clone()).next().is_some()
    }

    /// Leaves out a partition that an earlier job has computed.
    pub fn skip(&mut self, partition: usize) {
        self.missing.remove(&partition);
        self.pending.remove(&partition);
    }

    /// How many cores it could use beside those that it has.
    pub fn waiting(&self) -> usize {
        if self.is_ready { self.pending.len() + self.stragglers.len() } else { 0 }
    }

    /// The blocks of one partition of its output that hold any rows, in the order of their writers.
    pub fn blocks(&self, partition: usize) -> Vec<Block> {
        let outputs = self.slots.iter().filter_map(|slot| slot.output.as_ref());
        outputs.filter_map(|output| output.block(partition)).collect()
    }

    pub fn runs_of(&self, partition: usize) -> impl Iterator<Item = (&Task, &Run)> {
        self.runs.range(self.task(partition, 0)..=self.task(partition, u32::MAX))
    }

    fn task(&self, partition: usize, attempt: u32) -> Task {
        Task { job: self.id.job, stage: self.id.index as u32, partition: partition as u32, attempt }
    }

    /// Gives a core to a waiting task, or else to a copy of a straggler.
    pub fn start_run(&mut self, cluster: &mut Cluster) -> Option<(Task, Arc<Peer>)> {
        if !self.is_ready {
            return None;
        }
        let (partition, peer) = self.place(cluster)?;
        let task = self.task(partition, self.slots[partition].attempts);
        self.slots[partition].attempts += 1;
        self.pending.remove(&partition);
        self.runs.insert(task, Run { peer: Arc::clone(&peer), started: cluster.now });
        cluster.take_core(&peer.id, task);

        let id = TaskId { stage: self.id, partition };
        cluster.emit(Event::TaskStarted { task: id, executor: peer.id.clone() });
        if self.stragglers.remove(&partition) {
            cluster.emit(Event::TaskSpeculated { task: id, executor: peer.id.clone() });
        }
        Some((task, peer))
    }

    /// Returns where it ran. Unless it succeeded, it is stopped and what it wrote is deleted.
    pub fn end_run(
        &mut self,
        task: Task,
        outcome: Outcome,
        metrics: TaskMetrics,
        cluster: &mut Cluster,
    ) -> Option<Arc<Peer>> {
        let (Run { peer, started }, partition) = (self.runs.remove(&task)?, task.partition as usize);
        if outcome == Outcome::Succeeded {
            self.durations.push(cluster.now.saturating_sub(started));
        } else {
            cluster.discard(&peer.id, task);
        }
        let id = TaskId { stage: self.id, partition };
        cluster.emit(Event::TaskEnded { task: id, executor: peer.id.clone(), outcome, metrics });
        self.stragglers.remove(&partition);
        self.requeue(partition, cluster);
        Some(peer)
    }

    /// Returns how many there were.
    pub fn cancel_runs(&mut self, partition: usize, cluster: &mut Cluster) -> usize {
        let tasks: Vec<Task> = self.runs_of(partition).map(|(&task, _)| task).collect();
        for &task in &tasks {
            self.end_run(task, Outcome::Cancelled, TaskMetrics::default(), cluster);
        }
        tasks.len()
    }

    /// Works out whether the partition wants a core. One that may have had its last chance does not.
    pub fn requeue(&mut self, partition: usize, cluster: &Cluster) {
        let slot = &self.slots[partition];
        let has_chance = slot.failures + slot.suspicions < cluster.limits.max_task_failures;
        if has_chance && slot.output.is_none() && self.runs_of(partition).next().is_none() {
            self.pending.insert(partition);
        } else {
            self.pending.remove(&partition);
        }
    }

    /// The first attempt to succeed is the only one that anybody reads.
    pub fn set_output(&mut self, output: Output, cluster: &mut Cluster) {
        let partition = output.writer.partition as usize;
        self.held += usize::from(output.holder.is_some());
        self.bytes += output.layout.bytes();
        let slot = &mut self.slots[partition];
        (slot.failures, slot.error, slot.shuns) = (0, None, None);
        slot.output = Some(output);
        self.missing.remove(&partition);
        self.pending.remove(&partition);
        self.cancel_runs(partition, cluster);
        self.book(partition, cluster);
    }

    /// Tells the holder's account whether the output is needed. One that finds no room is dropped.
    pub fn book(&mut self, partition: usize, cluster: &mut Cluster) {
        if let Some(Output { writer, holder: Some(holder), layout }) = &self.slots[partition].output
            && !cluster.keep(&holder.id, *writer, layout.bytes(), self.is_needed)
        {
            self.drop_output(partition, cluster);
        }
    }

    /// Has the output's file deleted, without counting the output as missing.
    pub fn delete_file(&mut self, partition: usize, cluster: &mut Cluster) {
        if let Some(output) = &mut self.slots[partition].output
            && let Some(holder) = output.holder.take()
        {
            self.held -= 1;
            cluster.discard(&holder.id, output.writer);
        }
    }

    pub fn drop_output(&mut self, partition: usize, cluster: &mut Cluster) {
        self.delete_file(partition, cluster);
        if let Some(output) = self.slots[partition].output.take() {
            self.bytes -= output.layout.bytes();
            self.missing.insert(partition);
            self.requeue(partition, cluster);
        }
    }

    pub fn open(&mut self, cluster: &mut Cluster) {
        if !std::mem::replace(&mut self.is_open, true) {
            cluster.emit(Event::StageStarted { stage: self.id, tasks: self.missing.len() });
        }
    }

    /// Cancels whatever still runs.
    pub fn close(&mut self, outcome: Outcome, cluster: &mut Cluster) {
        while let Some(&task) = self.runs.keys().next() {
            self.end_run(task, Outcome::Cancelled, TaskMetrics::default(), cluster);
        }
        if std::mem::take(&mut self.is_open) {
            cluster.emit(Event::StageEnded { stage: self.id, outcome });
            self.id.attempt += 1;
        }
    }

    /// Once most tasks are done, asks for a copy of each that takes far longer than the median.
    pub fn find_stragglers(&mut self, rule: &Speculation, now: Duration) {
        let done = self.slots.len() - self.missing.len();
        let enough = (rule.quantile * self.slots.len() as f64) as usize;
        if self.runs.is_empty() || self.durations.is_empty() || done < enough {
            return;
        }
        let middle = self.durations.len() / 2;
        let median = self.durations.select_nth_unstable(middle).1.as_secs_f64();
        let patience = (median * rule.multiplier).max(rule.min_task_runtime.as_secs_f64());
        for (task, run) in &self.runs {
            let partition = task.partition as usize;
            let is_slow = now.saturating_sub(run.started).as_secs_f64() > patience;
            if is_slow && self.runs_of(partition).count() == 1 {
                self.stragglers.insert(partition);
            }
        }
    }
}

impl Output {
    pub fn block(&self, partition: usize) -> Option<Block> {
        self.layout.block(partition, self.writer, self.holder.as_deref()?)
    }
}
