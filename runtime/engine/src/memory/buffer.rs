//! As much of a stream as the pool has room for.

use arrow::array::RecordBatch;
use datafusion::error::Result;
use datafusion::execution::memory_pool::MemoryReservation;
use futures::TryStreamExt;

use super::Workspace;
use super::rows::Rows;
use super::size::{pinned_bytes, tidy};

pub struct Buffer {
    pub batches: Vec<RecordBatch>,
    pub reservation: MemoryReservation,
    /// Whether the stream has ended.
    pub is_last: bool,
}

impl Buffer {
    /// Reserves each batch, and the `extra` that working on it will take. Always takes at least one.
    pub async fn fill(
        workspace: &Workspace,
        input: &mut Rows,
        extra: &(dyn Fn(&RecordBatch) -> Result<usize> + Sync),
    ) -> Result<Self> {
        let (mut batches, reservation) = (Vec::new(), workspace.reserve("buffer"));
        while let Some(batch) = input.try_next().await? {
            if batch.num_rows() == 0 {
                continue;
            }
            let batch = tidy(batch)?;
            let bytes = pinned_bytes(&batch) + extra(&batch)?;
            batches.push(batch);
            if reservation.try_grow(bytes).is_err() {
                reservation.grow(bytes);
                return Ok(Self { batches, reservation, is_last: false });
            }
        }
        Ok(Self { batches, reservation, is_last: true })
    }
}
