//! `firesteel run`: a manifest without a cluster.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use firesteel_conf::text;
use firesteel_crds::{LocalSubmission, Submission};
use tracing::warn;

use crate::driver::{Master, Plan};
use crate::failure::Outcome;
use crate::flags::Overrides;
use crate::program::{Invocation, Locator, Program, Source};

#[derive(Args)]
pub struct Run {
    /// A YAML file with one SparkApplication
    manifest: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

impl Run {
    pub async fn run(self) -> Outcome {
        let LocalSubmission { submission, driver_env, warnings } = load(&self.manifest)?;
        let Submission { mut conf, program, arguments } = submission;
        for warning in warnings {
            warn!("{warning}");
        }
        conf.extend(self.overrides.conf);
        // In a pod this variable is the driver's own, and sets the default zone.
        if let Some((_, zone)) = driver_env.iter().rfind(|(name, _)| name == "TZ") {
            conf.set_if_missing("spark.sql.session.timeZone", zone);
        }

        let locator = Locator::BesideManifest(&self.manifest);
        let source = match program {
            firesteel_crds::Program::File(location) => Source::file(&location, locator, &conf)
                .with_context(|| format!("{}: spec.mainApplicationFile", self.manifest.display()))?,
            firesteel_crds::Program::Inline { file_name, source } => Source::inline(file_name, source)?,
        };
        let arguments = arguments.into_iter().map(Into::into).collect();
        let program =
            Program::new(source, Invocation { arguments, environment: driver_env }, &conf, locator)?;

        let master = Master::like_pods(&conf)?;
        conf.set_if_missing("spark.master", master.to_string());
        program.run(Plan::on_this_machine(conf)?).await
    }
}

fn load(manifest: &Path) -> Result<LocalSubmission> {
    firesteel_crds::load(text::read(manifest)?.as_bytes())
        .and_then(|application| application.local_submission())
        .with_context(|| manifest.display().to_string())
}
