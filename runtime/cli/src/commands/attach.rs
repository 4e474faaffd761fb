//! `firesteel attach` and `firesteel credentials`: two ways in to a driver that is on a cluster already.

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use firesteel_conf::SparkConf;
use firesteel_credentials::TOKEN_VARIABLE;
use firesteel_remote::{CONTEXT, Cluster, NAMESPACE, Target};

use crate::client::Client;
use crate::failure::Outcome;
use crate::shell::print;
use crate::stops::{Stop, Stops};

#[derive(Args)]
struct Place {
    /// A SparkApplication in client mode, or sparkconn/NAME
    #[arg(value_name = "NAME")]
    target: Target,
    /// Its namespace [default: that of the context]
    #[arg(short, long)]
    namespace: Option<String>,
    /// The kubeconfig's context [default: the current one]
    #[arg(long)]
    context: Option<String>,
}

impl Place {
    async fn cluster(&self) -> Result<Cluster> {
        let given = [(NAMESPACE, &self.namespace), (CONTEXT, &self.context)];
        Cluster::connect(&SparkConf::from_iter(
            given.into_iter().filter_map(|(key, value)| Some((key, value.as_ref()?))),
        ))
        .await
    }
}

#[derive(Args)]
pub struct Attach {
    #[command(flatten)]
    place: Place,
    /// The port on loopback to serve Spark Connect at; 0 takes any free one
    #[arg(long, default_value_t = 0)]
    port: u16,
    /// Leave when standard input closes, as it does when the parent process dies
    #[arg(long)]
    until_eof: bool,
}

impl Attach {
    pub async fn run(self) -> Outcome {
        let mut stops = Stops::listen()?;
        let attached = async { self.place.cluster().await?.attach(&self.place.target, self.port).await };
        let attachment = stops.unless_stopped(attached).await??;
        Client::run(attachment, stops, async |client| {
            print(&format!("{}\n", client.url()))?;
            let end_of_input = async {
                if !self.until_eof {
                    std::future::pending::<()>().await;
                }
                tokio::task::spawn_blocking(|| io::copy(&mut io::stdin(), &mut io::sink())).await
            };
            match client.stops.unless_stopped(end_of_input).await {
                Err(Stop::Broken(failure)) => Err(failure),
                _ => Ok(()),
            }
        })
        .await
    }
}

#[derive(Args)]
pub struct Credentials {
    #[command(flatten)]
    place: Place,
    /// Where to save the certificate
    #[arg(long, value_name = "FILE", default_value = "firesteel.crt")]
    certificate: PathBuf,
}

impl Credentials {
    /// Prints shell commands. The key stays on the cluster.
    pub async fn run(self) -> Outcome {
        let credentials = self.place.cluster().await?.credentials(&self.place.target).await?;
        let path = std::path::absolute(&self.certificate)?;
        std::fs::write(&path, credentials.certificate).with_context(|| path.display().to_string())?;
        let quoted =
            path.to_str().context("the certificate's path is not valid UTF-8")?.replace('\'', r"'\''");
        let token = credentials.token.expose();
        print(&format!(
            "export {TOKEN_VARIABLE}='{token}'\nexport GRPC_DEFAULT_SSL_ROOTS_FILE_PATH='{quoted}'\n"
        ))
    }
}
