//! The reasons for which a command's work ends early.

use anyhow::Result;
use nix::sys::signal::Signal;
use tokio::sync::mpsc;

use crate::failure::Failure;
use crate::signals::Signals;

pub enum Stop {
    Signal(Signal),
    Broken(Failure),
}

pub struct Stops {
    signals: Signals,
    alarm: mpsc::UnboundedSender<Failure>,
    breakdowns: mpsc::UnboundedReceiver<Failure>,
}

impl Stops {
    pub fn listen() -> Result<Self> {
        let (alarm, breakdowns) = mpsc::unbounded_channel();
        Ok(Self { signals: Signals::listen()?, alarm, breakdowns })
    }

    /// For whatever the work depends on, to say that it has broken down.
    pub fn alarm(&self) -> impl Fn(Failure) + Send + Sync + use<> {
        let alarm = self.alarm.clone();
        move |failure| drop(alarm.send(failure))
    }

    pub async fn next(&mut self) -> Stop {
        tokio::select! {
            biased;
            Some(failure) = self.breakdowns.recv() => Stop::Broken(failure),
            signal = self.signals.next() => Stop::Signal(signal),
        }
    }

    pub async fn unless_stopped<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Stop> {
        tokio::select! {
            biased;
            stop = self.next() => Err(stop),
            done = work => Ok(done),
        }
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Signal(signal) => Self::stopped_by(signal),
            Stop::Broken(failure) => failure,
        }
    }
}
