//! Translates an application to what `spark-submit` would be given: properties, a program and arguments.

use firesteel_conf::resources::{PodResources, Role};
use firesteel_conf::{ConfError, SparkConf};

use crate::{
    ApplicationSpec, DynamicAllocation, Faults, Language, Mode, SparkApplication, client, stated, validate,
};

const INSTANCES: &str = "spark.executor.instances";
const DYNAMIC: &str = "spark.dynamicAllocation.enabled";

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

/// What launches the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProgramKind {
    Java,
    Python,
    R,
    Sql,
    /// None: the driver serves Spark Connect.
    Server,
}

impl ApplicationSpec {
    /// Like `spark-submit`, goes by the file's ending rather than by the manifest's `type`.
    pub fn program_kind(&self) -> ProgramKind {
        match self.main_application_file.as_deref() {
            _ if self.mode == Mode::Client => ProgramKind::Server,
            _ if self.language == Language::Sql => ProgramKind::Sql,
            Some(file) if file.ends_with(".R") || file.ends_with(".r") => ProgramKind::R,
            Some(file) if !file.ends_with(".py") => ProgramKind::Java,
            _ => ProgramKind::Python,
        }
    }
}

/// The variable that holds an argument as it was written, where the kubelet may have expanded it.
pub fn literal_argument_variable(index: usize) -> String {
    format!("FIRESTEEL_ARGUMENT_{index}")
}

/// The start of the keys that set a role's environment variables.
pub fn environment_prefix(role: Role) -> &'static str {
    match role {
        Role::Driver => "spark.kubernetes.driverEnv.",
        Role::Executor => "spark.executorEnv.",
    }
}

impl SparkApplication {
    pub fn submission(&self) -> Result<Submission, Faults> {
        let spec = &self.spec;
        let mut faults = Faults::default();
        validate::validate(spec, &mut faults);
        faults.into_result()?;

        let conf = properties(self.name(), spec).map_err(Faults::in_spark_conf)?;
        for role in [Role::Driver, Role::Executor] {
            PodResources::of(role, &conf).map_err(Faults::in_spark_conf)?;
        }
        if spec.mode == Mode::Client {
            for key in [client::JOIN_TIMEOUT, client::LEASE_TIMEOUT] {
                client::timeout(&conf, key).map_err(Faults::in_spark_conf)?;
            }
            return Ok(Submission {
                conf,
                program: Program::File(client::NO_FILE.to_owned()),
                arguments: Vec::new(),
            });
        }
        Ok(Submission { conf, program: program(spec), arguments: spec.arguments.clone() })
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

fn properties(name: &str, spec: &ApplicationSpec) -> Result<SparkConf, ConfError> {
    let mut conf: SparkConf = spec.spark_conf.iter().collect();
    conf.extend(spec.hadoop_conf.iter().map(|(key, value)| {
        (format!("spark.hadoop.{}", key.strip_prefix("spark.hadoop.").unwrap_or(key)), value)
    }));
    let resource_type = match spec.program_kind() {
        ProgramKind::Java | ProgramKind::Server => Some("java"),
        ProgramKind::Python => Some("python"),
        ProgramKind::R => Some("r"),
        ProgramKind::Sql => None,
    };
    set(&mut conf, "spark.kubernetes.resource.type", resource_type);
    set(&mut conf, "spark.kubernetes.memoryOverheadFactor", stated(&spec.memory_overhead_factor));
    set(&mut conf, "spark.kubernetes.executor.deleteOnTermination", spec.executor.delete_on_termination);
    add_dependencies(&mut conf, spec);
    add_role(&mut conf, spec, Role::Driver);
    add_role(&mut conf, spec, Role::Executor);
    add_dynamic_allocation(&mut conf, &spec.dynamic_allocation);

    // The definition stores 1 where the manifest has nothing, so 1 yields to whatever else decides the number.
    set(&mut conf, INSTANCES, spec.executor.instances.filter(|&instances| instances != 1));
    if !conf.is_enabled(DYNAMIC)? {
        conf.set_if_missing(INSTANCES, "1");
    }
    conf.set_if_missing("spark.app.name", name);
    // These are Spark's defaults too, and written out they would hide those of a spark-defaults.conf.
    if stated(&spec.spark_config_map).is_none() {
        conf.set_if_missing("spark.executor.cores", "1");
        conf.set_if_missing("spark.executor.memory", "1g");
    }
    Ok(conf)
}

/// The driver runs `spark-submit` again, and that fetches, resolves and unpacks them.
fn add_dependencies(conf: &mut SparkConf, spec: &ApplicationSpec) {
    let deps = &spec.deps;
    for (key, items) in [
        ("spark.submit.pyFiles", &deps.py_files),
        ("spark.jars", &deps.jars),
        ("spark.files", &deps.files),
        ("spark.archives", &deps.archives),
        ("spark.jars.packages", &deps.packages),
        ("spark.jars.excludes", &deps.exclude_packages),
        ("spark.jars.repositories", &deps.repositories),
    ] {
        set(conf, key, (!items.is_empty()).then(|| items.join(",")));
    }
}

fn add_role(conf: &mut SparkConf, spec: &ApplicationSpec, role: Role) {
    let (pod, name) = (spec.role(role), role.name());
    set(conf, &format!("spark.{name}.cores"), pod.cores);
    set(conf, &format!("spark.{name}.memory"), pod.memory.as_ref());
    set(conf, &format!("spark.{name}.memoryOverhead"), pod.memory_overhead.as_ref());
    set(conf, &format!("spark.{name}.extraJavaOptions"), pod.java_options.as_ref());
    set(conf, &format!("spark.kubernetes.{name}.request.cores"), pod.core_request.as_ref());
    set(conf, &format!("spark.kubernetes.{name}.limit.cores"), pod.core_limit.as_ref());
    let prefix = environment_prefix(role);
    conf.extend(pod.env_vars.iter().map(|(variable, value)| (format!("{prefix}{variable}"), value)));
}

fn add_dynamic_allocation(conf: &mut SparkConf, allocation: &DynamicAllocation) {
    if allocation.enabled == Some(true) {
        let key = |name: &str| format!("spark.dynamicAllocation.{name}");
        conf.set(DYNAMIC, "true");
        set(conf, &key("initialExecutors"), allocation.initial_executors);
        set(conf, &key("minExecutors"), allocation.min_executors);
        set(conf, &key("maxExecutors"), allocation.max_executors);
        set(conf, &key("shuffleTracking.enabled"), allocation.shuffle_tracking_enabled);
        set(conf, &key("shuffleTracking.timeout"), allocation.shuffle_tracking_timeout);
        // Spark turns it on by itself only from 3.4.
        conf.set_if_missing(key("shuffleTracking.enabled"), "true");
    }
}

fn set(conf: &mut SparkConf, key: &str, value: Option<impl ToString>) {
    conf.extend(value.map(|value| (key, value.to_string())));
}
