//! The operator: runs SparkApplications by creating their driver pods, and reports what becomes of them.

mod account;
mod application;
mod companions;
mod connect;
mod context;
mod definitions;
mod driver;
#[cfg(test)]
mod fixtures;
mod http;
mod index;
mod metrics;
mod names;
mod policy;
mod schedule;
mod scope;
mod shallow;
mod stored;

use std::io::{IsTerminal, Write, stderr, stdout};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::{Args, Parser};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::EnvFilter;

use crate::application::controller::Controller;
use crate::metrics::Metrics;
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
    /// A namespace to serve; repeat it for more
    #[arg(long = "namespace", value_name = "NAME", required = true)]
    namespaces: Vec<String>,
    #[command(flatten)]
    policy: Policy,
    /// Where to serve /metrics, /healthz and /readyz
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let filter = EnvFilter::builder().with_default_directive(LevelFilter::INFO.into()).from_env_lossy();
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(stderr)
        .with_ansi(stderr().is_terminal())
        .init();

    let result = execute(Command::parse()).await;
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
    let Options { mut namespaces, policy, listen } = options;
    namespaces.sort();
    namespaces.dedup();

    let mut terminate = signal(SignalKind::terminate())?;
    let listener = TcpListener::bind(listen).await.with_context(|| format!("cannot listen on {listen}"))?;
    let client = client().await?;
    let metrics = Arc::new(Metrics::new()?);
    let (controllers, loops): (Vec<_>, Vec<_>) =
        namespaces.iter().map(|namespace| Controller::start(&client, namespace, &policy, &metrics)).unzip();

    tracing::info!(?namespaces, %listen, "serving");
    // There is nothing to drain: every step can be cut short and taken again.
    tokio::select! {
        result = http::serve(listener, controllers, metrics) => result.context("the HTTP server failed"),
        _ = futures::future::select_all(loops) => anyhow::bail!("a watch has ended"),
        _ = terminate.recv() => Ok(()),
        result = tokio::signal::ctrl_c() => Ok(result?),
    }
}
