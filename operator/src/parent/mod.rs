//! The controller of a kind whose children carry its name in a label: a schedule's runs, a server's pods.
//!
//! Caches only tell whether there is anything to do. What is done is decided on objects that were just read, so a
//! stale watch can delay an action but never cause one.

mod children;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::{Stream, StreamExt, stream};
use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use k8s_openapi::jiff::{SignedDuration, Timestamp};
use kube::runtime::controller::{Action, Config};
use kube::runtime::reflector::{self, ObjectRef, Store};
use kube::runtime::{applier, watcher};
use kube::{Api, Client, Resource};
use uuid::Uuid;

pub use self::children::{Children, Source};
use crate::context::Context;
use crate::events::{self, Notice};
use crate::index::Key;
use crate::metrics::Metrics;
use crate::scope::Scope;
use crate::stored::{self, Status, Stored};
use crate::{Policy, requests, watch};

const CONCURRENCY: u16 = 8;
const RETRY: Duration = Duration::from_secs(3);
/// Timers do not follow a clock that is set, or a machine that sleeps.
const MAX_SLEEP: Duration = Duration::from_secs(600);
/// For what no watch announces, such as that a quota has room again or a name is free.
pub const RECHECK: SignedDuration = SignedDuration::from_secs(15);

pub trait Parent: 'static {
    type Status: Status + Send + Sync + 'static;
    type Children;
    type Action;

    fn report_on(_metrics: &Metrics, _parents: &Arc<Store<Stored<Self::Status>>>) {}

    async fn children(&self, parent: &ObjectMeta, source: Source) -> kube::Result<Self::Children>;

    fn step(
        observed: &Observed<Self::Status, Self::Children>,
        policy: &Policy,
    ) -> Plan<Self::Status, Self::Action>;

    async fn apply(
        context: &Context,
        parent: &Stored<Self::Status>,
        action: Self::Action,
    ) -> Result<(), Failure>;
}

pub struct Observed<S, C> {
    pub parent: Arc<Stored<S>>,
    pub children: C,
    /// Why the API server has just refused an action that was planned on these same objects.
    pub refusal: Option<String>,
    /// A whole second, as in a status.
    pub now: Timestamp,
    pub new_id: String,
}

/// The actions are taken in order, then the status is written. Each write wakes the next step through a watch.
pub struct Plan<S, A> {
    pub actions: Vec<A>,
    pub status: S,
    /// Published unless the plan is idle.
    pub notices: Vec<Notice>,
    pub wake_at: Option<Timestamp>,
}

impl<S: PartialEq, A> Plan<S, A> {
    pub fn new(status: S) -> Self {
        Self { actions: Vec::new(), status, notices: Vec::new(), wake_at: None }
    }

    pub fn is_idle(&self, stored: &S) -> bool {
        self.actions.is_empty() && self.status == *stored
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// For the status, since asking again at once would not help.
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Api(#[from] kube::Error),
    #[error(transparent)]
    Status(#[from] stored::Error),
    #[error("the API server did not answer in time")]
    Timeout(#[from] tokio::time::error::Elapsed),
}

impl Failure {
    pub fn of_creation(error: kube::Error) -> Self {
        match &error {
            kube::Error::Api(status) if status.is_already_exists() || requests::refusal(&error).is_some() => {
                Self::Refused(status.message.clone())
            }
            _ => Self::Api(error),
        }
    }
}

pub fn api<K>(client: &Client, parent: &ObjectMeta) -> Api<K>
where
    K: Resource<Scope = NamespaceResourceScope, DynamicType = ()>,
{
    Api::namespaced(client.clone(), parent.namespace.as_deref().unwrap_or_default())
}

/// `changes` names the parents whose children have changed. Never returns.
pub async fn run<P: Parent>(context: &Context, scope: &Scope, kind: P, changes: impl Stream<Item = Key>) {
    let (store, mut writer) = reflector::store::<Stored<P::Status>>();
    let reported = Arc::new(store.clone());
    P::report_on(&context.metrics, &reported);
    let listed = store.clone();
    let edits = watch::events(context, scope, watcher::Config::default()).flat_map(move |event| {
        writer.apply_watcher_event(&event);
        stream::iter(match event {
            watcher::Event::Apply(parent) => vec![Key::of(&parent.metadata)],
            // The store shows a list only once it is whole.
            watcher::Event::InitDone => {
                listed.state().iter().map(|parent| Key::of(&parent.metadata)).collect()
            }
            _ => Vec::new(),
        })
    });
    let reference = |key: Key| Ok::<_, Infallible>(ObjectRef::new(&key.name).within(&key.namespace));
    let kind = &kind;
    let step = |parent, _| {
        Box::pin(async move {
            let start = Instant::now();
            let wake_at = tokio::time::timeout(requests::TIMEOUT, reconcile(context, kind, parent)).await;
            context.metrics.count_reconcile(P::Status::KIND, start.elapsed());
            let wait = wake_at??.map(|time| Duration::try_from(time.duration_since(Timestamp::now())));
            Ok(wait.map_or(Action::await_change(), |wait| {
                Action::requeue(wait.unwrap_or_default().min(MAX_SLEEP))
            }))
        })
    };
    let retry = |parent: Arc<Stored<P::Status>>, error: &Failure, _| {
        let Key { namespace, name } = Key::of(&parent.metadata);
        tracing::warn!(namespace, kind = P::Status::KIND, name, "will retry: {error}");
        context.metrics.count_error(&namespace);
        Action::requeue(RETRY)
    };
    let queue = stream::select(edits, changes).map(reference);
    let config = Config::default().concurrency(CONCURRENCY);
    // The only other error is a child that has outlived its parent.
    applier(step, retry, Arc::new(()), store, queue, config).for_each(|_| async {}).await;
}

async fn reconcile<P: Parent>(
    context: &Context,
    kind: &P,
    cached: Arc<Stored<P::Status>>,
) -> Result<Option<Timestamp>, Failure> {
    let observed = observe(kind, Arc::clone(&cached), Source::Cache).await?;
    let plan = P::step(&observed, &context.policy);
    if plan.is_idle(&cached.status) {
        return Ok(plan.wake_at);
    }
    let parents: Api<Stored<P::Status>> = api(&context.client, &cached.metadata);
    let is_alive = |parent: &Stored<P::Status>| parent.metadata.deletion_timestamp.is_none();
    let Some(parent) = parents.get_opt(cached.name()).await?.filter(is_alive) else { return Ok(None) };
    let mut observed = observe(kind, Arc::new(parent), Source::ApiServer).await?;
    match carry_out::<P>(context, &observed).await {
        Err(Failure::Refused(reason)) => {
            observed.refusal = Some(reason);
            carry_out::<P>(context, &observed).await
        }
        outcome => outcome,
    }
}

async fn observe<P: Parent>(
    kind: &P,
    parent: Arc<Stored<P::Status>>,
    source: Source,
) -> kube::Result<Observed<P::Status, P::Children>> {
    let children = kind.children(&parent.metadata, source).await?;
    let now = Timestamp::now();
    let now = Timestamp::from_second(now.as_second()).unwrap_or(now);
    Ok(Observed { parent, children, refusal: None, now, new_id: Uuid::new_v4().to_string() })
}

async fn carry_out<P: Parent>(
    context: &Context,
    observed: &Observed<P::Status, P::Children>,
) -> Result<Option<Timestamp>, Failure> {
    let parent = observed.parent.as_ref();
    let plan = P::step(observed, &context.policy);
    if plan.is_idle(&parent.status) {
        return Ok(plan.wake_at);
    }
    for action in plan.actions {
        P::apply(context, parent, action).await?;
    }
    if plan.status != parent.status {
        match parent.write_status(&context.client, plan.status).await {
            // The edit that came first wakes the next step.
            Err(stored::Error::Api(kube::Error::Api(status))) if status.is_conflict() => return Ok(None),
            written => written?,
        };
    }
    for notice in plan.notices {
        tracing::info!(namespace = parent.metadata.namespace, name = parent.name(), "{}", notice.message);
        events::publish(&context.client, &notice.about(parent, observed.now)).await;
    }
    Ok(plan.wake_at)
}

pub fn owns(parent: &ObjectMeta, child: &ObjectMeta) -> bool {
    child.owner_references.iter().flatten().any(|owner| Some(&owner.uid) == parent.uid.as_ref())
}
