//! Packs a session's uploads for its Python workers. They travel inside each plan that calls Python.

use std::path::Path;
use std::{fs, io};

use firesteel_types::{ErrorKind, Result, SparkError};
use firesteel_workers::{Environment, File};
use uuid::Uuid;

const MAX_BYTES: u64 = 16 << 20;

/// Files, modules and unpacked archives end up side by side, where `SparkFiles.get` looks.
pub fn pack(session: Option<&Path>) -> Result<Environment> {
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
