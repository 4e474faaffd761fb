//! A progress bar for long jobs, on standard error if that is a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use firesteel_ui::{Monitor, Progress};

/// Shorter jobs draw nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const PERIOD: Duration = Duration::from_millis(200);
const CELLS: usize = 24;
const ERASE_LINE: &str = "\r\x1b[K";
/// A line that wrapped could not be erased.
const WITHOUT_WRAPPING: (&str, &str) = ("\x1b[?7l", "\x1b[?7h");

static IS_DRAWN: AtomicBool = AtomicBool::new(false);

pub fn is_possible() -> bool {
    io::stderr().is_terminal() && std::env::var("TERM").is_ok_and(|terminal| terminal != "dumb")
}

/// Never returns.
pub async fn draw(monitor: Monitor) {
    loop {
        tokio::time::sleep(PERIOD).await;
        let Some(job) = oldest_long_job(&monitor) else { continue };
        let mut terminal = io::stderr().lock();
        // The cursor goes back, so that what the program prints starts its line.
        let (off, on) = WITHOUT_WRAPPING;
        terminal.write_all(format!("{ERASE_LINE}{off}{}{on}\r", line(job)).as_bytes()).ok();
        IS_DRAWN.store(true, Ordering::SeqCst);
        drop(terminal);
        // It may have ended meanwhile, and found nothing to erase.
        if oldest_long_job(&monitor).is_none() {
            erase();
        }
    }
}

/// For when a job ends, and before anything else is written.
pub fn erase() {
    if IS_DRAWN.swap(false, Ordering::SeqCst) {
        io::stderr().write_all(ERASE_LINE.as_bytes()).ok();
    }
}

fn oldest_long_job(monitor: &Monitor) -> Option<Progress> {
    monitor.progress().into_iter().find(|job| job.elapsed >= PATIENCE)
}

fn line(Progress { job, done, running, tasks, elapsed }: Progress) -> String {
    let bar = "=".repeat(CELLS * done / tasks.max(1));
    format!("Job {job} [{bar:CELLS$}] {done}/{tasks} tasks, {running} running, {} s", elapsed.as_secs())
}
