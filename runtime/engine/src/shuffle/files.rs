//! An executor's shuffle files: `<job>.<attempt>/<stage>/<partition>/data.arrow` under its folder.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use ballista_core::execution_plans::create_shuffle_path;
use bytes::Bytes;
use firesteel_events::JobId;
use firesteel_types::Result;
use futures::TryStreamExt;
use futures::stream::BoxStream;
use tokio::fs;
use tokio::io::AsyncWriteExt;

use super::seal::read_only;
use crate::error::disk_failure;
use crate::wire::Task;

/// Ballista's paths have no place for an attempt but the name of the job.
pub fn job_name(task: Task) -> ballista_core::JobId {
    ballista_core::JobId::new(format!("{}.{}", task.job, task.attempt))
}

pub fn data_file(work_dir: &Path, task: Task) -> Result<PathBuf> {
    let file_id = Some(task.partition.into());
    Ok(create_shuffle_path(work_dir, &job_name(task), task.stage as usize, 0, file_id, true)?)
}

/// Stores the file that `writer` wrote on another executor.
pub async fn store(work_dir: &Path, writer: Task, mut chunks: BoxStream<'_, Result<Bytes>>) -> Result<()> {
    let unusable = |error| disk_failure(work_dir, &error);
    let path = data_file(work_dir, writer)?;
    fs::create_dir_all(path.parent().unwrap_or(work_dir)).await.map_err(unusable)?;
    let mut file = fs::File::create(&path).await.map_err(unusable)?;
    while let Some(chunk) = chunks.try_next().await? {
        file.write_all(&chunk).await.map_err(unusable)?;
    }
    file.flush().await.map_err(unusable)?;
    file.set_permissions(read_only(&file.metadata().await.map_err(unusable)?)).await.map_err(unusable)
}

/// Takes with it whatever a writer that was stopped has spilled.
pub async fn delete_output(work_dir: &Path, task: Task) {
    if let Some(folder) = data_file(work_dir, task).ok().as_deref().and_then(Path::parent) {
        warn_if_left(folder, fs::remove_dir_all(folder).await);
    }
}

pub async fn delete_job(work_dir: &Path, job: JobId) {
    let prefix = format!("{job}.");
    let deleted = async {
        let mut entries = fs::read_dir(work_dir).await?;
        while let Some(entry) = entries.next_entry().await? {
            if entry.file_name().to_string_lossy().starts_with(&prefix) {
                fs::remove_dir_all(entry.path()).await?;
            }
        }
        Ok(())
    };
    warn_if_left(work_dir, deleted.await);
}

fn warn_if_left(folder: &Path, deleted: io::Result<()>) {
    if let Some(error) = deleted.err().filter(|error| error.kind() != ErrorKind::NotFound) {
        tracing::warn!("Cannot delete shuffle files in {}: {error}", folder.display());
    }
}
