//! DataFusion's settings, for one process and for many.

use datafusion::catalog::Session;
use datafusion::execution::SessionState;
use datafusion::prelude::SessionConfig;

use crate::memory::Memory;

/// Spark's default for `spark.sql.autoBroadcastJoinThreshold`.
const BROADCAST_BYTES: usize = 10 << 20;

/// Smaller partitions spill less, so even a small cluster cuts its work this fine.
const MIN_DISTRIBUTED_PARTITIONS: usize = 8;

/// In one process all partitions run at once, with a channel between each pair.
const MAX_LOCAL_PARTITIONS: usize = 256;

/// In one process a shared hash table costs no copies, and spares the probe side a shuffle. But one
/// thread builds it while the others wait, so these limits are divided by the number of threads.
const SHARED_BUILD_BYTES: usize = 256 << 20;
const SHARED_BUILD_ROWS: usize = 8 << 20;

pub fn local_config(threads: usize) -> SessionConfig {
    let mut config = common_config(threads);
    let optimizer = &mut config.options_mut().optimizer;
    optimizer.hash_join_single_partition_threshold = BROADCAST_BYTES.max(SHARED_BUILD_BYTES / threads);
    optimizer.hash_join_single_partition_threshold_rows =
        optimizer.hash_join_single_partition_threshold_rows.max(SHARED_BUILD_ROWS / threads);
    config
}

fn common_config(partitions: usize) -> SessionConfig {
    let mut config = SessionConfig::new().with_target_partitions(partitions);
    let options = config.options_mut();
    // Spark keeps rows in the order of their files until a shuffle, and programs rely on it.
    // Across processes, stealing would also make every task read every file.
    options.execution.enable_file_stream_work_stealing = false;
    options.optimizer.enable_round_robin_repartition = false;
    // Interleaving mixes the sides of a union, and needs more of a shuffle reader than it knows.
    options.optimizer.prefer_existing_union = true;
    config
}

pub fn distributed_config(cores: usize) -> SessionConfig {
    let mut config = common_config(cores.saturating_mul(2).max(MIN_DISTRIBUTED_PARTITIONS));
    let optimizer = &mut config.options_mut().optimizer;
    optimizer.hash_join_single_partition_threshold = BROADCAST_BYTES;
    // A dynamic filter waits to hear from all partitions, and a task has only its own.
    optimizer.enable_dynamic_filter_pushdown = false;
    optimizer.enable_join_dynamic_filter_pushdown = false;
    optimizer.enable_topk_dynamic_filter_pushdown = false;
    optimizer.enable_aggregate_dynamic_filter_pushdown = false;
    config
}

/// A copy of a session that asks for more partitions than one process can use, with fewer.
pub fn narrow_for_one_process(
    session: &dyn Session,
    memory: &Memory,
    threads: usize,
) -> Option<SessionState> {
    let state = session.as_any().downcast_ref::<SessionState>()?;
    let most = memory.concurrent_partitions().max(threads).min(MAX_LOCAL_PARTITIONS);
    (state.config().target_partitions() > most).then(|| {
        let mut state = state.clone();
        state.config_mut().options_mut().execution.target_partitions = most;
        state
    })
}
