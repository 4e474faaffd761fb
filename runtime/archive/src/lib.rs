//! Unpacks zip and tar archives. Nothing is written outside the given folder, or past a quota.

use std::cell::Cell;
use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, BufReader, Read};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};

use flate2::read::{DeflateDecoder, MultiGzDecoder};
use rawzip::{CompressionMethod, RECOMMENDED_BUFFER_SIZE, ZipArchive};

const MAX_DEPTH: usize = 100;
/// The most that one entry's name and attributes may take in a tar archive, whose reader holds them in memory.
const MAX_HEADER_BYTES: u64 = 1 << 20;

/// How much may yet be written.
#[derive(Clone, Copy, Debug)]
pub struct Quota {
    bytes: u64,
    files: u64,
    limits: (u64, u64),
}

impl Quota {
    pub const fn new(bytes: u64, files: u64) -> Self {
        Self { bytes, files, limits: (bytes, files) }
    }

    /// Charges for one file.
    pub fn take(&mut self, bytes: u64) -> io::Result<()> {
        let (most_bytes, most_files) = self.limits;
        let left = self.bytes.checked_sub(bytes).zip(self.files.checked_sub(1));
        (self.bytes, self.files) = left.ok_or_else(|| {
            refusal(format!("the limit is {} MiB in {most_files} files, once unpacked", most_bytes >> 20))
        })?;
        Ok(())
    }
}

/// Whether `name` can only mean an entry of a folder itself.
pub fn is_plain_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && name.len() <= 255 && !name.contains(['/', '\\', '\0'])
}

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Zip,
    Tar,
    TarGz,
}

impl Format {
    /// The ending of a name tells, as it does in Spark.
    pub fn of(name: &str) -> io::Result<Self> {
        let name = name.to_ascii_lowercase();
        let endings = [
            (".zip", Self::Zip),
            (".jar", Self::Zip),
            (".tar", Self::Tar),
            (".tar.gz", Self::TarGz),
            (".tgz", Self::TarGz),
        ];
        let format =
            endings.into_iter().find_map(|(ending, format)| name.ends_with(ending).then_some(format));
        format.ok_or_else(|| refusal("an archive's name must end in .zip, .jar, .tar, .tar.gz or .tgz"))
    }

    /// Fills the new folder `into`.
    pub fn unpack(self, archive: File, into: &Path, quota: &mut Quota) -> io::Result<()> {
        fs::create_dir(into)?;
        match self {
            Self::Zip => unzip(archive, into, quota),
            Self::Tar => untar(BufReader::new(archive), into, quota),
            Self::TarGz => untar(MultiGzDecoder::new(archive), into, quota),
        }
    }
}

/// Links are kept, since a packed Python environment has them. Nothing is written through one that leads outside.
fn untar(bytes: impl Read, into: &Path, quota: &mut Quota) -> io::Result<()> {
    let allowance = Cell::new(MAX_HEADER_BYTES);
    let mut archive = tar::Archive::new(Rationed { bytes, allowance: &allowance });
    for entry in archive.entries()? {
        let mut entry = entry?;
        let path = inside(into, &entry.path()?)?;
        quota.take(entry.size())?;
        allowance.set(entry.size() + MAX_HEADER_BYTES);
        entry.unpack_in(into)?;
        // Whatever its mode in the archive, a folder must take the entries that follow, and be deleted in the end.
        if entry.header().entry_type().is_dir() && path.symlink_metadata()?.is_dir() {
            fs::set_permissions(path, Permissions::from_mode(0o755))?;
        }
        io::copy(&mut entry, &mut io::sink())?;
        allowance.set(MAX_HEADER_BYTES);
    }
    Ok(())
}

/// A link becomes a file that holds its target, as with Java's and Python's readers.
fn unzip(file: File, into: &Path, quota: &mut Quota) -> io::Result<()> {
    let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
    let archive = ZipArchive::from_file(file, &mut buffer).map_err(refusal)?;
    let mut entries = archive.entries(&mut buffer);
    while let Some(header) = entries.next_entry().map_err(refusal)? {
        let name = std::str::from_utf8(header.file_path().as_ref()).map(|name| name.replace('\\', "/"));
        let name = name.map_err(|_| refusal("the name of an entry is not in UTF-8"))?;
        let (path, size) = (inside(into, Path::new(&name))?, header.uncompressed_size_hint());
        quota.take(size)?;
        if name.ends_with('/') {
            fs::create_dir_all(path)?;
            continue;
        }
        let entry = archive.get_entry(header.wayfinder()).map_err(refusal)?;
        let bytes: Box<dyn Read> = match header.compression_method() {
            CompressionMethod::STORE => Box::new(entry.reader()),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry.reader())),
            _ => return Err(refusal(format!("{name:?} is compressed with something other than Deflate"))),
        };
        fs::create_dir_all(path.parent().unwrap_or(into))?;
        let mode = 0o644 | header.mode().permissions() & 0o111;
        let mut file = OpenOptions::new().write(true).create(true).truncate(true).mode(mode).open(path)?;
        // One byte more than it declares is enough to fail the check of its length.
        io::copy(&mut entry.verifying_reader(bytes.take(size + 1)), &mut file)?;
    }
    Ok(())
}

fn inside(folder: &Path, entry: &Path) -> io::Result<PathBuf> {
    if !entry.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
        return Err(refusal(format!("the entry {entry:?} lies outside the archive's folder")));
    }
    if entry.components().count() > MAX_DEPTH {
        return Err(refusal(format!("an entry is more than {MAX_DEPTH} folders deep")));
    }
    Ok(folder.join(entry))
}

fn refusal(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

struct Rationed<'a, R> {
    bytes: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        let left = self.allowance.get().checked_sub(count as u64);
        self.allowance.set(left.ok_or_else(|| refusal("an entry's header is larger than 1 MiB"))?);
        Ok(count)
    }
}
