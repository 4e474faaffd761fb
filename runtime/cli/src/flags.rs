//! The flags of `spark-submit`, which `spark-sql` shares. Nearly all are short for a Spark property.

use std::env;
use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use firesteel_conf::settings::{self, Verdict};
use firesteel_conf::{SparkConf, properties};
use tracing::level_filters::LevelFilter;
use tracing::warn;

#[derive(Args)]
pub struct Flags {
    /// local, local[N], local[*] or local-cluster[EXECUTORS,CORES,MIB] [default: local[*]]
    #[arg(long, value_name = "MASTER")]
    master: Option<String>,
    #[command(flatten)]
    overrides: Overrides,
    /// Spark properties, read instead of spark-defaults.conf
    #[arg(long, value_name = "FILE")]
    properties_file: Option<PathBuf>,
    /// More Spark properties, over those of --properties-file
    #[arg(long, value_name = "FILE")]
    extra_properties_file: Vec<PathBuf>,
    /// Read spark-defaults.conf even with --properties-file
    #[arg(long)]
    load_spark_defaults: bool,
    /// The application's name
    #[arg(long)]
    name: Option<String>,
    /// Comma-separated .py, .zip and .egg files for the program to import
    #[arg(long, value_name = "FILES")]
    py_files: Option<String>,
    /// What queries in this process may hold before they spill, such as 4g [default: no limit]
    #[arg(long, value_name = "SIZE")]
    driver_memory: Option<String>,
    /// Log more
    #[arg(short, long)]
    verbose: bool,

    // The rest exist so that an old command line draws a warning or a refusal that explains itself.
    #[arg(long, hide = true)]
    archives: Option<String>,
    #[arg(long, hide = true)]
    class: Option<String>,
    #[arg(long, hide = true)]
    deploy_mode: Option<String>,
    #[arg(long, hide = true)]
    driver_class_path: Option<String>,
    #[arg(long, hide = true)]
    driver_cores: Option<String>,
    #[arg(long, hide = true)]
    driver_default_class_path: Option<String>,
    #[arg(long, hide = true, allow_hyphen_values = true)]
    driver_java_options: Option<String>,
    #[arg(long, hide = true)]
    driver_library_path: Option<String>,
    #[arg(long, hide = true)]
    exclude_packages: Option<String>,
    #[arg(long, hide = true)]
    executor_cores: Option<String>,
    #[arg(long, hide = true)]
    executor_memory: Option<String>,
    #[arg(long, hide = true)]
    files: Option<String>,
    #[arg(long, hide = true)]
    jars: Option<String>,
    #[arg(long, hide = true)]
    keytab: Option<String>,
    #[arg(long, hide = true)]
    kill: Option<String>,
    #[arg(long, hide = true)]
    num_executors: Option<String>,
    #[arg(long, hide = true)]
    packages: Option<String>,
    #[arg(long, hide = true)]
    principal: Option<String>,
    #[arg(long, hide = true)]
    proxy_user: Option<String>,
    #[arg(long, hide = true)]
    queue: Option<String>,
    #[arg(long, hide = true)]
    remote: Option<String>,
    #[arg(long, hide = true)]
    repositories: Option<String>,
    #[arg(long, hide = true)]
    status: Option<String>,
    #[arg(long, hide = true)]
    supervise: bool,
    #[arg(long, hide = true)]
    total_executor_cores: Option<String>,
}

#[derive(Args)]
pub struct Overrides {
    /// A Spark property
    #[arg(short, long, value_name = "KEY=VALUE", value_parser = assignment)]
    pub conf: Vec<(String, String)>,
}

impl Flags {
    pub fn log_level(&self) -> LevelFilter {
        if self.verbose { LevelFilter::DEBUG } else { LevelFilter::INFO }
    }

    /// Takes `--class`, which the driver's container is always given.
    pub fn take_class(&mut self) -> Option<String> {
        self.class.take()
    }

    /// As in Spark, a flag wins over `--conf`, and that over the files.
    pub fn conf(&self) -> Result<SparkConf> {
        self.check_those_without_a_property()?;
        let mut conf = SparkConf::new();
        for file in self.property_files() {
            conf.extend(properties::read(file)?);
        }
        conf.extend(self.overrides.conf.iter().cloned());
        for (flag, key, value) in self.shorthands() {
            match settings::check(key, value) {
                Verdict::Honoured => conf.set(key, value),
                Verdict::Ignored(warning) => {
                    warn!("{flag}: {warning}");
                    conf.remove(key);
                }
                Verdict::Refused(reason) => bail!("{flag}: {reason}"),
            }
        }
        Ok(conf)
    }

    fn property_files(&self) -> impl Iterator<Item = PathBuf> {
        let wants_defaults = self.properties_file.is_none() || self.load_spark_defaults;
        let folder = env::var_os("SPARK_CONF_DIR")
            .map(PathBuf::from)
            .or_else(|| env::var_os("SPARK_HOME").map(|home| PathBuf::from(home).join("conf")));
        let defaults = folder.map(|folder| folder.join("spark-defaults.conf"));
        let defaults = defaults.filter(|file| wants_defaults && file.exists());
        defaults.into_iter().chain(self.properties_file.clone()).chain(self.extra_properties_file.clone())
    }

    fn shorthands(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        [
            ("--archives", "spark.archives", &self.archives),
            ("--deploy-mode", "spark.submit.deployMode", &self.deploy_mode),
            ("--driver-class-path", "spark.driver.extraClassPath", &self.driver_class_path),
            (
                "--driver-default-class-path",
                "spark.driver.defaultExtraClassPath",
                &self.driver_default_class_path,
            ),
            ("--driver-java-options", "spark.driver.extraJavaOptions", &self.driver_java_options),
            ("--driver-library-path", "spark.driver.extraLibraryPath", &self.driver_library_path),
            ("--driver-memory", "spark.driver.memory", &self.driver_memory),
            ("--exclude-packages", "spark.jars.excludes", &self.exclude_packages),
            ("--executor-cores", "spark.executor.cores", &self.executor_cores),
            ("--executor-memory", "spark.executor.memory", &self.executor_memory),
            ("--files", "spark.files", &self.files),
            ("--jars", "spark.jars", &self.jars),
            ("--keytab", "spark.kerberos.keytab", &self.keytab),
            ("--master", "spark.master", &self.master),
            ("--name", "spark.app.name", &self.name),
            ("--num-executors", "spark.executor.instances", &self.num_executors),
            ("--packages", "spark.jars.packages", &self.packages),
            ("--principal", "spark.kerberos.principal", &self.principal),
            ("--py-files", "spark.submit.pyFiles", &self.py_files),
            ("--repositories", "spark.jars.repositories", &self.repositories),
        ]
        .into_iter()
        .filter_map(|(flag, key, value)| Some((flag, key, value.as_deref()?)))
    }

    fn check_those_without_a_property(&self) -> Result<()> {
        let refused = [
            ("--class", &self.class, "Scala and Java programs need Apache Spark"),
            ("--kill", &self.kill, "use `kubectl delete sparkapp NAME`"),
            ("--proxy-user", &self.proxy_user, "Firesteel cannot act as another user"),
            ("--remote", &self.remote, "run the program with `python`, and SPARK_REMOTE set to that address"),
            ("--status", &self.status, "use `kubectl get sparkapp NAME`"),
        ];
        if let Some((flag, _, advice)) = refused.iter().find(|(_, value, _)| value.is_some()) {
            bail!("{flag} is not supported: {advice}");
        }
        let ignored = [
            ("--driver-cores", self.driver_cores.is_some(), "cluster mode"),
            ("--queue", self.queue.is_some(), "YARN"),
            ("--supervise", self.supervise, "a standalone cluster"),
            ("--total-executor-cores", self.total_executor_cores.is_some(), "a standalone cluster"),
        ];
        for (flag, _, place) in ignored.iter().filter(|(_, is_given, _)| *is_given) {
            warn!("{flag} is ignored: it applies only to {place}");
        }
        Ok(())
    }
}

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((key, value)) if !key.trim().is_empty() => Ok((key.trim().to_owned(), value.to_owned())),
        _ => Err("expected KEY=VALUE"),
    }
}
