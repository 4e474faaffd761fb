//! The driver's command line, as Spark's image contract has it, and the properties file that it names.

use firesteel_conf::SparkConf;
use firesteel_conf::resources::Role;
use firesteel_crds::client::{NO_FILE, SERVER_CLASS};
use firesteel_crds::{ProgramKind, literal_argument_variable, stated};
use k8s_openapi::api::core::v1::{Container, EmptyDirVolumeSource, Volume};

use super::fields::{SPARK_CONFIG_DIR, SPARK_CONFIG_VOLUME};
use super::pod::{SparkPod, mount_at, variable};
use super::submit::CONF_VOLUME;
use super::{CONF_DIR, Inputs, PROPERTIES_FILE};

const MERGED_VOLUME: &str = "spark-merged-conf";
const MERGED_DIR: &str = "/opt/spark/merged-conf";

pub(super) fn add(
    inputs: &Inputs,
    file: &str,
    arguments: &[String],
    pod: &mut SparkPod,
    conf: &mut SparkConf,
) {
    let spec = &inputs.application.spec;
    let class = match spec.program_kind() {
        // Without one, the driver looks in the jar's manifest.
        ProgramKind::Java => stated(&spec.main_class),
        ProgramKind::Python => Some("org.apache.spark.deploy.PythonRunner"),
        ProgramKind::R => Some("org.apache.spark.deploy.RRunner"),
        ProgramKind::Server => Some(SERVER_CLASS),
        // Firesteel's runtime needs no class. Apache Spark fails on this one, and its message names it.
        ProgramKind::Sql => Some("firesteel.TypeSqlNeedsAFiresteelImage"),
    };
    if spec.program_kind() == ProgramKind::Java && file != NO_FILE {
        let jars = [conf.get_list("spark.jars"), vec![file]].concat().join(",");
        conf.set("spark.jars", jars);
    }

    let folder = if stated(&spec.spark_config_map).is_some() { MERGED_DIR } else { CONF_DIR };
    let properties = format!("{folder}/{PROPERTIES_FILE}");
    let mut words = vec!["driver"];
    words.extend(stated(&spec.proxy_user).into_iter().flat_map(|user| ["--proxy-user", user]));
    words.extend(["--properties-file", &properties]);
    words.extend(class.into_iter().flat_map(|class| ["--class", class]));
    words.push(file);
    words.extend(arguments.iter().map(String::as_str));
    let is_runtime = inputs.is_runtime(Role::Driver, conf);
    pod.container.args.get_or_insert_default().extend(words.iter().map(|word| escape(word, is_runtime)));

    // The image may be one built from Firesteel's, whose programs get their arguments as written.
    if !is_runtime && matches!(spec.program_kind(), ProgramKind::Python | ProgramKind::Sql) {
        for (index, argument) in arguments.iter().enumerate().filter(|(_, each)| each.contains("$(")) {
            pod.set_variable(variable(&literal_argument_variable(index), escape(argument, true)));
        }
    }
}

/// Keeps the kubelet from making `$` of `$$`. It may expand `$(NAME)` except on Firesteel's own image, because
/// manifests written for `spark-submit` pass secrets that way.
pub(super) fn escape(text: &str, is_runtime: bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find('$') {
        let after = rest[start..].trim_start_matches('$');
        let (upto, dollars) = (&rest[..rest.len() - after.len()], &rest[start..rest.len() - after.len()]);
        escaped += upto;
        if is_runtime || !after.starts_with('(') {
            escaped += dollars;
        }
        rest = after;
    }
    escaped + rest
}

/// Joins `sparkConfigMap`'s spark-defaults.conf and the run's properties, which win by coming last.
///
/// Given a properties file, Spark reads no defaults, and only Spark 4 has a flag that changes that.
pub(super) fn merge_defaults(pod: &mut SparkPod) {
    let defaults = format!("{SPARK_CONFIG_DIR}/spark-defaults.conf");
    // Two line ends, since a final backslash would continue the last line.
    let script = format!(
        "set -e; exec >{MERGED_DIR}/{PROPERTIES_FILE}; [ ! -e {defaults} ] || cat {defaults}; echo; echo; \
         cat {CONF_DIR}/{PROPERTIES_FILE}"
    );
    let folders =
        [(SPARK_CONFIG_VOLUME, SPARK_CONFIG_DIR), (CONF_VOLUME, CONF_DIR), (MERGED_VOLUME, MERGED_DIR)];
    let container = Container {
        name: "spark-defaults".to_owned(),
        image: pod.container.image.clone(),
        image_pull_policy: pod.container.image_pull_policy.clone(),
        command: Some(vec!["sh".to_owned(), "-c".to_owned(), script]),
        resources: pod.container.resources.clone(),
        security_context: pod.container.security_context.clone(),
        volume_mounts: Some(folders.iter().map(|(volume, path)| mount_at(volume, path)).collect()),
        ..Container::default()
    };
    pod.spec.init_containers.get_or_insert_default().push(container);
    let empty_dir = Some(EmptyDirVolumeSource::default());
    pod.mount(Volume { name: MERGED_VOLUME.to_owned(), empty_dir, ..Volume::default() }, MERGED_DIR);
}
