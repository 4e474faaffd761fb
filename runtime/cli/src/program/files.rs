//! `--files` and `--archives`: what a program finds through `SparkFiles.get`.

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use firesteel_archive::{Format, Quota, is_plain_name};
use firesteel_conf::SparkConf;
use tracing::warn;

use super::Locator;

pub(super) const FILES: &str = "spark.files";
pub(super) const ARCHIVES: &str = "spark.archives";
const QUOTA: Quota = Quota::new(8 << 30, 1_000_000);

pub struct Files {
    entries: Vec<Entry>,
    /// As in Spark's cluster mode. Any other working folder is the user's own, and is left alone.
    join_working_folder: bool,
}

struct Entry {
    path: PathBuf,
    name: String,
    archive: Option<Format>,
}

impl Files {
    pub fn find(conf: &SparkConf, locator: Locator<'_>) -> Result<Self> {
        let mut entries: Vec<Entry> = Vec::new();
        for key in [FILES, ARCHIVES] {
            for location in conf.get_list(key) {
                let (location, alias) = location.rsplit_once('#').unwrap_or((location, ""));
                let path = locator.find(location, conf).context(key)?;
                let name = if alias.is_empty() { file_name(&path) } else { alias.to_owned() };
                ensure!(is_plain_name(&name), "{key}: {name:?} must be a name, with no folder");
                ensure!(
                    entries.iter().all(|other| other.name != name),
                    "{key}: two files are named {name:?}"
                );
                let archive = (key == ARCHIVES).then(|| Format::of(&file_name(&path))).transpose();
                entries.push(Entry {
                    archive: archive.with_context(|| path.display().to_string())?,
                    path,
                    name,
                });
            }
        }
        Ok(Self { entries, join_working_folder: matches!(locator, Locator::Pod) })
    }

    pub fn lay_out(&self, folder: &Path) -> Result<()> {
        fs::create_dir(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let mut quota = QUOTA;
        for Entry { path, name, archive } in &self.entries {
            let place = folder.join(name);
            let placed = match archive {
                Some(format) => File::open(path).and_then(|file| format.unpack(file, &place, &mut quota)),
                None => symlink(path, &place),
            };
            placed.with_context(|| path.display().to_string())?;
            if self.join_working_folder
                && let Err(error) = symlink(&place, name)
            {
                warn!("{name} is not in the working folder, but only where SparkFiles.get says: {error}");
            }
        }
        Ok(())
    }

    /// Each as the keyword and the path that `addArtifact` takes, once they are laid out in `folder`.
    pub fn as_artifacts(&self, folder: &Path) -> impl Iterator<Item = (&'static str, String)> {
        self.entries.iter().map(move |Entry { path, name, archive }| match archive {
            Some(_) => ("archive", format!("{}#{name}", path.display())),
            None => ("file", folder.join(name).display().to_string()),
        })
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
