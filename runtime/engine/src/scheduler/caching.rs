//! Computes a dataset when a job waits for it, and deletes it when nobody can read it any more.
//!
//! A *filling* is an ordinary job whose result stays on the executors. It computes only the partitions that are
//! missing. As within a job, two versions never mix: if one of them comes out differently, the other partitions are
//! computed again too, and so is whatever a running job has made of them.

use std::collections::BTreeSet;
use std::sync::Arc;

use firesteel_events::{Event, Setback};
use firesteel_types::{ErrorKind, SparkError};

use super::Scheduler;
use super::cluster::Cluster;
use super::job::Job;
use super::progress::Output;
use crate::wire::{DatasetId, Unread};

impl Scheduler {
    pub(super) fn tend_datasets(&mut self) {
        while !self.cluster.shelf.is_empty() {
            if std::mem::take(&mut self.cluster.shelf.has_news) {
                self.each_job(|_, _| {});
                continue;
            }
            let wanted: BTreeSet<_> = self.jobs.values().flat_map(Job::wanted_datasets).collect();
            let is_wanted = |dataset| wanted.contains(&dataset);
            let filled: BTreeSet<_> = self.jobs.values().filter_map(|job| job.fills).collect();
            if let Some(job) = self.jobs.values().find(|job| !job.fills.is_none_or(is_wanted)) {
                self.end(job.id, None);
            } else if let Some(&id) = wanted.difference(&filled).find(|&&id| !self.cluster.shelf.is_whole(id))
            {
                self.fill(id);
            } else {
                return self.sweep();
            }
        }
    }

    fn each_job(&mut self, mut change: impl FnMut(&mut Job, &mut Cluster)) {
        for id in self.jobs.keys().copied().collect::<Vec<_>>() {
            self.with_job(id, &mut change);
        }
    }

    fn fill(&mut self, id: DatasetId) {
        let Some(dataset) = self.cluster.shelf.get(id) else {
            return self.fail_readers(id, &SparkError::internal("A job reads cached rows that are gone."));
        };
        let mut job = Job::new(self.job_ids.next(), &dataset.recipe.stages);
        job.fills = Some(id);
        if let Some(result) = job.stages.last_mut() {
            dataset.outputs.keys().for_each(|&partition| result.skip(partition));
        }
        let plan = Arc::clone(&dataset.recipe.plan);
        self.cluster.emit(Event::JobPlanned { job: job.id, plan });
        self.submit(job);
    }

    pub(super) fn fail_readers(&mut self, id: DatasetId, error: &SparkError) {
        self.each_job(|job, _| {
            if job.wanted_datasets().any(|wanted| wanted == id) {
                job.failure = Some(error.clone());
            }
        });
    }

    /// Takes over the result of a filling that has succeeded.
    pub(super) fn shelve(&mut self, id: DatasetId, filling: &mut Job) {
        let (Some(dataset), Some(result)) = (self.cluster.shelf.change(id), filling.stages.last_mut()) else {
            return;
        };
        let slots = result.slots.iter_mut().enumerate();
        let made: Vec<(usize, u64, Output)> =
            slots.filter_map(|(at, slot)| Some((at, slot.fingerprint?, slot.output.take()?))).collect();
        let differs =
            |(at, new, _): &(usize, u64, _)| dataset.fingerprints.get(at).is_some_and(|old| old != new);
        if made.iter().any(differs) {
            if dataset.recipe.is_final {
                return self.fail_readers(id, &lost_checkpoint());
            }
            let is_partial = made.len() < dataset.partitions();
            dataset.fingerprints.clear();
            self.cluster.clear(id);
            self.each_job(|job, cluster| {
                let setback =
                    Setback { rolled_back: job.roll_back_readers_of(id, cluster), ..Setback::default() };
                job.set_back(setback, "Cached rows were lost, and came out differently.", cluster);
            });
            if is_partial {
                return;
            }
        }
        for (partition, fingerprint, output) in made {
            self.cluster.put_on_shelf(id, partition, fingerprint, output);
        }
    }

    fn sweep(&mut self) {
        if self.cluster.shelf.to_sweep.is_empty() {
            return;
        }
        let stages = self.jobs.values().flat_map(|job| &job.stages);
        let read: BTreeSet<_> =
            stages.flat_map(|stage| &stage.stage.cached).map(|input| input.dataset).collect();
        while let Some(&id) = self.cluster.shelf.to_sweep.difference(&read).next() {
            self.cluster.clear(id);
            self.cluster.shelf.to_sweep.remove(&id);
            self.cluster.shelf.retire(id);
        }
    }
}

impl Cluster {
    fn put_on_shelf(&mut self, id: DatasetId, partition: usize, fingerprint: u64, output: Output) {
        if let Some(holder) = &output.holder {
            self.update(&holder.id, |executor| executor.cache(output.writer, id, output.layout.bytes()));
        }
        if let Some(dataset) = self.shelf.change(id) {
            dataset.fingerprints.insert(partition, fingerprint);
            dataset.outputs.insert(partition, output);
        }
    }

    /// Has all its files deleted.
    fn clear(&mut self, id: DatasetId) {
        let outputs = self.shelf.change(id).map(|dataset| std::mem::take(&mut dataset.outputs));
        for Output { writer, holder, .. } in outputs.unwrap_or_default().into_values() {
            holder.inspect(|holder| self.uncache(&holder.id, writer));
        }
    }

    /// Drops the file if it is a cached one, or all that its holder has if that did not answer. Returns how many.
    pub fn lose_cached(&mut self, Unread { writer, holder, is_unreachable }: &Unread) -> usize {
        let Some(executor) = self.get(holder).filter(|executor| executor.cached.contains_key(writer)) else {
            return 0;
        };
        let lost = executor.cached.iter().filter(|(file, _)| *is_unreachable || *file == writer);
        let lost: Vec<_> = lost.map(|(&file, &(dataset, _))| (file, dataset)).collect();
        for &(file, dataset) in &lost {
            self.shelf.lose(dataset, file);
            self.uncache(holder, file);
        }
        lost.len()
    }
}

fn lost_checkpoint() -> SparkError {
    let message = "A part of a checkpoint was lost, and came out differently when it was computed again.";
    SparkError::new(ErrorKind::Runtime, "CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND", message)
}
