//! Hadoop's framing of Snappy and LZ4: each block has its plain size, then pieces that each have their packed size.

use std::io::{self, ErrorKind};

use bytes::{Buf, Bytes, BytesMut};
use datafusion::error::Result;
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};

/// Hadoop's readers have room for 256 KiB.
const BLOCK_BYTES: usize = 128 << 10;
const MAX_BLOCK_BYTES: usize = 64 << 20;

type Chunks = BoxStream<'static, Result<Bytes>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Blocks {
    Snappy,
    Lz4,
}

impl Blocks {
    pub fn pack(self, plain: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        for block in plain.chunks(BLOCK_BYTES) {
            let packed = match self {
                Self::Snappy => snap::raw::Encoder::new().compress_vec(block)?,
                Self::Lz4 => lz4_flex::block::compress(block),
            };
            out.extend(
                [block.len(), packed.len()]
                    .into_iter()
                    .flat_map(|size| (size as u32).to_be_bytes())
                    .chain(packed),
            );
        }
        Ok(())
    }

    pub fn unpack(self, chunks: Chunks) -> Chunks {
        let next = move |mut input: Input| async move {
            let (mut plain, size) =
                (Vec::new(), if input.has_more().await? { input.size().await? } else { return Ok(None) });
            while plain.len() < size {
                let length = input.size().await?;
                plain.extend(self.piece(&input.take(length).await?, size - plain.len())?);
            }
            Ok(Some((Bytes::from(plain), input)))
        };
        stream::try_unfold(Input { chunks: chunks.fuse().boxed(), held: BytesMut::new() }, next).boxed()
    }

    fn piece(self, packed: &[u8], most: usize) -> io::Result<Vec<u8>> {
        let mut plain = vec![0; most];
        let length = match self {
            Self::Snappy => snap::raw::Decoder::new().decompress(packed, &mut plain)?,
            Self::Lz4 => lz4_flex::block::decompress_into(packed, &mut plain).map_err(io::Error::other)?,
        };
        plain.truncate(length);
        Ok(plain)
    }
}

struct Input {
    chunks: Chunks,
    held: BytesMut,
}

impl Input {
    async fn fill(&mut self, length: usize) -> Result<bool> {
        while self.held.len() < length
            && let Some(chunk) = self.chunks.try_next().await?
        {
            self.held.extend_from_slice(&chunk);
        }
        Ok(self.held.len() >= length)
    }

    async fn has_more(&mut self) -> Result<bool> {
        self.fill(1).await
    }

    async fn take(&mut self, length: usize) -> Result<BytesMut> {
        if self.fill(length).await? {
            Ok(self.held.split_to(length))
        } else {
            Err(io::Error::from(ErrorKind::UnexpectedEof).into())
        }
    }

    async fn size(&mut self) -> Result<usize> {
        let size = self.take(4).await?.get_u32() as usize;
        if size <= MAX_BLOCK_BYTES {
            Ok(size)
        } else {
            Err(io::Error::other("it is not in Hadoop's framing").into())
        }
    }
}
