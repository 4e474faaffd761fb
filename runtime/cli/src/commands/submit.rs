//! `firesteel submit`, and `firesteel driver`, which Spark's image contract calls with the same arguments.

use std::ffi::OsString;

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use firesteel_conf::SparkConf;
use firesteel_crds::client::SERVER_CLASS;
use firesteel_crds::literal_argument_variable;
use tracing::warn;

use super::{cluster_mode, server};
use crate::client::Client;
use crate::driver::Plan;
use crate::failure::Outcome;
use crate::flags::{DEPLOY_MODE, Destination, Flags};
use crate::program::{Invocation, Locator, Program, Source};
use crate::shell::print;

#[derive(Args)]
pub struct Submit {
    #[command(flatten)]
    pub flags: Flags,
    /// With a k8s master, show an application's state: [NAMESPACE:]NAME, which may end in *
    #[arg(long, value_name = "ID", conflicts_with_all = ["kill", "command", "dry_run"])]
    status: Option<String>,
    /// With a k8s master, delete an application
    #[arg(long, value_name = "ID", conflicts_with_all = ["command", "dry_run"])]
    kill: Option<String>,
    /// In cluster mode, return as soon as the application is submitted
    #[arg(long)]
    no_wait: bool,
    /// A .py or .sql file, and then arguments for it
    #[arg(value_name = "APP", trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Submit {
    pub async fn run(mut self) -> Outcome {
        let mut conf = match self.flags.destination()? {
            Destination::Kubernetes(conf) => conf,
            Destination::ThisMachine(mut conf) => {
                let program = self.program(&mut conf, Locator::WorkingFolder)?;
                return program.run(Plan::on_this_machine(conf)?).await;
            }
        };
        match (&self.status, &self.kill) {
            (Some(id), _) => return cluster_mode::status(conf, id).await,
            (_, Some(id)) => return cluster_mode::kill(conf, id).await,
            _ => {}
        }
        let (class, proxy_user) = (self.flags.take_class(), self.flags.proxy_user.as_deref());
        if conf.get(DEPLOY_MODE) == Some("cluster") {
            let (location, arguments) = self.command_line()?;
            let arguments = arguments.iter().map(|argument| argument.to_str().map(str::to_owned));
            let arguments = arguments.collect::<Option<_>>().context("an argument is not valid UTF-8")?;
            conf.set_if_missing("spark.app.name", location.rsplit('/').next().unwrap_or(location));
            let program = firesteel_remote::Program { location: location.to_owned(), arguments, class };
            let manifest = firesteel_remote::Manifest::new(conf.clone(), Some(program), proxy_user)?;
            if self.flags.dry_run {
                return print(&manifest.to_yaml()?);
            }
            return cluster_mode::submit(&conf, manifest, self.no_wait).await;
        }
        if class.is_some() {
            return Err(anyhow!("--class needs --deploy-mode cluster: no JVM runs on this machine").into());
        }
        let program = self.program(&mut conf, Locator::WorkingFolder)?;
        let manifest = Client::manifest(&conf, proxy_user)?;
        if self.flags.dry_run {
            return print(&manifest.to_yaml()?);
        }
        Client::submit(&conf, manifest, async |client| program.run_as(client).await).await
    }

    pub async fn run_in_pod(mut self) -> Outcome {
        // Any other names the JVM class that would launch the program. The file's ending says as much.
        if self.flags.take_class().as_deref() == Some(SERVER_CLASS) {
            return server::run_in_pod(self.flags.conf()?).await;
        }
        self.restore_arguments();
        let mut conf = self.flags.conf()?;
        let program = self.program(&mut conf, Locator::Pod)?;
        program.run(Plan::in_pod(conf)?).await
    }

    /// Undoes the kubelet's expansion of `$(NAME)`, which the operator allows on any image that may be Apache Spark's.
    fn restore_arguments(&mut self) {
        for (index, argument) in self.command.iter_mut().skip(1).enumerate() {
            let written = std::env::var_os(literal_argument_variable(index));
            if let Some(written) = written.filter(|written| written != argument) {
                warn!(
                    "spec.arguments[{index}] is passed as written. Firesteel's runtime does not expand \
                     $(NAME), so read the variable in the program"
                );
                *argument = written;
            }
        }
    }

    fn command_line(&self) -> Result<(&str, &[OsString])> {
        let (location, arguments) = self
            .command
            .split_first()
            .context("name the program to run: firesteel submit [FLAGS] APP [ARGS]")?;
        Ok((location.to_str().context("the program's path is not valid UTF-8")?, arguments))
    }

    /// The one that runs beside this process.
    fn program(&self, conf: &mut SparkConf, locator: Locator<'_>) -> Result<Program> {
        ensure!(self.status.is_none() && self.kill.is_none(), "--status and --kill need --master k8s");
        ensure!(!self.no_wait, "--no-wait needs --master k8s and --deploy-mode cluster");
        let (location, arguments) = self.command_line()?;
        let source = Source::file(location, locator, conf)?;
        conf.set_if_missing("spark.app.name", source.file_name());
        Program::new(
            source,
            Invocation { arguments: arguments.to_vec(), environment: Vec::new() },
            conf,
            locator,
        )
    }
}
