//! Runs executors as child processes of the driver.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use firesteel_conf::resources::PodResources;
use rustix::process::{Pid, Signal, kill_process_group};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::process::{Child, ChildStderr, Command};
use tokio::sync::mpsc;
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::timeout;

use crate::application::{GRACE_SECONDS, LOCAL_DIRS, POD_IP, POD_NAME};
use crate::backend::exited;
use crate::{Application, Backend, Error, ExecutorId, Report, State};

const MAX_LINE_BYTES: u64 = 64 * 1024;
/// A process that has left an executor's group can hold its standard error open after it has gone.
const LAST_WORDS_GRACE: Duration = Duration::from_millis(500);

pub struct ProcessBackend {
    program: PathBuf,
    arguments: Vec<OsString>,
    application: Application,
    resources: PodResources,
    grace: Duration,
    scratch_roots: Vec<PathBuf>,
    /// A tug releases the executor, and dropping its leash kills it.
    leashes: HashMap<ExecutorId, mpsc::UnboundedSender<()>>,
    supervisors: JoinSet<()>,
    reporter: mpsc::UnboundedSender<Report>,
    reports: mpsc::UnboundedReceiver<Report>,
}

impl ProcessBackend {
    /// Executors run `program executor`, and serve on the driver's address.
    pub fn new(program: PathBuf, application: Application) -> Result<Self, Error> {
        let mut scratch_roots: Vec<_> =
            application.conf.get_list("spark.local.dir").into_iter().map(PathBuf::from).collect();
        if scratch_roots.is_empty() {
            scratch_roots.push(std::env::temp_dir());
        }
        let (reporter, reports) = mpsc::unbounded_channel();
        Ok(Self {
            program,
            arguments: vec!["executor".into()],
            resources: application.validate()?,
            grace: application.grace()?,
            application,
            scratch_roots,
            leashes: HashMap::new(),
            supervisors: JoinSet::new(),
            reporter,
            reports,
        })
    }

    fn spawn(&self, id: ExecutorId, slots: usize) -> Result<(Child, Vec<TempDir>), String> {
        let scratch = self.scratch_roots.iter().map(|root| {
            std::fs::create_dir_all(root)
                .and_then(|()| TempDir::with_prefix_in(format!("firesteel-executor-{id}-"), root))
                .map_err(|error| format!("could not get a scratch folder in {}: {error}", root.display()))
        });
        let scratch = scratch.collect::<Result<Vec<_>, _>>()?;
        let folders: Vec<_> = scratch.iter().map(|folder| folder.path().to_string_lossy()).collect();
        let child = Command::new(&self.program)
            .args(&self.arguments)
            .env_remove(firesteel_credentials::VARIABLE)
            .envs(self.application.environment(id, slots, &self.resources))
            .env(LOCAL_DIRS, folders.join(","))
            .env(GRACE_SECONDS, self.grace.as_secs().to_string())
            .env(POD_IP, &self.application.driver_host)
            .env_remove(POD_NAME)
            .stdin(Stdio::null())
            // The driver's standard output belongs to the user's program.
            .stdout(io::stderr())
            .stderr(Stdio::piped())
            // In a group of its own, it is spared the terminal's Ctrl-C, which is the driver's to handle.
            .process_group(0)
            .kill_on_drop(true)
            .spawn()
            .map_err(|error| format!("could not be started as {}: {error}", self.program.display()))?;
        Ok((child, scratch))
    }
}

impl Backend for ProcessBackend {
    fn request(&mut self, id: ExecutorId, slots: usize) {
        while self.supervisors.try_join_next().is_some() {}
        self.leashes.retain(|_, leash| !leash.is_closed());

        let reporter = self.reporter.clone();
        // Sending fails only once the backend is gone.
        let report = move |state| drop(reporter.send(Report { id, state }));
        let (child, scratch) = match self.spawn(id, slots) {
            Ok(spawned) => spawned,
            Err(reason) => return report(State::Failed(reason)),
        };
        report(State::Started);
        let ((leash, tugs), grace) = (mpsc::unbounded_channel(), self.grace);
        self.leashes.insert(id, leash);
        self.supervisors.spawn(async move {
            report(supervise(child, tugs, grace).await);
            let _ = spawn_blocking(move || drop(scratch)).await;
        });
    }

    fn release(&mut self, id: ExecutorId) {
        // Sending fails only once the executor has ended.
        let _ = self.leashes.get(&id).map(|leash| leash.send(()));
    }

    async fn next_report(&mut self) -> Report {
        match self.reports.recv().await {
            Some(report) => report,
            None => std::future::pending().await,
        }
    }

    async fn shutdown(mut self) {
        // The application is over, so they hold nothing worth a grace period.
        self.leashes.clear();
        while self.supervisors.join_next().await.is_some() {}
    }
}

/// Waits until the child has ended, by itself or on release, and has been reaped.
async fn supervise(mut child: Child, mut tugs: mpsc::UnboundedReceiver<()>, grace: Duration) -> State {
    let relay = tokio::spawn(relay(child.stderr.take()));
    let group = child.id().and_then(|pid| Pid::from_raw(pid.try_into().ok()?));
    let signal = |signal| group.map(|group| kill_process_group(group, signal));
    let mut is_released = false;
    let patience = async {
        if tugs.recv().await.is_some() {
            is_released = true;
            signal(Signal::TERM);
            let _ = timeout(grace, async { while tugs.recv().await.is_some() {} }).await;
        }
    };
    let status = tokio::select! {
        status = child.wait() => Some(status),
        () = patience => None,
    };
    // This ends one that is frozen, and, as the end of a container does, whatever it has started.
    signal(Signal::KILL);
    if status.is_none() {
        let _ = child.kill().await;
    }
    let last_line = timeout(LAST_WORDS_GRACE, relay).await.ok().and_then(Result::ok).unwrap_or_default();
    match status.filter(|_| !is_released) {
        None => State::Removed("was released".to_owned()),
        Some(Ok(status)) => State::Exited(describe(status, &last_line)),
        Some(Err(error)) => State::Failed(format!("could not be waited for: {error}")),
    }
}

/// Copies an executor's standard error to ours, in whole lines, and gives the last.
async fn relay(stderr: Option<ChildStderr>) -> String {
    let Some(mut stderr) = stderr.map(BufReader::new) else { return String::new() };
    let mut last_line = Vec::new();
    loop {
        let mut line = Vec::new();
        if !matches!((&mut stderr).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).await, Ok(1..)) {
            return String::from_utf8_lossy(&last_line).into_owned();
        }
        if !line.trim_ascii().is_empty() {
            last_line.clone_from(&line);
        }
        let _ = spawn_blocking(move || io::Write::write_all(&mut io::stderr(), &line)).await;
    }
}

fn describe(status: ExitStatus, last_line: &str) -> String {
    match status.code() {
        Some(code) => exited(code, last_line),
        None if status.signal() == Some(Signal::KILL.as_raw()) => {
            "was killed with SIGKILL, by someone or by the system for want of memory".to_owned()
        }
        None => format!("was ended by {status}"),
    }
}

#[cfg(test)]
mod tests;
