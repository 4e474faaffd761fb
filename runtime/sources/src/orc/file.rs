//! Opens an ORC file in a store.

use std::error::Error;
use std::io::{self, Read};
use std::panic::AssertUnwindSafe;

use arrow::datatypes::Fields;
use bytes::Bytes;
use datafusion::physical_plan::metrics::Count;
use firesteel_types::{Result, SparkError};
use futures::FutureExt;
use futures::future::{BoxFuture, ready};
use memchr::memmem;
use orc_rust::compression::Decompressor;
use orc_rust::reader::AsyncChunkReader;
use orc_rust::{ArrowReaderBuilder, TimestampPrecision};
use prost::Message;

use crate::report::unreadable;
use crate::scan::Split;
use crate::stores::Store;

/// Spark stores these as integers, with an attribute that `orc-rust` does not show.
const DISGUISED: [&str; 4] = ["timestamp_ntz", "interval", "time(", "variant"];
const ATTRIBUTE: &[u8] = b"spark.sql.catalyst.type";
const MAX_POSTSCRIPT_BYTES: u64 = 256;

pub struct OrcFile {
    pub name: String,
    pub reader: ArrowReaderBuilder<Chunks>,
}

#[derive(Clone)]
pub struct Chunks {
    store: Store,
    split: Split,
    bytes_read: Count,
}

#[derive(Message)]
struct Postscript {
    #[prost(uint64, tag = "1")]
    footer_length: u64,
}

impl OrcFile {
    pub async fn open(store: &Store, split: &Split, bytes_read: Count) -> Result<Self> {
        let name = store.name(&split.path()?);
        let mut chunks = Chunks { store: store.clone(), split: split.clone(), bytes_read };
        let open = async {
            let reader = ArrowReaderBuilder::try_new_async(chunks.clone())
                .await
                .map_err(|error| failure(&name, &error))?;
            let mut footer = Vec::new();
            let packed = chunks.footer().await.map_err(|error| failure(&name, &error))?;
            let mut unpacked = Decompressor::new(packed, reader.file_metadata().compression(), Vec::new());
            unpacked.read_to_end(&mut footer).map_err(|error| failure(&name, &error))?;
            match disguised_type(&footer) {
                Some(own) => Err(SparkError::unsupported(format_args!("the type `{own}` in ORC ({name})"))),
                None => Ok(reader.with_timestamp_precision(TimestampPrecision::Microsecond)),
            }
        };
        let reader = AssertUnwindSafe(open).catch_unwind().await.map_err(|_| crashed(&name))??;
        Ok(Self { name, reader })
    }

    pub fn fields(&self) -> Fields {
        self.reader.schema().fields().clone()
    }
}

/// In protobuf, the attribute's value follows its name after a tag and a length.
fn disguised_type(footer: &[u8]) -> Option<&'static str> {
    let mut values =
        memmem::find_iter(footer, ATTRIBUTE).filter_map(|at| footer.get(at + ATTRIBUTE.len() + 2..));
    let found =
        values.find_map(|value| DISGUISED.into_iter().find(|name| value.starts_with(name.as_bytes())));
    found.map(|name| name.trim_end_matches('('))
}

/// The store's own error, if it was the cause.
pub fn failure(file: &str, error: &(dyn Error + 'static)) -> SparkError {
    let ours = std::iter::successors(Some(error), |&error| error.source())
        .find_map(|error| error.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref::<SparkError>());
    ours.cloned()
        .unwrap_or_else(|| unreadable("NO_HINT", file, format_args!("It is damaged or not ORC: {error}")))
}

/// The library panics on some kinds of damage.
pub fn crashed(file: &str) -> SparkError {
    unreadable("NO_HINT", file, "It is damaged or not ORC.")
}

impl Chunks {
    async fn footer(&mut self) -> io::Result<Bytes> {
        let (size, tail_length) = (self.split.file_size, self.split.file_size.min(MAX_POSTSCRIPT_BYTES));
        let tail = self.get_bytes(size - tail_length, tail_length).await?;
        let (length, rest) = tail.split_last().ok_or(io::ErrorKind::UnexpectedEof)?;
        let Postscript { footer_length } =
            Postscript::decode(&rest[rest.len().saturating_sub(usize::from(*length))..])?;
        self.get_bytes(
            size.saturating_sub(footer_length.saturating_add(u64::from(*length) + 1)),
            footer_length,
        )
        .await
    }
}

impl AsyncChunkReader for Chunks {
    fn len(&mut self) -> BoxFuture<'_, io::Result<u64>> {
        ready(Ok(self.split.file_size)).boxed()
    }

    fn get_bytes(&mut self, start: u64, length: u64) -> BoxFuture<'_, io::Result<Bytes>> {
        let fetch = async move {
            match start.checked_add(length).filter(|end| *end <= self.split.file_size) {
                None => Err(io::ErrorKind::UnexpectedEof.into()),
                Some(_) if length == 0 => Ok(Bytes::new()),
                Some(end) => {
                    let bytes = self.split.fetch(&self.store, start..end).await.map_err(io::Error::other)?;
                    self.bytes_read.add(bytes.len());
                    Ok(bytes)
                }
            }
        };
        fetch.boxed()
    }
}
