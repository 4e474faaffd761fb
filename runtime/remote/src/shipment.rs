//! Carries local files to an application's pods, in ConfigMaps that the application owns.
//!
//! A file that fits in one is mounted as itself, which any image can read. A larger one is mounted as
//! `NAME.parts/00`, `01` and so on, and Firesteel's driver joins them.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::ConfigMap;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use serde_json::{Value, json};

const VOLUME: &str = "firesteel-shipped";
const FOLDER: &str = "/opt/spark/shipped";
const KEY: &str = "bytes";
const PART_BYTES: usize = 1 << 20;
/// All of it is kept in etcd for as long as the application is.
const MAX_BYTES: usize = 16 << 20;
const MAX_FILES: usize = 64;

pub(crate) struct Shipment {
    application: String,
    names: Vec<String>,
    /// Each with its path in the volume.
    parts: Vec<(String, ConfigMap)>,
    bytes: usize,
}

impl Shipment {
    pub fn new(application: &str) -> Self {
        Self { application: application.to_owned(), names: Vec::new(), parts: Vec::new(), bytes: 0 }
    }

    /// Gives the location at which the pods find the file. One that is not on this machine is theirs to fetch.
    pub fn add(&mut self, location: &str) -> Result<String> {
        let path = match location.split_once(':') {
            Some(("file", path)) => path.strip_prefix("//").unwrap_or(path),
            Some((scheme, rest)) if scheme == "local" || rest.starts_with("//") => {
                return Ok(location.to_owned());
            }
            _ => location,
        };
        let (path, alias) =
            path.split_at(path.rfind('#').filter(|_| !Path::new(path).exists()).unwrap_or(path.len()));
        let name = self.load(Path::new(path)).with_context(|| path.to_owned())?;
        Ok(format!("local://{FOLDER}/{name}{alias}"))
    }

    fn load(&mut self, path: &Path) -> Result<String> {
        ensure!(!path.is_dir(), "a folder cannot be shipped: put it in a zip file");
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        ensure!(!self.names.contains(&name), "another file of this name is shipped too");
        ensure!(
            self.names.len() < MAX_FILES,
            "at most {MAX_FILES} files can be shipped: put some in a zip file"
        );
        let mut bytes = Vec::new();
        File::open(path)?.take((MAX_BYTES - self.bytes) as u64 + 1).read_to_end(&mut bytes)?;
        self.bytes += bytes.len();
        ensure!(
            self.bytes <= MAX_BYTES,
            "the local files come to more than the limit of {} MiB: put large ones in the image or on a volume",
            MAX_BYTES >> 20
        );
        if bytes.len() <= PART_BYTES {
            self.add_part(name.clone(), &bytes);
        } else {
            for (index, part) in bytes.chunks(PART_BYTES).enumerate() {
                self.add_part(format!("{name}.parts/{index:02}"), part);
            }
        }
        self.names.push(name.clone());
        Ok(name)
    }

    fn add_part(&mut self, path: String, bytes: &[u8]) {
        let name = Some(format!("{}-file-{}", self.application, self.parts.len()));
        let part = ConfigMap {
            metadata: ObjectMeta { name, ..ObjectMeta::default() },
            immutable: Some(true),
            binary_data: Some([(KEY.to_owned(), ByteString(bytes.to_vec()))].into()),
            data: None,
        };
        self.parts.push((path, part));
    }

    pub fn volume(&self) -> Option<Value> {
        let source = |(path, part): &(String, ConfigMap)| json!({ "configMap": { "name": part.metadata.name, "items": [{ "key": KEY, "path": path }] } });
        let sources = Vec::from_iter(self.parts.iter().map(source));
        (!sources.is_empty()).then(|| json!({ "name": VOLUME, "projected": { "sources": sources } }))
    }

    pub fn mount(&self) -> Option<Value> {
        (!self.parts.is_empty()).then(|| json!({ "name": VOLUME, "mountPath": FOLDER, "readOnly": true }))
    }

    pub fn into_parts(self) -> Vec<ConfigMap> {
        self.parts.into_iter().map(|(_, part)| part).collect()
    }
}

/// If the file at `path` was shipped in parts, joins them under `scratch` and gives the whole.
pub fn join_parts(path: &Path, scratch: &Path) -> io::Result<Option<PathBuf>> {
    let (parts, Some(name)) = (path.with_added_extension("parts"), path.file_name()) else { return Ok(None) };
    if path.parent() != Some(Path::new(FOLDER)) || !parts.is_dir() {
        return Ok(None);
    }
    let whole = scratch.join("shipped").join(name);
    fs::create_dir_all(scratch.join("shipped"))?;
    let mut file = File::create(&whole)?;
    for index in 0..fs::read_dir(&parts)?.count() {
        io::copy(&mut File::open(parts.join(format!("{index:02}")))?, &mut file)?;
    }
    Ok(Some(whole))
}
