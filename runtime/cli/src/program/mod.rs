//! A user's program, in Python or in SQL.

mod interpreter;
mod python;
mod source;

use std::ffi::OsString;

use anyhow::{Context, Result, ensure};
use firesteel_conf::SparkConf;
use firesteel_sql::Variables;
use tracing::warn;

use self::python::Python;
use self::source::Language;
pub use self::source::{Locator, Source};
use crate::driver::{Driver, Plan};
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
            warn_of_unused_py_files(conf);
            let variables = Variables { defined: Vec::new(), environment: invocation.environment };
            return Ok(Self::Sql(source.into_script()?, variables));
        }
        let modules = conf.get_list(PY_FILES).into_iter().map(|location| locator.find(location));
        let modules = modules.collect::<Result<_>>().context(PY_FILES)?;
        let interpreter = interpreter::choose(conf, &invocation.environment);
        Ok(Self::Python(Python { interpreter, source, modules, invocation }))
    }

    pub async fn run(self, plan: Plan) -> Outcome {
        Driver::run(plan, async |driver| match self {
            Self::Python(python) => python.run(driver).await,
            Self::Sql(script, variables) => {
                driver.request_executors().await?;
                Shell::new(driver.session()?, variables).run_script(script, driver).await
            }
        })
        .await
    }
}

pub fn warn_of_unused_py_files(conf: &SparkConf) {
    if !conf.get_list(PY_FILES).is_empty() {
        warn!("{PY_FILES} (--py-files) is ignored: there is no Python program to import them");
    }
}
