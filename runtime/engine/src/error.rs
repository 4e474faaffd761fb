//! Turns whatever goes wrong in a running plan into the error that users see.

use std::any::Any;
use std::error::Error;
use std::fmt::Display;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use arrow::record_batch::RecordBatch;
use datafusion::error::DataFusionError;
use datafusion::execution::TaskContext;
use firesteel_types::{ErrorKind, Result, SparkError};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use tokio_util::sync::CancellationToken;

use crate::plan::Plan;

pub type Batches = BoxStream<'static, Result<RecordBatch>>;

/// Executes one partition, starting on the runtime that first polls it. A panic becomes an error.
pub fn execute(plan: Plan, partition: usize, context: Arc<TaskContext>) -> Batches {
    let batches = stream::once(async move { plan.execute(partition, context) }).try_flatten();
    AssertUnwindSafe(batches)
        .catch_unwind()
        .map(|batch| batch.map_err(|panic| from_panic(panic.as_ref()))?.map_err(from_datafusion))
        .boxed()
}

pub fn from_panic(panic: &(dyn Any + Send)) -> SparkError {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    SparkError::internal(format!("A task panicked: {text}"))
}

pub fn cancelled() -> SparkError {
    SparkError::external("The task was cancelled.")
}

pub fn check_cancelled(cancel: &CancellationToken) -> Result<()> {
    if cancel.is_cancelled() { Err(cancelled()) } else { Ok(()) }
}

/// For whatever goes wrong with shuffle files, spills and results under `spark.local.dir`.
pub fn disk_failure(folder: &Path, cause: &dyn Display) -> SparkError {
    let (folder, cause) = (folder.display(), cause.to_string());
    // Ballista hands over only the text of some errors.
    if !["no space left on device", "quota exceeded"].iter().any(|sign| cause.to_lowercase().contains(sign)) {
        return SparkError::external(format!("Cannot use the local folder {folder}: {cause}"));
    }
    let message = format!(
        "No space is left for shuffle data and spills in the local folder {folder}. \
         Give it a larger volume, or point spark.local.dir at one."
    );
    SparkError::new(ErrorKind::External, "LOCAL_DISK_FULL", message)
}

pub fn result_too_large(bytes: u64, limit: u64) -> SparkError {
    let message = format!(
        "Total size of serialized results so far ({bytes} bytes) is bigger than \
         spark.driver.maxResultSize ({limit} bytes). Collect fewer rows, or raise the limit."
    );
    SparkError::new(ErrorKind::Runtime, "RESULT_TOO_LARGE", message)
}

fn from_datafusion(error: DataFusionError) -> SparkError {
    match error.find_root() {
        // DataFusion tells this mistake of the user's from its own faults by nothing but the text.
        DataFusionError::Execution(text) if text == "Scalar subquery returned more than one row" => {
            let message = "A subquery that is used as an expression returned more than one row.";
            SparkError::new(ErrorKind::Runtime, "SCALAR_SUBQUERY_TOO_MANY_ROWS", message)
        }
        _ => error.into(),
    }
}

/// The innermost cause, since the outer layers of a network error say only "transport error".
pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    let root = std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error);
    match root.downcast_ref::<tonic::Status>() {
        Some(status) => status.message().to_owned(),
        None => root.to_string(),
    }
}
