//! Writes rows to spill files, and reads them back.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use datafusion::error::Result;
use datafusion::execution::SpillFile;
use datafusion::physical_plan::SpillManager;
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, SpillMetrics};
use futures::TryStreamExt;

use super::Workspace;
use super::rows::{self, Rows};
use super::size::{cut, used_bytes};

/// Rows on disk, which can be read any number of times.
#[derive(Clone)]
pub struct Spill {
    manager: SpillManager,
    /// No rows need no file.
    file: Option<Arc<dyn SpillFile>>,
    /// As they would be in memory.
    pub bytes: usize,
}

impl Spill {
    pub async fn write(workspace: &Workspace, input: Rows) -> Result<Self> {
        let mut spills = Self::write_parts(workspace, input, 1, |batch| Ok(vec![(0, batch)])).await?;
        Ok(spills.swap_remove(0))
    }

    /// Writes so many files. `deal` says which rows of a batch go to which.
    pub async fn write_parts(
        workspace: &Workspace,
        mut input: Rows,
        count: usize,
        mut deal: impl FnMut(RecordBatch) -> Result<Vec<(usize, RecordBatch)>>,
    ) -> Result<Vec<Self>> {
        let metrics = SpillMetrics::new(&ExecutionPlanMetricsSet::new(), 0);
        let manager = SpillManager::new(workspace.context().runtime_env(), metrics, input.schema());
        let mut parts = Vec::with_capacity(count);
        for _ in 0..count {
            parts.push((manager.create_in_progress_file("spill")?, 0));
        }
        while let Some(batch) = input.try_next().await? {
            for (part, batch) in deal(batch)?.into_iter().filter(|(_, batch)| batch.num_rows() > 0) {
                let (file, bytes) = &mut parts[part];
                *bytes += used_bytes(batch.columns());
                for piece in cut(batch, workspace.batch_bytes) {
                    file.append_batch(&piece)?;
                }
            }
        }
        let finished = parts
            .into_iter()
            .map(|(mut file, bytes)| Ok(Self { manager: manager.clone(), file: file.finish()?, bytes }));
        finished.collect()
    }

    pub fn is_empty(&self) -> bool {
        self.file.is_none()
    }

    pub fn schema(&self) -> SchemaRef {
        Arc::clone(self.manager.schema())
    }

    /// Opens the file only when it is first polled.
    pub fn read(&self) -> Rows {
        let (manager, Some(file)) = (self.manager.clone(), self.file.clone()) else {
            return rows::from_batches(self.schema(), Vec::new());
        };
        rows::later(self.schema(), async move { manager.read_spill_as_stream_unbuffered(file, None) })
    }
}
