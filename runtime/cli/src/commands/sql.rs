//! `firesteel sql`, after `spark-sql`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use firesteel_conf::{SparkConf, text};
use firesteel_sql::Variables;

use crate::client::Client;
use crate::driver::{Driver, Plan};
use crate::failure::Outcome;
use crate::flags::{DEPLOY_MODE, Destination, Flags, assignment};
use crate::program::warn_of_unused_files;
use crate::shell::{Script, Shell, print};
use crate::stops::Stops;

#[derive(Args)]
pub struct Sql {
    /// Statements to run, separated by semicolons
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true, conflicts_with = "file")]
    text: Option<String>,
    /// A file of statements to run
    #[arg(short = 'f', value_name = "FILE")]
    file: Option<PathBuf>,
    /// A file of statements to run first
    #[arg(short = 'i', value_name = "FILE")]
    init: Vec<PathBuf>,
    /// A value for ${KEY} in the statements
    #[arg(short, long, visible_alias = "hivevar", value_name = "KEY=VALUE", value_parser = assignment)]
    define: Vec<(String, String)>,
    /// Log only warnings and errors
    #[arg(short = 'S', long)]
    pub silent: bool,
    #[arg(long, hide = true, value_parser = assignment)]
    hiveconf: Vec<(String, String)>,
    #[arg(long, hide = true)]
    database: Option<String>,
    #[command(flatten)]
    pub flags: Flags,
}

impl Sql {
    pub async fn run(self) -> Outcome {
        match self.flags.destination()? {
            Destination::ThisMachine(conf) => {
                let plan = Plan::on_this_machine(self.complete(conf)?)?;
                let (variables, scripts) = (self.variables(), self.scripts()?);
                Driver::run(plan, async |driver| {
                    driver.request_executors().await?;
                    scripts.run(Shell::on(driver, variables)?, &mut driver.stops).await
                })
                .await
            }
            Destination::Kubernetes(conf) => self.run_as_client(conf).await,
        }
    }

    async fn run_as_client(mut self, conf: SparkConf) -> Outcome {
        let mut conf = self.complete(conf)?;
        if conf.get(DEPLOY_MODE) == Some("cluster") || self.flags.take_class().is_some() {
            return Err(anyhow::anyhow!(
                "`sql` is a client: for --deploy-mode cluster or --class, use `submit`"
            )
            .into());
        }
        conf.set_if_missing("spark.app.name", "sql");
        let manifest = Client::manifest(&conf, self.flags.proxy_user.as_deref())?;
        if self.flags.dry_run {
            return print(&manifest.to_yaml()?);
        }
        let (variables, scripts) = (self.variables(), self.scripts()?);
        Client::submit(&conf, manifest, async |client| {
            scripts.run(Shell::of(client, variables)?, &mut client.stops).await
        })
        .await
    }

    fn variables(&self) -> Variables {
        Variables { defined: self.define.clone(), environment: Vec::new() }
    }

    fn scripts(&self) -> Result<Scripts> {
        let init = self.init.iter().map(|path| Script::read(path)).collect::<Result<_>>()?;
        Ok(Scripts { init, main: self.script()? })
    }

    fn complete(&self, mut conf: SparkConf) -> Result<SparkConf> {
        if self.database.as_deref().is_some_and(|name| !name.eq_ignore_ascii_case("default")) {
            anyhow::bail!(
                "--database is not supported: without a metastore, an application starts with no other"
            );
        }
        for (key, value) in &self.hiveconf {
            // Hive's own keys can change an answer, and under this prefix they are refused.
            let prefix = if key.starts_with("hive.") { "spark.hadoop." } else { "" };
            conf.set(format!("{prefix}{key}"), value);
        }
        warn_of_unused_files(&conf);
        Ok(conf)
    }

    /// `None` when a person is there to be prompted.
    fn script(&self) -> Result<Option<Script>> {
        Ok(Some(match (&self.text, &self.file) {
            (Some(text), _) => Script { origin: None, text: text.clone() },
            (_, Some(path)) => Script::read(path)?,
            _ if io::stdin().is_terminal() => return Ok(None),
            _ => Script { origin: None, text: text::read_from(io::stdin()).context("standard input")? },
        }))
    }
}

struct Scripts {
    init: Vec<Script>,
    main: Option<Script>,
}

impl Scripts {
    async fn run(self, shell: Shell, stops: &mut Stops) -> Outcome {
        for script in self.init {
            shell.run_script(script, stops).await?;
        }
        match self.main {
            Some(script) => shell.run_script(script, stops).await,
            None => shell.run_prompt(stops).await,
        }
    }
}
