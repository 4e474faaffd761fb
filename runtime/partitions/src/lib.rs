//! Operators whose result depends on how rows are partitioned, which SQL and so DataFusion do not have.

mod codec;
mod concatenate;
mod node;
mod number;
mod planner;
mod poisson;
mod sink;
mod storage;
mod tokens;

pub use codec::PartitionCodec;
pub use node::{coalesce, draw_copies, number_rows, sort_within_partitions};
pub use planner::PartitionPlanner;
pub use sink::{Sink, drain};
pub use storage::{Keep, Storage, Terms};
pub use tokens::tokens;

type Plan = std::sync::Arc<dyn datafusion::physical_plan::ExecutionPlan>;
