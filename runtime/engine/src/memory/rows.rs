//! Ways to make and reshape streams of batches.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use arrow::datatypes::SchemaRef;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TryEmitter, async_try_stream};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{Stream, StreamExt, TryStreamExt, stream};

use super::size::{tidy, used_bytes};

pub type Rows = SendableRecordBatchStream;
pub type Emitter = TryEmitter<RecordBatch, DataFusionError>;

pub fn from_stream(
    schema: SchemaRef,
    batches: impl Stream<Item = Result<RecordBatch>> + Send + 'static,
) -> Rows {
    Box::pin(RecordBatchStreamAdapter::new(schema, batches))
}

pub fn from_batches(schema: SchemaRef, batches: Vec<RecordBatch>) -> Rows {
    from_stream(schema, stream::iter(batches).map(Ok))
}

/// Starts `rows` when it is first polled, and drops it as soon as it ends.
pub fn later(schema: SchemaRef, rows: impl Future<Output = Result<Rows>> + Send + 'static) -> Rows {
    from_stream(schema, stream::once(rows).try_flatten())
}

pub fn generate<F>(schema: SchemaRef, generator: impl FnOnce(Emitter) -> F + Send + 'static) -> Rows
where
    F: Future<Output = Result<()>> + Send + 'static,
{
    from_stream(schema, async_try_stream(generator))
}

pub fn map(rows: Rows, mut change: impl FnMut(RecordBatch) -> Result<RecordBatch> + Send + 'static) -> Rows {
    from_stream(rows.schema(), rows.map(move |batch| change(batch?)))
}

pub fn flat_map<I>(rows: Rows, mut change: impl FnMut(RecordBatch) -> I + Send + 'static) -> Rows
where
    I: IntoIterator<Item = RecordBatch, IntoIter: Send + 'static> + 'static,
{
    from_stream(rows.schema(), rows.map_ok(move |batch| stream::iter(change(batch)).map(Ok)).try_flatten())
}

/// Keeps `held`, such as a reservation, until the rows end.
pub fn holding(rows: Rows, held: impl Send + 'static) -> Rows {
    let schema = rows.schema();
    let rows = map(rows, move |batch| {
        let _alive = &held;
        Ok(batch)
    });
    later(schema, async { Ok(rows) })
}

/// The first batch that has rows, and all the rows again.
pub async fn peek(mut rows: Rows) -> Result<(Option<RecordBatch>, Rows)> {
    let schema = rows.schema();
    while let Some(batch) = rows.try_next().await? {
        if batch.num_rows() > 0 {
            return Ok((Some(batch.clone()), from_stream(schema, stream::iter([Ok(batch)]).chain(rows))));
        }
    }
    Ok((None, from_batches(schema, Vec::new())))
}

/// Joins small batches until they have so many rows or bytes. Arrow's coalescer counts only rows.
pub fn gather(mut input: Rows, full_rows: usize, full_bytes: usize) -> Rows {
    let schema = input.schema();
    generate(Arc::clone(&schema), move |mut output| async move {
        let (mut pending, mut rows, mut bytes) = (Vec::new(), 0, 0);
        while let Some(batch) = input.try_next().await? {
            if batch.num_rows() == 0 {
                continue;
            }
            (rows, bytes) = (rows + batch.num_rows(), bytes + used_bytes(batch.columns()));
            if pending.is_empty() && (2 * rows > full_rows || 2 * bytes > full_bytes) {
                (rows, bytes) = (0, 0);
                output.emit(batch).await;
                continue;
            }
            pending.push(tidy(batch)?);
            if rows >= full_rows || bytes >= full_bytes {
                (rows, bytes) = (0, 0);
                let joined = concat_batches(&schema, &std::mem::take(&mut pending))?;
                output.emit(joined).await;
            }
        }
        drop(input);
        if !pending.is_empty() {
            let joined = concat_batches(&schema, &std::mem::take(&mut pending))?;
            output.emit(joined).await;
        }
        Ok(())
    })
}

/// Keeps an operator that is always ready from holding its thread against every other task.
///
/// DataFusion's own wrapper pays from Tokio's budget on the way down, so in a plan of more than 128 operators it
/// never reaches a leaf. This one pays for a batch that it has.
pub fn yielding(rows: Rows) -> Rows {
    let pay = async |batch| {
        tokio::task::coop::consume_budget().await;
        batch
    };
    from_stream(rows.schema(), rows.then(pay))
}
