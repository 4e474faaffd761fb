//! Runs executors as pods, and follows them through one watch.

mod names;
mod pod;
mod status;
#[cfg(test)]
mod tests;
mod tracker;

use std::collections::VecDeque;
use std::time::Duration;

use firesteel_conf::{text, yaml};
use futures::StreamExt;
use futures::stream::BoxStream;
use k8s_openapi::api::core::v1::Pod;
use kube::api::{DeleteParams, ListParams, PostParams};
use kube::runtime::{WatchStreamExt, watcher};
use kube::{Api, Client};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tracing::warn;

use self::pod::PodBuilder;
use self::tracker::Tracker;
use crate::{Application, Backend, Error, ExecutorId, Report, State};

const CALL_TIMEOUT: Duration = Duration::from_secs(30);
/// Each of the two steps of a shutdown gets this long, so both fit in a pod's usual grace period.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(10);
/// Seconds between the attempts at a call that nothing else would repeat: a minute in all.
const RETRY_DELAYS: [u64; 6] = [1, 2, 4, 8, 15, 30];

pub struct KubernetesBackend {
    pods: Api<Pod>,
    builder: PodBuilder,
    delete_on_termination: bool,
    watch: BoxStream<'static, watcher::Result<watcher::Event<Pod>>>,
    tracker: Tracker,
    creations: JoinSet<(ExecutorId, Result<(), CallError>)>,
    deletions: JoinSet<()>,
    reports: VecDeque<Report>,
}

impl KubernetesBackend {
    /// Talks to the cluster that this process runs in, as its pod's service account.
    pub async fn in_cluster(application: Application) -> Result<Self, Error> {
        let unreachable = |error: &dyn std::error::Error| {
            Error::Kubernetes(format!("the driver needs a pod with a service account token: {error}"))
        };
        let config = kube::Config::incluster().map_err(|error| unreachable(&error))?;
        Self::new(Client::try_from(config).map_err(|error| unreachable(&error))?, application).await
    }

    pub async fn new(client: Client, application: Application) -> Result<Self, Error> {
        let conf = &application.conf;
        let namespace = conf.get("spark.kubernetes.namespace").unwrap_or(client.default_namespace());
        let pods = Api::<Pod>::namespaced(client.clone(), namespace);
        let template = match conf.get("spark.kubernetes.executor.podTemplateFile") {
            Some(path) => yaml::parse(&text::read(path)?).map_err(|error| error.in_file(path))?,
            None => Pod::default(),
        };
        let driver = match conf.get("spark.kubernetes.driver.pod.name") {
            Some(name) => Some(with_retries(|| pods.get(name)).await.map_err(|error| {
                Error::Kubernetes(format!("cannot read the driver's own pod {name}: {}", error.message))
            })?),
            None => None,
        };
        let delete_on_termination = conf.is_enabled("spark.kubernetes.executor.deleteOnTermination")?;
        let run = uuid::Uuid::new_v4().as_u64_pair().1;
        let builder = PodBuilder::new(application, template, driver.as_ref(), run)?;
        let selection = watcher::Config::default().labels(&builder.selector());
        Ok(Self {
            watch: watcher(pods.clone(), selection).default_backoff().boxed(),
            tracker: Tracker::new(builder.names().clone(), builder.container_name().to_owned()),
            pods,
            builder,
            delete_on_termination,
            creations: JoinSet::new(),
            deletions: JoinSet::new(),
            reports: VecDeque::new(),
        })
    }

    fn on_watch_event(&mut self, event: watcher::Event<Pod>) {
        for report in self.tracker.on_event(event) {
            if self.delete_on_termination && matches!(report.state, State::Failed(_)) {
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
    fn request(&mut self, id: ExecutorId) {
        let (pods, pod) = (self.pods.clone(), self.builder.build(id));
        self.creations
            .spawn(async move { (id, call(pods.create(&PostParams::default(), &pod)).await.map(drop)) });
    }

    fn release(&mut self, id: ExecutorId) {
        while self.deletions.try_join_next().is_some() {}
        let (pods, name) = (self.pods.clone(), self.builder.names().pod(id));
        self.deletions.spawn(async move {
            let params = DeleteParams::default();
            match with_retries(|| pods.delete(&name, &params)).await {
                Err(error) if !error.is_not_found => warn!("cannot delete the pod {name}: {}", error.message),
                _ => {}
            }
        });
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
        let sweep = timeout(SHUTDOWN_TIMEOUT, with_retries(|| pods.delete_collection(&params, &selection)));
        if let Err(error) = sweep.await.unwrap_or_else(|_| Err(CallError::timed_out())) {
            warn!("cannot delete the executor pods, which will go with the driver's: {}", error.message);
        }
    }
}

/// A failed call to the API server.
struct CallError {
    message: String,
    /// Whether the same call may succeed later with nothing changed by the user.
    may_pass: bool,
    is_not_found: bool,
}

impl CallError {
    fn timed_out() -> Self {
        Self {
            message: "the API server did not answer in time".to_owned(),
            may_pass: true,
            is_not_found: false,
        }
    }
}

impl From<kube::Error> for CallError {
    fn from(error: kube::Error) -> Self {
        let kube::Error::Api(status) = error else {
            let message = format!("cannot reach the API server: {error}");
            return Self { message, may_pass: true, is_not_found: false };
        };
        // A full quota and a missing permission share a code, and differ only in their text.
        let is_quota =
            ["exceeded quota", "status unknown for quota"].iter().any(|text| status.message.contains(text));
        let may_pass = is_quota || matches!(status.code, 401 | 408 | 409 | 429 | 500..);
        Self { may_pass, is_not_found: status.code == 404, message: status.message }
    }
}

async fn call<T>(request: impl Future<Output = kube::Result<T>>) -> Result<T, CallError> {
    Ok(timeout(CALL_TIMEOUT, request).await.map_err(|_| CallError::timed_out())??)
}

async fn with_retries<T, F>(request: impl Fn() -> F) -> Result<T, CallError>
where
    F: Future<Output = kube::Result<T>>,
{
    for seconds in RETRY_DELAYS {
        match call(request()).await {
            Err(error) if error.may_pass => {}
            result => return result,
        }
        sleep(Duration::from_secs(seconds)).await;
    }
    call(request()).await
}
