//! The files that all operators spill to. Each is deleted with its last reader.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::{SpillFile, SpillWriter, TempFileFactory};
use firesteel_types::SparkError;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use tempfile::TempPath;
use tokio::sync::SetOnce;
use tokio_util::sync::CancellationToken;

use super::rows::{self, Rows};
use crate::error::{check_cancelled, disk_failure};

const READ_BYTES: usize = 256 << 10;

#[derive(Debug)]
pub struct Disk {
    folder: PathBuf,
    cancel: CancellationToken,
    written: AtomicU64,
    first_failure: SetOnce<SparkError>,
}

impl Disk {
    pub fn new(folder: PathBuf, cancel: CancellationToken) -> Self {
        Self { folder, cancel, written: AtomicU64::new(0), first_failure: SetOnce::new() }
    }

    pub fn take_written(&self) -> u64 {
        self.written.swap(0, Ordering::Relaxed)
    }

    /// Fails the rows as soon as any file has failed. A repartition could wait for ever for the rest of that file.
    pub fn vouch_for(self: Arc<Self>, mut input: Rows) -> Rows {
        rows::generate(input.schema(), move |mut output| async move {
            loop {
                let next = tokio::select! {
                    biased;
                    failure = self.first_failure.wait() => return Err(failure.clone().into()),
                    next = input.try_next() => next?,
                };
                let Some(batch) = next else { return Ok(()) };
                output.emit(batch).await;
            }
        })
    }

    /// A merge of files polls no other operator, so this is where it hears of a cancellation.
    fn attempt<T>(&self, action: impl FnOnce() -> io::Result<T>) -> Result<T, SparkError> {
        check_cancelled(&self.cancel)?;
        let result = action().map_err(|cause| disk_failure(&self.folder, &cause));
        result.inspect_err(|failure| drop(self.first_failure.set(failure.clone())))
    }
}

pub struct Factory(pub Arc<Disk>);

impl TempFileFactory for Factory {
    fn create_temp_file(&self, _: &str) -> Result<Arc<dyn SpillFile>> {
        let disk = Arc::clone(&self.0);
        let file = disk.attempt(|| tempfile::Builder::new().prefix("spill-").tempfile_in(&disk.folder))?;
        // Closed, since a sort may have more runs than a process may have open files.
        Ok(Arc::new(TempFile { path: file.into_temp_path(), disk }))
    }
}

struct TempFile {
    path: TempPath,
    disk: Arc<Disk>,
}

impl SpillFile for TempFile {
    fn path(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn size(&self) -> Option<u64> {
        self.path.metadata().ok().map(|metadata| metadata.len())
    }

    fn read_stream(&self) -> Result<BoxStream<'static, Result<Bytes>>> {
        let disk = Arc::clone(&self.disk);
        let file = disk.attempt(|| File::open(&self.path))?;
        let chunks = std::iter::from_fn(move || {
            let mut chunk = Vec::with_capacity(READ_BYTES);
            match disk.attempt(|| (&file).take(READ_BYTES as u64).read_to_end(&mut chunk)) {
                Ok(0) => None,
                Ok(_) => Some(Ok(Bytes::from(chunk))),
                Err(error) => Some(Err(error.into())),
            }
        });
        Ok(stream::iter(chunks).boxed())
    }

    fn open_writer(&self) -> Result<Box<dyn SpillWriter>> {
        let file = self.disk.attempt(|| File::options().append(true).open(&self.path))?;
        Ok(Box::new(Writer { file: BufWriter::new(file), disk: Arc::clone(&self.disk) }))
    }
}

struct Writer {
    file: BufWriter<File>,
    disk: Arc<Disk>,
}

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.disk.attempt(|| self.file.write(bytes)).map_err(smuggle)?;
        self.disk.written.fetch_add(written as u64, Ordering::Relaxed);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.disk.attempt(|| self.file.flush()).map_err(smuggle)
    }
}

impl SpillWriter for Writer {
    fn finish(&mut self) -> Result<()> {
        Ok(self.flush()?)
    }
}

/// The causes of an `io::Error` skip the error that it wraps, so ours goes one level deeper.
fn smuggle(error: SparkError) -> io::Error {
    io::Error::other(DataFusionError::from(error))
}
