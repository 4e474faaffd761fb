//! The one listener, and the lock behind which all views find a consistent state.

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use firesteel_conf::SparkConf;
use firesteel_events::{Event, Listener};
use parking_lot::{Mutex, MutexGuard};

use crate::history::{History, Retention};
use crate::spark::EventLog;
use crate::{About, Millis, Totals, Work};

/// Clones share their state.
#[derive(Clone)]
pub struct Monitor(Arc<Mutex<State>>);

pub(crate) struct State {
    pub about: About,
    pub started: Millis,
    /// When the lock was taken. It never goes back, whatever the clock does.
    pub now: Millis,
    pub totals: Totals,
    pub history: History,
    log: Option<EventLog>,
}

/// How far a job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub job: u64,
    pub done: usize,
    pub running: usize,
    pub tasks: usize,
    pub elapsed: Duration,
}

impl Monitor {
    pub fn new(about: About, conf: &SparkConf, executors_wanted: usize) -> firesteel_conf::Result<Self> {
        let retention = Retention {
            jobs: conf.get_int("spark.ui.retainedJobs")?.unwrap_or_default(),
            tasks: conf.get_int("spark.ui.retainedTasks")?.unwrap_or_default(),
        };
        let now = clock();
        Ok(Self(Arc::new(Mutex::new(State {
            log: EventLog::open(&about, conf, now)?,
            totals: Totals::new(executors_wanted, now),
            history: History::new(retention, about.secrets.clone(), now),
            started: now,
            about,
            now,
        }))))
    }

    pub fn totals(&self) -> Totals {
        self.state().totals.clone()
    }

    pub fn work_of(&self, executor: &str) -> Option<Work> {
        self.state().totals.executors.get(executor).map(|executor| executor.work)
    }

    /// Of the running jobs, oldest first.
    pub fn progress(&self) -> Vec<Progress> {
        let state = self.state();
        state.history.running_jobs().map(|job| job.progress(state.now)).collect()
    }

    /// Completes the event log, and waits until it is on disk.
    pub fn finish(&self) {
        let mut state = self.state();
        let (log, now) = (state.log.take(), state.now);
        drop(state);
        if let Some(log) = log {
            log.finish(now);
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        let mut state = self.0.lock();
        let now = clock();
        state.advance(now);
        state
    }
}

impl Listener for Monitor {
    fn on_event(&self, event: &Event) {
        self.state().apply(event);
    }
}

impl State {
    pub fn advance(&mut self, now: Millis) {
        self.now = self.now.max(now);
        self.totals.advance(self.now);
    }

    pub fn apply(&mut self, event: &Event) {
        self.totals.apply(event);
        let task = self.history.apply(event, self.now);
        if let Some(log) = &self.log {
            log.record(event, task, &self.history, self.now);
        }
        if matches!(event, Event::JobEnded { .. }) {
            self.history.trim();
        }
    }
}

fn clock() -> Millis {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as Millis)
}
