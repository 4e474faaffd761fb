//! DataFusion can only hash rows to partitions. To choose a row's partition, hash a token that is known to land there.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int32Array};
use datafusion::common::hash_utils::create_hashes;
use datafusion::common::{Result, internal_err};
use datafusion::physical_plan::repartition::REPARTITION_RANDOM_STATE;

/// A token for each partition. It tries the integers in turn, which takes about `n ln n` hashes for `n` partitions.
pub fn tokens(partitions: usize) -> Result<Vec<i32>> {
    let mut tokens = vec![None; partitions];
    let step = partitions.max(256);
    for start in (0..i32::MAX).step_by(step) {
        let candidates = start..start.saturating_add(step as i32);
        let column: ArrayRef = Arc::new(Int32Array::from_iter_values(candidates.clone()));
        let mut hashes = vec![0; column.len()];
        create_hashes(&[column], REPARTITION_RANDOM_STATE.random_state(), &mut hashes)?;
        for (token, hash) in candidates.zip(hashes) {
            tokens[(hash % partitions as u64) as usize].get_or_insert(token);
        }
        if let Some(all) = tokens.iter().copied().collect() {
            return Ok(all);
        }
    }
    internal_err!("no tokens reach all of {partitions} partitions")
}
