//! A program's files that live in a store or on the web.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use firesteel_archive::is_plain_name;
use firesteel_conf::SparkConf;
use parking_lot::Mutex;
use tempfile::TempDir;
use tokio::runtime::Handle;

static FOLDERS: Mutex<Vec<TempDir>> = Mutex::new(Vec::new());

/// The last part of a path or a URL, without a web address's query.
pub fn file_name(location: &str) -> &str {
    let path = if location.starts_with("http") && location.contains("://") {
        location.split('?').next()
    } else {
        None
    };
    path.unwrap_or(location).rsplit('/').next().unwrap_or_default()
}

/// The file stays in `scratch` until [`remove_downloads`].
pub fn download(url: &str, conf: &SparkConf, scratch: &Path) -> Result<PathBuf> {
    let name = file_name(url);
    ensure!(is_plain_name(name) && url.matches('/').count() > 2, "a URL must end in the name of a file");
    let folder = tempfile::Builder::new()
        .prefix("firesteel-download-")
        .tempdir_in(scratch)
        .context("cannot make a scratch folder")?;
    let path = folder.path().join(name);
    let fetch = firesteel_sources::download(
        url,
        conf,
        File::create(&path).with_context(|| path.display().to_string())?,
    );
    let outcome = tokio::task::block_in_place(|| Handle::current().block_on(fetch));
    outcome.map_err(|error| anyhow!("cannot fetch {name}: {}", error.message))?;
    FOLDERS.lock().push(folder);
    Ok(path)
}

pub fn remove_downloads() {
    FOLDERS.lock().clear();
}
