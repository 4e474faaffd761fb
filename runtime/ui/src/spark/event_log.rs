//! Writes `spark.eventLog.dir/<application id>`, on a thread of its own so that a slow disk delays no task.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use firesteel_conf::SparkConf;
use firesteel_events::Event;
use serde_json::Value;
use tracing::warn;

use super::records;
use crate::history::History;
use crate::{About, Millis};

const FOLDER: &str = "spark.eventLog.dir";

pub struct EventLog {
    lines: Sender<String>,
    writer: JoinHandle<()>,
}

impl EventLog {
    /// A log that cannot be written draws a warning: it is not worth an application's answers.
    pub fn open(about: &About, conf: &SparkConf, now: Millis) -> firesteel_conf::Result<Option<Self>> {
        if !conf.is_enabled("spark.eventLog.enabled")? {
            return Ok(None);
        }
        let folder = conf.get_or_default(FOLDER).unwrap_or_default();
        let log = Self::start(folder, &about.id, conf.is_enabled("spark.eventLog.overwrite")?);
        let log =
            log.inspect_err(|error| warn!("no event log is written: {FOLDER} cannot be used: {error}")).ok();
        if let Some(log) = &log {
            records::opening(about, now).into_iter().for_each(|record| log.write(&record));
        }
        Ok(log)
    }

    fn start(folder: &str, application: &str, overwrites: bool) -> io::Result<Self> {
        let folder = folder.strip_prefix("file://").or(folder.strip_prefix("file:")).unwrap_or(folder);
        if let Some((scheme, _)) = folder.split_once("://") {
            return Err(io::Error::other(format!(
                "Firesteel does not support {scheme}:// yet, only local paths"
            )));
        }
        fs::create_dir_all(folder)?;
        let name = application.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        let finished = std::path::absolute(Path::new(folder).join(name))?;
        if !overwrites && finished.exists() {
            let cause = format!("{} exists, and spark.eventLog.overwrite is false", finished.display());
            return Err(io::Error::new(ErrorKind::AlreadyExists, cause));
        }
        let file = File::create(unfinished(&finished))?;
        let (lines, received) = mpsc::channel();
        let writer = thread::Builder::new().name("event-log".to_owned()).spawn(move || {
            if let Err(error) = copy(&received, file, &finished) {
                warn!("the event log {} is incomplete: {error}", finished.display());
            }
        })?;
        Ok(Self { lines, writer })
    }

    pub fn record(&self, event: &Event, task: Option<usize>, history: &History, now: Millis) {
        if let Some(record) = records::of(event, task, history, now) {
            self.write(&record);
        }
    }

    pub fn finish(self, now: Millis) {
        self.write(&records::closing(now));
        drop(self.lines);
        self.writer.join().ok();
    }

    /// The writer has said why, if it has stopped.
    fn write(&self, record: &Value) {
        self.lines.send(format!("{record}\n")).ok();
    }
}

fn unfinished(finished: &Path) -> PathBuf {
    finished.with_extension("inprogress")
}

/// Flushes whenever it has caught up, so that the log of a driver that is killed opens too.
fn copy(lines: &Receiver<String>, file: File, finished: &Path) -> io::Result<()> {
    let mut file = BufWriter::new(file);
    while let Ok(first) = lines.recv() {
        [first].into_iter().chain(lines.try_iter()).try_for_each(|line| file.write_all(line.as_bytes()))?;
        file.flush()?;
    }
    file.get_ref().sync_all()?;
    fs::rename(unfinished(finished), finished)
}
