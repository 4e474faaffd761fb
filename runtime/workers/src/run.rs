//! One partition on its way through a worker, which asks for each batch when it wants it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::compute::concat_batches;
use arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::SendableRecordBatchStream;
use firesteel_types::wire::{convert, wire_field};
use futures::{StreamExt, TryStreamExt, future, stream};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::timeout;

use crate::exec::Call;
use crate::worker::{Reply, failure};
use crate::{Attempt, Shape, pool};

/// A worker whose rows nobody takes for this long no longer counts as busy. Its reader may be waiting for
/// another partition, which needs a turn.
const STALL: Duration = Duration::from_secs(1);
/// How long a worker may take to become reusable, once its rows are no longer wanted.
const WIND_DOWN: Duration = Duration::from_millis(300);

pub struct Run {
    call: Arc<Call>,
    schema: SchemaRef,
    place: (usize, Attempt),
    output: mpsc::Sender<RecordBatch>,
    /// The columns that pass through, of the rows that the worker still owes a value for.
    unanswered: VecDeque<RecordBatch>,
}

impl Run {
    pub fn new(
        call: Arc<Call>,
        schema: SchemaRef,
        place: (usize, Attempt),
        output: mpsc::Sender<RecordBatch>,
    ) -> Self {
        Self { call, schema, place, output, unanswered: VecDeque::new() }
    }

    pub async fn until_abandoned(
        mut self,
        input: SendableRecordBatchStream,
        turns: Arc<Semaphore>,
    ) -> Result<()> {
        let output = self.output.clone();
        let abandoned = async {
            output.closed().await;
            tokio::time::sleep(WIND_DOWN).await;
        };
        tokio::select! {
            outcome = self.converse(input, &turns) => outcome,
            () = abandoned => Ok(()),
        }
    }

    /// Returning early drops the worker, which ends its process.
    async fn converse(&mut self, input: SendableRecordBatchStream, turns: &Semaphore) -> Result<()> {
        let mut input = input.try_filter(|batch| future::ready(batch.num_rows() > 0));
        let Some(first) = input.try_next().await? else { return Ok(()) };
        let mut input = stream::iter([Ok(first)]).chain(input);
        let mut turn = turns.acquire().await.ok();
        let call = Arc::clone(&self.call);
        let is_map = call.function.shape() == Some(Shape::Map);
        let mut worker = pool::take(&call.function.environment).await?;
        let passed_through = if is_map { 0 } else { self.schema.fields().len() - 1 };
        let results =
            Schema::new(Vec::from_iter(self.schema.fields()[passed_through..].iter().map(wire_field)));
        worker.begin(&call.function, &call.names, results, self.place).await?;
        loop {
            match worker.receive().await? {
                // These must not take the rows so far for their whole partition, and commit them.
                _ if self.output.is_closed() && (is_map || call.function.shape() == Some(Shape::Table)) => {
                    return Ok(());
                }
                Reply::Next if self.output.is_closed() => worker.send(None).await?,
                Reply::Next => {
                    let arguments =
                        input.try_next().await?.map(|batch| self.arguments(&batch, is_map)).transpose()?;
                    worker.send(arguments).await?;
                }
                Reply::Rows(results) => {
                    let batch = self.results(&results, is_map)?;
                    if timeout(STALL, self.output.reserve()).await.is_err() {
                        turn.take();
                    }
                    self.output.send(batch).await.ok();
                }
                Reply::Done if !self.unanswered.is_empty() => return Err(self.miscounted("fewer")),
                Reply::Done => {
                    pool::put_back(worker);
                    return Ok(());
                }
            }
        }
    }

    fn arguments(&mut self, batch: &RecordBatch, is_map: bool) -> Result<RecordBatch> {
        let kept = batch.num_columns() - self.call.names.len();
        if !is_map {
            self.unanswered.push_back(batch.project(&Vec::from_iter(0..kept))?);
        }
        for_python(&self.call.names, &batch.columns()[kept..], batch.num_rows())
    }

    fn results(&mut self, results: &RecordBatch, is_map: bool) -> Result<RecordBatch> {
        let (mut wanted, mut parts) = (if is_map { 0 } else { results.num_rows() }, Vec::new());
        while wanted > 0 {
            let oldest = self.unanswered.pop_front().ok_or_else(|| self.miscounted("more"))?;
            let taken = wanted.min(oldest.num_rows());
            if taken < oldest.num_rows() {
                self.unanswered.push_front(oldest.slice(taken, oldest.num_rows() - taken));
            }
            parts.push(oldest.slice(0, taken));
            wanted -= taken;
        }
        let kept = parts.first().map(|first| concat_batches(first.schema_ref(), &parts)).transpose()?;
        let columns: Vec<_> = kept.iter().chain([results]).flat_map(RecordBatch::columns).cloned().collect();
        conform(&columns, Arc::clone(&self.schema), results.num_rows())
    }

    fn miscounted(&self, how: &str) -> DataFusionError {
        failure(format!(
            "The function `{}` gave {how} values than it was given rows.",
            self.call.function.name
        ))
        .into()
    }
}

pub fn for_python(names: &[String], columns: &[ArrayRef], rows: usize) -> Result<RecordBatch> {
    let field = |(name, column): (&String, &ArrayRef)| {
        wire_field(&Arc::new(Field::new(name, column.data_type().clone(), true)))
    };
    conform(columns, Arc::new(Schema::new(names.iter().zip(columns).map(field).collect::<Vec<_>>())), rows)
}

fn conform(columns: &[ArrayRef], schema: SchemaRef, rows: usize) -> Result<RecordBatch> {
    let columns = columns.iter().zip(schema.fields()).map(|(column, to)| convert(column, to.data_type()));
    let columns = columns.collect::<Result<_, _>>()?;
    Ok(RecordBatch::try_new_with_options(
        schema,
        columns,
        &RecordBatchOptions::new().with_row_count(Some(rows)),
    )?)
}
