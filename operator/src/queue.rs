//! Which application to step next. None is stepped twice at once, and what only keeps a record up to date waits
//! for what starts or ends a run.

use std::collections::{BTreeSet, HashMap, VecDeque};

use tokio::time::Instant;

use crate::index::Key;

const MAX_ACTIVE: usize = 32;
/// Routine work starts only while fewer than this are active, which leaves the API server to the urgent.
const MAX_ACTIVE_FOR_ROUTINE: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    Routine,
    Urgent,
}

#[derive(Default)]
pub struct Queue {
    /// The lines may also hold keys that have since been promoted or taken. This says who really waits.
    waiting: HashMap<Key, Priority>,
    urgent: VecDeque<Key>,
    routine: VecDeque<Key>,
    /// Being stepped, and whether they have been asked for again meanwhile.
    active: HashMap<Key, Option<Priority>>,
    alarms: HashMap<Key, Instant>,
    alarms_in_order: BTreeSet<(Instant, Key)>,
}

impl Queue {
    pub fn push(&mut self, key: Key, priority: Priority) {
        if let Some(again) = self.active.get_mut(&key) {
            *again = (*again).max(Some(priority));
        } else if self.waiting.get(&key).is_none_or(|waiting| *waiting < priority) {
            self.waiting.insert(key.clone(), priority);
            match priority {
                Priority::Urgent => self.urgent.push_back(key),
                Priority::Routine => self.routine.push_back(key),
            }
        }
    }

    /// The key is active until `finish`. Its alarm is cancelled, since the step will set one if it needs one.
    pub fn start(&mut self) -> Option<Key> {
        while self.active.len() < MAX_ACTIVE {
            let has_room = self.active.len() < MAX_ACTIVE_FOR_ROUTINE;
            let key = self.urgent.pop_front().or_else(|| self.routine.pop_front_if(|_| has_room))?;
            if self.waiting.remove(&key).is_some() {
                self.cancel_alarm(&key);
                self.active.insert(key.clone(), None);
                return Some(key);
            }
        }
        None
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    pub fn finish(&mut self, key: Key) {
        if let Some(Some(priority)) = self.active.remove(&key) {
            self.push(key, priority);
        }
    }

    /// Of two alarms, the earlier holds.
    pub fn set_alarm(&mut self, key: Key, time: Instant) {
        if self.alarms.get(&key).is_none_or(|set| time < *set) {
            self.cancel_alarm(&key);
            self.alarms.insert(key.clone(), time);
            self.alarms_in_order.insert((time, key));
        }
    }

    pub fn next_alarm(&self) -> Option<Instant> {
        self.alarms_in_order.first().map(|(time, _)| *time)
    }

    pub fn take_due(&mut self, now: Instant) -> Option<Key> {
        let key = self.alarms_in_order.first().filter(|(time, _)| *time <= now)?.1.clone();
        self.cancel_alarm(&key);
        Some(key)
    }

    fn cancel_alarm(&mut self, key: &Key) {
        if let Some((key, time)) = self.alarms.remove_entry(key) {
            self.alarms_in_order.remove(&(time, key));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::iter::from_fn;
    use std::time::Duration;

    use super::*;

    fn key(number: usize) -> Key {
        Key { namespace: "team".into(), name: number.to_string() }
    }

    #[test]
    fn a_launch_overtakes_any_amount_of_routine_work() {
        let mut queue = Queue::default();
        (0..10_000).for_each(|number| queue.push(key(number), Priority::Routine));
        assert_eq!(from_fn(|| queue.start()).count(), MAX_ACTIVE_FOR_ROUTINE);
        queue.push(key(9_999), Priority::Urgent);
        assert_eq!((queue.start(), queue.start()), (Some(key(9_999)), None));
    }

    #[test]
    fn a_change_during_a_step_brings_one_more_step_after_it() {
        let mut queue = Queue::default();
        queue.push(key(1), Priority::Routine);
        queue.push(key(1), Priority::Urgent);
        assert_eq!((queue.start(), queue.start()), (Some(key(1)), None));
        (0..3).for_each(|_| queue.push(key(1), Priority::Urgent));
        assert_eq!(queue.start(), None);
        queue.finish(key(1));
        assert_eq!(queue.start(), Some(key(1)));
        queue.finish(key(1));
        assert_eq!(queue.start(), None);
    }

    #[test]
    fn the_earliest_alarm_rings_once() {
        let (mut queue, now) = (Queue::default(), Instant::now());
        let after = |seconds| now + Duration::from_secs(seconds);
        [5, 2, 9].into_iter().for_each(|seconds| queue.set_alarm(key(1), after(seconds)));
        assert_eq!((queue.next_alarm(), queue.take_due(after(1))), (Some(after(2)), None));
        assert_eq!((queue.take_due(after(10)), queue.next_alarm()), (Some(key(1)), None));
    }
}
