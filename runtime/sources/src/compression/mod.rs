//! The codecs of text files. Spark knows them by a file's name alone.

mod blocks;

use std::io::{self, Write};

use bytes::Bytes;
use bzip2::write::BzEncoder;
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::error::DataFusionError;
use firesteel_types::{Result, SparkError};
use flate2::write::{GzEncoder, ZlibEncoder};
use flate2::{Decompress, FlushDecompress, Status};
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};

use self::blocks::Blocks;
use crate::report::unknown_codec;

const INFLATED_BYTES: usize = 1 << 20;

type Chunks = BoxStream<'static, Result<Bytes, DataFusionError>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Codec {
    Gzip,
    Bzip2,
    Zstd,
    Deflate,
    Blocks(Blocks),
}

/// Each with its name and the ending of its files.
const CODECS: [(Codec, &str, &str); 6] = [
    (Codec::Gzip, "gzip", "gz"),
    (Codec::Bzip2, "bzip2", "bz2"),
    (Codec::Zstd, "zstd", "zst"),
    (Codec::Deflate, "deflate", "deflate"),
    (Codec::Blocks(Blocks::Snappy), "snappy", "snappy"),
    (Codec::Blocks(Blocks::Lz4), "lz4", "lz4"),
];

impl Codec {
    pub fn named(name: &str) -> Result<Option<Self>> {
        let lower = name.to_lowercase();
        let short = lower.trim_start_matches("org.apache.hadoop.io.compress.").trim_end_matches("codec");
        match CODECS.iter().find(|(_, own, _)| *own == short) {
            None if !["none", "uncompressed"].contains(&short) => {
                Err(unknown_codec(name, "none, gzip, bzip2, zstd, deflate, snappy, lz4"))
            }
            found => Ok(found.map(|(codec, ..)| *codec)),
        }
    }

    pub fn of_file(path: &str) -> Result<Option<Self>> {
        let ending = path.rsplit_once('.').map(|(_, ending)| ending.to_lowercase()).unwrap_or_default();
        if ["lzo", "xz", "zip", "tar", "tgz", "7z"].contains(&ending.as_str()) {
            return Err(SparkError::unsupported(format_args!("reading `.{ending}` files (/{path})")));
        }
        Ok(CODECS
            .iter()
            .find(|(_, name, own)| *own == ending || ["gzip", "zstd"].contains(name) && *name == ending)
            .map(|(codec, ..)| *codec))
    }

    pub fn ending(self) -> &'static str {
        CODECS.iter().find(|(codec, ..)| *codec == self).map_or("", |(.., ending)| ending)
    }

    pub fn unpack(self, chunks: Chunks) -> Result<Chunks> {
        Ok(match self {
            Self::Gzip => FileCompressionType::GZIP.convert_stream(chunks)?,
            Self::Bzip2 => FileCompressionType::BZIP2.convert_stream(chunks)?,
            Self::Zstd => FileCompressionType::ZSTD.convert_stream(chunks)?,
            Self::Deflate => inflate(chunks),
            Self::Blocks(blocks) => blocks.unpack(chunks),
        })
    }
}

fn inflate(chunks: Chunks) -> Chunks {
    let next = async |(mut chunks, mut held, state): (Chunks, Bytes, Option<Decompress>)| {
        if held.is_empty() {
            held = chunks.try_next().await?.unwrap_or_default();
        }
        let is_over = held.is_empty();
        // Files may have been joined, so another stream can follow.
        let Some(mut state) = state.or_else(|| (!is_over).then(|| Decompress::new(true))) else {
            return Ok(None);
        };
        let (mut plain, before) = (Vec::with_capacity(INFLATED_BYTES), state.total_in());
        let status =
            state.decompress_vec(&held, &mut plain, FlushDecompress::None).map_err(io::Error::from)?;
        if is_over && plain.is_empty() && status != Status::StreamEnd {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let rest = held.slice((state.total_in() - before) as usize..);
        Ok(Some((Bytes::from(plain), (chunks, rest, (status != Status::StreamEnd).then_some(state)))))
    };
    stream::try_unfold((chunks.fuse().boxed(), Bytes::new(), None), next).boxed()
}

pub enum Packer {
    None(Vec<u8>),
    Gzip(GzEncoder<Vec<u8>>),
    Bzip2(BzEncoder<Vec<u8>>),
    Zstd(zstd::Encoder<'static, Vec<u8>>),
    Deflate(ZlibEncoder<Vec<u8>>),
    Blocks(Blocks, Vec<u8>),
}

impl Packer {
    pub fn new(codec: Option<Codec>) -> Result<Self> {
        Ok(match codec {
            None => Self::None(Vec::new()),
            Some(Codec::Gzip) => Self::Gzip(GzEncoder::new(Vec::new(), Default::default())),
            Some(Codec::Bzip2) => Self::Bzip2(BzEncoder::new(Vec::new(), Default::default())),
            Some(Codec::Zstd) => Self::Zstd(zstd::Encoder::new(Vec::new(), 0).map_err(cannot_pack)?),
            Some(Codec::Deflate) => Self::Deflate(ZlibEncoder::new(Vec::new(), Default::default())),
            Some(Codec::Blocks(blocks)) => Self::Blocks(blocks, Vec::new()),
        })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match self {
            Self::None(plain) => plain.write_all(bytes),
            Self::Gzip(packer) => packer.write_all(bytes),
            Self::Bzip2(packer) => packer.write_all(bytes),
            Self::Zstd(packer) => packer.write_all(bytes),
            Self::Deflate(packer) => packer.write_all(bytes),
            Self::Blocks(blocks, packed) => blocks.pack(bytes, packed),
        };
        written.map_err(cannot_pack)
    }

    /// What is ready.
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(match self {
            Self::None(bytes) | Self::Blocks(_, bytes) => bytes,
            Self::Gzip(packer) => packer.get_mut(),
            Self::Bzip2(packer) => packer.get_mut(),
            Self::Zstd(packer) => packer.get_mut(),
            Self::Deflate(packer) => packer.get_mut(),
        })
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        let rest = match self {
            Self::None(bytes) | Self::Blocks(_, bytes) => Ok(bytes),
            Self::Gzip(packer) => packer.finish(),
            Self::Bzip2(packer) => packer.finish(),
            Self::Zstd(packer) => packer.finish(),
            Self::Deflate(packer) => packer.finish(),
        };
        rest.map_err(cannot_pack)
    }
}

fn cannot_pack(error: io::Error) -> SparkError {
    SparkError::external(format!("Cannot compress: {error}"))
}
