//! `firesteel simulate`: the allocation policy on a simulated clock.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use clap::{Args, value_parser};
use firesteel_allocator::simulation::{Run, SCENARIOS, Sample, Workload};
use firesteel_conf::{SparkConf, settings, text, yaml};
use tracing::warn;

use crate::flags::Overrides;

#[derive(Args)]
pub struct Simulate {
    /// A YAML file with a workload to trace, instead of the comparison
    workload: Option<PathBuf>,
    /// The usual time from the request for an executor to its first task
    #[arg(long, value_name = "SECONDS", default_value_t = 10, conflicts_with = "workload")]
    start_seconds: u16,
    /// How many workloads of each kind to average over
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u16).range(1..), conflicts_with = "workload")]
    seeds: u16,
    /// Leave out the workloads that may have more executors than this
    #[arg(long, value_name = "EXECUTORS", default_value_t = 10_000, conflicts_with = "workload")]
    up_to: usize,
    #[command(flatten)]
    overrides: Overrides,
}

impl Simulate {
    pub fn run(self) -> Result<()> {
        let conf = SparkConf::from_iter(self.overrides.conf.iter().cloned());
        for warning in settings::check_all(&conf)? {
            warn!("{warning}");
        }
        match &self.workload {
            Some(path) => trace(path, &conf, &mut io::stdout()),
            None => self.compare(&conf, &mut io::stdout()),
        }
    }

    /// Writes a Markdown table.
    fn compare(&self, conf: &SparkConf, out: &mut impl Write) -> Result<()> {
        writeln!(
            out,
            "| Workload | Maximum | Job seconds | Change | Executor-seconds | Change | Requested |"
        )?;
        writeln!(out, "|---|--:|--:|--:|--:|--:|--:|")?;
        let start = Duration::from_secs(self.start_seconds.into());
        for scenario in SCENARIOS.iter().filter(|scenario| scenario.max_executors <= self.up_to) {
            let comparison = scenario.compare(0..self.seeds.into(), start, conf)?;
            let both = |figure: fn(&Run) -> f64| {
                let (doubling, predictive) = comparison.means(figure);
                format!("{doubling:.0} → {predictive:.0}")
            };
            let changed = |figure| format!("{} | {:+.0}%", both(figure), 100.0 * comparison.change(figure));
            let (time, cost) = (changed(|run| run.job_seconds), changed(|run| run.executor_seconds));
            let requested = both(|run| run.requested as f64);
            writeln!(
                out,
                "| {} | {} | {time} | {cost} | {requested} |",
                scenario.name, scenario.max_executors
            )?;
        }
        Ok(())
    }
}

fn trace(path: &Path, conf: &SparkConf, out: &mut impl Write) -> Result<()> {
    let workload: Workload = yaml::parse(&text::read(path)?).map_err(|error| error.in_file(path))?;
    let run = workload.run(conf)?;
    writeln!(out, "seconds\ttarget\texecutors")?;
    for Sample { time, target, executors } in run.trace {
        writeln!(out, "{:.3}\t{target}\t{executors}", time.as_secs_f64())?;
    }
    Ok(())
}
