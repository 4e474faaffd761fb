//! Joins two sides that are too large for memory.
//!
//! Both are split into buckets by their keys, and a bucket that is still too large is split again.
//! Where that does not help, as with one huge key or no keys, one side is taken a block at a time,
//! and the other is read once for each block.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array, new_null_array};
use arrow::compute::take_arrays;
use arrow::datatypes::SchemaRef;
use datafusion::common::JoinType;
use datafusion::common::hash_utils::{RandomState, create_hashes};
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExprRef;
use datafusion::physical_expr_common::utils::evaluate_expressions_to_arrays;
use futures::TryStreamExt;

use super::condition::Condition;
use crate::memory::Workspace;
use crate::memory::rows::{self, Emitter, Rows};
use crate::memory::size::with_columns;
use crate::memory::spill::Spill;

const BUCKET_BITS: u32 = 5;
const BUCKETS: usize = 1 << BUCKET_BITS;

/// Unlike the seeds of the shuffle and of the hash table, which must see rows that look random to them.
const SEED: u64 = 0x5350_494c_4c45_4421;

/// 2^64 divided by the golden ratio. The top bits of a product with it depend on all bits of the hash.
const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

struct Pair {
    build: Spill,
    probe: Spill,
    /// How many splits made it.
    depth: u64,
    /// Whether the last split at least halved the build side.
    is_divisible: bool,
}

/// Joins `probe` with the buckets that [`split_build`] made. `shape` makes a batch of the join's columns.
pub fn join(
    workspace: Arc<Workspace>,
    condition: Condition,
    build: Vec<Spill>,
    probe: Rows,
    schema: SchemaRef,
    shape: impl Fn(Vec<ArrayRef>, usize) -> Result<RecordBatch> + Send + Sync + 'static,
) -> Rows {
    rows::generate(schema, move |output| async move {
        let mut pending = pair_up(build, split_probe(&workspace, &condition, probe, 0).await?, 1);
        let mut joiner = Joiner { workspace, shape: Box::new(shape), output };
        while let Some(Pair { build, probe, depth, is_divisible }) = pending.pop() {
            let workspace = &joiner.workspace;
            let buffer = condition.buffer(workspace, &mut build.read()).await?;
            if buffer.is_last {
                let joined = condition.run(workspace, build.schema(), buffer, probe.read()).await?;
                joiner.emit(joined, &|columns, _| columns).await?;
                continue;
            }
            drop(buffer);
            if is_divisible {
                let build = split_build(workspace, &condition, build.read(), depth).await?;
                let probe = split_probe(workspace, &condition, probe.read(), depth).await?;
                pending.extend(pair_up(build, probe, depth + 1));
            } else {
                joiner.join_in_blocks(&condition, &build, &probe).await?;
            }
        }
        Ok(())
    })
}

fn pair_up(build: Vec<Spill>, probe: Vec<Spill>, depth: u64) -> Vec<Pair> {
    let whole: usize = build.iter().map(|bucket| bucket.bytes).sum();
    let pairs = build.into_iter().zip(probe).filter(|(build, probe)| !(build.is_empty() && probe.is_empty()));
    pairs.map(|(build, probe)| Pair { is_divisible: build.bytes < whole / 2, build, probe, depth }).collect()
}

pub async fn split_build(
    workspace: &Workspace,
    condition: &Condition,
    rows: Rows,
    depth: u64,
) -> Result<Vec<Spill>> {
    let keys = condition.on.iter().map(|(key, _)| Arc::clone(key)).collect();
    split(workspace, Dealer { keys, depth, witnesses: None }, rows).await
}

async fn split_probe(
    workspace: &Workspace,
    condition: &Condition,
    rows: Rows,
    depth: u64,
) -> Result<Vec<Spill>> {
    let keys = condition.on.iter().map(|(_, key)| Arc::clone(key)).collect();
    let witnesses = condition.null_aware.then(Witnesses::default);
    split(workspace, Dealer { keys, depth, witnesses }, rows).await
}

async fn split(workspace: &Workspace, mut dealer: Dealer, rows: Rows) -> Result<Vec<Spill>> {
    if dealer.keys.is_empty() {
        return Ok(vec![Spill::write(workspace, rows).await?]);
    }
    // So that each bucket's part is of a useful size.
    let rows = rows::gather(rows, BUCKETS * workspace.full_batch_rows(), BUCKETS / 2 * workspace.batch_bytes);
    Spill::write_parts(workspace, rows, BUCKETS, |batch| dealer.deal(&batch)).await
}

struct Dealer {
    keys: Vec<PhysicalExprRef>,
    depth: u64,
    witnesses: Option<Witnesses>,
}

/// `NOT IN` depends on whether the probe side has any row, and any null key. So the first of each
/// goes to every bucket, which an anti join does not otherwise notice.
#[derive(Default)]
struct Witnesses {
    has_row: bool,
    has_null: bool,
}

impl Witnesses {
    fn find(&mut self, key: &ArrayRef) -> Vec<u32> {
        let row = (!self.has_row && !key.is_empty()).then_some(0);
        let nulls = key.nulls().filter(|_| !self.has_null);
        let null = nulls.and_then(|nulls| nulls.iter().position(|is_valid| !is_valid));
        (self.has_row, self.has_null) = (self.has_row || row.is_some(), self.has_null || null.is_some());
        row.into_iter().chain(null).map(|row| row as u32).collect()
    }
}

impl Dealer {
    fn deal(&mut self, batch: &RecordBatch) -> Result<Vec<(usize, RecordBatch)>> {
        let keys = evaluate_expressions_to_arrays(&self.keys, batch)?;
        let mut hashes = vec![0; batch.num_rows()];
        create_hashes(&keys, &RandomState::with_seed(SEED + self.depth), &mut hashes)?;
        let everywhere = self.witnesses.as_mut().map_or_else(Vec::new, |witnesses| witnesses.find(&keys[0]));
        let mut buckets = vec![everywhere; BUCKETS];
        for (row, hash) in (0..).zip(hashes) {
            buckets[(hash.wrapping_mul(SPREAD) >> (u64::BITS - BUCKET_BITS)) as usize].push(row);
        }
        let parts =
            buckets.into_iter().enumerate().filter(|(_, rows)| !rows.is_empty()).map(|(bucket, rows)| {
                let rows = UInt32Array::from(rows);
                Ok((
                    bucket,
                    with_columns(batch.schema_ref(), take_arrays(batch.columns(), &rows, None)?, rows.len())?,
                ))
            });
        parts.collect()
    }
}

type Shape = Box<dyn Fn(Vec<ArrayRef>, usize) -> Result<RecordBatch> + Send + Sync>;

/// Puts the columns of so many rows in the order that the planned join has.
type Arrange<'a> = &'a (dyn Fn(Vec<ArrayRef>, usize) -> Vec<ArrayRef> + Sync);

struct Joiner {
    workspace: Arc<Workspace>,
    shape: Shape,
    output: Emitter,
}

impl Joiner {
    /// A block knows the fate of its own rows once it has met the whole other side. So the side
    /// whose rows are kept, marked or padded is the one taken in blocks. A full join takes each in turn.
    async fn join_in_blocks(&mut self, condition: &Condition, build: &Spill, probe: &Spill) -> Result<()> {
        let as_they_are: Arrange<'_> = &|columns, _| columns;
        match condition.kind {
            JoinType::Inner
            | JoinType::Left
            | JoinType::LeftSemi
            | JoinType::LeftAnti
            | JoinType::LeftMark => self.pass(condition, build, probe, as_they_are).await,
            JoinType::RightSemi | JoinType::RightAnti | JoinType::RightMark => {
                self.pass(&condition.swapped(), probe, build, as_they_are).await
            }
            JoinType::Right => {
                let probe_columns = probe.schema().fields().len();
                let build_first = |mut columns: Vec<ArrayRef>, _| {
                    columns.rotate_left(probe_columns);
                    columns
                };
                self.pass(&condition.swapped(), probe, build, &build_first).await
            }
            JoinType::Full => {
                self.pass(&condition.with_kind(JoinType::Left), build, probe, as_they_are).await?;
                let missing = build.schema();
                let padded = |columns: Vec<ArrayRef>, rows| -> Vec<ArrayRef> {
                    missing
                        .fields()
                        .iter()
                        .map(|field| new_null_array(field.data_type(), rows))
                        .chain(columns)
                        .collect()
                };
                self.pass(&condition.with_kind(JoinType::RightAnti).swapped(), probe, build, &padded).await
            }
        }
    }

    async fn pass(
        &mut self,
        condition: &Condition,
        blocks: &Spill,
        other: &Spill,
        arrange: Arrange<'_>,
    ) -> Result<()> {
        let mut input = blocks.read();
        loop {
            let block = condition.buffer(&self.workspace, &mut input).await?;
            let is_last = block.is_last;
            let joined = condition.run(&self.workspace, blocks.schema(), block, other.read()).await?;
            self.emit(joined, arrange).await?;
            if is_last {
                return Ok(());
            }
        }
    }

    async fn emit(&mut self, mut joined: Rows, arrange: Arrange<'_>) -> Result<()> {
        while let Some(batch) = joined.try_next().await? {
            let (_, columns, rows) = batch.into_parts();
            let batch = (self.shape)(arrange(columns, rows), rows)?;
            self.output.emit(batch).await;
        }
        Ok(())
    }
}
