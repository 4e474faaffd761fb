//! `firesteel submit` for an application that runs without this machine.

use std::io;

use anyhow::Result;
use firesteel_conf::SparkConf;
use firesteel_remote::{Application, Cluster, Ending, Manifest, NAMESPACE};
use tracing::warn;

use crate::failure::{Failure, Outcome};
use crate::shell::print;
use crate::stops::Stops;

pub async fn submit(conf: &SparkConf, manifest: Manifest, no_wait: bool) -> Outcome {
    let waits = !no_wait && conf.get_bool("spark.kubernetes.submission.waitAppCompletion")?.unwrap_or(true);
    let mut stops = Stops::listen()?;
    let cluster = stops.unless_stopped(Cluster::connect(conf)).await??;
    let mut application = cluster.submit(manifest).await?;
    if !waits {
        return print(&format!("{application}\n"));
    }
    match stops.unless_stopped(application.follow(&mut io::stdout())).await {
        Ok(ending) => match ending? {
            Ending::Completed => Ok(()),
            Ending::Failed { code, cause } => Err(Failure::new(code, cause)),
        },
        Err(stop) => {
            warn!(
                "the application runs on. End it with `firesteel submit --master k8s --kill {application}`"
            );
            Err(stop.into())
        }
    }
}

/// A line for each application, with tabs between its ID, its state and what explains that.
pub async fn status(conf: SparkConf, id: &str) -> Outcome {
    for application in find(conf, id).await? {
        let status = application.status().await?;
        let state = status.state().map_or("NEW".to_owned(), |state| state.to_string());
        let line = format!("{application}\t{state}\t{}", status.error_message().unwrap_or_default());
        print(&format!("{}\n", line.trim_end()))?;
    }
    Ok(())
}

pub async fn kill(conf: SparkConf, id: &str) -> Outcome {
    for application in find(conf, id).await? {
        application.delete().await?;
        print(&format!("{application}\tdeleted\n"))?;
    }
    Ok(())
}

async fn find(mut conf: SparkConf, id: &str) -> Result<Vec<Application>> {
    let (namespace, name) =
        id.split_once(':').map_or((None, id), |(namespace, name)| (Some(namespace), name));
    conf.extend(namespace.map(|namespace| (NAMESPACE, namespace)));
    Cluster::connect(&conf).await?.find(name).await
}
