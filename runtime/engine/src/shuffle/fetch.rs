//! Gets the bytes of shuffle blocks, from this executor's disk or from another's Flight service.
//!
//! Blocks travel in small chunks, each read to its end at once. A stream left open by a slow reader
//! would use up its connection's flow-control window, and starve the others on it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use arrow_flight::flight_service_client::FlightServiceClient;
use ballista_core::serde::protobuf;
use ballista_core::serde::scheduler::{Action, ByteRange, ShuffleFileKind, ShuffleLayout};
use bytes::Bytes;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use parking_lot::Mutex;
use prost::Message;
use tokio::runtime::Handle;
use tokio_util::task::AbortOnDropHandle;
use tonic::transport::{Channel, Endpoint};

use super::{data_file, job_name};
use crate::error::root_cause;
use crate::wire::{Block, Failure, Peer};

const CHUNK_BYTES: u64 = 1 << 20;

type FetchError = Box<dyn std::error::Error + Send + Sync>;

/// One process's connections to the executors.
#[derive(Debug)]
pub struct Peers {
    /// Fetches run here, so that they go on while the query threads are busy.
    network: Handle,
    timeout: Duration,
    /// This executor's id and folder. The driver has none.
    own: Option<(String, PathBuf)>,
    channels: Mutex<HashMap<String, Channel>>,
}

impl Peers {
    /// Must be called on the runtime that answers the network.
    pub fn new(timeout: Duration, own: Option<(String, PathBuf)>) -> Self {
        Self { network: Handle::current(), timeout, own, channels: Mutex::default() }
    }

    pub fn forget(&self, executor: &str) {
        self.channels.lock().remove(executor);
    }

    fn channel(&self, peer: &Peer) -> Result<Channel, FetchError> {
        let mut channels = self.channels.lock();
        if let Some(channel) = channels.get(&peer.id) {
            return Ok(channel.clone());
        }
        let Peer { host, port, .. } = peer;
        let is_bare_ipv6 = host.contains(':') && !host.starts_with('[');
        let url =
            if is_bare_ipv6 { format!("http://[{host}]:{port}") } else { format!("http://{host}:{port}") };
        let channel = Endpoint::from_shared(url)?.tcp_nodelay(true).connect_lazy();
        channels.insert(peer.id.clone(), channel.clone());
        Ok(channel)
    }

    async fn download(&self, chunk: &Block) -> Result<Bytes, FetchError> {
        let fetch = Action::FetchPartition {
            job_id: job_name(chunk.writer.attempt),
            stage_id: chunk.writer.stage as usize,
            partition_id: 0,
            host: chunk.peer.host.clone(),
            port: chunk.peer.port.try_into()?,
            file_id: Some(chunk.writer.partition.into()),
            layout: ShuffleLayout::Sort,
            file_kind: ShuffleFileKind::Data,
            byte_ranges: vec![ByteRange { offset: chunk.start, length: chunk.end - chunk.start }],
        };
        let fetch: protobuf::Action = fetch.try_into()?;
        let action = arrow_flight::Action::new("IO_BLOCK_TRANSPORT", fetch.encode_to_vec());
        let replies = FlightServiceClient::new(self.channel(&chunk.peer)?).do_action(action).await?;
        let parts: Vec<Bytes> = replies.into_inner().map_ok(|reply| reply.body).try_collect().await?;
        Ok(match parts.as_slice() {
            [whole] => whole.clone(),
            parts => parts.concat().into(),
        })
    }
}

/// The fetches of one task or one result: counts their bytes, and remembers who failed.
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

    pub fn local_bytes(&self) -> u64 {
        self.local_bytes.load(Ordering::Relaxed)
    }

    pub fn remote_bytes(&self) -> u64 {
        self.remote_bytes.load(Ordering::Relaxed)
    }

    async fn fetch_chunk(self: Arc<Self>, chunk: Block) -> Result<Bytes> {
        self.read(&chunk).await.map_err(|cause| {
            let Peer { id, host, port } = &chunk.peer;
            let cause = root_cause(cause.as_ref());
            let error = SparkError::external(format!(
                "Cannot fetch shuffle data from executor {id} at {host}:{port}: {cause}"
            ));
            self.peers.forget(id);
            self.failure.lock().get_or_insert_with(|| Failure::new(&error, Some(id.clone())));
            error
        })
    }

    async fn read(&self, chunk: &Block) -> Result<Bytes, FetchError> {
        let (start, length) = (chunk.start, chunk.end - chunk.start);
        let (bytes, counter) = match &self.peers.own {
            Some((id, work_dir)) if *id == chunk.peer.id => {
                let path = data_file(work_dir, chunk.writer)?;
                (
                    tokio::task::spawn_blocking(move || read_range(path, start, length)).await??,
                    &self.local_bytes,
                )
            }
            _ => {
                let download = tokio::time::timeout(self.peers.timeout, self.peers.download(chunk));
                (download.await.map_err(|_| "no answer within spark.network.timeout")??, &self.remote_bytes)
            }
        };
        // A file that is cut between two batches would otherwise read as a shorter, valid one.
        if bytes.len() as u64 != length {
            return Err("the shuffle file is truncated".into());
        }
        counter.fetch_add(length, Ordering::Relaxed);
        Ok(bytes)
    }
}

fn chunks(block: Block) -> impl Iterator<Item = Block> {
    let starts = (block.start..block.end).step_by(CHUNK_BYTES as usize);
    starts.map(move |start| Block { start, end: block.end.min(start + CHUNK_BYTES), ..block.clone() })
}

fn read_range(path: PathBuf, start: u64, length: u64) -> std::io::Result<Bytes> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(start))?;
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes.into())
}
