//! The flags of `spark-submit`, which `spark-sql` shares. Nearly all are short for a Spark property.

use std::env;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::Args;
use firesteel_conf::settings::{self, Verdict};
use firesteel_conf::{SparkConf, properties};
use tracing::level_filters::LevelFilter;
use tracing::warn;

use crate::driver::Master;

pub const DEPLOY_MODE: &str = "spark.submit.deployMode";

#[derive(Args)]
pub struct Flags {
    /// k8s, k8s://URL, local, local[N], local[*] or local-cluster[EXECUTORS,CORES,MIB] [default: local[*]]
    #[arg(long, value_name = "MASTER")]
    master: Option<String>,
    /// With a k8s master, where the program runs: client (here) or cluster [default: client]
    #[arg(long, value_name = "MODE")]
    deploy_mode: Option<String>,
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
    /// Comma-separated files for the program to find through SparkFiles.get
    #[arg(long, value_name = "FILES")]
    files: Option<String>,
    /// Comma-separated archives to unpack there, each as PATH or PATH#NAME
    #[arg(long, value_name = "FILES")]
    archives: Option<String>,
    /// With a k8s master, how many executors to run [default: 2]
    #[arg(long, value_name = "COUNT")]
    num_executors: Option<String>,
    /// The cores of each [default: 1]
    #[arg(long, value_name = "COUNT")]
    executor_cores: Option<String>,
    /// The memory of each [default: 1g]
    #[arg(long, value_name = "SIZE")]
    executor_memory: Option<String>,
    /// What queries in this process may hold before they spill, such as 4g [default: no limit]
    #[arg(long, value_name = "SIZE")]
    driver_memory: Option<String>,
    /// With a k8s master, print the manifest and submit nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Log more
    #[arg(short, long)]
    verbose: bool,

    // Most of the rest need an Apache Spark image. Elsewhere they draw a warning or a refusal that explains itself.
    #[arg(long, hide = true)]
    class: Option<String>,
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
    jars: Option<String>,
    #[arg(long, hide = true)]
    keytab: Option<String>,
    #[arg(long, hide = true)]
    packages: Option<String>,
    #[arg(long, hide = true)]
    principal: Option<String>,
    #[arg(long, hide = true)]
    pub proxy_user: Option<String>,
    #[arg(long, hide = true)]
    queue: Option<String>,
    #[arg(long, hide = true)]
    remote: Option<String>,
    #[arg(long, hide = true)]
    repositories: Option<String>,
    #[arg(long, hide = true)]
    supervise: bool,
    #[arg(long, hide = true)]
    total_executor_cores: Option<String>,
}

/// A command's settings, by where its driver runs.
pub enum Destination {
    ThisMachine(SparkConf),
    /// The driver judges these, since its image may be Apache Spark's.
    Kubernetes(SparkConf),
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
    pub fn destination(&self) -> Result<Destination> {
        let mut conf = self.read()?;
        let master = self.master.as_deref().or(conf.get("spark.master"));
        if master.map(str::parse).transpose()? != Some(Master::Kubernetes) {
            return self.for_own_driver(conf).map(Destination::ThisMachine);
        }
        self.check_those_of_other_managers()?;
        conf.extend(self.shorthands().map(|(_, key, value)| (key, value)));
        conf.extend(self.driver_cores.as_ref().map(|cores| ("spark.driver.cores", cores)));
        match conf.get(DEPLOY_MODE) {
            None | Some("client" | "cluster") => Ok(Destination::Kubernetes(conf)),
            Some(mode) => bail!("--deploy-mode must be client or cluster, not {mode:?}"),
        }
    }

    /// For a driver in this process.
    pub fn conf(&self) -> Result<SparkConf> {
        self.for_own_driver(self.read()?)
    }

    fn read(&self) -> Result<SparkConf> {
        let mut conf = SparkConf::new();
        for file in self.property_files() {
            conf.extend(properties::read(file)?);
        }
        conf.extend(self.overrides.conf.iter().cloned());
        Ok(conf)
    }

    fn for_own_driver(&self, mut conf: SparkConf) -> Result<SparkConf> {
        self.check_those_of_other_managers()?;
        ensure!(self.class.is_none(), "--class is not supported: Scala and Java programs need Apache Spark");
        ensure!(
            self.proxy_user.is_none(),
            "--proxy-user is not supported: Firesteel cannot act as another user"
        );
        ensure!(!self.dry_run, "--dry-run prints a manifest, and needs `submit` or `sql` with a k8s master");
        if self.driver_cores.is_some() {
            warn!("--driver-cores is ignored: it applies only to a k8s master");
        }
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
            ("--deploy-mode", DEPLOY_MODE, &self.deploy_mode),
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

    fn check_those_of_other_managers(&self) -> Result<()> {
        ensure!(
            self.remote.is_none(),
            "--remote is not supported: run the program with `python`, and SPARK_REMOTE set to that address"
        );
        let ignored = [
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
