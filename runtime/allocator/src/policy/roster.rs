//! The application's executors, indexed so that no question about them needs a scan.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::Limits;
use crate::ExecutorId;

pub(super) enum Phase {
    /// `since` is the time of the request, or that at which it stopped waiting for room.
    Pending {
        since: Duration,
        wait: Wait,
    },
    Registered(Activity),
    /// It hands over its output, and no longer counts towards the target.
    Draining,
    /// The engine is done with it, and the backend has until the deadline to say how it ended.
    Gone {
        deadline: Duration,
        loss: Option<String>,
    },
}

#[derive(PartialEq, Eq)]
pub(super) enum Wait {
    Unanswered,
    Queued,
    Starting,
    Stalled(String),
}

#[derive(Clone, Copy)]
pub(super) struct Activity {
    pub tasks: usize,
    /// When it registered, or when its last task ended.
    pub last_busy: Duration,
    pub holds_shuffle: bool,
    pub holds_cache: bool,
}

/// How many executors are in each phase.
#[derive(Default)]
pub(super) struct Counts {
    pub pending: usize,
    /// Those of the pending about which the backend has said nothing yet.
    pub unanswered: usize,
    /// Those of the pending that are queued or stalled.
    pub blocked: usize,
    pub registered: usize,
    pub draining: usize,
}

type Timeline = BTreeSet<(Duration, ExecutorId)>;

pub(super) struct Roster {
    limits: Limits,
    phases: BTreeMap<ExecutorId, Phase>,
    counts: Counts,
    pending: Timeline,
    /// Of the times in `pending`.
    pending_sum: Duration,
    deadlines: Timeline,
    idle_expiries: Timeline,
}

impl Roster {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            phases: BTreeMap::new(),
            counts: Counts::default(),
            pending: Timeline::new(),
            pending_sum: Duration::ZERO,
            deadlines: Timeline::new(),
            idle_expiries: Timeline::new(),
        }
    }

    pub fn get(&self, id: ExecutorId) -> Option<&Phase> {
        self.phases.get(&id)
    }

    pub fn set(&mut self, id: ExecutorId, phase: Phase) {
        self.remove(id);
        self.index(id, &phase, true);
        self.phases.insert(id, phase);
    }

    pub fn remove(&mut self, id: ExecutorId) -> Option<Phase> {
        let phase = self.phases.remove(&id)?;
        self.index(id, &phase, false);
        Some(phase)
    }

    /// Does nothing unless the executor is registered.
    pub fn update(&mut self, id: ExecutorId, change: impl FnOnce(&mut Activity)) {
        if let Some(&Phase::Registered(mut activity)) = self.get(id) {
            change(&mut activity);
            self.set(id, Phase::Registered(activity));
        }
    }

    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// The executors that count towards the target.
    pub fn held(&self) -> usize {
        self.counts.pending + self.counts.registered
    }

    /// Those that have been pending since `time` or longer, oldest first.
    pub fn pending_at(&self, time: Duration) -> impl DoubleEndedIterator<Item = (Duration, ExecutorId)> {
        self.pending.range(..=(time, ExecutorId::MAX)).copied()
    }

    /// The sum of the pending executors' ages.
    pub fn pending_age(&self, now: Duration) -> f64 {
        now.as_secs_f64() * self.counts.pending as f64 - self.pending_sum.as_secs_f64()
    }

    /// The first executor to be overdue, and when.
    pub fn next_deadline(&self) -> Option<(Duration, ExecutorId)> {
        self.deadlines.first().copied()
    }

    /// The first executor to have been idle for too long, and when.
    pub fn next_idle_expiry(&self) -> Option<(Duration, ExecutorId)> {
        self.idle_expiries.first().copied()
    }

    fn index(&mut self, id: ExecutorId, phase: &Phase, is_entering: bool) {
        let count = |count: &mut usize| *count = if is_entering { *count + 1 } else { *count - 1 };
        let list = |timeline: &mut Timeline, time| {
            if is_entering {
                timeline.insert((time, id))
            } else {
                timeline.remove(&(time, id))
            };
        };
        match *phase {
            Phase::Pending { since, ref wait } => {
                count(&mut self.counts.pending);
                list(&mut self.pending, since);
                self.pending_sum =
                    if is_entering { self.pending_sum + since } else { self.pending_sum - since };
                match wait {
                    Wait::Unanswered => count(&mut self.counts.unanswered),
                    Wait::Queued | Wait::Stalled(_) => count(&mut self.counts.blocked),
                    Wait::Starting => {}
                }
                if *wait != Wait::Queued {
                    list(&mut self.deadlines, since + self.limits.start_timeout);
                }
            }
            Phase::Registered(Activity { tasks, last_busy, holds_shuffle, holds_cache }) => {
                count(&mut self.counts.registered);
                if let (0, Some(timeout)) = (tasks, self.limits.patience(holds_shuffle, holds_cache)) {
                    list(&mut self.idle_expiries, last_busy + timeout);
                }
            }
            Phase::Draining => count(&mut self.counts.draining),
            Phase::Gone { deadline, .. } => list(&mut self.deadlines, deadline),
        }
    }
}
