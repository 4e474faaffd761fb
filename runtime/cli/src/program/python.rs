//! Runs a Python program as a child process, attached to the driver through Spark Connect.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tokio::process::{Child, Command};
use tokio::time::timeout;
use tracing::warn;

use super::{Files, Invocation, Source, interpreter};
use crate::failure::{Failure, Outcome, signal_code};
use crate::signals;
use crate::stops::{Stop, Stops};

/// How long a program has to end after a signal. With clean-up, it fits a pod's default 30 seconds.
const GRACE: Duration = Duration::from_secs(10);
/// How long a program has to act on the terminal's own Ctrl-C before it is sent another.
const ECHO_DELAY: Duration = Duration::from_secs(3);

pub struct Python {
    pub(super) interpreter: PathBuf,
    pub(super) source: Source,
    /// Files and folders to import from.
    pub(super) modules: Vec<PathBuf>,
    pub(super) files: Files,
    pub(super) invocation: Invocation,
}

/// Dropping it kills the program.
pub struct Running {
    python: Python,
    child: Child,
    error_file: PathBuf,
}

impl Running {
    pub async fn finish(mut self, stops: &mut Stops) -> Outcome {
        let status = supervise(&mut self.child, stops).await;
        // Does nothing to a child that has ended.
        let _ = self.child.kill().await;
        self.python.explain(status?, &self.error_file).await
    }
}

impl Python {
    /// `url` is that of Spark Connect.
    pub fn start(self, url: &str, scratch: &Path) -> Result<Running> {
        let error_file = scratch.join("error");
        Ok(Running { child: self.launch(url, &error_file, scratch)?, python: self, error_file })
    }

    /// The child stays in our process group, so that it can read the terminal.
    fn command(&self) -> Command {
        let mut command = Command::new(&self.interpreter);
        // As in Spark. Otherwise `kubectl logs` would show nothing until a buffer filled.
        command
            .env("PYTHONUNBUFFERED", "1")
            .envs(self.invocation.environment.iter().cloned())
            .kill_on_drop(true);
        command
    }

    fn launch(&self, url: &str, error_file: &Path, scratch: &Path) -> Result<Child> {
        let mut command = self.command();
        command.args(["-m", "firesteel.launcher"]).arg(self.source.to_file(scratch)?);
        command.args(&self.invocation.arguments);
        command.env("FIRESTEEL_REMOTE", url).env("FIRESTEEL_ERROR_FILE", error_file);
        let files = scratch.join("files");
        self.files.lay_out(&files)?;
        let modules = self.modules.iter().map(|module| ("pyfile", module.display().to_string()));
        let artifacts = Vec::from_iter(modules.chain(self.files.as_artifacts(&files)));
        command.env("FIRESTEEL_FILES", files).env("FIRESTEEL_ARTIFACTS", serde_json::to_string(&artifacts)?);
        if !self.modules.is_empty() {
            command.env("PYTHONPATH", self.import_path(&scratch.join("modules"))?);
        }
        command.spawn().with_context(|| {
            format!("cannot start {} (PYSPARK_PYTHON names the Python to use)", self.interpreter.display())
        })
    }

    /// Single modules are copied to `folder`, so that their neighbours do not become importable too.
    fn import_path(&self, folder: &Path) -> Result<OsString> {
        fs::create_dir(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let mut path = vec![folder.to_owned()];
        for module in &self.modules {
            match module.file_name().filter(|_| module.extension().is_some_and(|ending| ending == "py")) {
                Some(name) => {
                    fs::copy(module, folder.join(name)).with_context(|| module.display().to_string())?;
                }
                None => path.push(module.clone()),
            }
        }
        let inherited = interpreter::variable("PYTHONPATH", &self.invocation.environment);
        path.extend(inherited.iter().filter(|list| !list.is_empty()).flat_map(env::split_paths));
        env::join_paths(path).context("cannot put --py-files on the PYTHONPATH")
    }

    async fn explain(&self, status: ExitStatus, error_file: &Path) -> Outcome {
        let code = match (status.code(), status.signal()) {
            (Some(0), _) => return Ok(()),
            (Some(code), _) => u8::try_from(code).unwrap_or(1),
            (None, signal) => return Err(killed_by(signal.unwrap_or_default())),
        };
        let exception = fs::read(error_file).unwrap_or_default();
        if !exception.trim_ascii().is_empty() {
            return Err(Failure::known(code, String::from_utf8_lossy(&exception)));
        }
        // Asked only now, since asking first would slow every start.
        Err(match interpreter::missing_package(self.command(), &self.interpreter).await {
            Some(advice) => Failure::new(code, advice),
            None => Failure::known(code, format!("the program exited with code {code}")),
        })
    }
}

async fn supervise(child: &mut Child, stops: &mut Stops) -> Outcome<ExitStatus> {
    let stop = match stops.unless_stopped(child.wait()).await {
        Ok(status) => return Ok(status?),
        Err(stop) => stop,
    };
    let signal = if let Stop::Signal(signal) = stop { signal } else { Signal::SIGTERM };
    // A second signal cuts the wait short.
    let ended = timeout(GRACE, stops.unless_stopped(pass_on(signal, child))).await;
    match (stop, ended) {
        (Stop::Signal(_), Ok(Ok(status))) => Ok(status?),
        (stop, Ok(Ok(_))) => Err(stop.into()),
        (stop, _) => {
            warn!("killing the program, which is still running after {signal}");
            Err(stop.into())
        }
    }
}

async fn pass_on(signal: Signal, child: &mut Child) -> std::io::Result<ExitStatus> {
    // Ctrl-C has reached the program already, and a second one would interrupt its clean-up.
    if signal == Signal::SIGINT
        && signals::is_in_foreground()
        && let Ok(status) = timeout(ECHO_DELAY, child.wait()).await
    {
        return status;
    }
    if let Some(pid) = child.id().and_then(|pid| i32::try_from(pid).ok()) {
        let _ = kill(Pid::from_raw(pid), signal);
    }
    child.wait().await
}

fn killed_by(number: i32) -> Failure {
    let (code, signal) = (signal_code(number), Signal::try_from(number).ok());
    let cause = format!("the program was ended by {}", signal.map_or("a signal", Signal::as_str));
    match signal {
        Some(Signal::SIGINT | Signal::SIGTERM | Signal::SIGHUP) => Failure::known(code, cause),
        Some(Signal::SIGKILL) => Failure::new(code, format!("{cause}, perhaps for want of memory")),
        _ => Failure::new(code, cause),
    }
}
