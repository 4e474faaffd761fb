//! One process's way to every shuffle file: its own disk, or another executor's Flight service.

use std::collections::{HashMap, HashSet};
use std::error::Error;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use arrow_flight::flight_service_client::FlightServiceClient;
use ballista_core::serde::protobuf;
use ballista_core::serde::scheduler::{Action, ByteRange, ShuffleFileKind, ShuffleLayout};
use bytes::Bytes;
use firesteel_events::JobId;
use firesteel_transport::{Caller, Security};
use futures::TryStreamExt;
use parking_lot::Mutex;
use prost::Message;
use tokio::runtime::Handle;
use tokio::sync::watch;
use tonic::Status;

use super::{data_file, job_name};
use crate::error::root_cause;
use crate::wire::{Block, Moved, Peer, Task};

type AnyError = Box<dyn Error + Send + Sync>;

/// Why a read failed.
pub enum Fault {
    /// The holder answered, but the file is not as it was written.
    Damaged(String),
    /// The connection failed, and a new one may not.
    Cut(String),
    Gone(&'static str),
}

#[derive(Debug)]
pub struct Peers {
    /// Fetches run here, so that they go on while the query threads are busy.
    pub(super) network: Handle,
    patience: Duration,
    security: Security,
    /// This executor's id and folder. The driver has none.
    own: Option<(String, PathBuf)>,
    channels: Mutex<HashMap<String, Caller>>,
    departed: watch::Sender<HashSet<String>>,
    /// By writer and former holder.
    moved: Mutex<HashMap<(Task, String), Peer>>,
}

impl Peers {
    /// Must be called on the runtime that answers the network.
    pub fn new(network_timeout: Duration, security: Security, own: Option<(String, PathBuf)>) -> Self {
        Self {
            network: Handle::current(),
            // Longer than the driver takes to notice a silent executor, which is the better diagnosis.
            patience: network_timeout.saturating_add(network_timeout / 2),
            security,
            own,
            channels: Mutex::default(),
            departed: watch::Sender::default(),
            moved: Mutex::default(),
        }
    }

    /// Fails every read from the executor, also those that are waiting for it now.
    pub fn forget(&self, executor: &str) {
        self.channels.lock().remove(executor);
        self.departed.send_modify(|departed| _ = departed.insert(executor.to_owned()));
    }

    pub fn redirect(&self, moved: Moved) {
        self.moved.lock().insert((moved.writer, moved.from), moved.to);
    }

    pub fn forget_moves(&self, job: JobId) {
        self.moved.lock().retain(|(writer, _), _| writer.job != job);
    }

    pub(super) fn new_holder(&self, block: &Block) -> Option<Peer> {
        self.moved.lock().get(&(block.writer, block.peer.id.clone())).cloned()
    }

    pub(super) fn own_folder(&self, peer: &Peer) -> Option<&Path> {
        self.own.as_ref().filter(|(id, _)| *id == peer.id).map(|(_, folder)| folder.as_path())
    }

    /// As much of the range as the file has.
    pub(super) async fn read(&self, chunk: &Block) -> Result<Bytes, Fault> {
        if let Some(folder) = self.own_folder(&chunk.peer) {
            let read = read_file(folder, chunk).await;
            return read.map_err(|error| Fault::Damaged(root_cause(error.as_ref())));
        }
        let mut departed = self.departed.subscribe();
        let departure = async { _ = departed.wait_for(|departed| departed.contains(&chunk.peer.id)).await };
        let fault = tokio::select! {
            biased;
            () = departure => Fault::Gone("the executor is gone"),
            download = self.download(chunk) => match download {
                Ok(bytes) => return Ok(bytes),
                Err(error) => match error.downcast_ref::<Status>() {
                    // A status that the other end sent has no cause at this one.
                    Some(status) if status.source().is_none() => return Err(refusal(status)),
                    _ => Fault::Cut(root_cause(error.as_ref())),
                },
            },
            () = tokio::time::sleep(self.patience) => Fault::Gone("no answer within spark.network.timeout"),
        };
        self.channels.lock().remove(&chunk.peer.id);
        Err(fault)
    }

    fn channel(&self, peer: &Peer) -> Result<Caller, AnyError> {
        let mut channels = self.channels.lock();
        if let Some(channel) = channels.get(&peer.id) {
            return Ok(channel.clone());
        }
        let Peer { host, port, .. } = peer;
        let is_bare_ipv6 = host.contains(':') && !host.starts_with('[');
        let address = if is_bare_ipv6 { format!("[{host}]:{port}") } else { format!("{host}:{port}") };
        let channel = self.security.caller(self.security.endpoint(&address)?.connect_lazy());
        channels.insert(peer.id.clone(), channel.clone());
        Ok(channel)
    }

    async fn download(&self, chunk: &Block) -> Result<Bytes, AnyError> {
        let fetch = Action::FetchPartition {
            job_id: job_name(chunk.writer),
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

fn refusal(status: &Status) -> Fault {
    match status.code() {
        tonic::Code::Internal | tonic::Code::OutOfRange => Fault::Damaged(status.message().to_owned()),
        _ => Fault::Cut(status.message().to_owned()),
    }
}

async fn read_file(work_dir: &Path, chunk: &Block) -> Result<Bytes, AnyError> {
    let (path, range) = (data_file(work_dir, chunk.writer)?, chunk.start..chunk.end);
    Ok(tokio::task::spawn_blocking(move || read_range(&path, range)).await??)
}

fn read_range(path: &Path, range: Range<u64>) -> std::io::Result<Bytes> {
    let (mut file, length) = (File::open(path)?, range.end - range.start);
    file.seek(SeekFrom::Start(range.start))?;
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes.into())
}
