//! The `firesteel` command, which wires the runtime's crates together.
//!
//! A command turns its input into Spark properties. Then it starts a [`driver::Driver`], or becomes the [`client`]
//! of one on a cluster, and gives that something to do: a [`program`], the SQL [`shell`], or clients to serve.

mod client;
mod commands;
mod driver;
mod failure;
mod flags;
mod logging;
mod program;
mod progress;
mod shell;
mod signals;
mod stops;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::failure::Outcome;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs PySpark and Spark SQL without a JVM
#[derive(Parser)]
#[command(name = "firesteel", version, propagate_version = true, args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let Cli { command } = Cli::parse();
    logging::init(command.log_level());
    let is_container = command.is_container_entry_point();
    match run(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(is_container),
    }
}

fn run(command: Command) -> Outcome {
    let control = firesteel_engine::Threads::start("control", 2)?;
    let outcome = control.handle().block_on(command.run());
    program::remove_downloads();
    outcome
}
