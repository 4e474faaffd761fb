//! Watches one namespace, and steps an application whenever it, its pods or their volumes change.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures::future::LocalBoxFuture;
use futures::stream::{self, LocalBoxStream};
use futures::{FutureExt, StreamExt, TryStreamExt};
use k8s_openapi::api::core::v1::{Event, Pod};
use k8s_openapi::jiff::Timestamp;
use kube::runtime::reflector::store::Writer;
use kube::runtime::reflector::{ObjectRef, Store};
use kube::runtime::{WatchStreamExt, applier, controller, reflector, watcher};
use kube::{Api, Client, ResourceExt};
use parking_lot::RwLock;
use tokio::sync::watch;
use uuid::Uuid;

use crate::application::apply::{self, Cluster, Next};
use crate::application::step::{Action, Observed, step};
use crate::index::Index;
use crate::metrics::Metrics;
use crate::stored::Stored;
use crate::{Policy, names};

const CONCURRENCY: u16 = 16;
const RETRY: Duration = Duration::from_secs(3);
/// An API server that has gone away may never close the connection.
const ACTION_TIMEOUT: Duration = Duration::from_secs(60);
/// More than the longest chain of steps, from an edit to the new driver's start.
const MAX_STEPS: usize = 12;
/// Timers have a limited range, and a time to live has none.
const MAX_SLEEP: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Apply(#[from] apply::Error),
    #[error("the API server did not answer in time")]
    Timeout(#[from] tokio::time::error::Elapsed),
    #[error("the application did not settle in {MAX_STEPS} steps")]
    Unsettled,
}

/// The names of applications that need a step.
type Triggers = LocalBoxStream<'static, Result<Vec<String>, watcher::Error>>;

pub struct Controller {
    pub namespace: String,
    pub applications: Store<Stored>,
    pods: RwLock<Index<Pod>>,
    mount_failures: RwLock<Index<Event>>,
    has_listed_applications: AtomicBool,
    has_listed_pods: watch::Sender<bool>,
    cluster: Cluster,
    policy: Policy,
    metrics: Arc<Metrics>,
}

impl Controller {
    /// The future does the work, and never ends.
    pub fn start(
        client: &Client,
        namespace: &str,
        policy: &Policy,
        metrics: &Arc<Metrics>,
    ) -> (Arc<Self>, LocalBoxFuture<'static, ()>) {
        let (applications, writer) = reflector::store();
        let this = Arc::new(Self {
            namespace: namespace.to_owned(),
            applications,
            pods: RwLock::new(Index::new(names::application_of)),
            mount_failures: RwLock::new(Index::new(|event: &Event| event.involved_object.name.as_deref())),
            has_listed_applications: AtomicBool::new(false),
            has_listed_pods: watch::Sender::new(false),
            cluster: Cluster::new(client, namespace),
            policy: policy.clone(),
            metrics: Arc::clone(metrics),
        });
        let triggers = stream::select_all([
            Arc::clone(&this).watch_applications(writer),
            Arc::clone(&this).watch_pods(),
            Arc::clone(&this).watch_mount_failures(Api::namespaced(client.clone(), namespace)),
        ]);
        (Arc::clone(&this), this.run(triggers.boxed_local()).boxed_local())
    }

    pub fn is_ready(&self) -> bool {
        self.has_listed_applications.load(Ordering::Relaxed) && *self.has_listed_pods.borrow()
    }

    fn watch_applications(self: Arc<Self>, writer: Writer<Stored>) -> Triggers {
        let events = watcher(self.cluster.applications.clone(), watcher::Config::default()).default_backoff();
        let changed = move |event| match event {
            watcher::Event::Apply(application) => vec![Stored::name(&application).to_owned()],
            // The store shows a list only once it is whole.
            watcher::Event::InitDone => {
                self.has_listed_applications.store(true, Ordering::Relaxed);
                self.applications.state().iter().map(|stored| Stored::name(stored).to_owned()).collect()
            }
            _ => Vec::new(),
        };
        reflector(writer, events).map_ok(changed).boxed_local()
    }

    fn watch_pods(self: Arc<Self>) -> Triggers {
        let config = watcher::Config::default().labels(&format!("{}=true", names::LAUNCHED));
        let events = watcher(self.cluster.pods.clone(), config).default_backoff();
        let changed = move |event: watcher::Event<Pod>| {
            if matches!(event, watcher::Event::InitDone) {
                self.has_listed_pods.send_replace(true);
            }
            Vec::from_iter(self.pods.write().apply(event))
        };
        events.map_ok(changed).boxed_local()
    }

    fn watch_mount_failures(self: Arc<Self>, api: Api<Event>) -> Triggers {
        let config = watcher::Config::default().fields("involvedObject.kind=Pod,reason=FailedMount");
        let changed = move |event: watcher::Event<Event>| {
            let pod_names = self.mount_failures.write().apply(event);
            let pods = self.pods.read();
            let applications = pod_names.iter().filter_map(|name| names::application_of(pods.get(name)?));
            applications.map(str::to_owned).collect::<Vec<_>>()
        };
        watcher(api, config).default_backoff().map_ok(changed).boxed_local()
    }

    async fn run(self: Arc<Self>, triggers: Triggers) {
        let namespace = self.namespace.clone();
        let reference =
            |name: String| Ok::<_, watcher::Error>(ObjectRef::<Stored>::new(&name).within(&namespace));
        let queue = triggers.map_ok(|names| stream::iter(names).map(reference)).try_flatten();
        let outcomes = applier(
            |application, this: Arc<Self>| this.reconcile(application).boxed_local(),
            |_, _, _| controller::Action::requeue(RETRY),
            Arc::clone(&self),
            self.applications.clone(),
            queue,
            controller::Config::default().concurrency(CONCURRENCY),
        );
        let mut outcomes = std::pin::pin!(outcomes);
        while let Some(outcome) = outcomes.next().await {
            match outcome {
                // Pods outlive their application for a moment.
                Ok(_) | Err(controller::Error::ObjectNotFound(_)) => continue,
                // A quiet watch expires, and simply lists again.
                Err(controller::Error::QueueError(watcher::Error::WatchError(status)))
                    if status.code == 410 =>
                {
                    continue;
                }
                Err(controller::Error::ReconcilerFailed(error, application)) => {
                    tracing::warn!(namespace, application = application.name, "will retry: {error}");
                }
                Err(controller::Error::QueueError(error)) => {
                    tracing::warn!(namespace, "will watch again: {error}")
                }
                Err(error) => tracing::warn!(namespace, "{error}"),
            }
            self.metrics.count_error(&namespace);
        }
    }

    async fn reconcile(self: Arc<Self>, application: Arc<Stored>) -> Result<controller::Action, Error> {
        // The sender is ours, so the wait cannot fail.
        let _ = self.has_listed_pods.subscribe().wait_for(|has_listed| *has_listed).await;
        let mut observed = self.observe(application);
        'steps: for _ in 0..MAX_STEPS {
            let mut then = controller::Action::await_change();
            for action in step(&observed, &self.policy) {
                if let Action::WakeAt(time) = action {
                    let wait = Duration::try_from(time.duration_since(Timestamp::now())).unwrap_or_default();
                    then = controller::Action::requeue(wait.min(MAX_SLEEP));
                }
                match self.apply(action, &mut observed).await? {
                    Next::Continue => {}
                    Next::StepAgain => continue 'steps,
                    Next::Retry => return Ok(controller::Action::requeue(RETRY)),
                }
            }
            return Ok(then);
        }
        Err(Error::Unsettled)
    }

    async fn apply(&self, action: Action, observed: &mut Observed) -> Result<Next, Error> {
        let is_write = matches!(action, Action::WriteStatus(_));
        let before = observed.application.status.state();
        let next = tokio::time::timeout(ACTION_TIMEOUT, self.cluster.apply(action, observed)).await??;
        if let Some(state) =
            observed.application.status.state().filter(|&state| is_write && Some(state) != before)
        {
            tracing::info!(namespace = self.namespace, application = observed.application.name(), "{state}");
            self.metrics.count_transition(&self.namespace, state);
        }
        Ok(next)
    }

    fn observe(&self, application: Arc<Stored>) -> Observed {
        let (pods, events) = (self.pods.read(), self.mount_failures.read());
        let is_executor =
            |pod: &&Arc<Pod>| pod.labels().get(names::SPARK_ROLE).is_some_and(|role| role == "executor");
        let own_pods = || pods.group(application.name());
        let now = Timestamp::now();
        Observed {
            driver: pods.get(&names::driver_pod(application.name())).cloned(),
            executors: own_pods().filter(is_executor).cloned().collect(),
            mount_failures: own_pods().flat_map(|pod| events.group(&pod.name_any())).cloned().collect(),
            is_fresh: false,
            refusal: None,
            now: Timestamp::from_second(now.as_second()).unwrap_or(now),
            new_id: Uuid::new_v4().to_string(),
            application: Arc::clone(&application),
        }
    }
}
