//! How a command ends badly: an exit code, and a cause for the user and for Kubernetes.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::process::ExitCode;

use itertools::Itertools;
use nix::sys::signal::Signal;

const TERMINATION_LOG: &str = "/dev/termination-log";
/// The kubelet keeps 4,096 bytes.
const MAX_CAUSE_CHARS: usize = 1000;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    code: u8,
    cause: String,
    /// The user has seen the cause already, or brought it about.
    is_known: bool,
}

impl Failure {
    pub fn new(code: u8, cause: impl Into<String>) -> Self {
        Self { code, cause: cause.into(), is_known: false }
    }

    pub fn known(code: u8, cause: impl Into<String>) -> Self {
        Self { is_known: true, ..Self::new(code, cause) }
    }

    pub fn stopped_by(signal: Signal) -> Self {
        Self::known(signal_code(signal as i32), format!("the driver was stopped by {signal}"))
    }

    pub fn code(&self) -> u8 {
        self.code
    }

    /// Says where the failure happened.
    pub fn at(self, place: &str) -> Self {
        Self { cause: format!("{place}: {}", self.cause), ..self }
    }

    pub fn print(&self) {
        if !self.is_known {
            let _ = writeln!(io::stderr(), "error: {}", self.cause);
        }
    }

    pub fn report(self, is_container: bool) -> ExitCode {
        self.print();
        // The kubelet makes the file, so outside a pod there is none to open.
        if is_container && let Ok(mut log) = OpenOptions::new().write(true).open(TERMINATION_LOG) {
            let line: String =
                self.cause.split_whitespace().join(" ").chars().take(MAX_CAUSE_CHARS).collect();
            let _ = log.write_all(line.as_bytes());
        }
        ExitCode::from(self.code)
    }
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(1, format!("{:#}", error.into()))
    }
}

/// The code that a shell gives a process that a signal ended.
pub fn signal_code(signal: i32) -> u8 {
    u8::try_from(128 + signal).unwrap_or(u8::MAX)
}
