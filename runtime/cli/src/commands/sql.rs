//! `firesteel sql`, after `spark-sql`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use firesteel_conf::text;
use firesteel_sql::Variables;

use crate::driver::{Driver, Plan};
use crate::failure::Outcome;
use crate::flags::{Flags, assignment};
use crate::program::warn_of_unused_py_files;
use crate::shell::{Script, Shell};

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
        let plan = self.plan()?;
        let init = self.init.iter().map(|path| Script::read(path)).collect::<Result<Vec<_>>>()?;
        let main = self.script()?;
        let variables = Variables { defined: self.define, environment: Vec::new() };
        Driver::run(plan, async |driver| {
            driver.request_executors().await?;
            let shell = Shell::new(driver.session()?, variables);
            for script in init {
                shell.run_script(script, driver).await?;
            }
            match main {
                Some(script) => shell.run_script(script, driver).await,
                None => shell.run_prompt(driver).await,
            }
        })
        .await
    }

    fn plan(&self) -> Result<Plan> {
        if self.database.as_deref().is_some_and(|name| !name.eq_ignore_ascii_case("default")) {
            anyhow::bail!("--database is not supported: Firesteel has only temporary views");
        }
        let mut conf = self.flags.conf()?;
        for (key, value) in &self.hiveconf {
            // Hive's own keys can change an answer, and under this prefix they are refused.
            let prefix = if key.starts_with("hive.") { "spark.hadoop." } else { "" };
            conf.set(format!("{prefix}{key}"), value);
        }
        warn_of_unused_py_files(&conf);
        Plan::on_this_machine(conf)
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
