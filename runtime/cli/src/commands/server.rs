//! `firesteel server`: a Spark Connect endpoint that stays up.

use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};

use anyhow::{Context, Result, ensure};
use clap::Args;
use tracing::info;

use crate::driver::{Driver, Plan, Stop};
use crate::failure::Outcome;
use crate::flags::Flags;
use crate::program::warn_of_unused_py_files;

#[derive(Args)]
pub struct Server {
    /// The port to listen on; 0 takes any free one
    #[arg(long, default_value_t = 15002)]
    port: u16,
    /// The address to listen on
    #[arg(long, default_value = "127.0.0.1")]
    host: String,
    /// Permit a --host other than loopback. Whoever reaches it can read every file that you can
    #[arg(long)]
    allow_unauthenticated: bool,
    #[command(flatten)]
    pub flags: Flags,
}

impl Server {
    pub async fn run(self) -> Outcome {
        let conf = self.flags.conf()?;
        warn_of_unused_py_files(&conf);
        let plan = Plan::on_this_machine(conf)?;
        let address = self.address()?;
        let listener = TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
        Driver::run(plan, async |driver| {
            driver.request_executors().await?;
            let url = driver.serve_connect(listener)?;
            // Not a log line: scripts wait for it, whatever the log level.
            let _ = io::stderr().write_all(format!("Serving Spark Connect at {url}\n").as_bytes());
            match driver.stop_requested().await {
                Stop::Signal(signal) => info!("stopping on {signal}"),
                Stop::Broken(failure) => return Err(failure),
            }
            Ok(())
        })
        .await
    }

    fn address(&self) -> Result<SocketAddr> {
        let host = self.host.trim_matches(['[', ']']);
        let addresses = (host, self.port).to_socket_addrs().with_context(|| format!("--host {host}"))?;
        let address = addresses.min().with_context(|| format!("--host {host} has no address"))?;
        ensure!(
            address.ip().is_loopback() || self.allow_unauthenticated,
            "--host {host} is not loopback, and the server has no authentication: whoever reaches it could \
             read every file that you can. Add --allow-unauthenticated to accept that"
        );
        Ok(address)
    }
}
