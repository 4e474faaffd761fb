//! Checksums. Readers decode without validating, so no byte may reach them that its writer did not write.

use std::fs::{File, Metadata, Permissions};
use std::hash::Hasher;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use twox_hash::XxHash64;

use crate::wire::{CHUNK_BYTES, Layout};

/// The last bytes of every Arrow IPC stream.
const END_OF_STREAM: [u8; 8] = [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0];

/// The driver keeps one for every block, so it is short.
pub fn checksum(chunk: &[u8]) -> u32 {
    digest(chunk) as u32
}

fn digest(chunk: &[u8]) -> u64 {
    XxHash64::oneshot(0, chunk)
}

/// Reads back a file that was just written, and makes it read-only. Returns its layout, and a fingerprint of
/// all its partitions. `offsets` is empty if there are no rows.
pub fn seal(path: &Path, offsets: Vec<u64>) -> io::Result<(Layout, u64)> {
    // Checksums would vouch for a file that was cut short before they were taken.
    let truncated = || io::Error::other("a shuffle file was truncated while it was written");
    if !offsets.is_empty() && offsets.first() == offsets.last() {
        return Err(truncated());
    }
    let file = File::open(path)?;
    let (mut checksums, mut fingerprint, mut chunk) = (Vec::new(), XxHash64::with_seed(0), Vec::new());
    for (partition, (&start, &end)) in offsets.iter().zip(offsets.iter().skip(1)).enumerate() {
        checksums.resize(Layout::first_checksum(partition, start), 0);
        fingerprint.write_u64(end - start);
        for position in (start..end).step_by(CHUNK_BYTES as usize) {
            chunk.resize(CHUNK_BYTES.min(end - position) as usize, 0);
            file.read_exact_at(&mut chunk, position)?;
            let digest = digest(&chunk);
            checksums.push(digest as u32);
            fingerprint.write_u64(digest);
        }
        if start < end && !chunk.ends_with(&END_OF_STREAM) {
            return Err(truncated());
        }
    }
    file.set_permissions(read_only(&file.metadata()?))?;
    Ok((Layout { offsets, checksums }, fingerprint.finish()))
}

pub fn read_only(file: &Metadata) -> Permissions {
    let mut permissions = file.permissions();
    permissions.set_readonly(true);
    permissions
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Peer, Task};

    fn sealed(bytes: &[u8], offsets: &[u64]) -> io::Result<(Layout, u64)> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        seal(file.path(), offsets.to_vec())
    }

    fn stream(body: &[u8]) -> Vec<u8> {
        [body, &END_OF_STREAM].concat()
    }

    #[test]
    fn every_block_finds_the_checksums_of_its_own_chunks() {
        let offsets =
            [7, 7, 15, CHUNK_BYTES + 23, CHUNK_BYTES + 23, 2 * CHUNK_BYTES + 23, 2 * CHUNK_BYTES + 39];
        let mut bytes: Vec<u8> = (0..offsets[6]).map(|position| (position % 251) as u8).collect();
        for &end in &offsets[2..] {
            bytes[end as usize - 8..end as usize].copy_from_slice(&END_OF_STREAM);
        }
        let (layout, _) = sealed(&bytes, &offsets).unwrap();
        let blocks: Vec<_> =
            (0..6).filter_map(|at| layout.block(at, Task::default(), &Peer::default())).collect();
        assert_eq!(blocks.len(), 4);
        for block in blocks {
            let chunks = bytes[block.start as usize..block.end as usize].chunks(CHUNK_BYTES as usize);
            assert_eq!(block.checksums, chunks.map(checksum).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_fingerprint_tells_apart_other_bytes_and_other_partitions() {
        let fingerprint = |body, offsets| sealed(&stream(body), offsets).unwrap().1;
        assert_eq!(fingerprint(b"ab", &[0, 10, 10]), fingerprint(b"ab", &[0, 10, 10]));
        assert_ne!(fingerprint(b"ab", &[0, 10, 10]), fingerprint(b"ba", &[0, 10, 10]));
        assert_ne!(fingerprint(b"ab", &[0, 10, 10]), fingerprint(b"ab", &[0, 0, 10]));
    }

    /// The end of an unpartitioned output is the length of its file, so it shrinks with the file.
    #[test]
    fn a_file_that_is_cut_short_before_its_seal_gets_none() {
        let whole = stream(b"some rows");
        assert!(sealed(&whole, &[0, whole.len() as u64]).is_ok());
        for length in 0..whole.len() {
            let error = sealed(&whole[..length], &[0, length as u64]).unwrap_err();
            assert!(error.to_string().contains("truncated"), "{length}: {error}");
            assert!(sealed(&whole[..length], &[0, whole.len() as u64]).is_err());
        }
    }
}
