//! Finds the joins whose partitions depend on each other.
//!
//! When a join shares its build side, the partitions note together which build rows found a match,
//! and the last to finish emits the rest. Tasks in separate processes would each see only their own.

use datafusion::common::JoinType;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec, PartitionMode};

use super::Plan;

/// Whether the join is right only if one task sees its whole probe side.
pub fn needs_whole_probe_side(plan: &Plan) -> bool {
    if let Some(join) = plan.downcast_ref::<HashJoinExec>() {
        join.mode == PartitionMode::CollectLeft && (join.null_aware || emits_build_rows_last(join.join_type))
    } else if let Some(join) = plan.downcast_ref::<NestedLoopJoinExec>() {
        emits_build_rows_last(*join.join_type())
    } else {
        false
    }
}

fn emits_build_rows_last(join_type: JoinType) -> bool {
    match join_type {
        JoinType::Left | JoinType::LeftSemi | JoinType::LeftAnti | JoinType::LeftMark | JoinType::Full => {
            true
        }
        JoinType::Inner
        | JoinType::Right
        | JoinType::RightSemi
        | JoinType::RightAnti
        | JoinType::RightMark => false,
    }
}

/// Keeps such joins parallel where it can, by shuffling both sides on their keys.
/// `NOT IN` cannot be, since one null key anywhere decides every row.
#[derive(Debug)]
pub struct PartitionOuterJoins;

impl PhysicalOptimizerRule for PartitionOuterJoins {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        plan.transform_up(|plan| match plan.downcast_ref::<HashJoinExec>() {
            Some(join) if needs_whole_probe_side(&plan) && !join.null_aware => join
                .builder()
                .with_partition_mode(PartitionMode::Partitioned)
                .build_exec()
                .map(Transformed::yes),
            _ => Ok(Transformed::no(plan)),
        })
        .data()
    }

    fn name(&self) -> &str {
        "partition_outer_joins"
    }

    fn schema_check(&self) -> bool {
        true
    }
}
