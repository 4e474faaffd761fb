//! Waits for a job, and fetches each part of its result as soon as that is written.
//!
//! No row is handed on before all are here. So a part can still be replaced until the job ends, and an
//! executor that is lost while a slow client reads costs nothing.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use firesteel_events::{Event, JobId, JobPlan};
use firesteel_types::{Result, SparkError};
use futures::stream::{self, BoxStream, FuturesUnordered};
use futures::{StreamExt, TryStreamExt};
use tokio::sync::mpsc;

use super::spool::{Piece, Spool};
use super::{Command, Driver};
use crate::scheduler::{Input, JobUpdate, Stage, aborted};
use crate::shuffle::Fetcher;
use crate::wire::{Block, Copied, Task};

const PARTS_IN_FLIGHT: usize = 8;
const CHUNKS_IN_FLIGHT: usize = 4;

/// Makes the driver forget the job, which cancels it if it still runs.
struct CancelOnDrop<'a>(&'a Driver, JobId);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.step(Input::Cancelled { job: self.1 });
    }
}

pub async fn run(
    driver: Arc<Driver>,
    stages: Arc<[Stage]>,
    plan: JobPlan,
) -> Result<BoxStream<'static, Result<Bytes>>> {
    let spool = Arc::new(Spool::new(driver.config.local_dir.clone()));
    let pieces = collect(&driver, stages, plan, &spool).await?;
    let read = move |piece| {
        let spool = Arc::clone(&spool);
        async move { spool.get(piece).await }
    };
    Ok(stream::iter(pieces).then(read).boxed())
}

async fn collect(driver: &Driver, stages: Arc<[Stage]>, plan: JobPlan, spool: &Spool) -> Result<Vec<Piece>> {
    let job = driver.job_ids.next();
    let (sender, mut updates) = mpsc::unbounded_channel();
    driver.commands.send(Command::Emit(Event::JobPlanned { job, plan: Arc::new(plan) })).ok();
    driver.commands.send(Command::Submit { job, stages, updates: sender }).ok();
    let _cancel = CancelOnDrop(driver, job);

    let (mut waiting, mut fetching) = (VecDeque::new(), FuturesUnordered::new());
    let mut parts: HashMap<Task, Vec<Piece>> = HashMap::new();
    let writers = loop {
        tokio::select! {
            update = updates.recv() => match update.ok_or_else(|| aborted("The driver has stopped."))? {
                JobUpdate::Fetch(part) => waiting.push_back(part),
                JobUpdate::Ended(writers) => break writers?,
            },
            Some((report, pieces)) = fetching.next() => {
                let report: Copied = report;
                parts.insert(report.writer, pieces);
                driver.step(Input::Fetched(report));
            }
        }
        if fetching.len() < PARTS_IN_FLIGHT {
            fetching.extend(waiting.pop_front().map(|part| fetch(driver, spool, part)));
        }
    };
    let mut pieces = Vec::new();
    for writer in writers {
        pieces.extend(parts.remove(&writer).ok_or_else(|| SparkError::internal("A result lacks a part."))?);
    }
    Ok(pieces)
}

async fn fetch(driver: &Driver, spool: &Spool, part: Block) -> (Copied, Vec<Piece>) {
    let (writer, fetcher) = (part.writer, Fetcher::new(Arc::clone(&driver.peers)));
    let chunks = fetcher.fetch(vec![part], CHUNKS_IN_FLIGHT);
    match chunks.and_then(|chunk| spool.put(chunk)).try_collect().await {
        Ok(pieces) => (Copied { writer, failure: None }, pieces),
        Err(error) => (Copied { writer, failure: Some(fetcher.explain(&error)) }, Vec::new()),
    }
}
