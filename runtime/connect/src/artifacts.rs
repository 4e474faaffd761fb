//! The files that one session has uploaded, in a folder of its own that goes when the session does.

use std::collections::HashMap;
use std::io::{self, Seek};
use std::path::PathBuf;
use std::sync::Arc;

use firesteel_archive::{Format, Quota, is_plain_name};
use firesteel_types::{ErrorKind, Result, SparkError};
use tempfile::{NamedTempFile, TempDir};
use tokio::io::AsyncWriteExt;
use tonic::Streaming;

use crate::error::{invalid, missing};
use crate::proto::AddArtifactsRequest;
use crate::proto::add_artifacts_request::{ArtifactChunk, Payload};
use crate::proto::add_artifacts_response::ArtifactSummary;
use crate::shipment::Shipment;

const QUOTA: Quota = Quota::new(1 << 30, 100_000);

type Requests = Streaming<AddArtifactsRequest>;

pub struct Artifacts {
    parent: PathBuf,
    folder: Option<TempDir>,
    quota: Quota,
    /// The length and checksum of each, by the name that the client gave.
    stored: HashMap<String, (u64, u32)>,
    shipment: Arc<Shipment>,
}

impl Artifacts {
    pub fn new(parent: PathBuf, shipment: Arc<Shipment>) -> Self {
        Self { parent, folder: None, quota: QUOTA, stored: HashMap::new(), shipment }
    }

    pub fn contains(&self, name: &str) -> bool {
        self.stored.contains_key(name)
    }

    /// Each artifact is stored whole or not at all.
    pub async fn receive(
        &mut self,
        mut payload: Option<Payload>,
        rest: &mut Requests,
    ) -> Result<Vec<ArtifactSummary>> {
        let mut names = Vec::new();
        loop {
            match payload.ok_or_else(|| missing("an artifact"))? {
                Payload::Batch(batch) => {
                    for artifact in batch.artifacts {
                        let chunk = artifact.data.unwrap_or_default();
                        self.add(&artifact.name, chunk.data.len() as u64, chunk, rest).await?;
                        names.push(artifact.name);
                    }
                }
                Payload::BeginChunk(start) => {
                    let length =
                        start.total_bytes.try_into().map_err(|_| invalid("A length is negative."))?;
                    self.add(&start.name, length, start.initial_chunk.unwrap_or_default(), rest).await?;
                    names.push(start.name);
                }
                Payload::Chunk(_) => return Err(invalid("A chunk belongs to no artifact.")),
            }
            let Some(request) = next(rest).await? else { break };
            payload = request.payload;
        }
        Ok(names.into_iter().map(|name| ArtifactSummary { name, is_crc_successful: true }).collect())
    }

    async fn add(
        &mut self,
        name: &str,
        length: u64,
        first: ArtifactChunk,
        rest: &mut Requests,
    ) -> Result<()> {
        let (place, mut quota) = (Place::of(name)?, self.quota);
        let refused = |cause| refusal(name, cause);
        if !self.contains(name) {
            quota.take(length).map_err(refused)?;
        }
        let folder = self.folder().map_err(refused)?;
        let file = NamedTempFile::new_in(&folder).map_err(refused)?;
        let known = self.stored.get(name).copied();
        if known.is_some_and(|(known, _)| known != length) {
            return Err(already_there(name));
        }
        let checksum = write(name, &file, length, first, rest).await?;
        match known {
            None => {}
            Some((_, known)) if known == checksum => return Ok(()),
            Some(_) => return Err(already_there(name)),
        }
        let placed =
            tokio::task::spawn_blocking(move || place.fill(file, folder, &mut quota).map(|()| quota));
        self.quota = placed.await.unwrap_or_else(|panic| Err(panic.into())).map_err(refused)?;
        self.stored.insert(name.to_owned(), (length, checksum));
        self.shipment.repack_from(self.folder.as_ref().map(TempDir::path));
        Ok(())
    }

    fn folder(&mut self) -> io::Result<PathBuf> {
        let folder = match self.folder.take() {
            Some(folder) => folder,
            None => TempDir::with_prefix_in("session-", &self.parent)?,
        };
        Ok(self.folder.insert(folder).path().to_owned())
    }
}

/// Where an artifact goes in its session's folder.
struct Place {
    kind: String,
    name: String,
    /// If this is the folder to unpack it in.
    archive: Option<Format>,
}

impl Place {
    fn of(artifact: &str) -> Result<Self> {
        let (kind, name) = artifact.split_once('/').unwrap_or_default();
        let (name, archive) = match kind {
            "files" | "pyfiles" => (name, None),
            "archives" => {
                name.split_once('#').map_or((name, Some(name)), |(file, folder)| (folder, Some(file)))
            }
            "jars" | "classes" => return Err(SparkError::unsupported("uploading JVM code")),
            "forward_to_fs" => return Err(SparkError::unsupported("`copyFromLocalToFs`")),
            "cache" => return Err(SparkError::unsupported("cached artifacts")),
            _ => return Err(refusal(artifact, "its name must start with files/, pyfiles/ or archives/")),
        };
        if !is_plain_name(name) || !archive.is_none_or(is_plain_name) {
            return Err(refusal(
                artifact,
                "its name must be that of a file, with no folder, in at most 255 bytes",
            ));
        }
        let archive = archive.map(Format::of).transpose().map_err(|cause| refusal(artifact, cause))?;
        Ok(Self { kind: kind.to_owned(), name: name.to_owned(), archive })
    }

    fn fill(self, mut file: NamedTempFile, session: PathBuf, quota: &mut Quota) -> io::Result<()> {
        let folder = session.join(&self.kind);
        std::fs::create_dir_all(&folder)?;
        let path = folder.join(&self.name);
        let Some(archive) = self.archive else { return Ok(file.persist_noclobber(path).map(drop)?) };
        if path.exists() {
            return Err(io::Error::other("another archive has been unpacked under that name"));
        }
        let staging = TempDir::new_in(session)?;
        let unpacked = staging.path().join(&self.name);
        file.rewind()?;
        archive.unpack(file.into_file(), &unpacked, quota)?;
        std::fs::rename(unpacked, path)
    }
}

/// Gives the checksum of the whole.
async fn write(
    name: &str,
    file: &NamedTempFile,
    length: u64,
    mut chunk: ArtifactChunk,
    rest: &mut Requests,
) -> Result<u32> {
    let refused = |cause| refusal(name, cause);
    let mut file = tokio::fs::File::from_std(file.reopen().map_err(refused)?);
    let (mut left, mut whole) = (length, crc32fast::Hasher::new());
    loop {
        if i64::from(crc32fast::hash(&chunk.data)) != chunk.crc {
            return Err(refusal(name, "a chunk does not match its checksum"));
        }
        left = left
            .checked_sub(chunk.data.len() as u64)
            .ok_or_else(|| refusal(name, "it is longer than declared"))?;
        whole.update(&chunk.data);
        file.write_all(&chunk.data).await.map_err(refused)?;
        if left == 0 {
            return file.flush().await.map(|()| whole.finalize()).map_err(refused);
        }
        chunk = match next(rest).await?.and_then(|request| request.payload) {
            Some(Payload::Chunk(chunk)) => chunk,
            _ => return Err(refusal(name, "it is shorter than declared")),
        };
    }
}

pub async fn next(requests: &mut Requests) -> Result<Option<AddArtifactsRequest>> {
    requests
        .message()
        .await
        .map_err(|status| invalid(format_args!("The upload broke off: {}", status.message())))
}

fn refusal(name: &str, cause: impl std::fmt::Display) -> SparkError {
    let name = &name[..name.floor_char_boundary(300)];
    SparkError::new(
        ErrorKind::IllegalArgument,
        "INVALID_ARTIFACT",
        format!("Cannot store {name:?}: {cause}."),
    )
}

fn already_there(name: &str) -> SparkError {
    let message = format!("The session has an artifact {name:?} already, with other contents.");
    SparkError::new(ErrorKind::Runtime, "ARTIFACT_ALREADY_EXISTS", message)
}
