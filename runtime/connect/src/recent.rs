//! Remembers the latest handles to have gone, so that a client which still uses one can be told what became of it.

use std::collections::VecDeque;

/// Spark keeps as many closed sessions.
const CAPACITY: usize = 1000;

pub struct Recent<T>(VecDeque<T>);

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T: PartialEq> Recent<T> {
    pub fn add(&mut self, handle: T) {
        self.0.truncate(CAPACITY - 1);
        self.0.push_front(handle);
    }

    pub fn contains(&self, handle: &T) -> bool {
        self.0.contains(handle)
    }
}
