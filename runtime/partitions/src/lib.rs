//! Operators whose result depends on how rows are partitioned, which SQL and so DataFusion do not have.

mod node;
mod number;
mod planner;

pub use node::{number_rows, sort_within_partitions};
pub use number::PartitionCodec;
pub use planner::PartitionPlanner;
