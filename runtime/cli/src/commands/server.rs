//! A Spark Connect endpoint that stays up: `firesteel server`, and a driver's pod that has no program.

use std::env;
use std::io::{self, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use firesteel_conf::SparkConf;
use firesteel_connect::SESSION_TIMEOUT;
use firesteel_credentials::{Credentials, MOUNT_PATH, TOKEN_FILE, TOKEN_VARIABLE};
use firesteel_transport::Security;
use tracing::{info, warn};

use crate::driver::{CONNECT_PORT, Driver, Plan};
use crate::failure::Outcome;
use crate::flags::Flags;
use crate::program::warn_of_unused_files;
use crate::stops::Stop;

const DEFAULT_PORT: u16 = 15002;

#[derive(Args)]
pub struct Server {
    /// The port to listen on; 0 takes any free one [default: 15002]
    #[arg(long)]
    port: Option<u16>,
    /// The address to listen on
    #[arg(long, default_value = "127.0.0.1")]
    host: String,
    /// Encrypt, and demand a token. DIR holds token, tls.crt and tls.key, which are made if it has no token.
    /// Behind a proxy that encrypts, set SPARK_CONNECT_AUTHENTICATE_TOKEN instead
    #[arg(long, value_name = "DIR")]
    credentials: Option<PathBuf>,
    /// Permit a --host other than loopback without a token. Whoever reaches it can read every file that you can
    #[arg(long)]
    allow_unauthenticated: bool,
    #[command(flatten)]
    pub flags: Flags,
}

impl Server {
    pub async fn run(self) -> Outcome {
        let conf = with_defaults(self.flags.conf()?);
        let port = self.port.or(conf.get_int(CONNECT_PORT)?).unwrap_or(DEFAULT_PORT);
        let plan = Plan::on_this_machine(conf)?;
        let host = self.host.trim_matches(['[', ']']);
        let addresses = (host, port).to_socket_addrs().with_context(|| format!("--host {host}"))?;
        let address = addresses.min().with_context(|| format!("--host {host} has no address"))?;
        serve(plan, address, self.security(host, address)?).await
    }

    fn security(&self, host: &str, address: SocketAddr) -> Result<Security> {
        let is_private = address.ip().is_loopback();
        if let Some(folder) = &self.credentials {
            return Ok(encrypted(read_or_make(folder, host).context("--credentials")?));
        }
        if let Some(token) = token_variable() {
            if !is_private {
                warn!("without --credentials nothing is encrypted here, the token included");
            }
            return Ok(Security::Token(token.parse().context(TOKEN_VARIABLE)?));
        }
        ensure!(
            is_private || self.allow_unauthenticated,
            "--host {host} is not loopback, and whoever reaches the server could read every file that you can. \
             Demand a token with --credentials DIR, or accept that with --allow-unauthenticated"
        );
        Ok(Security::Open)
    }
}

pub async fn run_in_pod(conf: SparkConf) -> Outcome {
    let conf = with_defaults(conf);
    let credentials = Credentials::mounted()?.with_context(|| {
        format!("a server needs credentials in {MOUNT_PATH}, which Firesteel's operator provides")
    })?;
    // A port-forward arrives on loopback, and a Service on the pod's address.
    let is_ipv6 = env::var("SPARK_DRIVER_BIND_ADDRESS").is_ok_and(|address| address.contains(':'));
    let ip = if is_ipv6 { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
    let address = SocketAddr::new(ip, conf.get_int(CONNECT_PORT)?.unwrap_or(DEFAULT_PORT));
    serve(Plan::in_pod(conf)?, address, encrypted(credentials)).await
}

fn with_defaults(mut conf: SparkConf) -> SparkConf {
    warn_of_unused_files(&conf);
    conf.set_if_missing("spark.scheduler.mode", "FAIR");
    conf.set_if_missing(SESSION_TIMEOUT, "60m");
    conf
}

fn token_variable() -> Option<String> {
    env::var(TOKEN_VARIABLE).ok().filter(|token| !token.is_empty())
}

fn encrypted(credentials: Credentials) -> Security {
    if token_variable().is_some_and(|token| token != credentials.token.expose()) {
        warn!("{TOKEN_VARIABLE} is ignored: the token is the one beside the certificate");
    }
    Some(credentials).into()
}

fn read_or_make(folder: &Path, host: &str) -> Result<Credentials> {
    if !folder.join(TOKEN_FILE).exists() {
        let machine = nix::unistd::gethostname()?.to_string_lossy().into_owned();
        Credentials::generate([host.to_owned(), machine])?.write(folder)?;
        info!("made a token and a certificate in {}", folder.display());
    }
    Ok(Credentials::read(folder)?)
}

async fn serve(plan: Plan, address: SocketAddr, security: Security) -> Outcome {
    let listener = TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    Driver::run(plan, async |driver| {
        driver.request_executors().await?;
        let tls = if matches!(security, Security::Encrypted(_)) { "/;use_ssl=true" } else { "" };
        let line = format!("Serving Spark Connect at sc://{}{tls}\n", listener.local_addr()?);
        driver.serve_connect(listener, security)?;
        // Not a log line: scripts wait for it, whatever the log level.
        let _ = io::stderr().write_all(line.as_bytes());
        match driver.stops.next().await {
            Stop::Signal(signal) => info!("stopping on {signal}"),
            Stop::Broken(failure) => return Err(failure),
        }
        Ok(())
    })
    .await
}
