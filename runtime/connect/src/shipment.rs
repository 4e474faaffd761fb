//! Packs a session's uploads for its Python workers. They travel inside each plan that calls Python.

use std::path::{Path, PathBuf};
use std::{fs, io};

use firesteel_types::{ErrorKind, Result, SparkError};
use firesteel_workers::{Environment, File};
use parking_lot::Mutex;
use uuid::Uuid;

const MAX_BYTES: u64 = 16 << 20;

#[derive(Default)]
pub struct Shipment(Mutex<State>);

#[derive(Default)]
struct State {
    uploads: Option<PathBuf>,
    packed: Option<Environment>,
}

impl Shipment {
    /// Packing waits until a function needs it.
    pub fn repack_from(&self, uploads: Option<&Path>) {
        *self.0.lock() = State { uploads: uploads.map(Path::to_owned), packed: None };
    }

    pub fn environment(&self) -> Result<Environment> {
        let mut state = self.0.lock();
        let packed = state.packed.take().map_or_else(|| pack(state.uploads.as_deref()), Ok)?;
        Ok(state.packed.insert(packed).clone())
    }
}

/// Files, modules and unpacked archives end up side by side, where `SparkFiles.get` looks.
fn pack(session: Option<&Path>) -> Result<Environment> {
    let (mut files, mut room) = (Vec::new(), MAX_BYTES);
    let kinds = session
        .into_iter()
        .flat_map(|session| ["files", "pyfiles", "archives"].map(|kind| session.join(kind)));
    kinds
        .filter(|kind| kind.exists())
        .try_for_each(|kind| add(&kind, Path::new(""), &mut files, &mut room))
        .map_err(|error| {
            let message = format!("The session's files cannot go to its Python workers: {error}.");
            SparkError::new(ErrorKind::IllegalArgument, "PLAN_TOO_LARGE", message)
        })?;
    Ok(Environment { id: Uuid::new_v4().to_string(), interpreter: None, files })
}

fn add(folder: &Path, place: &Path, files: &mut Vec<File>, room: &mut u64) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, place) = (entry.path(), place.join(entry.file_name()));
        if entry.file_type()?.is_dir() {
            add(&path, &place, files, room)?;
        } else if entry.file_type()?.is_file() {
            let too_large = || {
                io::Error::other(format!(
                    "they exceed {} MiB. Put large ones in the image or on a volume",
                    MAX_BYTES >> 20
                ))
            };
            *room = room.checked_sub(entry.metadata()?.len()).ok_or_else(too_large)?;
            files.push(File { path: place.to_string_lossy().into_owned(), content: fs::read(path)?.into() });
        } else {
            return Err(io::Error::other(format!("{} is a link", place.display())));
        }
    }
    Ok(())
}
