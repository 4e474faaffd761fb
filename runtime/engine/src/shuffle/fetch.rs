//! Gets the bytes of shuffle blocks exactly as they were written, or says whose could not be had.
//!
//! Blocks travel in small chunks, each read to its end at once. A stream left open by a slow reader
//! would use up its connection's flow-control window, and starve the others on it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use futures::StreamExt;
use futures::stream::{self, BoxStream};
use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;

use super::peers::{Fault, Peers};
use super::seal::checksum;
use crate::wire::{Block, CHUNK_BYTES, Failure, Peer, Unread};

/// Before each new connection after one was cut.
const RETRY_PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(400)];

/// The fetches of one task or one copy: counts their bytes, and remembers which failed.
#[derive(Debug)]
pub struct Fetcher {
    peers: Arc<Peers>,
    local_bytes: AtomicU64,
    remote_bytes: AtomicU64,
    failure: Mutex<Option<Failure>>,
}

impl Fetcher {
    pub fn new(peers: Arc<Peers>) -> Arc<Self> {
        Arc::new(Self { peers, local_bytes: 0.into(), remote_bytes: 0.into(), failure: Mutex::default() })
    }

    /// Every byte of `blocks` in order, or an error, with up to `in_flight` chunks on their way.
    pub fn fetch(
        self: &Arc<Self>,
        blocks: Vec<Block>,
        in_flight: usize,
    ) -> BoxStream<'static, Result<Bytes>> {
        let fetcher = Arc::clone(self);
        stream::iter(blocks.into_iter().flat_map(chunks))
            .map(move |chunk| {
                AbortOnDropHandle::new(fetcher.peers.network.spawn(Arc::clone(&fetcher).fetch_chunk(chunk)))
            })
            .buffered(in_flight)
            .map(|joined| {
                joined.map_err(|error| SparkError::external(format!("A fetch was cut off: {error}")))?
            })
            .boxed()
    }

    /// A failed fetch explains whatever `error` it turned into on its way through the plan.
    pub fn explain(&self, error: &SparkError) -> Failure {
        self.failure.lock().take().unwrap_or_else(|| Failure::new(error, None))
    }

    pub fn is_local(&self, block: &Block) -> bool {
        self.peers.own_folder(&block.peer).is_some()
    }

    pub fn local_bytes(&self) -> u64 {
        self.local_bytes.load(Ordering::Relaxed)
    }

    pub fn remote_bytes(&self) -> u64 {
        self.remote_bytes.load(Ordering::Relaxed)
    }

    async fn fetch_chunk(self: Arc<Self>, mut chunk: Block) -> Result<Bytes> {
        let mut pauses = RETRY_PAUSES.into_iter();
        let (cause, is_unreachable) = loop {
            while let Some(holder) = self.peers.new_holder(&chunk) {
                chunk.peer = holder;
            }
            match self.read(&chunk).await {
                Ok(bytes) => return Ok(bytes),
                Err(_) if self.peers.new_holder(&chunk).is_some() => {}
                Err(Fault::Damaged(cause)) => break (cause, false),
                Err(Fault::Gone(cause)) => break (cause.to_owned(), true),
                Err(Fault::Cut(cause)) => match pauses.next() {
                    Some(pause) => tokio::time::sleep(pause).await,
                    None => break (cause, true),
                },
            }
        };
        let Peer { id, host, port } = chunk.peer;
        let error = SparkError::external(format!(
            "Cannot fetch shuffle data from executor {id} at {host}:{port}: {cause}"
        ));
        let unread = Unread { writer: chunk.writer, holder: id, is_unreachable };
        self.failure.lock().get_or_insert_with(|| Failure::new(&error, Some(unread)));
        Err(error)
    }

    async fn read(&self, chunk: &Block) -> Result<Bytes, Fault> {
        let (bytes, length) = (self.peers.read(chunk).await?, chunk.end - chunk.start);
        if bytes.len() as u64 != length {
            return Err(Fault::Damaged("the shuffle file is truncated".to_owned()));
        }
        if chunk.checksums.iter().any(|&expected| checksum(&bytes) != expected) {
            return Err(Fault::Damaged("the shuffle file is corrupt".to_owned()));
        }
        (if self.is_local(chunk) { &self.local_bytes } else { &self.remote_bytes })
            .fetch_add(length, Ordering::Relaxed);
        Ok(bytes)
    }
}

fn chunks(block: Block) -> impl Iterator<Item = Block> {
    let Block { writer, peer, start, end, checksums } = block;
    (start..end).step_by(CHUNK_BYTES as usize).enumerate().map(move |(index, start)| Block {
        writer,
        peer: peer.clone(),
        start,
        end: end.min(start + CHUNK_BYTES),
        checksums: checksums.get(index).copied().into_iter().collect(),
    })
}

#[cfg(test)]
mod tests {
    use futures::TryStreamExt;

    use super::*;
    use crate::shuffle::store;
    use crate::wire::{Moved, Task};

    #[tokio::test]
    async fn a_reader_follows_moves_but_never_back_to_a_former_holder() {
        let (folder, writer) = (tempfile::tempdir().unwrap(), Task::default());
        store(folder.path(), writer, stream::iter([Ok(Bytes::from("rows"))]).boxed()).await.unwrap();
        let peer = |id: &str| Peer { id: id.to_owned(), ..Peer::default() };
        let peers = Arc::new(Peers::new(
            Duration::MAX,
            Default::default(),
            Some(("3".to_owned(), folder.path().to_owned())),
        ));
        ["1", "2"].iter().for_each(|executor| peers.forget(executor));
        let read_from = async |holder| {
            let block =
                Block { writer, peer: peer(holder), start: 0, end: 4, checksums: vec![checksum(b"rows")] };
            Fetcher::new(Arc::clone(&peers)).fetch(vec![block], 1).try_collect::<Vec<_>>().await
        };

        peers.redirect(Moved { writer, from: "1".to_owned(), to: peer("2") });
        assert_eq!(read_from("3").await.unwrap(), ["rows"]);
        assert!(read_from("1").await.unwrap_err().message.contains("executor 2"));
        peers.redirect(Moved { writer, from: "2".to_owned(), to: peer("3") });
        assert_eq!(read_from("1").await.unwrap(), ["rows"]);
    }
}
