//! What the allocator needs from a place that runs executors.

/// Counts from 1, and is never used twice in an application.
pub type ExecutorId = u64;

/// A resource manager. `request` and `release` return at once, and what follows comes as reports.
pub trait Backend: Send + 'static {
    /// Asks for an executor. At least one report about it must follow.
    fn request(&mut self, id: ExecutorId);

    /// Ends an executor, if it exists.
    fn release(&mut self, id: ExecutorId);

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
    /// It ended by itself or cannot ever run, which counts against the application.
    Failed(String),
    /// Someone took it away, through no fault of the application.
    Removed(String),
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
