//! Operators whose result depends on how rows are partitioned, which SQL and so DataFusion do not have.

mod node;
mod number;
mod planner;
mod storage;

pub use node::{number_rows, sort_within_partitions};
pub use number::PartitionCodec;
pub use planner::PartitionPlanner;
pub use storage::{Keep, Storage, Terms};
