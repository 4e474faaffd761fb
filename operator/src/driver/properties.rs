//! The Spark properties that place an application on this cluster.

use std::collections::BTreeMap;

use firesteel_conf::SparkConf;
use firesteel_conf::resources::Role;
use firesteel_crds::{Faults, SparkApplication};

use super::{CONF_DIR, EXECUTOR_TEMPLATE_FILE, PORTS};
use crate::Policy;
use crate::names::{self, Run};

pub(super) const IMAGE: &str = "spark.kubernetes.container.image";
pub(super) const PULL_POLICY: &str = "spark.kubernetes.container.image.pullPolicy";
pub(super) const PULL_SECRETS: &str = "spark.kubernetes.container.image.pullSecrets";
pub(super) const NODE_SELECTOR: &str = "spark.kubernetes.node.selector.";
pub(super) const DRIVER_ACCOUNT: &str = "spark.kubernetes.authenticate.driver.serviceAccountName";
const EXECUTOR_ACCOUNT: &str = "spark.kubernetes.authenticate.executor.serviceAccountName";

/// In rising precedence: defaults, `sparkConf`, the manifest's fields, and what the operator depends on.
pub(super) fn for_cluster(
    application: &SparkApplication,
    mut conf: SparkConf,
    run: &Run,
    policy: &Policy,
) -> Result<SparkConf, Faults> {
    add_fields(&mut conf, application);
    for role in [Role::Driver, Role::Executor] {
        add_role(&mut conf, application, role, run);
    }
    add_defaults(&mut conf, run, policy);

    let mut faults = Faults::default();
    for (key, value) in reserved(application, run) {
        if conf.get(key).is_some_and(|own| own != value) {
            faults.add(format!("spec.sparkConf[{key}]"), "cannot be set: the operator chooses it");
        }
        conf.set(key, value);
    }
    faults.into_result().map(|()| conf)
}

/// The labels of every object of a run.
pub(super) fn run_labels(application: &str, run: &Run) -> BTreeMap<String, String> {
    BTreeMap::from([
        (names::APP_NAME.to_owned(), names::label_value(application)),
        (names::SUBMISSION_ID.to_owned(), run.submission_id.clone()),
        (names::LAUNCHED.to_owned(), "true".to_owned()),
    ])
}

fn add_fields(conf: &mut SparkConf, application: &SparkApplication) {
    let spec = &application.spec;
    set(conf, IMAGE, spec.image.as_deref());
    set(conf, PULL_POLICY, spec.image_pull_policy.as_deref());
    set(conf, PULL_SECRETS, Some(&spec.image_pull_secrets.join(",")));
    set(conf, DRIVER_ACCOUNT, spec.driver.role.service_account.as_deref());
    set(conf, EXECUTOR_ACCOUNT, spec.executor.role.service_account.as_deref());
    set_all(conf, NODE_SELECTOR, &spec.node_selector);
}

fn add_role(conf: &mut SparkConf, application: &SparkApplication, role: Role, run: &Run) {
    let pod = application.spec.role(role);
    let key = |name: &str| format!("spark.kubernetes.{}.{name}", role.name());
    set(conf, &key("container.image"), pod.image.as_deref());
    set_all(conf, &key("node.selector."), &pod.node_selector);

    let label = key("label.");
    for (name, value) in application.metadata.labels.iter().flatten() {
        // Kueue would queue the pods a second time, and Spark reserves the other labels.
        let is_reserved = [names::SPARK_APP_ID, names::SPARK_ROLE].contains(&name.as_str());
        if !name.starts_with("kueue.x-k8s.io/") && !is_reserved {
            conf.set_if_missing(format!("{label}{name}"), value);
        }
    }
    set(conf, &format!("{label}spark-version"), application.spec.spark_version.as_deref());
    set_all(conf, &label, &pod.labels);
    set_all(conf, &label, &run_labels(application.name(), run));

    let annotation = key("annotation.");
    set_all(conf, &annotation, &pod.annotations);
    conf.set(format!("{annotation}{}", names::APP_NAME), application.name());
}

fn add_defaults(conf: &mut SparkConf, run: &Run, policy: &Policy) {
    conf.set_if_missing(IMAGE, &policy.runtime_image);
    conf.set_if_missing(PULL_POLICY, "IfNotPresent");
    conf.set_if_missing(DRIVER_ACCOUNT, &policy.driver_service_account);
    conf.set_if_missing("spark.kubernetes.executor.podNamePrefix", &run.prefix);
    for (_, key, default) in PORTS {
        conf.set_if_missing(key, default.to_string());
    }
}

fn reserved(application: &SparkApplication, run: &Run) -> [(&'static str, String); 9] {
    let namespace = application.metadata.namespace.clone().unwrap_or_default();
    [
        ("spark.master", "k8s://https://kubernetes.default.svc:443".to_owned()),
        ("spark.submit.deployMode", "cluster".to_owned()),
        ("spark.app.id", run.spark_application_id.clone()),
        ("spark.driver.host", format!("{}.{namespace}.svc", run.service)),
        ("spark.kubernetes.namespace", namespace),
        ("spark.kubernetes.submitInDriver", "true".to_owned()),
        ("spark.kubernetes.driver.pod.name", names::driver_pod(application.name())),
        ("spark.kubernetes.executor.podTemplateFile", format!("{CONF_DIR}/{EXECUTOR_TEMPLATE_FILE}")),
        ("spark.kubernetes.executor.podTemplateContainerName", names::EXECUTOR_CONTAINER.to_owned()),
    ]
}

/// Templated manifests write `""` for a field that they leave out.
fn set(conf: &mut SparkConf, key: &str, value: Option<&str>) {
    conf.extend(value.filter(|value| !value.is_empty()).map(|value| (key, value)));
}

fn set_all(conf: &mut SparkConf, prefix: &str, entries: &BTreeMap<String, String>) {
    conf.extend(entries.iter().map(|(name, value)| (format!("{prefix}{name}"), value)));
}
