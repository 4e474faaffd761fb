//! Finds a program's files, and tells their language.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use firesteel_conf::SparkConf;
use firesteel_remote::shipment;

use super::download::{download, file_name};
use crate::shell::Script;

/// Where relative paths start.
#[derive(Clone, Copy)]
pub enum Locator<'a> {
    WorkingFolder,
    /// The working folder of a driver's pod, to which files may have been shipped.
    Pod,
    BesideManifest(&'a Path),
}

impl Locator<'_> {
    /// `location` is a path, or a URL.
    pub fn find(self, location: &str, conf: &SparkConf) -> Result<PathBuf> {
        let (scheme, path) = match location.split_once(':') {
            Some((scheme @ ("file" | "local"), path)) => (scheme, path.strip_prefix("//").unwrap_or(path)),
            Some((_, rest)) if rest.starts_with("//") => return download(location, conf, &pod_scratch()),
            _ => ("", location),
        };
        let folder = match self {
            Self::WorkingFolder | Self::Pod => Path::new(""),
            Self::BesideManifest(manifest) => manifest.parent().unwrap_or(manifest),
        };
        let path = folder.join(path);
        if exists(&path)? {
            return Ok(std::path::absolute(path)?);
        }
        if let Some(whole) =
            shipment::join_parts(&path, &pod_scratch()).with_context(|| path.display().to_string())?
        {
            return Ok(whole);
        }
        // `local:` means "in the image", and an image's sources usually lie beside the manifest.
        if let (Self::BesideManifest(_), "local", Some(name)) = (self, scheme, path.file_name()) {
            let beside = folder.join(name);
            ensure!(exists(&beside)?, "{}: no such file, nor is there {}", path.display(), beside.display());
            return Ok(std::path::absolute(beside)?);
        }
        bail!("{}: no such file", path.display())
    }
}

fn pod_scratch() -> PathBuf {
    let folders = env::var("SPARK_LOCAL_DIRS").unwrap_or_default();
    folders.split(',').find(|folder| !folder.is_empty()).map_or_else(env::temp_dir, PathBuf::from)
}

fn exists(path: &Path) -> Result<bool> {
    path.try_exists().with_context(|| path.display().to_string())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Language {
    Python,
    Sql,
}

impl Language {
    fn of(file: &str) -> Result<Self> {
        let file = Path::new(file);
        let ending = file.extension().unwrap_or_default().to_ascii_lowercase();
        match ending.to_str() {
            Some("py") => Ok(Self::Python),
            Some("sql") => Ok(Self::Sql),
            Some("jar") => bail!("Scala and Java programs are not supported: they need Apache Spark"),
            Some("r") => bail!("R programs are not supported: they need Apache Spark"),
            _ => bail!(
                "{}: a program's name must end in .py or .sql",
                file.file_name().unwrap_or_default().display()
            ),
        }
    }
}

pub struct Source {
    pub(super) language: Language,
    path: PathBuf,
    /// An inline program's text. Its `path` is then only a name.
    text: Option<String>,
}

impl Source {
    pub fn file(location: &str, locator: Locator<'_>, conf: &SparkConf) -> Result<Self> {
        let language = Language::of(file_name(location))?;
        let path = locator.find(location, conf)?;
        ensure!(!path.is_dir(), "{}: this is a directory, not a file", path.display());
        Ok(Self { language, path, text: None })
    }

    pub fn inline(file_name: &str, text: String) -> Result<Self> {
        Ok(Self { language: Language::of(file_name)?, path: file_name.into(), text: Some(text) })
    }

    pub fn file_name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(super) fn into_script(self) -> Result<Script> {
        match self.text {
            Some(text) => Ok(Script { origin: Some(self.path), text }),
            None => Script::read(&self.path),
        }
    }

    /// An inline program is saved in `folder`.
    pub(super) fn to_file(&self, folder: &Path) -> Result<PathBuf> {
        let Some(text) = &self.text else { return Ok(self.path.clone()) };
        let path = folder.join(&self.path);
        std::fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }
}
