//! What every controller is given.

use std::sync::{Arc, Weak};

use kube::Client;
use parking_lot::Mutex;

use crate::Policy;
use crate::metrics::Metrics;
use crate::scope::Scope;

#[derive(Clone)]
pub struct Context {
    pub client: Client,
    pub policy: Arc<Policy>,
    pub metrics: Arc<Metrics>,
    listings: Arc<Mutex<Vec<Weak<str>>>>,
}

/// Keeps the operator from being ready until it is dropped.
#[must_use]
pub struct Listing {
    _description: Arc<str>,
}

impl Context {
    pub fn new(client: Client, policy: Policy, metrics: Metrics) -> Self {
        Self { client, policy: Arc::new(policy), metrics: Arc::new(metrics), listings: Arc::default() }
    }

    /// A controller holds this until its cache of `what` is whole.
    pub fn listing(&self, what: &str, scope: &Scope) -> Listing {
        let description = Arc::from(format!("{what} in {scope}"));
        let mut listings = self.listings.lock();
        listings.retain(|listing| listing.strong_count() > 0);
        listings.push(Arc::downgrade(&description));
        Listing { _description: description }
    }

    /// One of the lists that are still awaited.
    pub fn awaited(&self) -> Option<Arc<str>> {
        self.listings.lock().iter().find_map(Weak::upgrade)
    }
}
