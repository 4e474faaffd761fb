//! Chooses each row's partition.
//!
//! Ballista's writer can only hash columns. So each row gets one more column, holding a token that
//! is known to hash to the chosen partition. Within a block it is constant, and compresses away.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::common::hash_utils::create_hashes;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{Partitioning, PhysicalExpr};
use datafusion::physical_expr_common::utils::evaluate_expressions_to_arrays;
use datafusion::physical_plan::repartition::REPARTITION_RANDOM_STATE;
use firesteel_types::{Result, SparkError};

use super::format::conform;

const TOKEN_COLUMN: &str = "route";

pub struct Router {
    rule: Rule,
    /// By partition.
    tokens: Vec<u32>,
    stored: SchemaRef,
    routed: SchemaRef,
}

enum Rule {
    Hash(Vec<Arc<dyn PhysicalExpr>>),
    RoundRobin { next: usize },
}

impl Router {
    /// Each `task` deals its first row to another partition, so that short inputs spread too.
    pub fn new(partitioning: &Partitioning, stored: SchemaRef, task: usize) -> Result<Self> {
        let rule = match partitioning {
            Partitioning::Hash(keys, 1..) => Rule::Hash(keys.clone()),
            Partitioning::RoundRobinBatch(1..) => Rule::RoundRobin { next: task },
            other => return Err(SparkError::unsupported(format_args!("shuffling by {other}"))),
        };
        let token = Arc::new(Field::new(TOKEN_COLUMN, DataType::UInt32, false));
        let routed =
            Arc::new(Schema::new(stored.fields().iter().cloned().chain([token]).collect::<Vec<_>>()));
        Ok(Self { rule, tokens: find_tokens(partitioning.partition_count())?, stored, routed })
    }

    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.routed)
    }

    /// What to ask of Ballista's writer.
    pub fn partitioning(&self) -> Partitioning {
        let token = Column::new(TOKEN_COLUMN, self.stored.fields().len());
        Partitioning::Hash(vec![Arc::new(token)], self.tokens.len())
    }

    /// Returns the batch as it is stored, with its tokens.
    pub fn route(&mut self, batch: &RecordBatch) -> Result<RecordBatch> {
        let (rows, partitions) = (batch.num_rows(), self.tokens.len());
        let tokens = match &mut self.rule {
            Rule::Hash(keys) => {
                let hashes = hash(&evaluate_expressions_to_arrays(keys.iter(), batch)?, rows)?;
                UInt32Array::from_iter_values(
                    hashes.iter().map(|hash| self.tokens[(hash % partitions as u64) as usize]),
                )
            }
            Rule::RoundRobin { next } => {
                let positions = *next..*next + rows;
                *next = positions.end % partitions;
                UInt32Array::from_iter_values(positions.map(|position| self.tokens[position % partitions]))
            }
        };
        let mut columns = conform(batch, &self.stored)?.columns().to_vec();
        columns.push(Arc::new(tokens));
        Ok(RecordBatch::try_new(self.schema(), columns)?)
    }
}

fn hash(columns: &[ArrayRef], rows: usize) -> Result<Vec<u64>> {
    let mut hashes = vec![0; rows];
    create_hashes(columns, REPARTITION_RANDOM_STATE.random_state(), &mut hashes)?;
    Ok(hashes)
}

/// Tries the integers in turn, which takes about `n ln n` hashes for `n` partitions.
fn find_tokens(partitions: usize) -> Result<Vec<u32>> {
    let mut tokens = vec![None; partitions];
    let step = partitions.max(256);
    for start in (0..u32::MAX).step_by(step) {
        let candidates = start..start.saturating_add(step as u32);
        let column: ArrayRef = Arc::new(UInt32Array::from_iter_values(candidates.clone()));
        for (token, hash) in candidates.clone().zip(hash(&[column], candidates.len())?) {
            tokens[(hash % partitions as u64) as usize].get_or_insert(token);
        }
        if let Some(all) = tokens.iter().copied().collect() {
            return Ok(all);
        }
    }
    Err(SparkError::internal(format!("Cannot route rows to {partitions} partitions")))
}
