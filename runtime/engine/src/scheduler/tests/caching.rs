//! When a dataset is computed, where it is read, and what its loss costs.

use super::*;
use crate::wire::DatasetId;

const PARTITIONS: usize = 4;

fn reader(dataset: DatasetId) -> Vec<Stage> {
    let mut stages = chain(&[PARTITIONS]);
    stages[0].cached.push(CachedInput { dataset, tasks: 0..PARTITIONS });
    stages
}

fn volatile() -> Vec<Stage> {
    let mut stages = chain(&[2, PARTITIONS]);
    stages[0].plan = VOLATILE;
    stages
}

/// Two executors hold half of dataset 0 each.
fn filled(recipe: Vec<Stage>, is_final: bool) -> World {
    let mut world = World::new(0, Limits::default());
    (0..2).for_each(|_| drop(world.join(1)));
    world.define(recipe, is_final);
    assert_eq!(world.launched, []);
    world.read_dataset(0).unwrap();
    assert_eq!(world.files().len(), PARTITIONS);
    world
}

impl World {
    /// Runs a job that reads it, and counts the tasks that were run to compute datasets.
    fn read_dataset(&mut self, dataset: DatasetId) -> Result<usize> {
        let before = self.launched.len();
        let job = self.submit(reader(dataset));
        self.run_to_the_end();
        self.ends[&job].clone()?;
        Ok(self.launched[before..].iter().filter(|(_, task)| task.job != job).count())
    }

    fn cached_bytes(&self, id: &str) -> Option<u64> {
        self.events.iter().rev().find_map(|event| match event {
            Event::ExecutorCaches { executor, bytes } if executor == id => Some(*bytes),
            _ => None,
        })
    }
}

#[test]
fn a_dataset_is_computed_once_and_read_where_it_lies() {
    let mut world = filled(chain(&[2, PARTITIONS]), false);
    assert_eq!(world.read_dataset(0), Ok(0));
    for (executor, order) in &world.orders {
        if let Order::Launch(launch) = order {
            assert!(
                launch.cached.iter().flat_map(|part| &part.block).all(|block| block.peer.id == *executor)
            );
        }
    }
    assert_eq!(world.cached_bytes("1"), Some(2 * BLOCK_BYTES));

    world.step(Input::Released { dataset: 0 });
    assert_eq!((world.files(), world.cached_bytes("1")), (vec![], Some(0)));
}

#[test]
fn only_the_lost_partitions_are_computed_again() {
    let mut world = filled(chain(&[PARTITIONS]), true);
    world.lose("1");
    assert_eq!(world.read_dataset(0), Ok(PARTITIONS / 2));
    world.damage(world.files()[0]);
    assert_eq!(world.read_dataset(0), Ok(1));
}

#[test]
fn a_partition_that_comes_out_differently_takes_the_others_with_it() {
    let mut world = filled(volatile(), false);
    world.lose("1");
    assert_eq!(world.read_dataset(0), Ok((2 + PARTITIONS / 2) + (2 + PARTITIONS)));
}

#[test]
fn a_checkpoint_never_changes() {
    let mut world = filled(volatile(), true);
    world.lose("1");
    assert!(world.read_dataset(0).unwrap_err().to_string().contains("CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND"));
}

#[test]
fn a_released_dataset_returns_only_while_one_made_from_it_is_recomputed() {
    let mut world = filled(chain(&[PARTITIONS]), true);
    let derived = world.define(reader(0), true);
    assert_eq!(world.read_dataset(derived), Ok(PARTITIONS));
    world.step(Input::Released { dataset: 0 });
    assert_eq!(world.files().len(), PARTITIONS);

    world.lose("1");
    assert_eq!(world.read_dataset(derived), Ok(PARTITIONS + PARTITIONS / 2));
    assert_eq!(world.files().len(), PARTITIONS);
}

#[test]
fn a_filling_serves_all_its_readers_and_ends_with_the_last() {
    let mut world = World::new(0, Limits::default());
    world.join(1);
    let dataset = world.define(chain(&[PARTITIONS]), false);
    let readers = [(); 2].map(|()| world.submit(reader(dataset)));
    world.step(Input::Cancelled { job: readers[0] });
    assert_eq!((world.fillings.len(), world.scheduler.demand.running), (1, 1));
    world.step(Input::Cancelled { job: readers[1] });
    assert_eq!(world.scheduler.demand, Demand::default());
}
