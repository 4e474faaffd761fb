//! The subcommands.

mod attach;
mod cluster_mode;
mod executor;
mod run;
mod server;
mod simulate;
mod sql;
mod submit;

use clap::Subcommand;
use tracing::level_filters::LevelFilter;

use crate::failure::Outcome;
use crate::logging;

#[derive(Subcommand)]
pub enum Command {
    /// Run a SparkApplication manifest on this machine, with processes as executors
    Run(run::Run),
    /// Run a Python program or a SQL script, with spark-submit's flags
    Submit(submit::Submit),
    /// Run SQL statements, or give a prompt for them
    Sql(sql::Sql),
    /// Serve Spark Connect
    Server(server::Server),
    /// Serve a cluster's client-mode application or SparkConnect on loopback, and print its URL
    Attach(attach::Attach),
    /// Print the token of a driver on a cluster, and save its certificate, for a client that dials it directly
    Credentials(attach::Credentials),
    /// Compare the predictive allocation of executors with Apache Spark's, on simulated workloads
    Simulate(simulate::Simulate),
    /// The entry point of a driver's pod
    Driver(submit::Submit),
    /// The entry point of an executor, which a driver starts
    Executor,
}

impl Command {
    pub async fn run(self) -> Outcome {
        match self {
            Self::Run(run) => run.run().await,
            Self::Submit(submit) => submit.run().await,
            Self::Sql(sql) => sql.run().await,
            Self::Server(server) => server.run().await,
            Self::Attach(attach) => attach.run().await,
            Self::Credentials(credentials) => credentials.run().await,
            Self::Simulate(simulate) => Ok(simulate.run()?),
            Self::Driver(submit) => submit.run_in_pod().await,
            Self::Executor => executor::run().await,
        }
    }

    pub fn log_level(&self) -> LevelFilter {
        match self {
            Self::Submit(submit) => submit.flags.log_level(),
            Self::Driver(submit) => logging::log4j_level().unwrap_or(submit.flags.log_level()),
            Self::Sql(sql) if sql.silent => LevelFilter::WARN,
            Self::Sql(sql) => sql.flags.log_level(),
            Self::Server(server) => server.flags.log_level(),
            // A child process shares the log of its driver, which says the same.
            Self::Executor if !executor::is_pod() => LevelFilter::WARN,
            Self::Executor => logging::log4j_level().unwrap_or(LevelFilter::INFO),
            Self::Run(_) | Self::Attach(_) | Self::Credentials(_) | Self::Simulate(_) => LevelFilter::INFO,
        }
    }

    /// Whether this process's failure is its container's.
    pub fn is_container_entry_point(&self) -> bool {
        match self {
            Self::Driver(_) => true,
            Self::Executor => executor::is_pod(),
            _ => false,
        }
    }
}
