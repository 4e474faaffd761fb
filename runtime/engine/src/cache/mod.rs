//! Rows that are computed once and kept for later jobs: what `cache` and `checkpoint` make.
//!
//! | | Keeps them | Memory holds |
//! |---|---|---|
//! | One process | [`LocalDataset`] | what fits, and a spill file the rest |
//! | Executors | the scheduler's shelf, as the shuffle files of the job that computed them | [`Residents`], copies of those that fit |

mod local;
mod resident;
mod scan;

use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::Statistics;
use datafusion::physical_plan::statistics::{StatisticsArgs, StatisticsContext};

use crate::driver::Lease;
use crate::plan::{Plan, partition_count};
pub use local::LocalDataset;
pub use resident::Residents;
pub use scan::CachedScanExec;

/// Whatever holds one keeps the rows from being deleted.
#[derive(Clone, Debug)]
pub enum Home {
    Here(Arc<LocalDataset>),
    Executors(Arc<Lease>),
}

#[derive(Debug)]
pub struct CachedTable {
    home: Home,
    schema: SchemaRef,
    partitions: usize,
    statistics: Statistics,
    in_memory: bool,
}

impl CachedTable {
    pub fn try_new(home: Home, plan: &Plan, in_memory: bool) -> Result<Self> {
        let statistics = StatisticsContext::new().compute(plan.as_ref(), &StatisticsArgs::new())?;
        Ok(Self {
            home,
            schema: plan.schema(),
            partitions: partition_count(plan),
            // An exact count would answer `count()`, with which programs have a cache filled.
            statistics: Arc::unwrap_or_clone(statistics).to_inexact(),
            in_memory,
        })
    }
}

#[async_trait]
impl TableProvider for CachedTable {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&Vec<usize>>,
        _: &[Expr],
        _: Option<usize>,
    ) -> Result<Plan> {
        let all = || (0..self.schema.fields().len()).collect();
        Ok(Arc::new(CachedScanExec::of_table(self, projection.cloned().unwrap_or_else(all))?))
    }
}
