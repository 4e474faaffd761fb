//! What a join asks for, apart from its inputs, so that it can be run on any pieces of them.

use std::sync::Arc;

use arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::{JoinType, NullEquality};
use datafusion::error::Result;
use datafusion::physical_expr::expressions::lit;
use datafusion::physical_plan::joins::utils::JoinFilter;
use datafusion::physical_plan::joins::{
    HashJoinExec, HashJoinExecBuilder, JoinOn, NestedLoopJoinExec, PartitionMode,
};
use tokio_util::sync::CancellationToken;

use super::interrupt::interruptible;
use crate::memory::Workspace;
use crate::memory::buffer::Buffer;
use crate::memory::rows::{self, Rows};
use crate::memory::size::{used_bytes, width};
use crate::memory::source::once;
use crate::plan::Plan;

/// An entry in the hash table, at its lowest load, and the link to the next row with the same key.
const HASHED_ROW_BYTES: usize = 48;

#[derive(Clone)]
pub struct Condition {
    pub kind: JoinType,
    /// Pairs of a build key and a probe key. Without any, each row is tried with each.
    pub on: JoinOn,
    pub filter: Option<JoinFilter>,
    nulls: NullEquality,
    /// Whether this is `NOT IN`.
    pub null_aware: bool,
}

impl Condition {
    pub fn of_hash_join(join: &HashJoinExec, cancel: &CancellationToken) -> Self {
        Self {
            on: join
                .on
                .iter()
                .map(|(build, probe)| (interruptible(build, cancel), Arc::clone(probe)))
                .collect(),
            nulls: join.null_equality,
            null_aware: join.null_aware,
            ..Self::without_keys(join.join_type, join.filter(), cancel)
        }
    }

    pub fn without_keys(kind: JoinType, filter: Option<&JoinFilter>, cancel: &CancellationToken) -> Self {
        let emits_every_match =
            matches!(kind, JoinType::Inner | JoinType::Left | JoinType::Right | JoinType::Full);
        let filter = match filter {
            Some(filter) => Some(JoinFilter::new(
                interruptible(filter.expression(), cancel),
                filter.column_indices().to_vec(),
                Arc::clone(filter.schema()),
            )),
            None if emits_every_match => None,
            None => Some(JoinFilter::new(
                interruptible(&lit(true), cancel),
                Vec::new(),
                Arc::new(Schema::empty()),
            )),
        };
        Self { kind, on: Vec::new(), filter, nulls: NullEquality::NullEqualsNothing, null_aware: false }
    }

    pub fn with_kind(&self, kind: JoinType) -> Self {
        Self { kind, ..self.clone() }
    }

    /// The same join with its sides exchanged.
    pub fn swapped(&self) -> Self {
        Self {
            on: self.on.iter().map(|(build, probe)| (Arc::clone(probe), Arc::clone(build))).collect(),
            filter: self.filter.as_ref().map(JoinFilter::swap),
            ..self.with_kind(self.kind.swap())
        }
    }

    /// Reads as much of a build side as there is room to join. DataFusion copies it into one batch.
    pub async fn buffer(&self, workspace: &Workspace, build: &mut Rows) -> Result<Buffer> {
        let row_bytes = if self.on.is_empty() { 1 } else { HASHED_ROW_BYTES };
        Buffer::fill(
            workspace,
            build,
            &|batch| Ok(used_bytes(batch.columns()) + row_bytes * batch.num_rows()),
        )
        .await
    }

    /// Yields all of the join's columns.
    pub async fn run(
        &self,
        workspace: &Workspace,
        schema: SchemaRef,
        build: Buffer,
        probe: Rows,
    ) -> Result<Rows> {
        let (first, probe) = rows::peek(probe).await?;
        let context =
            workspace.unmetered_context_with(workspace.batch_rows(width(&build.batches) + width(&first)));
        let (left, right, filter) =
            (once(rows::from_batches(schema, build.batches)), once(probe), self.filter.clone());
        let join: Plan = if self.on.is_empty() {
            Arc::new(NestedLoopJoinExec::try_new(left, right, filter, &self.kind, None)?)
        } else {
            HashJoinExecBuilder::new(left, right, self.on.clone(), self.kind)
                .with_partition_mode(PartitionMode::CollectLeft)
                .with_filter(filter)
                .with_null_equality(self.nulls)
                .with_null_aware(self.null_aware)
                .build_exec()?
        };
        Ok(rows::holding(join.execute(0, context)?, build.reservation))
    }
}
