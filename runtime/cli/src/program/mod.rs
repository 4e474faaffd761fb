//! A user's program, in Python or in SQL.

mod download;
mod files;
mod interpreter;
mod python;
mod source;

use std::ffi::OsString;
use std::net::{Ipv4Addr, TcpListener};

use anyhow::{Context, Result, ensure};
use firesteel_conf::SparkConf;
use firesteel_credentials::Token;
use firesteel_sql::Variables;
use firesteel_transport::{Security, loopback_url};

pub use self::download::remove_downloads;
use self::files::{ARCHIVES, FILES, Files};
use self::python::Python;
use self::source::Language;
pub use self::source::{Locator, Source};
use crate::client::Client;
use crate::driver::{CONNECT_PORT, Driver, Plan, warn_ignored};
use crate::failure::Outcome;
use crate::shell::{Script, Shell};

const PY_FILES: &str = "spark.submit.pyFiles";

pub struct Invocation {
    pub arguments: Vec<OsString>,
    /// Added to the driver's own.
    pub environment: Vec<(String, String)>,
}

pub enum Program {
    Python(Python),
    Sql(Script, Variables),
}

impl Program {
    /// Fails if a file is missing, while nothing has been started yet.
    pub fn new(
        source: Source,
        invocation: Invocation,
        conf: &SparkConf,
        locator: Locator<'_>,
    ) -> Result<Self> {
        if source.language == Language::Sql {
            ensure!(invocation.arguments.is_empty(), "a SQL script takes no arguments; flags go before it");
            warn_of_unused_files(conf);
            let variables = Variables { defined: Vec::new(), environment: invocation.environment };
            return Ok(Self::Sql(source.into_script()?, variables));
        }
        let modules = conf.get_list(PY_FILES).into_iter().map(|location| locator.find(location, conf));
        let modules = modules.collect::<Result<_>>().context(PY_FILES)?;
        let interpreter = interpreter::choose(conf, &invocation.environment);
        Ok(Self::Python(Python {
            interpreter,
            source,
            modules,
            files: Files::find(conf, locator)?,
            invocation,
        }))
    }

    pub async fn run(self, plan: Plan) -> Outcome {
        plan.warn_if_set(CONNECT_PORT, "a program gets a port of its own");
        Driver::run(plan, async |driver| match self {
            Self::Python(python) => {
                // Other users of the machine, and other containers of the pod, share its loopback.
                let listener =
                    TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).context("cannot listen on loopback")?;
                let (port, token) = (listener.local_addr()?.port(), Token::random());
                driver.serve_connect(listener, Security::Token(token.clone()))?;
                let running = python.start(&loopback_url(port, &token), driver.scratch())?;
                driver.request_executors().await?;
                running.finish(&mut driver.stops).await
            }
            Self::Sql(script, variables) => {
                driver.request_executors().await?;
                Shell::on(driver, variables)?.run_script(script, &mut driver.stops).await
            }
        })
        .await
    }

    pub async fn run_as(self, client: &mut Client) -> Outcome {
        match self {
            Self::Python(python) => {
                let scratch = tempfile::tempdir().context("cannot make a scratch folder")?;
                python.start(&client.url(), scratch.path())?.finish(&mut client.stops).await
            }
            Self::Sql(script, variables) => {
                Shell::of(client, variables)?.run_script(script, &mut client.stops).await
            }
        }
    }
}

pub fn warn_of_unused_files(conf: &SparkConf) {
    let keys = [PY_FILES, FILES, ARCHIVES].into_iter().filter(|key| !conf.get_list(key).is_empty());
    warn_ignored(keys, "there is no Python program to use --py-files, --files or --archives");
}
