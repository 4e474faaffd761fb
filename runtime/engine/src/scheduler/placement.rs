//! Which of a stage's waiting tasks gets a core next, and where.

use std::sync::Arc;

use super::cluster::{Cluster, Executor};
use super::progress::Progress;
use crate::wire::Peer;

/// How many waiting tasks are offered a core, or free executors a task, in case the first will not have it.
const LOOKAHEAD: usize = 16;

impl Progress {
    /// A task goes to its cached rows if a core is free there. It does not wait for one: fetching them is cheap.
    pub fn place(&self, cluster: &Cluster) -> Option<(usize, Arc<Peer>)> {
        let at_home = cluster.free_executors().take(LOOKAHEAD).flat_map(|executor| {
            self.pending_with_rows_on(executor).map(move |partition| (partition, executor))
        });
        let waiting = self.pending.iter().take(LOOKAHEAD).chain(self.stragglers.iter().take(LOOKAHEAD));
        let anywhere = waiting
            .flat_map(|&partition| cluster.free_executors().map(move |executor| (partition, executor)));
        let (partition, executor) = at_home
            .chain(anywhere)
            .find(|(partition, executor)| self.suits(*partition, executor, cluster))?;
        Some((partition, Arc::clone(&executor.peer)))
    }

    fn pending_with_rows_on(&self, executor: &Executor) -> impl Iterator<Item = usize> {
        let readers = self.stage.cached.iter().flat_map(|input| {
            let files = executor.cached.iter().filter(|(_, (dataset, _))| *dataset == input.dataset);
            files.map(|(file, _)| input.tasks.start + file.partition as usize)
        });
        readers.filter(|partition| self.pending.contains(partition))
    }

    fn suits(&self, partition: usize, executor: &Executor, cluster: &Cluster) -> bool {
        let (id, has_choice) = (&executor.peer.id, cluster.active_executors() > 1);
        let shuns =
            self.slots[partition].shuns.as_ref().filter(|(_, until)| has_choice && cluster.now < *until);
        shuns.is_none_or(|(shunned, _)| shunned != id)
            && self.runs_of(partition).all(|(_, run)| run.peer.id != *id)
    }
}
