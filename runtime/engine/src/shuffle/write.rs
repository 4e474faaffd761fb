//! Writes one task's output with Ballista's writers.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use arrow::ipc::CompressionType;
use ballista_core::execution_plans::SortShuffleWriterExec;
use ballista_core::execution_plans::sort_shuffle::{ShuffleIndex, SortShuffleConfig, get_index_path};
use ballista_core::utils::write_stream_to_disk;
use datafusion::common::internal_err;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::Partitioning;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::metrics::Time;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use firesteel_types::{Result, SparkError};
use futures::{StreamExt, TryStreamExt, stream};
use parking_lot::Mutex;

use super::format::{compact, conform, stored_schema};
use super::route::Router;
use super::seal::seal;
use super::{data_file, job_name};
use crate::error::{Batches, disk_failure};
use crate::wire::{Layout, Task};

/// Batches that may wait for the disk.
const QUEUED_BATCHES: usize = 2;

pub struct ShuffleWriter<'a> {
    pub work_dir: &'a Path,
    pub task: Task,
    pub context: Arc<TaskContext>,
    /// Bytes to hold before spilling.
    pub buffer_bytes: usize,
}

pub struct Written {
    pub layout: Layout,
    pub fingerprint: u64,
    pub rows: u64,
    pub spilled_bytes: u64,
}

/// What went into a writer. Ballista turns some errors into text, so the original is kept here.
#[derive(Default)]
struct Fed {
    rows: u64,
    error: Option<SparkError>,
}

impl ShuffleWriter<'_> {
    /// Without a `partitioning`, all rows form one partition, in their order.
    ///
    /// Ballista writes in detached tasks, so dropping this future stops nothing: make `batches` fail instead.
    pub async fn write(
        &self,
        batches: Batches,
        schema: &SchemaRef,
        partitioning: Option<&Partitioning>,
    ) -> Result<Written> {
        let path = data_file(self.work_dir, self.task)?;
        let stored = stored_schema(schema);
        let fed = Arc::new(Mutex::new(Fed::default()));
        let offsets = if let Some(partitioning) = partitioning {
            let mut router = Router::new(partitioning, stored, self.task.partition as usize)?;
            let (schema, partitioning) = (router.schema(), router.partitioning());
            let routed = batches.map(move |batch| router.route(&batch?)).boxed();
            self.write_partitioned(watch(routed, schema, &fed), partitioning, &path).await
        } else {
            let schema = Arc::clone(&stored);
            let compacted = batches.map(move |batch| compact(&conform(&batch?, &stored)?)).boxed();
            write_whole(watch(compacted, schema, &fed), &path).await.map(|offsets| (offsets, 0))
        };
        let Fed { rows, error } = std::mem::take(&mut *fed.lock());
        if let Some(error) = error {
            return Err(error);
        }
        let (offsets, spilled_bytes) = offsets.map_err(|cause| disk_failure(self.work_dir, &cause))?;
        // Without rows there is only a schema, which nobody needs to fetch.
        let sealed = seal(&path, if rows == 0 { Vec::new() } else { offsets });
        let (layout, fingerprint) = sealed.map_err(|cause| disk_failure(self.work_dir, &cause))?;
        Ok(Written { layout, fingerprint, rows, spilled_bytes })
    }

    /// Gives the offsets, and the bytes spilled.
    async fn write_partitioned(
        &self,
        batches: SendableRecordBatchStream,
        partitioning: Partitioning,
        path: &Path,
    ) -> Result<(Vec<u64>, u64), WriteError> {
        let schema = batches.schema();
        let source = Arc::new(OneShot { schema: Arc::clone(&schema), batches: Mutex::new(Some(batches)) });
        let input = StreamingTableExec::try_new(schema, vec![source], None, [], false, None)?;
        let config = SortShuffleConfig::new(true, self.context.session_config().batch_size())
            .with_memory_limit_per_task_bytes(self.buffer_bytes);
        let writer = SortShuffleWriterExec::try_new(
            job_name(self.task),
            self.task.stage as usize,
            Arc::new(input),
            self.work_dir.to_string_lossy().into_owned(),
            partitioning,
            config,
        )?
        .with_task_id(self.task.partition as usize);
        // Any one partition's summary arrives only when the whole file is written.
        writer.execute(0, Arc::clone(&self.context))?.try_collect::<Vec<_>>().await?;

        let index = ShuffleIndex::read_from_file(&get_index_path(path))?;
        // Readers get their offsets from the driver.
        std::fs::remove_file(get_index_path(path))?;
        let ends = (0..index.partition_count()).map(|partition| index.get_partition_range(partition).1);
        let offsets = std::iter::once(index.header_end_offset()).chain(ends).map(|offset| offset as u64);
        let spilled = writer.metrics().and_then(|metrics| metrics.sum_by_name("spill_bytes"));
        Ok((offsets.collect(), spilled.map_or(0, |bytes| bytes.as_usize() as u64)))
    }
}

type WriteError = Box<dyn std::error::Error + Send + Sync>;

async fn write_whole(mut batches: SendableRecordBatchStream, path: &Path) -> Result<Vec<u64>, WriteError> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
    }
    write_stream_to_disk(&mut batches, path, &Time::new(), QUEUED_BATCHES, Some(CompressionType::LZ4_FRAME))
        .await?;
    Ok(vec![0, std::fs::metadata(path)?.len()])
}

fn watch(batches: Batches, schema: SchemaRef, fed: &Arc<Mutex<Fed>>) -> SendableRecordBatchStream {
    let fed = Arc::clone(fed);
    let watched = batches.inspect(move |batch| match batch {
        Ok(batch) => fed.lock().rows += batch.num_rows() as u64,
        Err(error) => fed.lock().error = Some(error.clone()),
    });
    Box::pin(RecordBatchStreamAdapter::new(schema, watched.err_into()))
}

/// Presents a stream as a plan of one partition, since Ballista's writer runs all that its input has.
struct OneShot {
    schema: SchemaRef,
    batches: Mutex<Option<SendableRecordBatchStream>>,
}

impl PartitionStream for OneShot {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        self.batches.lock().take().unwrap_or_else(|| {
            let error = stream::iter([internal_err!("a task's output was read twice")]);
            Box::pin(RecordBatchStreamAdapter::new(Arc::clone(&self.schema), error))
        })
    }
}

impl fmt::Debug for OneShot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OneShot").finish_non_exhaustive()
    }
}
