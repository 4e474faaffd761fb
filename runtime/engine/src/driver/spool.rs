//! Holds the bytes of a result until all are there: the first in memory, the rest in a file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use firesteel_types::Result;
use parking_lot::Mutex;

use crate::error::disk_failure;

const MEMORY_BYTES: u64 = if cfg!(test) { 1 << 20 } else { 32 << 20 };

pub struct Spool {
    folder: PathBuf,
    bytes: Mutex<u64>,
    /// It has no name, so it goes with the last piece in it.
    file: Mutex<Option<Arc<File>>>,
}

pub enum Piece {
    Memory(Bytes),
    Disk { file: Arc<File>, offset: u64, length: usize },
}

impl Spool {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, bytes: Mutex::default(), file: Mutex::default() }
    }

    pub async fn put(&self, chunk: Bytes) -> Result<Piece> {
        let (length, end) = (chunk.len(), self.grow(chunk.len()));
        if end <= MEMORY_BYTES {
            return Ok(Piece::Memory(chunk));
        }
        let offset = end - length as u64;
        let stored = async {
            let file = self.file()?;
            blocking(move || file.write_all_at(&chunk, offset).map(|()| Piece::Disk { file, offset, length }))
                .await
        };
        stored.await.map_err(|error| disk_failure(&self.folder, &error))
    }

    pub async fn get(&self, piece: Piece) -> Result<Bytes> {
        let (file, offset, mut bytes) = match piece {
            Piece::Memory(bytes) => return Ok(bytes),
            Piece::Disk { file, offset, length } => (file, offset, vec![0; length]),
        };
        let read = blocking(move || file.read_exact_at(&mut bytes, offset).map(|()| Bytes::from(bytes)));
        read.await.map_err(|error| disk_failure(&self.folder, &error))
    }

    fn grow(&self, length: usize) -> u64 {
        let mut bytes = self.bytes.lock();
        *bytes += length as u64;
        *bytes
    }

    fn file(&self) -> io::Result<Arc<File>> {
        let mut slot = self.file.lock();
        if let Some(file) = slot.as_ref() {
            return Ok(Arc::clone(file));
        }
        std::fs::create_dir_all(&self.folder)?;
        Ok(Arc::clone(slot.insert(Arc::new(tempfile::tempfile_in(&self.folder)?))))
    }
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> io::Result<T> + Send + 'static) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}
