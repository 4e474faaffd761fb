//! Works out which stages a job still needs, and keeps two versions of one output from ever mixing.
//!
//! No plan is trusted to give the same rows twice: a spill reorders them, and so changes what a
//! limit, `first`, a sum of floats or a round robin makes of them, and files and functions can change
//! too. So a recomputed output is compared with the lost one. If they are the same byte for byte,
//! as they nearly always are, its readers cannot tell. If not, all work that rests on it is redone.

use firesteel_events::{Outcome, Setback};
use firesteel_types::Result;

use super::cluster::Cluster;
use super::job::Job;
use crate::wire::{DatasetId, Task};

#[derive(Clone, Copy, PartialEq)]
enum Changed {
    Stage(usize),
    Dataset(DatasetId),
}

impl Job {
    /// Starts and ends stages after any change. Returns how the job ends, if it does now.
    pub fn settle(&mut self, cluster: &mut Cluster) -> Option<Result<Vec<Task>>> {
        if let Some(error) = self.failure.take() {
            return Some(Err(error));
        }
        for (index, is_needed) in self.needed_stages().into_iter().enumerate() {
            let is_whole = |stage: usize| self.stages[stage].missing.is_empty();
            let is_ready = is_needed
                && self.stages[index].wanted_inputs().all(|input| is_whole(input.stage))
                && self.stages[index].wanted_datasets().all(|dataset| cluster.shelf.is_whole(dataset));
            let stage = &mut self.stages[index];
            stage.is_ready = is_ready;
            if stage.missing.is_empty() {
                stage.close(Outcome::Succeeded, cluster);
            } else if !is_needed {
                stage.close(Outcome::Cancelled, cluster);
            } else if is_ready {
                stage.open(cluster);
            }
            if std::mem::replace(&mut stage.is_needed, is_needed) != is_needed {
                (0..stage.slots.len()).for_each(|partition| stage.book(partition, cluster));
            }
        }
        let result = self.stages.last().filter(|result| result.missing.is_empty())?;
        if result.held > 0 && self.fills.is_none() {
            return None;
        }
        let parts = result.slots.iter().filter_map(|slot| slot.output.as_ref());
        Some(Ok(parts.filter(|part| part.layout.bytes() > 0).map(|part| part.writer).collect()))
    }

    /// The result is needed, and so is whatever the missing tasks of a needed stage read.
    fn needed_stages(&self) -> Vec<bool> {
        let mut needed = vec![false; self.stages.len()];
        for (index, stage) in self.stages.iter().enumerate().rev() {
            needed[index] |= index + 1 == self.stages.len();
            if needed[index] {
                stage.wanted_inputs().for_each(|input| needed[input.stage] = true);
            }
        }
        needed
    }

    /// Returns how many of them were needed.
    pub fn lose_outputs(&mut self, writers: &[Task], cluster: &mut Cluster) -> usize {
        let mut needed = 0;
        for writer in writers {
            let stage = &mut self.stages[writer.stage as usize];
            stage.drop_output(writer.partition as usize, cluster);
            needed += usize::from(stage.is_needed);
        }
        needed
    }

    pub fn check_against_earlier_output(&mut self, task: Task, fingerprint: u64, cluster: &mut Cluster) {
        let index = task.stage as usize;
        let earlier = self.stages[index].slots[task.partition as usize].fingerprint.replace(fingerprint);
        if earlier.is_some_and(|earlier| earlier != fingerprint) {
            let rolled_back = self.roll_back_readers(Changed::Stage(index), cluster);
            let reason = format!("Task {} of stage {index} wrote other output than before.", task.partition);
            self.set_back(Setback { rolled_back, ..Setback::default() }, &reason, cluster);
        }
    }

    pub fn roll_back_readers_of(&mut self, dataset: DatasetId, cluster: &mut Cluster) -> usize {
        self.roll_back_readers(Changed::Dataset(dataset), cluster)
    }

    /// Undoes every task that has read what has changed, or read a stage that has, and so on to the result.
    /// Returns how many.
    fn roll_back_readers(&mut self, changed: Changed, cluster: &mut Cluster) -> usize {
        let mut is_stale = vec![false; self.stages.len()];
        let mut undone = 0;
        for (index, stage) in self.stages.iter_mut().enumerate() {
            let stale_inputs = stage.stage.inputs.iter().filter(|input| is_stale[input.stage]);
            let stale_cached =
                stage.stage.cached.iter().filter(|input| changed == Changed::Dataset(input.dataset));
            let readers =
                stale_inputs.map(|input| &input.tasks).chain(stale_cached.map(|input| &input.tasks));
            let readers: Vec<usize> = readers.cloned().flatten().collect();
            for &partition in &readers {
                let was_running = stage.cancel_runs(partition, cluster) > 0;
                let had_finished = stage.slots[partition].fingerprint.take().is_some();
                stage.drop_output(partition, cluster);
                undone += usize::from(was_running || had_finished);
            }
            is_stale[index] = (changed == Changed::Stage(index) || !readers.is_empty())
                && std::mem::take(&mut stage.was_read);
        }
        undone
    }
}
