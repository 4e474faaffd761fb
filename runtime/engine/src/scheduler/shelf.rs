//! The datasets that executors keep between jobs: how each is computed, and where its partitions lie.

use std::collections::{BTreeMap, BTreeSet};

use super::Recipe;
use super::progress::Output;
use crate::wire::{CachedPartition, DatasetId, Task};

#[derive(Debug, Default)]
pub struct Shelf {
    datasets: BTreeMap<DatasetId, Dataset>,
    /// The released ones that may still have files, or have just lost a dependant.
    pub to_sweep: BTreeSet<DatasetId>,
    /// Whether a dataset has become whole, or ceased to be, since the jobs last looked.
    pub has_news: bool,
}

#[derive(Debug)]
pub struct Dataset {
    pub recipe: Recipe,
    pub outputs: BTreeMap<usize, Output>,
    /// Of the partitions as they were first computed together. They stay when a partition is lost.
    pub fingerprints: BTreeMap<usize, u64>,
    /// How many recipes read it. A released one stays for their sake, though without its files.
    dependants: usize,
    is_released: bool,
}

impl Dataset {
    pub fn partitions(&self) -> usize {
        self.recipe.stages.last().map_or(0, |stage| stage.tasks)
    }
}

impl Recipe {
    fn sources(&self) -> impl Iterator<Item = DatasetId> {
        self.stages.iter().flat_map(|stage| &stage.cached).map(|input| input.dataset)
    }
}

impl Shelf {
    pub fn define(&mut self, id: DatasetId, recipe: Recipe) {
        for source in recipe.sources() {
            self.datasets.entry(source).and_modify(|source| source.dependants += 1);
        }
        let (outputs, fingerprints) = Default::default();
        self.datasets
            .insert(id, Dataset { recipe, outputs, fingerprints, dependants: 0, is_released: false });
    }

    pub fn release(&mut self, id: DatasetId) {
        self.datasets.entry(id).and_modify(|dataset| dataset.is_released = true);
        self.to_sweep.insert(id);
    }

    /// Forgets a released dataset, unless a recipe reads it.
    pub fn retire(&mut self, id: DatasetId) {
        let is_unused = self.get(id).is_some_and(|dataset| dataset.dependants == 0);
        let Some(dataset) = is_unused.then(|| self.datasets.remove(&id)).flatten() else { return };
        for source in dataset.recipe.sources() {
            if let Some(source) = self.change(source) {
                source.dependants -= 1;
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.datasets.is_empty()
    }

    pub fn get(&self, id: DatasetId) -> Option<&Dataset> {
        self.datasets.get(&id)
    }

    /// The only way to change a dataset, so that its readers and the sweep hear of it.
    pub fn change(&mut self, id: DatasetId) -> Option<&mut Dataset> {
        let dataset = self.datasets.get_mut(&id)?;
        self.has_news = true;
        self.to_sweep.extend(dataset.is_released.then_some(id));
        Some(dataset)
    }

    pub fn is_whole(&self, id: DatasetId) -> bool {
        self.get(id).is_some_and(|dataset| dataset.outputs.len() == dataset.partitions())
    }

    pub fn partition(&self, dataset: DatasetId, partition: usize) -> CachedPartition {
        let block = self.get(dataset).and_then(|own| own.outputs.get(&partition)?.block(0));
        CachedPartition { dataset, partition: partition as u32, block }
    }

    pub fn lose(&mut self, id: DatasetId, file: Task) {
        if let Some(dataset) = self.change(id) {
            dataset.outputs.remove(&(file.partition as usize));
        }
    }
}
