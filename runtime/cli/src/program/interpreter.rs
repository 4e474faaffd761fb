//! Chooses the Python that runs a program, and says what it lacks.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use firesteel_conf::SparkConf;
use tokio::process::Command;

/// The first four choices, and their order, are Spark's.
pub fn choose(conf: &SparkConf, environment: &[(String, String)]) -> PathBuf {
    let settings =
        ["spark.pyspark.driver.python", "spark.pyspark.python"].map(|key| conf.get(key).map(Into::into));
    let variables = ["PYSPARK_DRIVER_PYTHON", "PYSPARK_PYTHON"].map(|name| variable(name, environment));
    let chosen = settings.into_iter().chain(variables).flatten().find(|python| !python.is_empty());
    chosen.map(PathBuf::from).unwrap_or_else(firesteel_workers::default_interpreter)
}

/// A variable as the program will see it.
pub fn variable(name: &str, environment: &[(String, String)]) -> Option<OsString> {
    let added = environment.iter().rfind(|(key, _)| key == name);
    added.map(|(_, value)| value.into()).or_else(|| env::var_os(name))
}

/// Explains a failure to launch, if a missing package is its cause. `python` has the program's environment.
pub async fn missing_package(mut python: Command, interpreter: &Path) -> Option<String> {
    const NOT_FOUND: i32 = 3;
    let probe = format!(
        "import importlib.util, sys\n\
         found = importlib.util.find_spec('firesteel')\n\
         sys.exit(0 if found and found.origin else {NOT_FOUND})"
    );
    python.args(["-c", &probe]).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    (python.status().await.ok()?.code() == Some(NOT_FOUND)).then(|| {
        format!(
            "{} lacks the package firesteel: install Firesteel with its pip, or set PYSPARK_PYTHON to a \
             Python that has it",
            interpreter.display()
        )
    })
}
