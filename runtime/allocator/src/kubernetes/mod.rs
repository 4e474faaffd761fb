//! Runs executors as pods, and follows them through one watch.

mod calls;
mod names;
mod notes;
mod pod;
mod status;
#[cfg(test)]
mod tests;
mod tracker;

use std::collections::VecDeque;
use std::time::Duration;

use firesteel_conf::{ConfError, text, yaml};
use futures::StreamExt;
use futures::future::OptionFuture;
use futures::stream::BoxStream;
use k8s_openapi::api::core::v1::Pod;
use kube::api::{DeleteParams, ListParams, PostParams};
use kube::runtime::{WatchStreamExt, watcher};
use kube::{Api, Client};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tracing::warn;

use self::calls::{CallError, call, with_retries};
pub use self::notes::Noticeboard;
use self::notes::Publisher;
use self::pod::PodBuilder;
use self::tracker::Tracker;
use crate::{Application, Backend, Error, ExecutorId, Report, State};

/// How long a driver that has just started waits for an API server that is away.
const STARTUP_PATIENCE: Duration = Duration::from_secs(180);
/// Each of the two steps of a shutdown gets this long, so both fit in a pod's usual grace period.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(10);

pub struct KubernetesBackend {
    pods: Api<Pod>,
    builder: PodBuilder,
    delete_on_termination: bool,
    watch: BoxStream<'static, watcher::Result<watcher::Event<Pod>>>,
    tracker: Tracker,
    creations: JoinSet<(ExecutorId, Result<(), CallError>)>,
    /// Deletions, and the writer of the notes. They outlast any absence of the API server.
    chores: JoinSet<()>,
    board: Noticeboard,
    publisher: Option<Publisher>,
    reports: VecDeque<Report>,
}

impl KubernetesBackend {
    /// Talks to the cluster that this process runs in, as its pod's service account.
    pub async fn in_cluster(application: Application) -> Result<Self, Error> {
        const MASTER: &str = "spark.kubernetes.driver.master";
        let mut config = kube::Config::incluster().map_err(|error| {
            Error::Kubernetes(format!("the driver needs a pod with a service account token: {error}"))
        })?;
        if let Some(master) = application.conf.get(MASTER) {
            let url = master.trim_start_matches("k8s://");
            let url = if url.contains("://") { url.to_owned() } else { format!("https://{url}") };
            config.cluster_url = url.parse().map_err(|_| ConfError::setting(MASTER, "must be a URL"))?;
        }
        Self::new(config, application).await
    }

    async fn new(mut config: kube::Config, application: Application) -> Result<Self, Error> {
        // The client would retry each throttled request by itself, and the policy would not know to slow down.
        config.default_retry = false;
        let client = Client::try_from(config).map_err(|error| {
            Error::Kubernetes(format!("cannot make a client for the API server: {error}"))
        })?;
        let conf = &application.conf;
        let namespace = conf.get("spark.kubernetes.namespace").unwrap_or(client.default_namespace());
        let pods = Api::<Pod>::namespaced(client.clone(), namespace);
        let template = match conf.get("spark.kubernetes.executor.podTemplateFile") {
            Some(path) => yaml::parse(&text::read(path)?).map_err(|error| error.in_file(path))?,
            None => Pod::default(),
        };
        let driver = match conf.get("spark.kubernetes.driver.pod.name") {
            Some(name) => Some(with_retries(STARTUP_PATIENCE, || pods.get(name)).await.map_err(|error| {
                Error::Kubernetes(format!("cannot read the driver's own pod {name}: {}", error.message))
            })?),
            None => None,
        };
        let delete_on_termination = conf.is_enabled("spark.kubernetes.executor.deleteOnTermination")?;
        let run = uuid::Uuid::new_v4().as_u64_pair().1;
        let builder = PodBuilder::new(application, template, driver.as_ref(), run)?;
        let selection = watcher::Config::default().labels(&builder.selector());
        let (board, mut chores) = (Noticeboard::default(), JoinSet::new());
        let publisher = driver.and_then(|driver| driver.metadata.name).map(|driver| Publisher {
            pods: pods.clone(),
            driver,
            board: board.clone(),
        });
        if let Some(publisher) = publisher.clone() {
            chores.spawn(publisher.run());
        }
        Ok(Self {
            watch: watcher(pods.clone(), selection).default_backoff().boxed(),
            tracker: Tracker::new(builder.names().clone(), builder.container_name().to_owned()),
            pods,
            builder,
            delete_on_termination,
            creations: JoinSet::new(),
            chores,
            board,
            publisher,
            reports: VecDeque::new(),
        })
    }

    /// What is posted here appears on the driver's pod, at the latest when the backend shuts down.
    pub fn noticeboard(&self) -> Noticeboard {
        self.board.clone()
    }

    fn on_watch_event(&mut self, event: watcher::Event<Pod>) {
        let lingers = matches!(&event, watcher::Event::Apply(pod) | watcher::Event::InitApply(pod)
            if pod.metadata.deletion_timestamp.is_none());
        for report in self.tracker.on_event(event) {
            if self.delete_on_termination && lingers && report.state.is_final() {
                self.release(report.id);
            }
            self.reports.push_back(report);
        }
    }

    fn on_created(&mut self, id: ExecutorId, result: Result<(), CallError>) {
        let report = match result {
            Ok(()) => self.tracker.on_created(id),
            Err(CallError { message, may_pass, .. }) => {
                // Without the pod's name, one cause reads the same each time and is logged once.
                let named = format!("pods \"{}\" is forbidden: ", self.builder.names().pod(id));
                let reason = format!("could not be created: {}", message.trim_start_matches(&named));
                Some(Report {
                    id,
                    state: if may_pass { State::Refused(reason) } else { State::Failed(reason) },
                })
            }
        };
        self.reports.extend(report);
    }
}

impl Backend for KubernetesBackend {
    fn request(&mut self, id: ExecutorId, slots: usize) {
        let (pods, pod) = (self.pods.clone(), self.builder.build(id, slots));
        self.creations
            .spawn(async move { (id, call(pods.create(&PostParams::default(), &pod)).await.map(drop)) });
    }

    fn release(&mut self, id: ExecutorId) {
        while self.chores.try_join_next().is_some() {}
        let (pods, name) = (self.pods.clone(), self.builder.names().pod(id));
        self.chores.spawn(async move {
            let params = DeleteParams::default();
            match with_retries(Duration::MAX, || pods.delete(&name, &params)).await {
                Err(error) if !error.is_not_found => warn!("cannot delete the pod {name}: {}", error.message),
                _ => {}
            }
        });
    }

    fn explain(&mut self, scarcity: Option<String>) {
        self.board.post_shortage(scarcity);
    }

    async fn next_report(&mut self) -> Report {
        loop {
            if let Some(report) = self.reports.pop_front() {
                return report;
            }
            tokio::select! {
                Some(Ok((id, result))) = self.creations.join_next() => self.on_created(id, result),
                Some(event) = self.watch.next() => match event {
                    Ok(event) => self.on_watch_event(event),
                    Err(error) => warn!("the watch on executor pods will start again: {error}"),
                },
                else => std::future::pending::<()>().await,
            }
        }
    }

    async fn shutdown(mut self) {
        // A pod whose creation is under way would miss the sweep.
        let _ =
            timeout(SHUTDOWN_TIMEOUT, async { while self.creations.join_next().await.is_some() {} }).await;
        let mut selection = ListParams::default().labels(&self.builder.selector());
        if !self.delete_on_termination {
            // Running executors exit with the driver, but these would wait for it in vain.
            selection = selection.fields("status.phase=Pending");
        }
        let params = DeleteParams::default();
        let pods = self.pods.clone();
        let sweep = timeout(
            SHUTDOWN_TIMEOUT,
            with_retries(Duration::MAX, || pods.delete_collection(&params, &selection)),
        );
        let last_notes =
            timeout(SHUTDOWN_TIMEOUT, OptionFuture::from(self.publisher.as_ref().map(Publisher::write)));
        if let Err(error) = tokio::join!(sweep, last_notes).0.unwrap_or_else(|_| Err(CallError::timed_out()))
        {
            warn!("cannot delete the executor pods, which will go with the driver's: {}", error.message);
        }
    }
}
