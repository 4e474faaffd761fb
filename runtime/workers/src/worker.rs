//! A Python process, and the frames that pass over its standard input and output: a letter, a length of four
//! bytes and the content.

use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;
use std::{env, io};

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use firesteel_types::{ErrorKind, Result, SparkError};
use serde_json::json;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader, BufWriter};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use uuid::Uuid;

use crate::{Attempt, Environment, PythonFunction};

pub enum Reply {
    /// It wants the next batch.
    Next,
    Rows(RecordBatch),
    Done,
}

/// The user's code failed. As in Spark, its task may be tried again.
pub fn failure(message: impl Into<String>) -> SparkError {
    SparkError::new(ErrorKind::External, "PYTHON_EXCEPTION", message)
}

pub fn default_interpreter() -> PathBuf {
    beside_this_binary().unwrap_or_else(|| "python3".into())
}

/// pip puts both in a virtual environment's `bin`, which need not be on the `PATH`. A link to the binary
/// may lead into that folder, as pipx's does, or out of it.
fn beside_this_binary() -> Option<PathBuf> {
    let resolved = env::current_exe().and_then(std::fs::canonicalize).ok();
    let as_typed = env::args_os().next().map(PathBuf::from).filter(|path| path.components().count() > 1);
    let neighbours = resolved.into_iter().chain(as_typed).map(|binary| binary.with_file_name("python3"));
    neighbours.filter_map(|python| std::path::absolute(python).ok()).find(|python| python.is_file())
}

/// Dropping it ends the process.
pub struct Worker {
    pub environment: String,
    process: Child,
    to: BufWriter<ChildStdin>,
    from: BufReader<ChildStdout>,
    /// Holds the session's files.
    _folder: Option<TempDir>,
}

impl Worker {
    pub async fn start(environment: &Environment) -> Result<Self> {
        let chosen = environment.interpreter.clone().or_else(|| env::var("PYSPARK_PYTHON").ok());
        let python =
            chosen.filter(|python| !python.is_empty()).map_or_else(default_interpreter, PathBuf::from);
        let start = async {
            let folder = lay_out(environment).await?;
            let mut process = Command::new(&python)
                .args(["-m", "firesteel.worker"])
                .args(folder.as_ref().map(TempDir::path))
                // As in Spark, so that all workers hash a string alike.
                .env("PYTHONHASHSEED", env::var("PYTHONHASHSEED").as_deref().unwrap_or("0"))
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .kill_on_drop(true)
                .spawn()?;
            let (to, from) =
                process.stdin.take().zip(process.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
            let (to, from) = (BufWriter::new(to), BufReader::new(from));
            Ok(Self { environment: environment.id.clone(), process, to, from, _folder: folder })
        };
        start.await.map_err(|error: io::Error| {
            let python = python.display();
            SparkError::external(format!(
                "Cannot start a worker with {python}: {error}. PYSPARK_PYTHON names the Python to use."
            ))
        })
    }

    pub fn is_alive(&mut self) -> bool {
        matches!(self.process.try_wait(), Ok(None))
    }

    pub async fn begin(
        &mut self,
        function: &PythonFunction,
        names: &[String],
        results: Schema,
        (partition, attempt): (usize, Attempt),
    ) -> Result<()> {
        let task = json!({
            "kind": function.kind,
            "python_version": function.python_version,
            "time_zone": function.time_zone,
            "names": names,
            "partition": partition,
            "stage": attempt.stage,
            "attempt": attempt.number,
            "unique_id": Uuid::new_v4().as_u64_pair().0 >> 1,
        });
        self.write(b'T', task.to_string().as_bytes()).await?;
        self.write(b'F', &function.pickle).await?;
        self.send(Some(RecordBatch::new_empty(Arc::new(results)))).await
    }

    /// The next batch, or the end of them.
    pub async fn send(&mut self, batch: Option<RecordBatch>) -> Result<()> {
        let Some(batch) = batch else { return self.write(b'E', &[]).await };
        let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref())?;
        writer.write(&batch)?;
        self.write(b'B', &writer.into_inner()?).await
    }

    pub async fn receive(&mut self) -> Result<Reply> {
        let read = async {
            let (letter, length) = (self.from.read_u8().await?, self.from.read_u32().await?);
            // Grown as it arrives, in case the length is something that a start-up script printed.
            let mut content = Vec::new();
            (&mut self.from)
                .take(if b"NBDX".contains(&letter) { length.into() } else { 0 })
                .read_to_end(&mut content)
                .await?;
            io::Result::Ok((letter, content))
        };
        match read.await {
            Ok((b'N', _)) => Ok(Reply::Next),
            Ok((b'D', _)) => Ok(Reply::Done),
            Ok((b'X', traceback)) => Err(failure(String::from_utf8_lossy(&traceback))),
            Ok((b'B', rows))
                if let Ok(Some(Ok(batch))) =
                    StreamReader::try_new(&rows[..], None).map(|mut batches| batches.next()) =>
            {
                Ok(Reply::Rows(batch))
            }
            _ => Err(self.crashed().await),
        }
    }

    async fn write(&mut self, letter: u8, content: &[u8]) -> Result<()> {
        let length = u32::try_from(content.len())
            .map_err(|_| failure("A batch or a group for Python exceeds 4 GiB."))?;
        let write = async {
            self.to.write_u8(letter).await?;
            self.to.write_u32(length).await?;
            self.to.write_all(content).await?;
            self.to.flush().await
        };
        match write.await {
            Ok(()) => Ok(()),
            Err(_) => Err(self.crashed().await),
        }
    }

    async fn crashed(&mut self) -> SparkError {
        let how = match tokio::time::timeout(Duration::from_secs(1), self.process.wait()).await {
            Ok(Ok(status)) => format!("ended unexpectedly ({status})"),
            _ => "wrote something other than its results".to_owned(),
        };
        let message =
            format!("A Python worker {how}. The log of its executor, or of the driver, may say why.");
        SparkError::new(ErrorKind::External, "PYTHON_WORKER_EXITED_UNEXPECTEDLY", message)
    }
}

async fn lay_out(environment: &Environment) -> io::Result<Option<TempDir>> {
    if environment.files.is_empty() {
        return Ok(None);
    }
    let local = env::var("SPARK_LOCAL_DIRS").unwrap_or_default();
    let parent = local.split(',').find(|folder| !folder.is_empty()).map_or_else(env::temp_dir, PathBuf::from);
    let folder = TempDir::with_prefix_in("firesteel-worker-", parent)?;
    for file in &environment.files {
        let path = folder.path().join(&file.path);
        tokio::fs::create_dir_all(path.parent().unwrap_or(folder.path())).await?;
        tokio::fs::write(path, &file.content).await?;
    }
    Ok(Some(folder))
}
