//! What the allocator needs from a place that runs executors.

/// Counts from 1, and is never used twice in an application.
pub type ExecutorId = u64;

/// A resource manager. `request` and `release` return at once, and what follows comes as reports.
pub trait Backend: Send + 'static {
    /// Asks for an executor that runs `slots` tasks at once. At least one report about it must follow.
    fn request(&mut self, id: ExecutorId, slots: usize);

    /// Tells an executor to stop, if it exists, and kills it after its grace period.
    fn release(&mut self, id: ExecutorId);

    /// Shows why the application is short of executors, where there is a place for that besides the log.
    fn explain(&mut self, _scarcity: Option<String>) {}

    /// Waits for news. No report may be lost if the future is dropped.
    fn next_report(&mut self) -> impl Future<Output = Report> + Send;

    /// Ends every executor and cleans up after them.
    fn shutdown(self) -> impl Future<Output = ()> + Send;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    pub id: ExecutorId,
    pub state: State,
}

/// Each reason completes a sentence that begins "executor 3 ".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum State {
    /// It was not created, though a later request may succeed.
    Refused(String),
    /// It exists and waits for room to run in.
    Queued(String),
    /// It is running or about to, and should register soon.
    Started,
    /// It has room, but something keeps it from running.
    Stalled(String),
    /// Someone is taking it away, and it still has its grace period.
    Terminating(String),
    /// Its process ended, which is a failure unless it had said that it was leaving.
    Exited(String),
    /// It was killed for using more memory than it may.
    OutOfMemory(String),
    /// It cannot ever run, or overstepped another limit.
    Failed(String),
    /// Someone took it away, through no fault of the application.
    Removed(String),
}

impl State {
    pub(crate) fn is_final(&self) -> bool {
        matches!(self, Self::Exited(_) | Self::OutOfMemory(_) | Self::Failed(_) | Self::Removed(_))
    }
}

const MAX_QUOTED_CHARS: usize = 500;

/// Says how an executor ended, with the last line that it wrote if that may be the cause.
pub(crate) fn exited(code: i32, output: &str) -> String {
    match output.lines().map(str::trim).rfind(|line| !line.is_empty()) {
        Some(line) if code != 0 => {
            format!("exited with code {code}: {}", line.chars().take(MAX_QUOTED_CHARS).collect::<String>())
        }
        _ => format!("exited with code {code}"),
    }
}
