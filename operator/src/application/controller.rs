//! Watches one scope, and steps an application whenever it, its pods or their volumes change.

use std::collections::HashMap;
use std::pin::pin;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use kube::runtime::watcher::Config;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::caches::{Caches, Versions};
use super::reconcile::{Outcome, Reconciler};
use super::step::Observed;
use crate::context::Context;
use crate::index::Key;
use crate::queue::Queue;
use crate::scope::Scope;
use crate::{events, names, watch};

/// Executors change in crowds, and one status can tell of them all.
const EXECUTOR_DELAY: Duration = Duration::from_millis(250);
/// A step on caches that lack our own last write would be harmless, but a waste of requests.
const MAX_CACHE_WAIT: Duration = Duration::from_secs(5);
/// Events are sent one at a time, behind the work that they tell of. Any beyond these are dropped.
const MAX_UNSENT_EVENTS: usize = 4096;

/// Never returns.
pub async fn run(context: Context, scope: Scope) {
    let (sender, mut unsent) = mpsc::channel(MAX_UNSENT_EVENTS);
    let reconciler = Reconciler { context: &context, events: sender };
    let publish = async {
        while let Some(event) = unsent.recv().await {
            events::publish(&context.client, &event).await;
        }
    };
    tokio::join!(serve(&reconciler, &scope), publish);
}

async fn serve(reconciler: &Reconciler<'_>, scope: &Scope) {
    let context = reconciler.context;
    let launched = Config::default().labels(&format!("{}=true", names::LAUNCHED));
    let failed_mounts = Config::default().fields("involvedObject.kind=Pod,reason=FailedMount");
    let mut applications = pin!(watch::events(context, scope, Config::default()));
    let mut pods = pin!(watch::events(context, scope, launched));
    let mut mount_failures = pin!(watch::events(context, scope, failed_mounts));

    let mut controller = Controller {
        caches: Caches::new(),
        queue: Queue::default(),
        written: HashMap::new(),
        errors: HashMap::new(),
    };
    context.metrics.report_on(scope, &controller.caches.applications);
    let queued = context.metrics.queue_of(scope);
    let mut steps = FuturesUnordered::new();
    loop {
        while let Some((key, observed, errors)) = controller.start(context) {
            steps.push(reconciler.reconcile(key, observed, errors));
        }
        queued.set(controller.queue.waiting());
        let alarm = controller.queue.next_alarm();
        tokio::select! {
            Some(event) = applications.next() => {
                let changed = controller.caches.apply_application(event);
                changed.into_iter().for_each(|key| controller.push(key));
            }
            Some(event) = pods.next() => {
                for (key, pod) in controller.caches.apply_pod(event) {
                    if pod.is_executor {
                        controller.queue.set_alarm(key, Instant::now() + EXECUTOR_DELAY);
                    } else {
                        controller.push(key);
                    }
                }
            }
            Some(event) = mount_failures.next() => {
                let changed = controller.caches.apply_mount_failure(event);
                changed.into_iter().for_each(|key| controller.push(key));
            }
            Some(outcome) = steps.next() => controller.finish(outcome),
            () = sleep_until(alarm.unwrap_or_else(Instant::now)), if alarm.is_some() => {
                while let Some(key) = controller.queue.take_due(Instant::now()) {
                    controller.push(key);
                }
            }
        }
    }
}

struct Controller {
    caches: Caches,
    queue: Queue,
    /// What each application's last step wrote, and how long to wait for the caches to show it.
    written: HashMap<Key, (Versions, Instant)>,
    /// Of the applications whose latest steps ended in errors, how many did.
    errors: HashMap<Key, u32>,
}

impl Controller {
    fn push(&mut self, key: Key) {
        let priority = self.caches.priority(&key);
        self.queue.push(key, priority);
    }

    fn start(&mut self, context: &Context) -> Option<(Key, Observed, u32)> {
        while self.caches.are_whole() {
            let key = self.queue.start()?;
            match self.written.get(&key) {
                Some(&(versions, until)) if !self.caches.have_seen(versions) && Instant::now() < until => {
                    self.queue.set_alarm(key.clone(), until);
                }
                _ => {
                    self.written.remove(&key);
                    let errors = self.errors.remove(&key).unwrap_or(0);
                    if let Some(observed) = self.caches.observe(&key, &context.policy) {
                        return Some((key, observed, errors));
                    }
                }
            }
            self.queue.finish(key);
        }
        None
    }

    fn finish(&mut self, Outcome { key, written, wake_after, errors, unreported }: Outcome) {
        if errors > 0 {
            self.errors.insert(key.clone(), errors);
        }
        if !self.caches.have_seen(written) {
            self.written.insert(key.clone(), (written, Instant::now() + MAX_CACHE_WAIT));
        }
        if let Some(wait) = wake_after {
            self.queue.set_alarm(key.clone(), Instant::now() + wait);
        }
        if !unreported.is_empty() {
            self.caches.put_back(key.clone(), unreported);
        }
        self.queue.finish(key);
    }
}
