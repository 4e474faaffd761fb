//! How a session has partitions kept for later queries, without knowing the engine that keeps them.

use std::fmt::Debug;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::TableProvider;
use datafusion::common::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;

/// An engine leaves this in a session's configuration, as an extension.
#[derive(Debug)]
pub struct Storage(pub Box<dyn Keep>);

#[async_trait]
pub trait Keep: Debug + Send + Sync {
    /// A table with the rows of the optimized `plan`. The first query that reads it computes them all,
    /// and they stay until the table is dropped.
    async fn keep(
        &self,
        plan: LogicalPlan,
        terms: Terms,
        state: SessionState,
    ) -> Result<Arc<dyn TableProvider>>;
}

#[derive(Clone, Copy, Debug)]
pub struct Terms {
    /// Whether the rows may take memory, or only disk.
    pub in_memory: bool,
    /// Whether it is an error if lost rows are recomputed and come out differently, as for a checkpoint.
    pub is_final: bool,
}
