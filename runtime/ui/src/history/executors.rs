//! The executors that are there and the latest that have left, their number over time, and why it changed.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use firesteel_conf::redact::Secrets;
use firesteel_events::{DRIVER, Decision, Departure, Event, Outcome, TaskMetrics, Usage};

use super::push_within;
use crate::{Millis, Work};

const MAX_DEPARTED: usize = 200;
const MAX_DECISIONS: usize = 500;
const MAX_COUNTS: usize = 2000;

pub struct Executors {
    by_id: HashMap<Arc<str>, Executor>,
    departed: VecDeque<Arc<str>>,
    pub decisions: VecDeque<(Millis, String)>,
    pub counts: VecDeque<Count>,
}

pub struct Executor {
    pub id: Arc<str>,
    pub host: String,
    pub cores: usize,
    pub added: Millis,
    pub removal: Option<Removal>,
    pub usage: Usage,
    pub work: Work,
    /// The lines of a timeline that its running tasks have.
    pub busy_cores: BTreeSet<usize>,
}

pub struct Removal {
    pub time: Millis,
    pub cause: Departure,
    pub reason: String,
}

#[derive(Clone, Copy, Default)]
pub struct Count {
    pub time: Millis,
    pub wanted: usize,
    pub running: usize,
}

impl Executors {
    pub fn new(now: Millis) -> Self {
        let counts = [Count { time: now, ..Count::default() }].into();
        let mut executors =
            Self { by_id: HashMap::new(), departed: VecDeque::new(), decisions: VecDeque::new(), counts };
        executors.add(DRIVER, "localhost", 0, now);
        executors
    }

    pub fn get(&self, id: &str) -> Option<&Executor> {
        self.by_id.get(id)
    }

    /// The driver, and then in the order of their numbers.
    pub fn all(&self) -> Vec<&Executor> {
        let mut all: Vec<_> = self.by_id.values().collect();
        all.sort_by_key(|executor| executor.id.parse::<u64>().ok());
        all
    }

    pub(super) fn apply(&mut self, event: &Event, now: Millis, secrets: &Secrets) {
        match event {
            Event::ExecutorAdded { executor, host, cores } => {
                self.add(executor, host, *cores, now);
                self.count(now, |count| count.running += 1);
            }
            Event::ExecutorRemoved { executor, cause, reason } => {
                self.remove(executor, Removal { time: now, cause: *cause, reason: secrets.hide(reason) });
            }
            // It says more than that a connection closed.
            Event::ExecutorEnded { executor, reason, .. } => {
                let removal = self.by_id.get_mut(&**executor).and_then(|executor| executor.removal.as_mut());
                if let Some(removal) = removal.filter(|removal| removal.cause == Departure::Lost) {
                    removal.reason = secrets.hide(reason);
                }
            }
            Event::Usage { executor, usage } => {
                if let Some(executor) = self.by_id.get_mut(&**executor) {
                    executor.usage = *usage;
                }
            }
            Event::Allocation { target, reason } => {
                self.count(now, |count| count.wanted = *target);
                self.decide(now, format!("The target is {target}: {reason}"));
            }
            Event::ExecutorDecision { executor, decision, reason } => {
                let verb = match decision {
                    Decision::Requested => "Requested",
                    Decision::Withdrawn => "Withdrew",
                    Decision::Retired => "Retired",
                };
                self.decide(now, format!("{verb} executor {executor}, which {}", secrets.hide(reason)));
            }
            _ => {}
        }
    }

    pub(super) fn take_core(&mut self, id: &str) -> Option<(Arc<str>, usize)> {
        let executor = self.by_id.get_mut(id)?;
        let core = (0..).find(|core| !executor.busy_cores.contains(core))?;
        executor.busy_cores.insert(core);
        Some((Arc::clone(&executor.id), core))
    }

    pub(super) fn free_core(&mut self, id: &str, core: usize, outcome: &Outcome, metrics: &TaskMetrics) {
        if let Some(executor) = self.by_id.get_mut(id) {
            executor.busy_cores.remove(&core);
            executor.work.add(outcome, metrics);
        }
    }

    fn add(&mut self, id: &str, host: &str, cores: usize, added: Millis) {
        let (usage, work, busy_cores) = Default::default();
        let executor = Executor {
            id: id.into(),
            host: host.to_owned(),
            cores,
            added,
            removal: None,
            usage,
            work,
            busy_cores,
        };
        self.by_id.insert(Arc::clone(&executor.id), executor);
    }

    fn remove(&mut self, id: &str, removal: Removal) {
        let Some(executor) = self.by_id.get_mut(id) else { return };
        let now = removal.time;
        executor.removal = Some(removal);
        self.departed.push_back(Arc::clone(&executor.id));
        if self.departed.len() > MAX_DEPARTED {
            self.departed.pop_front().map(|oldest| self.by_id.remove(&oldest));
        }
        self.count(now, |count| count.running = count.running.saturating_sub(1));
    }

    fn decide(&mut self, now: Millis, text: String) {
        push_within(&mut self.decisions, (now, text), MAX_DECISIONS);
    }

    fn count(&mut self, time: Millis, change: impl FnOnce(&mut Count)) {
        let mut count = Count { time, ..self.counts.back().copied().unwrap_or_default() };
        change(&mut count);
        push_within(&mut self.counts, count, MAX_COUNTS);
    }
}
