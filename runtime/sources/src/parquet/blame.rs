//! Names the file and the place in errors from DataFusion's Parquet reader, which does not say where a damaged page is.
//!
//! The reader goes from a file to planners, to morsels, to a stream. Each is wrapped to carry the name on.

use std::future::ready;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use datafusion::error::{DataFusionError, Result};
use datafusion_datasource::PartitionedFile;
use datafusion_datasource::morsel::{Morsel, MorselPlan, MorselPlanner, Morselizer};
use futures::stream::{BoxStream, StreamExt};

use crate::files::Leniency;
use crate::report::{store_failure_in, unreadable};
use crate::stores::Store;

#[derive(Debug)]
pub struct BlamingMorselizer {
    pub inner: Box<dyn Morselizer>,
    pub store: Store,
    pub leniency: Leniency,
}

#[derive(Debug)]
struct Place {
    file: String,
    /// Where the task's part of the file begins.
    start: i64,
    leniency: Leniency,
}

#[derive(Debug)]
struct Named<T>(T, Arc<Place>);

/// What is left to do for a file that is skipped.
#[derive(Debug)]
struct Nothing;

impl Place {
    /// `None` if the rest of the file is skipped. `rows` have come of it so far.
    fn blame<T>(&self, outcome: Result<T>, rows: usize) -> Result<Option<T>> {
        let Err(error) = outcome else { return outcome.map(Some) };
        let damaged = |cause: &dyn std::fmt::Display| {
            let place = format!(
                "It is damaged after {rows} rows were taken from the row groups that follow byte {}",
                self.start
            );
            unreadable("NO_HINT", &self.file, format_args!("{place}: {cause}"))
        };
        let blamed = match &error {
            _ if let Some(failure) = store_failure_in(&self.file, &error) => failure,
            DataFusionError::ParquetError(cause) => damaged(cause),
            DataFusionError::ArrowError(cause, _) if matches!(**cause, ArrowError::ParquetError(_)) => {
                damaged(cause)
            }
            // The scan also evaluates the query's expressions, whose errors are no fault of the file.
            _ => return Err(error),
        };
        Ok(self.leniency.excuse(Err(blamed))?)
    }

    fn planner(self: Arc<Self>, planner: Result<Box<dyn MorselPlanner>>) -> Result<Box<dyn MorselPlanner>> {
        Ok(match self.blame(planner, 0)? {
            Some(planner) => Box::new(Named(planner, self)),
            None => Box::new(Nothing),
        })
    }
}

impl Morselizer for BlamingMorselizer {
    fn plan_file(&self, file: PartitionedFile) -> Result<Box<dyn MorselPlanner>> {
        let start = file.range.as_ref().map_or(0, |range| range.start);
        let place =
            Place { file: self.store.name(&file.object_meta.location), start, leniency: self.leniency };
        Arc::new(place).planner(self.inner.plan_file(file))
    }
}

impl MorselPlanner for Nothing {
    fn plan(self: Box<Self>) -> Result<Option<MorselPlan>> {
        Ok(None)
    }
}

impl MorselPlanner for Named<Box<dyn MorselPlanner>> {
    fn plan(self: Box<Self>) -> Result<Option<MorselPlan>> {
        let Self(planner, place) = *self;
        let Some(mut plan) = place.blame(planner.plan(), 0)?.flatten() else { return Ok(None) };
        let morsels =
            plan.take_morsels().into_iter().map(|morsel| Box::new(Named(morsel, place.clone())) as _);
        let ready =
            plan.take_ready_planners().into_iter().map(|ready| Box::new(Named(ready, place.clone())) as _);
        let mut named = MorselPlan::new().with_morsels(morsels.collect()).with_planners(ready.collect());
        if let Some(pending) = plan.take_pending_planner() {
            named.set_pending_planner(async move { place.planner(pending.await) });
        }
        Ok(Some(named))
    }
}

impl Morsel for Named<Box<dyn Morsel>> {
    fn into_stream(self: Box<Self>) -> BoxStream<'static, Result<RecordBatch>> {
        let Self(morsel, place) = *self;
        let next = move |rows: &mut usize, batch: Result<RecordBatch>| {
            *rows += batch.as_ref().map_or(0, RecordBatch::num_rows);
            ready(place.blame(batch, *rows).transpose())
        };
        morsel.into_stream().scan(0, next).boxed()
    }
}
