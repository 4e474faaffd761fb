//! The fields that the API accepts and that cannot be acted on: anywhere, or by Firesteel's runtime.

use crate::{ApplicationSpec, Faults, Language, Mode, ProgramKind, stated};

/// Where the runtime can fetch a program's files from.
const SCHEMES: &[&str] =
    &["local", "file", "http", "https", "s3", "s3a", "s3n", "gs", "abfs", "abfss", "wasb", "wasbs", "hdfs"];

impl ApplicationSpec {
    /// A sentence for each field that is set, and that no engine has a use for.
    pub fn idle_fields(&self) -> Vec<String> {
        let has_class = stated(&self.main_class).is_some();
        let (is_client, runs_elsewhere) =
            (self.mode == Mode::Client, "in client mode the client runs the program");
        let fields = [
            ("mainApplicationFile", is_client && self.main_application_file.is_some(), runs_elsewhere),
            ("mainApplicationSource", is_client && self.main_application_source.is_some(), runs_elsewhere),
            ("arguments", is_client && !self.arguments.is_empty(), runs_elsewhere),
            ("failureRetries", self.failure_retries.is_some(), "use restartPolicy.onFailureRetries"),
            ("retryInterval", self.retry_interval.is_some(), "use restartPolicy.onFailureRetryInterval"),
            ("mainClass", has_class && self.program_kind() != ProgramKind::Java, "the program is not a jar"),
            ("pythonVersion", self.python_version.as_deref() == Some("2"), "Spark dropped Python 2 in 3.1"),
        ];
        let set = fields.into_iter().filter(|(_, is_set, _)| *is_set);
        set.map(|(field, _, reason)| format!("spec.{field} has no effect: {reason}")).collect()
    }

    /// Refuses what needs an Apache Spark image.
    pub fn check_for_runtime(&self) -> Result<(), Faults> {
        let mut faults = Faults::default();
        if self.language.needs_jvm() {
            faults.add("spec.type", format!("{:?} needs an Apache Spark image", self.language));
        }
        if self.python_version.as_deref() == Some("2") {
            faults.add("spec.pythonVersion", "2 is not supported, only 3");
        }
        let fields = [
            ("proxyUser", stated(&self.proxy_user).is_some()),
            ("deps.jars", !self.deps.jars.is_empty()),
            ("deps.packages", !self.deps.packages.is_empty()),
        ];
        for (field, _) in fields.iter().filter(|(_, is_set)| *is_set) {
            faults.add(format!("spec.{field}"), "needs an Apache Spark image");
        }
        if let (Some(file), Mode::Cluster) = (&self.main_application_file, self.mode) {
            within_reach(file, "spec.mainApplicationFile", &mut faults);
        }
        let deps = &self.deps;
        for (field, files) in
            [("pyFiles", &deps.py_files), ("files", &deps.files), ("archives", &deps.archives)]
        {
            for (index, file) in files.iter().enumerate() {
                within_reach(file, &format!("spec.deps.{field}[{index}]"), &mut faults);
            }
        }
        faults.into_result()
    }
}

impl Language {
    pub fn needs_jvm(self) -> bool {
        !matches!(self, Self::Python | Self::Sql)
    }
}

/// Names the scheme alone, since a URL may hold credentials.
fn within_reach(file: &str, path: &str, faults: &mut Faults) {
    if let Some((scheme, _)) = file.split_once("://").filter(|(scheme, _)| !SCHEMES.contains(scheme)) {
        faults.add(path, format!("{scheme}:// needs an Apache Spark image"));
    }
}
