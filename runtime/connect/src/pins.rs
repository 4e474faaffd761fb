//! Remembers what each call of `spark.sql` resolved to.
//!
//! A client sends a DataFrame's whole plan with every action. Resolving the text only once keeps the
//! DataFrame bound to the views that it saw, as in a classic session, even if it then replaces one.

use std::collections::VecDeque;
use std::sync::Arc;

use firesteel_sql::Relation;
use parking_lot::Mutex;

/// Clients never say that they are done with a DataFrame. One that has dropped out is resolved anew,
/// as Spark's own Connect server would.
const CAPACITY: usize = 256;

/// Most recently used first.
#[derive(Default)]
pub struct Pins(Mutex<VecDeque<(String, Arc<Relation>)>>);

impl Pins {
    pub fn get(&self, id: &str) -> Option<Arc<Relation>> {
        let mut pins = self.0.lock();
        let index = pins.iter().position(|(pinned, _)| pinned == id)?;
        let pin = pins.remove(index)?;
        let relation = Arc::clone(&pin.1);
        pins.push_front(pin);
        Some(relation)
    }

    pub fn insert(&self, id: String, relation: Relation) {
        let mut pins = self.0.lock();
        pins.push_front((id, Arc::new(relation)));
        pins.truncate(CAPACITY);
    }
}
