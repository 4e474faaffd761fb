//! Checksums. Readers decode without validating, so no byte may reach them that its writer did not write.

use std::fs::File;
use std::hash::Hasher;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use twox_hash::XxHash64;

use crate::wire::{CHUNK_BYTES, Layout};

/// The driver keeps one for every block, so it is short.
pub fn checksum(chunk: &[u8]) -> u32 {
    digest(chunk) as u32
}

fn digest(chunk: &[u8]) -> u64 {
    XxHash64::oneshot(0, chunk)
}

/// Reads back a file that was just written. Returns its layout, and a fingerprint of all its partitions.
pub fn seal(path: &Path, offsets: Vec<u64>) -> io::Result<(Layout, u64)> {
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
    }
    Ok((Layout { offsets, checksums }, fingerprint.finish()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Peer, Task};

    fn sealed(bytes: &[u8], offsets: &[u64]) -> (Layout, u64) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        seal(file.path(), offsets.to_vec()).unwrap()
    }

    #[test]
    fn every_block_finds_the_checksums_of_its_own_chunks() {
        let offsets = [7, 7, 8, CHUNK_BYTES + 9, CHUNK_BYTES + 9, 2 * CHUNK_BYTES + 9, 2 * CHUNK_BYTES + 20];
        let bytes: Vec<u8> = (0..offsets[6]).map(|position| (position % 251) as u8).collect();
        let (layout, _) = sealed(&bytes, &offsets);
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
        let fingerprint = |bytes, offsets| sealed(bytes, offsets).1;
        assert_eq!(fingerprint(b"ab", &[0, 2, 2]), fingerprint(b"ab", &[0, 2, 2]));
        assert_ne!(fingerprint(b"ab", &[0, 2, 2]), fingerprint(b"ba", &[0, 2, 2]));
        assert_ne!(fingerprint(b"ab", &[0, 2, 2]), fingerprint(b"ab", &[0, 0, 2]));
    }
}
