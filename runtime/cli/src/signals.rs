//! The signals that ask a command to stop.

use std::fs::File;
use std::io::{self, IsTerminal};

use anyhow::{Context, Result};
use futures::stream::{self, BoxStream, SelectAll, StreamExt};
use nix::sys::signal::Signal;
use nix::unistd::{getpgrp, tcgetpgrp};
use tokio::signal::unix::{SignalKind, signal};

/// Once this exists, none of its signals ends the process, and none is missed.
pub struct Signals(SelectAll<BoxStream<'static, Signal>>);

impl Signals {
    pub fn listen() -> Result<Self> {
        let mut streams = SelectAll::new();
        let hangup = (!is_under_nohup()).then_some(Signal::SIGHUP);
        for kind in [Signal::SIGINT, Signal::SIGTERM].into_iter().chain(hangup) {
            let mut arrivals = signal(SignalKind::from_raw(kind as i32))
                .with_context(|| format!("cannot listen for {kind}"))?;
            streams.push(stream::poll_fn(move |cx| arrivals.poll_recv(cx)).map(move |()| kind).boxed());
        }
        Ok(Self(streams))
    }

    pub async fn next(&mut self) -> Signal {
        match self.0.next().await {
            Some(signal) => signal,
            None => std::future::pending().await,
        }
    }
}

/// Whether Ctrl-C reaches this process's group, and so the user's program too.
pub fn is_in_foreground() -> bool {
    File::open("/dev/tty").is_ok_and(|terminal| tcgetpgrp(terminal) == Ok(getpgrp()))
}

/// `nohup` makes us ignore SIGHUP, and a handler would undo that.
fn is_under_nohup() -> bool {
    let ignored = std::fs::read_to_string("/proc/self/status").ok().and_then(|status| {
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        u128::from_str_radix(mask.trim(), 16).ok()
    });
    // Without /proc, go by the fact that `nohup` never leaves standard error on a terminal.
    ignored.map_or_else(|| !io::stderr().is_terminal(), |mask| mask >> (Signal::SIGHUP as i32 - 1) & 1 == 1)
}
