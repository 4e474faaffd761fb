//! Translates an application to what `spark-submit` would be given: properties, a program and arguments.

use firesteel_conf::resources::{PodResources, Role};
use firesteel_conf::{ConfError, SparkConf};

use crate::{ApplicationSpec, Faults, Language, SparkApplication, unsupported, validate};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Submission {
    /// What holds wherever the application runs. The caller adds the master.
    pub conf: SparkConf,
    pub program: Program,
    pub arguments: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Program {
    /// As the manifest has it, such as `local:///opt/app/main.py`.
    File(String),
    /// Text for the caller to save under `file_name`, whose ending tells the driver its language.
    Inline { file_name: &'static str, source: String },
}

impl SparkApplication {
    pub fn submission(&self) -> Result<Submission, Faults> {
        let spec = &self.spec;
        let mut faults = Faults::default();
        unsupported::refuse(spec, &mut faults);
        validate::validate(spec, &mut faults);
        if spec.spark_conf.contains_key("spark.master") {
            faults.add(
                "spec.sparkConf[spark.master]",
                "cannot be set: it follows from where the manifest is run",
            );
        }
        faults.into_result()?;

        let conf = properties(self.name(), spec);
        for role in [Role::Driver, Role::Executor] {
            PodResources::of(role, &conf).map_err(in_spark_conf)?;
        }
        Ok(Submission { conf, program: program(spec), arguments: spec.arguments.clone() })
    }
}

/// The typed fields have passed `validate`, so a bad property is one from `sparkConf`.
fn in_spark_conf(error: ConfError) -> Faults {
    match error {
        ConfError::Setting { key, problem } => Faults::one(format!("spec.sparkConf[{key}]"), problem),
        other => other.into(),
    }
}

fn program(spec: &ApplicationSpec) -> Program {
    match &spec.main_application_source {
        Some(source) => Program::Inline {
            file_name: if spec.language == Language::Sql { "main.sql" } else { "main.py" },
            source: source.clone(),
        },
        None => Program::File(spec.main_application_file.clone().unwrap_or_default()),
    }
}

fn properties(name: &str, spec: &ApplicationSpec) -> SparkConf {
    let mut conf: SparkConf = spec.spark_conf.iter().collect();
    conf.extend(spec.hadoop_conf.iter().map(|(key, value)| {
        (format!("spark.hadoop.{}", key.strip_prefix("spark.hadoop.").unwrap_or(key)), value)
    }));

    let mut set = |key: &str, value: Option<String>| conf.extend(value.map(|value| (key, value)));
    set("spark.kubernetes.resource.type", (spec.language == Language::Python).then(|| "python".to_owned()));
    set("spark.kubernetes.memoryOverheadFactor", spec.memory_overhead_factor.clone());
    set("spark.submit.pyFiles", Some(spec.deps.py_files.join(",")).filter(|files| !files.is_empty()));
    set("spark.executor.instances", spec.executor.instances.map(|instances| instances.to_string()));
    set(
        "spark.kubernetes.executor.deleteOnTermination",
        spec.executor.delete_on_termination.map(|delete| delete.to_string()),
    );
    for role in [Role::Driver, Role::Executor] {
        let (pod, role) = (spec.role(role), role.name());
        set(&format!("spark.{role}.cores"), pod.cores.map(|cores| cores.to_string()));
        set(&format!("spark.{role}.memory"), pod.memory.clone());
        set(&format!("spark.{role}.memoryOverhead"), pod.memory_overhead.clone());
        set(&format!("spark.{role}.extraJavaOptions"), pod.java_options.clone());
        set(&format!("spark.kubernetes.{role}.request.cores"), pod.core_request.clone());
        set(&format!("spark.kubernetes.{role}.limit.cores"), pod.core_limit.clone());
    }

    conf.set_if_missing("spark.app.name", name);
    conf.set_if_missing("spark.executor.instances", "1");
    conf.set_if_missing("spark.executor.cores", "1");
    conf.set_if_missing("spark.executor.memory", "1g");
    conf
}
