//! Lets one replica act at a time: the one that holds a Lease.

mod election;
#[cfg(test)]
mod tests;

use std::time::Duration;

use anyhow::{Context, Result};
use k8s_openapi::api::coordination::v1::Lease;
use kube::api::PostParams;
use kube::{Api, Client};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use self::election::Election;

/// Between two looks at the Lease, and so the longest that a released one lies idle.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// Well within a pod's grace period.
const RESIGN_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
#[group(id = "election")]
pub struct Options {
    /// Act only while holding this Lease, in the operator's own namespace. Without it, run one replica only
    #[arg(long, value_name = "NAME", requires = "identity")]
    lease: Option<String>,
    /// This replica's name in the Lease, which no other running replica may have
    #[arg(long, value_name = "NAME", requires = "lease")]
    identity: Option<String>,
    /// How long the other replicas wait for a leader that has gone silent
    #[arg(long, value_name = "SECONDS", default_value_t = 15, value_parser = clap::value_parser!(u16).range(3..))]
    lease_duration: u16,
}

pub struct Candidate {
    api: Api<Lease>,
    name: String,
    election: Election,
}

impl Candidate {
    /// None if the options ask for no election.
    pub fn new(client: &Client, options: Options) -> Option<Self> {
        Some(Self {
            api: Api::default_namespaced(client.clone()),
            name: options.lease?,
            election: Election::new(options.identity?, options.lease_duration),
        })
    }

    /// Waits for the Lease, and gives the end of the first term. `contact` is dropped once the API server has
    /// shown that this replica could take over.
    pub async fn win<T>(&mut self, contact: &mut Option<T>) -> Instant {
        loop {
            match self.claim().await {
                Ok(term) => {
                    *contact = None;
                    if let Some(end) = term {
                        return end;
                    }
                }
                // Replicas that start together ask together, and one comes second.
                Err(error) if is_lost_race(&error) => {}
                Err(error) => tracing::warn!("cannot ask for the Lease {}: {error:#}", self.name),
            }
            self.pause().await;
        }
    }

    /// Renews the Lease, and returns as soon as this replica must stop acting.
    pub async fn hold(&mut self, mut end: Instant) {
        loop {
            let renewal = async {
                self.pause().await;
                self.claim().await
            };
            match timeout_at(end, renewal).await {
                Ok(Ok(Some(later))) => end = later,
                Ok(Err(error)) => tracing::warn!("cannot renew the Lease {}: {error:#}", self.name),
                Ok(Ok(None)) | Err(_) => return,
            }
        }
    }

    /// Hands the Lease over. This replica must have stopped acting.
    pub async fn resign(self) -> Result<()> {
        let release = async {
            while let Some(lease) =
                self.api.get_opt(&self.name).await?.and_then(|read| self.election.release(read))
            {
                match self.api.replace(&self.name, &PostParams::default(), &lease).await {
                    // A renewal was still in flight.
                    Err(kube::Error::Api(status)) if status.is_conflict() => {}
                    result => return result.map(drop),
                }
            }
            Ok(())
        };
        Ok(timeout(RESIGN_TIMEOUT, release).await.context("the API server did not answer")??)
    }

    async fn pause(&self) {
        sleep(LONGEST_PAUSE.min(self.election.duration() / 5)).await;
    }

    /// The end of the term that was won, or none if a rival holds the Lease.
    async fn claim(&mut self) -> Result<Option<Instant>> {
        // Short enough to leave time for another try within the term.
        let patience = self.election.term() / 2;
        let claim = async {
            let read = self.api.get_opt(&self.name).await?;
            let (exists, now) = (read.is_some(), Instant::now());
            let Some(mut lease) = self.election.claim(read, now.into_std()) else { return Ok(None) };
            lease.metadata.name = Some(self.name.clone());
            match exists {
                true => self.api.replace(&self.name, &PostParams::default(), &lease).await?,
                false => self.api.create(&PostParams::default(), &lease).await?,
            };
            Ok(Some(now + self.election.term()))
        };
        timeout(patience, claim).await.context("the API server did not answer")?
    }
}

fn is_lost_race(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(kube::Error::Api(status)) if status.code == 409)
}
