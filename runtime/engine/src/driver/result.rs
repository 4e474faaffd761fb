//! Waits for a job, and brings its whole result to the driver.
//!
//! No row is handed on before all are here. So an executor that is lost during the fetch only makes
//! the job run again, and one that is lost while a slow client reads costs nothing.

use std::io::SeekFrom;
use std::sync::Arc;

use bytes::Bytes;
use firesteel_events::JobId;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use tokio::io::{AsyncSeekExt, AsyncWriteExt};
use tokio::sync::mpsc;
use tokio_util::io::ReaderStream;

use super::{Command, Driver, aborted};
use crate::scheduler::{Input, JobUpdate, Stage};
use crate::session::unusable_folder;
use crate::shuffle::Fetcher;
use crate::wire::Block;

/// A result with more compressed bytes than this waits in a file.
const MEMORY_BYTES: u64 = if cfg!(test) { 1 << 20 } else { 32 << 20 };
const FILE_READ_BYTES: usize = 1 << 20;
const IN_FLIGHT: usize = 8;

type ResultBytes = BoxStream<'static, Result<Bytes>>;

/// Makes the driver forget the job, which cancels it if it still runs.
struct CancelOnDrop<'a>(&'a Driver, JobId);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.step(Input::Cancelled { job: self.1 });
    }
}

pub async fn run(driver: Arc<Driver>, stages: Arc<[Stage]>) -> Result<ResultBytes> {
    let job = driver.job_ids.next();
    let (sender, mut updates) = mpsc::unbounded_channel();
    driver.commands.send(Command::Submit { job, stages, updates: sender }).ok();
    let _cancel = CancelOnDrop(&driver, job);

    let mut fetched = None;
    let mut update = updates.recv().await;
    loop {
        match update.ok_or_else(|| aborted("The driver has stopped."))? {
            JobUpdate::ResultReady { attempt, blocks } => {
                let fetcher = Fetcher::new(Arc::clone(&driver.peers));
                let result = tokio::select! {
                    result = fetch(&driver, &fetcher, blocks) => result,
                    news = updates.recv() => {
                        update = news;
                        continue;
                    }
                };
                let failure = result.as_ref().err().map(|error| fetcher.explain(error));
                fetched = result.ok();
                driver.step(Input::ResultFetched { attempt, failure });
            }
            JobUpdate::Restarted => fetched = None,
            JobUpdate::Ended(outcome) => {
                outcome?;
                return fetched.ok_or_else(|| SparkError::internal("A job succeeded without a result."));
            }
        }
        update = updates.recv().await;
    }
}

async fn fetch(driver: &Driver, fetcher: &Arc<Fetcher>, blocks: Vec<Block>) -> Result<ResultBytes> {
    let size: u64 = blocks.iter().map(|block| block.end - block.start).sum();
    let mut chunks = fetcher.fetch(blocks, IN_FLIGHT);
    if size <= MEMORY_BYTES {
        return Ok(stream::iter(chunks.try_collect::<Vec<_>>().await?).map(Ok).boxed());
    }

    let folder = driver.config.local_dir.clone();
    let unusable = |error| unusable_folder(&folder, &error);
    std::fs::create_dir_all(&folder).map_err(unusable)?;
    let mut file = tokio::fs::File::from_std(tempfile::tempfile_in(&folder).map_err(unusable)?);
    while let Some(chunk) = chunks.try_next().await? {
        file.write_all(&chunk).await.map_err(unusable)?;
    }
    file.flush().await.map_err(unusable)?;
    file.seek(SeekFrom::Start(0)).await.map_err(unusable)?;
    Ok(ReaderStream::with_capacity(file, FILE_READ_BYTES)
        .map_err(move |error| unusable_folder(&folder, &error))
        .boxed())
}
