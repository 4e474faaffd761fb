//! The operator: runs Spark applications by creating their driver pods, and reports what becomes of them.
//!
//! ```text
//! Lease ─▶ leader ─▶ serve ─▶ for each scope: application, schedule, connect
//!        namespaces ───┘
//! ```

mod account;
mod application;
mod companions;
mod connect;
mod context;
mod definitions;
mod driver;
mod events;
#[cfg(test)]
mod fixtures;
mod http;
mod index;
mod leader;
mod metrics;
mod names;
mod namespaces;
mod parent;
mod policy;
mod queue;
mod requests;
mod schedule;
mod scope;
mod serve;
mod shallow;
mod stored;
mod watch;

use std::io::{IsTerminal, Write, stderr, stdout};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context as _, Result};
use clap::{Args, Parser, ValueEnum};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::EnvFilter;

use crate::context::Context;
use crate::leader::Candidate;
use crate::metrics::Metrics;
use crate::namespaces::Namespaces;
use crate::policy::Policy;

/// Runs SparkApplications on Kubernetes.
#[derive(Parser)]
#[command(name = "firesteel-operator", version)]
enum Command {
    /// Serve applications until stopped
    Run(Box<Options>),
    /// Print the CustomResourceDefinitions
    Crds {
        /// Write a file for each into this folder instead
        #[arg(long, value_name = "FOLDER")]
        into: Option<PathBuf>,
        /// Install or update them in the cluster instead
        #[arg(long, conflicts_with = "into")]
        apply: bool,
    },
}

#[derive(Args)]
struct Options {
    #[command(flatten)]
    namespaces: Namespaces,
    #[command(flatten)]
    election: leader::Options,
    #[command(flatten)]
    policy: Policy,
    /// Where to serve /metrics, /healthz and /readyz
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let filter = EnvFilter::builder().with_default_directive(LevelFilter::INFO.into()).from_env_lossy();
    let command = Command::parse();
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(stderr);
    match &command {
        Command::Run(options) if options.log_format == LogFormat::Json => {
            logs.json().flatten_event(true).init()
        }
        _ => logs.with_ansi(stderr().is_terminal()).init(),
    }

    let result = execute(command).await;
    if let Err(error) = &result {
        eprintln!("firesteel-operator: {error:#}");
    }
    ExitCode::from(u8::from(result.is_err()))
}

async fn execute(command: Command) -> Result<()> {
    match command {
        Command::Run(options) => run(*options).await,
        Command::Crds { apply: true, .. } => definitions::apply(client().await?).await,
        Command::Crds { into: Some(folder), .. } => definitions::write(&folder),
        Command::Crds { .. } => Ok(stdout().write_all(definitions::text()?.as_bytes())?),
    }
}

async fn client() -> Result<kube::Client> {
    kube::Client::try_default().await.context("cannot find the cluster")
}

async fn run(options: Options) -> Result<()> {
    let Options { namespaces, election, policy, listen, .. } = options;
    let mut terminate = signal(SignalKind::terminate())?;
    let listener = TcpListener::bind(listen).await.with_context(|| format!("cannot listen on {listen}"))?;
    let metrics = Metrics::new(&policy).context("cannot set up the metrics")?;
    let context = Context::new(client().await?, policy, metrics);
    let mut candidate = Candidate::new(&context.client, election);

    let result = tokio::select! {
        Err(error) = serve::serve(&context, &namespaces, candidate.as_mut()) => Err(error),
        result = http::serve(listener, context.clone()) => result.context("the HTTP server failed"),
        _ = terminate.recv() => Ok(()),
        result = tokio::signal::ctrl_c() => result.map_err(Into::into),
    };
    // The controllers are gone by now.
    if let Some(candidate) = candidate
        && let Err(error) = candidate.resign().await
    {
        tracing::warn!("cannot hand the Lease over: {error:#}");
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    fn accepts(flags: &str) -> bool {
        let required = "firesteel-operator run --runtime-image=runtime --driver-service-account=drivers";
        Command::try_parse_from(required.split(' ').chain(flags.split_whitespace())).is_ok()
    }

    #[test]
    fn what_to_serve_must_be_said_without_contradiction() {
        assert!(accepts("--namespace=a --namespace=b --namespace-selector=spark"));
        assert!(accepts("--all-namespaces"));
        assert!(!accepts(""));
        assert!(!accepts("--all-namespaces --namespace=a"));
    }

    #[test]
    fn an_election_needs_a_lease_and_an_identity() {
        assert!(accepts("--namespace=a --lease=lease --identity=me"));
        assert!(!accepts("--namespace=a --lease=lease"));
        assert!(!accepts("--namespace=a --identity=me"));
    }
}
