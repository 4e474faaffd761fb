//! `firesteel submit`, and `firesteel driver`, which Spark's image contract calls with the same arguments.

use std::ffi::OsString;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use firesteel_conf::SparkConf;
use firesteel_crds::literal_argument_variable;
use tracing::warn;

use crate::driver::Plan;
use crate::failure::Outcome;
use crate::flags::Flags;
use crate::program::{Invocation, Locator, Program, Source};

#[derive(Args)]
pub struct Submit {
    #[command(flatten)]
    pub flags: Flags,
    /// A .py or .sql file, and then arguments for it
    #[arg(value_name = "APP", trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Submit {
    pub async fn run_on_this_machine(self) -> Outcome {
        let (conf, program) = self.prepare()?;
        program.run(Plan::on_this_machine(conf)?).await
    }

    pub async fn run_in_pod(mut self) -> Outcome {
        // It names the JVM class that would launch the program. The file's ending says as much.
        let class = self.flags.take_class();
        if class.is_some_and(|class| class.ends_with(".SparkConnectServer")) {
            let refusal =
                "a SparkConnect is not supported on Firesteel's runtime: it needs an Apache Spark image";
            return Err(anyhow!(refusal).into());
        }
        self.restore_arguments();
        let (conf, program) = self.prepare()?;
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

    fn prepare(self) -> Result<(SparkConf, Program)> {
        let mut conf = self.flags.conf()?;
        let mut words = self.command.into_iter();
        let location =
            words.next().context("name the program to run: firesteel submit [FLAGS] APP [ARGS]")?;
        let location = location.to_str().context("the program's path is not valid UTF-8")?;
        let source = Source::file(location, Locator::WorkingFolder)?;
        conf.set_if_missing("spark.app.name", source.file_name());
        let invocation = Invocation { arguments: words.collect(), environment: Vec::new() };
        let program = Program::new(source, invocation, &conf, Locator::WorkingFolder)?;
        Ok((conf, program))
    }
}
