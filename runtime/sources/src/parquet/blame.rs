//! Names the file in errors from DataFusion's Parquet reader, which does not say where a damaged page is.
//!
//! The reader goes from a file to planners, to morsels, to a stream. Each is wrapped to carry the name on.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use datafusion::error::{DataFusionError, Result};
use datafusion_datasource::PartitionedFile;
use datafusion_datasource::morsel::{Morsel, MorselPlan, MorselPlanner, Morselizer};
use futures::stream::{BoxStream, StreamExt, TryStreamExt};

use crate::report::{store_failure, unreadable};
use crate::stores::Store;

#[derive(Debug)]
pub struct BlamingMorselizer {
    pub inner: Box<dyn Morselizer>,
    pub store: Store,
}

#[derive(Clone, Debug)]
struct FileName(Arc<str>);

#[derive(Debug)]
struct Named<T>(T, FileName);

impl FileName {
    fn blame(&self, error: DataFusionError) -> DataFusionError {
        match &error {
            DataFusionError::ObjectStore(cause) => store_failure(&self.0, cause).into(),
            DataFusionError::ParquetError(cause) => {
                let from_store =
                    std::error::Error::source(cause.as_ref()).and_then(|cause| cause.downcast_ref());
                from_store
                    .map_or_else(
                        || unreadable("NO_HINT", &self.0, cause),
                        |cause| store_failure(&self.0, cause),
                    )
                    .into()
            }
            DataFusionError::ArrowError(cause, _) if matches!(**cause, ArrowError::ParquetError(_)) => {
                unreadable("NO_HINT", &self.0, cause).into()
            }
            // The scan also evaluates the query's expressions, whose errors are no fault of the file.
            _ => error,
        }
    }

    fn planner(&self, planner: Result<Box<dyn MorselPlanner>>) -> Result<Box<dyn MorselPlanner>> {
        Ok(Box::new(Named(planner.map_err(|error| self.blame(error))?, self.clone())))
    }
}

impl Morselizer for BlamingMorselizer {
    fn plan_file(&self, file: PartitionedFile) -> Result<Box<dyn MorselPlanner>> {
        let name = FileName(self.store.name(&file.object_meta.location).into());
        name.planner(self.inner.plan_file(file))
    }
}

impl MorselPlanner for Named<Box<dyn MorselPlanner>> {
    fn plan(self: Box<Self>) -> Result<Option<MorselPlan>> {
        let Self(planner, name) = *self;
        let Some(mut plan) = planner.plan().map_err(|error| name.blame(error))? else { return Ok(None) };
        let morsels =
            plan.take_morsels().into_iter().map(|morsel| Box::new(Named(morsel, name.clone())) as _);
        let ready =
            plan.take_ready_planners().into_iter().map(|ready| Box::new(Named(ready, name.clone())) as _);
        let mut named = MorselPlan::new().with_morsels(morsels.collect()).with_planners(ready.collect());
        if let Some(pending) = plan.take_pending_planner() {
            named.set_pending_planner(async move { name.planner(pending.await) });
        }
        Ok(Some(named))
    }
}

impl Morsel for Named<Box<dyn Morsel>> {
    fn into_stream(self: Box<Self>) -> BoxStream<'static, Result<RecordBatch>> {
        let Self(morsel, name) = *self;
        morsel.into_stream().map_err(move |error| name.blame(error)).boxed()
    }
}
