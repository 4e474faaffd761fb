//! A running job: launches its tasks, takes in their output, and sees the result to the driver.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use firesteel_events::{Event, JobId, Outcome, Setback};
use firesteel_types::SparkError;

use super::cluster::Cluster;
use super::progress::{Output, Progress};
use super::{JobUpdate, Stage};
use crate::error::result_too_large;
use crate::wire::{Block, Copied, DatasetId, Finished, Launch, Moved, Order, Peer, ShufflePartition, Task};

#[derive(Debug)]
pub struct Job {
    pub id: JobId,
    pub stages: Vec<Progress>,
    /// The executors that may hold its files.
    hosts: BTreeSet<String>,
    /// What it will end with, when it next settles.
    pub failure: Option<SparkError>,
    pub last_launch: Option<Duration>,
    /// The dataset that its result goes to, if not to the driver.
    pub fills: Option<DatasetId>,
    /// How often each of its tasks could not read cached rows, by stage and partition.
    pub cache_misreads: BTreeMap<(u32, u32), u32>,
}

impl Job {
    pub fn new(id: JobId, stages: &[Stage]) -> Self {
        let stages = stages.iter().enumerate().map(|(index, stage)| Progress::new(id, index, stage.clone()));
        Self {
            id,
            stages: stages.collect(),
            hosts: BTreeSet::new(),
            failure: None,
            last_launch: None,
            fills: None,
            cache_misreads: BTreeMap::new(),
        }
    }

    pub fn running_tasks(&self) -> usize {
        self.stages.iter().map(|stage| stage.runs.len()).sum()
    }

    /// Those that its tasks have yet to read.
    pub fn wanted_datasets(&self) -> impl Iterator<Item = DatasetId> {
        self.stages.iter().filter(|stage| stage.is_needed).flat_map(Progress::wanted_datasets)
    }

    /// Returns false if no task that is ready will have any of the free cores.
    pub fn launch_one(&mut self, cluster: &mut Cluster) -> bool {
        let Some((task, peer)) = self.stages.iter_mut().find_map(|stage| stage.start_run(cluster)) else {
            return false;
        };
        let (Stage { plan, inputs, cached, .. }, position) =
            (self.stages[task.stage as usize].stage.clone(), task.partition as usize);
        let inputs = inputs.iter().filter(|input| input.tasks.contains(&position)).map(|input| {
            let partition = if input.partitioned { position - input.tasks.start } else { 0 };
            let source = &mut self.stages[input.stage];
            source.was_read = true;
            let blocks = source.blocks(partition);
            ShufflePartition { stage: input.stage as u32, partition: partition as u32, blocks }
        });
        let cached = cached.iter().filter(|input| input.tasks.contains(&position));
        let cached = cached.map(|input| cluster.shelf.partition(input.dataset, position - input.tasks.start));
        let launch = Launch { task, plan, inputs: inputs.collect(), cached: cached.collect() };
        cluster.send(&peer.id, Order::Launch(launch));
        self.hosts.insert(peer.id.clone());
        self.last_launch = Some(cluster.now);
        true
    }

    pub fn finish(&mut self, report: Finished, cluster: &mut Cluster) {
        let (task, metrics) = (report.task, report.metrics());
        let outcome = match &report.failure {
            Some(failure) => Outcome::Failed(failure.error().to_string()),
            None => Outcome::Succeeded,
        };
        let Some(peer) = self.stages[task.stage as usize].end_run(task, outcome, metrics, cluster) else {
            return;
        };
        match &report.failure {
            Some(failure) => self.task_failed(task, &peer.id, failure, cluster),
            None => self.accept(report, peer, cluster),
        }
    }

    fn accept(&mut self, report: Finished, peer: Arc<Peer>, cluster: &mut Cluster) {
        let Finished { task, layout, fingerprint, .. } = report;
        self.check_against_earlier_output(task, fingerprint, cluster);
        let is_empty = layout.bytes() == 0;
        if is_empty {
            cluster.discard(&peer.id, task);
        }
        let output = Output { writer: task, holder: (!is_empty).then_some(peer), layout };
        let part = output.block(0).filter(|_| self.is_result(task));
        let stage = &mut self.stages[task.stage as usize];
        stage.set_output(output, cluster);

        let Some(part) = part else { return };
        match cluster.limits.max_result_bytes.filter(|&limit| stage.bytes > limit) {
            None => cluster.tell(self.id, JobUpdate::Fetch(part)),
            Some(limit) => self.failure = Some(result_too_large(stage.bytes, limit)),
        }
    }

    /// Whether the driver fetches what the task writes.
    fn is_result(&self, task: Task) -> bool {
        self.fills.is_none() && task.stage as usize + 1 == self.stages.len()
    }

    /// What this attempt wrote, with its holder, unless it has been lost, replaced or fetched.
    pub fn held_output(&self, writer: Task) -> Option<(&Output, &Peer)> {
        let slot = self.stages.get(writer.stage as usize)?.slots.get(writer.partition as usize)?;
        let output = slot.output.as_ref().filter(|output| output.writer == writer)?;
        Some((output, output.holder.as_deref()?))
    }

    pub fn fetched(&mut self, report: &Copied, cluster: &mut Cluster) {
        let Copied { writer, failure } = report;
        if self.held_output(*writer).is_none() {
            return;
        }
        match failure {
            None => self.stages[writer.stage as usize].delete_file(writer.partition as usize, cluster),
            Some(failure) => match &failure.unread {
                Some(unread) => {
                    let reason = failure.error().message;
                    let lost_outputs = self.output_unreadable(unread, &reason, cluster);
                    self.set_back(Setback { lost_outputs, ..Setback::default() }, &reason, cluster);
                }
                // The driver itself is out of disk, which running a task again would not mend.
                None => self.failure = Some(failure.error()),
            },
        }
    }

    /// The file to copy, unless it is a part of the result, which the driver is fetching anyway.
    pub fn bequest(&self, writer: Task) -> Option<Block> {
        let (output, holder) = self.held_output(writer).filter(|_| !self.is_result(writer))?;
        Some(Block {
            writer,
            peer: holder.clone(),
            start: 0,
            end: output.layout.bytes(),
            checksums: Vec::new(),
        })
    }

    pub fn hand_over(&mut self, file: Block, heir: &str, cluster: &mut Cluster) {
        self.hosts.insert(heir.to_owned());
        cluster.send(heir, Order::Adopt(file));
    }

    /// From now on the output is read from `heir`, also by the tasks that are running.
    pub fn adopted(&mut self, report: &Copied, heir: Arc<Peer>, cluster: &mut Cluster) {
        let writer = report.writer;
        let Some((output, holder)) = self.held_output(writer) else {
            return cluster.discard(&heir.id, writer);
        };
        let (from, bytes) = (holder.id.clone(), output.layout.bytes());
        if let Some(failure) = &report.failure {
            cluster.discard(&heir.id, writer);
            let lost_outputs = self.lose_outputs(&[writer], cluster);
            return self.set_back(
                Setback { lost_outputs, ..Setback::default() },
                &failure.error().message,
                cluster,
            );
        }
        let (index, partition) = (writer.stage as usize, writer.partition as usize);
        let readers =
            self.stages.iter().filter(|reader| reader.wanted_inputs().any(|input| input.stage == index));
        let reading: BTreeSet<&str> =
            readers.flat_map(|reader| reader.runs.values()).map(|run| run.peer.id.as_str()).collect();
        for executor in reading {
            cluster
                .send(executor, Order::Moved(Moved { writer, from: from.clone(), to: Peer::clone(&heir) }));
        }
        cluster.update(&from, |executor| executor.forget(writer));
        cluster.emit(Event::OutputMoved { from, to: heir.id.clone(), bytes });
        let stage = &mut self.stages[index];
        if let Some(output) = &mut stage.slots[partition].output {
            output.holder = Some(heir);
        }
        stage.book(partition, cluster);
    }

    /// Reports what a fault has cost, unless that is nothing or the job.
    pub fn set_back(&self, setback: Setback, reason: &str, cluster: &mut Cluster) {
        if setback != Setback::default() && self.failure.is_none() {
            cluster.emit(Event::JobSetBack { job: self.id, setback, reason: reason.to_owned() });
        }
    }

    /// Cancels what still runs, and has the job's files deleted.
    pub fn release(mut self, cluster: &mut Cluster) {
        self.stages.iter_mut().for_each(|stage| stage.close(Outcome::Cancelled, cluster));
        self.hosts.iter().for_each(|host| cluster.release(host, self.id));
    }
}
