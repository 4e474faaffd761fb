//! Passes over whole files to infer a schema, on all cores, and remembers the result.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::num::NonZero;

use arrow::datatypes::Fields;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, StreamExt, TryStreamExt};
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::{Block, Framing, Place, Reader};
use crate::files::{FileSet, Leniency};
use crate::scan::{Split, tasks};
use crate::stores::Store;

const MAX_REMEMBERED: usize = 64;
/// Smaller files are quick to read, and can be rewritten within one tick of the file system's clock.
const MIN_REMEMBERED_BYTES: u64 = 1 << 20;

/// What has been learnt of the types in some text.
pub trait Survey: Send + 'static {
    /// Takes every whole record of `block`.
    fn read(&mut self, block: &mut Block) -> Result<()>;

    fn merge(&mut self, later: Self) -> Result<()>;
}

/// Surveys each split from `start`, and merges the results in order. `None` if there are no files.
pub async fn survey<S: Survey>(
    files: &FileSet,
    framing: &Framing,
    start: impl Fn(Place) -> Result<S> + Sync,
) -> Result<Option<S>> {
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    let splits = tasks(&files.files, |file| framing.can_split(file), cores, u64::MAX)?.concat();
    let start = &start;
    let run = |split: Split| async move {
        let survey = start(split.place(&files.store)?)?;
        on_own_thread(read(survey, files.store.clone(), split, framing.clone(), files.leniency)).await
    };
    let mut surveys = stream::iter(splits).map(run).buffered(cores).boxed();
    let mut merged: Option<S> = None;
    while let Some(survey) = surveys.try_next().await? {
        match &mut merged {
            Some(merged) => merged.merge(survey)?,
            None => merged = Some(survey),
        }
    }
    Ok(merged)
}

async fn read<S: Survey>(
    mut survey: S,
    store: Store,
    split: Split,
    framing: Framing,
    leniency: Leniency,
) -> Result<S> {
    let pass = async {
        Reader::open(&store, &split, &framing)
            .await?
            .next(|block| survey.read(block).map(|()| None::<()>))
            .await
    };
    leniency.excuse(pass.await)?;
    Ok(survey)
}

/// Keeps heavy work from delaying the driver's other requests. Dropping the future stops the work.
async fn on_own_thread<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    let (mut sender, receiver) = oneshot::channel();
    let runtime = Handle::current();
    tokio::task::spawn_blocking(move || {
        runtime.block_on(async {
            tokio::select! {
                result = work => drop(sender.send(result)),
                () = sender.closed() => {}
            }
        });
    });
    receiver.await.map_err(|_| SparkError::internal("Schema inference stopped without a result."))?
}

/// Spark Connect resolves a read again for each action, which would pass over its files each time.
pub async fn remembered(
    options: &str,
    files: &FileSet,
    infer: impl Future<Output = Result<Fields>>,
) -> Result<Fields> {
    static KNOWN: Mutex<VecDeque<(u64, Fields)>> = Mutex::new(VecDeque::new());
    if files.files.iter().map(|file| file.meta.size).sum::<u64>() < MIN_REMEMBERED_BYTES {
        return infer.await;
    }
    let mut hasher = DefaultHasher::new();
    (options, &files.store.address.url).hash(&mut hasher);
    for meta in files.files.iter().map(|file| &file.meta) {
        (&meta.location, meta.size, meta.last_modified, &meta.e_tag).hash(&mut hasher);
    }
    let key = hasher.finish();
    if let Some((_, fields)) = KNOWN.lock().iter().find(|(known, _)| *known == key) {
        return Ok(fields.clone());
    }
    let fields = infer.await?;
    let mut known = KNOWN.lock();
    known.truncate(MAX_REMEMBERED - 1);
    known.push_front((key, fields.clone()));
    Ok(fields)
}
