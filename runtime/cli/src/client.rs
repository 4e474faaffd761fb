//! Client mode: this machine runs the program, and a pod runs its driver.

use anyhow::Result;
use firesteel_conf::SparkConf;
use firesteel_conf::settings::{self, Verdict};
use firesteel_crds::client::JOIN_TIMEOUT;
use firesteel_remote::{Attachment, Cluster, Manifest, Target};
use firesteel_transport::Security;
use tokio_util::task::AbortOnDropHandle;
use tracing::{info, warn};

use crate::failure::{Failure, Outcome};
use crate::stops::Stops;

pub struct Client {
    attachment: Attachment,
    pub stops: Stops,
}

impl Client {
    pub fn manifest(conf: &SparkConf, proxy_user: Option<&str>) -> Result<Manifest> {
        let mut conf = conf.clone();
        // As when Spark's driver runs here.
        conf.set_if_missing("spark.sql.session.timeZone", firesteel_sql::machine_time_zone());
        // This client attaches as soon as there is a pod, unless it has been killed.
        conf.set_if_missing(JOIN_TIMEOUT, "60s");
        Manifest::new(conf, None, proxy_user)
    }

    /// Creates an application for `work`, and ends it with that.
    pub async fn submit(
        conf: &SparkConf,
        manifest: Manifest,
        work: impl AsyncFnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let mut stops = Stops::listen()?;
        let cluster = stops.unless_stopped(Cluster::connect(conf)).await??;
        let application = cluster.submit(manifest).await?;
        let target = Target::Application(application.name.clone());
        let attachment = match stops.unless_stopped(cluster.attach(&target, 0)).await {
            Ok(Ok(attachment)) => attachment,
            Ok(Err(error)) => {
                // One that has failed stays, for its log.
                if application.status().await.is_ok_and(|status| status.termination_time.is_none()) {
                    application.delete().await.unwrap_or_else(|error| warn!("{error:#}"));
                }
                return Err(error.into());
            }
            Err(stop) => {
                application.delete().await?;
                return Err(stop.into());
            }
        };
        info!("attached to its driver");
        // The driver says the same, in a log that nobody is reading.
        for (key, value) in conf.iter().filter(|(key, _)| attachment.is_runtime && !Manifest::consumes(key)) {
            if let Verdict::Ignored(warning) = settings::check(key, value) {
                warn!("{warning}");
            }
        }
        Self::run(attachment, stops, work).await
    }

    /// Leaves with the exit code of `work`.
    pub async fn run(
        mut attachment: Attachment,
        stops: Stops,
        work: impl AsyncFnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let (ended, alarm) = (attachment.ended(), stops.alarm());
        let watch = AbortOnDropHandle::new(tokio::spawn(async move { alarm(ended.await.into()) }));
        let mut client = Self { attachment, stops };
        let outcome = work(&mut client).await;
        if !watch.is_finished() {
            let left = client.attachment.leave(outcome.as_ref().err().map_or(0, Failure::code));
            if let Ok(Err(error)) = client.stops.unless_stopped(left).await {
                warn!("the application will end only when its lease lapses: {error:#}");
            }
        }
        outcome
    }

    /// It holds the token.
    pub fn url(&self) -> String {
        self.attachment.url()
    }

    pub fn session(&self) -> Result<firesteel_connect::Client> {
        let security = self.attachment.token.clone().map_or(Security::Open, Security::Token);
        Ok(firesteel_connect::Client::new(&self.attachment.address.to_string(), &security)?)
    }
}
