//! The Spark properties that place an application on this cluster.

use std::collections::BTreeMap;

use firesteel_conf::SparkConf;
use firesteel_conf::resources::{self, Role};
use firesteel_crds::{Faults, environment_prefix, stated};

use super::fields::{HADOOP_CONFIG_DIR, SPARK_CONFIG_DIR};
use super::pod::SparkPod;
use super::{CONF_DIR, EXECUTOR_TEMPLATE_FILE, Inputs, mounts};
use crate::names::{self, DRIVER_POD_PROPERTY};

const IMAGE: &str = "spark.kubernetes.container.image";
pub(super) const PULL_POLICY: &str = "spark.kubernetes.container.image.pullPolicy";
pub(super) const PULL_SECRETS: &str = "spark.kubernetes.container.image.pullSecrets";
pub(super) const NODE_SELECTOR: &str = "spark.kubernetes.node.selector.";
pub(super) const DRIVER_ACCOUNT: &str = "spark.kubernetes.authenticate.driver.serviceAccountName";
const OVERHEAD_FACTOR: &str = "spark.kubernetes.memoryOverheadFactor";

/// Spark sets these itself, and creates no executor if the properties have one.
const SPARKS_LABELS: [&str; 6] = [
    names::SPARK_APP_ID,
    names::SPARK_ROLE,
    "spark-app-name",
    "spark-version",
    "spark-exec-id",
    "spark-exec-resourceprofile-id",
];

/// For each of these, `spark-submit` would read a file or run code on its own machine.
const SUBMITTERS: [(&str, &str); 5] = [
    ("spark.kubernetes.authenticate.driver.caCertFile", "use the pod's service account"),
    ("spark.kubernetes.authenticate.driver.clientCertFile", "use the pod's service account"),
    ("spark.kubernetes.authenticate.driver.clientKeyFile", "use the pod's service account"),
    ("spark.kubernetes.kerberos.krb5.path", "use spark.kubernetes.kerberos.krb5.configMapName"),
    ("spark.kubernetes.driver.pod.featureSteps", "use spec.driver.template or spec.batchScheduler"),
];

/// Keys that start like this steer `spark-submit` alone.
const SUBMISSION_ONLY: [(&str, &str); 2] = [
    ("spark.kubernetes.file.upload.path", "nothing is uploaded, and the driver opens every path itself"),
    ("spark.kubernetes.authenticate.submission.", "the operator submits under its own account"),
];

/// In rising precedence: defaults, the templates, `sparkConf`, the manifest's fields, and what the operator
/// depends on.
pub(super) fn for_cluster(
    inputs: &Inputs,
    pods: [&SparkPod; 2],
    conf: &mut SparkConf,
    notes: &mut Vec<String>,
) -> Result<(), Faults> {
    add_fields(inputs, conf);
    for pod in pods {
        add_role(inputs, pod, conf);
        add_labels(inputs, pod, conf, notes);
        mounts::complete_scratch_claims(&inputs.application.spec, pod, conf);
        respell_sizes(pod.role, conf);
    }
    add_defaults(inputs, conf)?;
    add_own(inputs, conf, notes)
}

pub(super) fn image(role: Role, conf: &SparkConf) -> Option<&str> {
    conf.get(&format!("spark.kubernetes.{}.container.image", role.name())).or_else(|| conf.get(IMAGE))
}

fn add_fields(inputs: &Inputs, conf: &mut SparkConf) {
    let spec = &inputs.application.spec;
    set(conf, IMAGE, stated(&spec.image));
    set(conf, PULL_POLICY, stated(&spec.image_pull_policy));
    if !spec.image_pull_secrets.is_empty() {
        conf.set(PULL_SECRETS, spec.image_pull_secrets.join(","));
    }
    set(conf, DRIVER_POD_PROPERTY, stated(&spec.driver.pod_name));
    set(conf, "spark.kubernetes.driver.master", stated(&spec.driver.kubernetes_master));
    set_all(conf, NODE_SELECTOR, &spec.node_selector);
    set_all(conf, "spark.kubernetes.driver.service.label.", &spec.driver.service_labels);
    set_all(conf, "spark.kubernetes.driver.service.annotation.", &spec.driver.service_annotations);
}

/// Spark overwrites a template with these properties or their defaults, so its values must become properties too.
fn add_role(inputs: &Inputs, pod: &SparkPod, conf: &mut SparkConf) {
    let spec = &inputs.application.spec;
    let fields = spec.role(pod.role);

    let from_template = stated(&pod.container.image).filter(|_| image(pod.role, conf).is_none());
    set(conf, &pod.key("container.image"), stated(&fields.image).or(from_template));
    set_if_missing(conf, PULL_POLICY, stated(&pod.container.image_pull_policy));

    let account = format!("spark.kubernetes.authenticate.{}.serviceAccountName", pod.role.name());
    set(conf, &account, stated(&fields.service_account));
    set_if_missing(
        conf,
        &account,
        stated(&pod.spec.service_account_name).or(stated(&pod.spec.service_account)),
    );

    let shared_scheduler = conf.get("spark.kubernetes.scheduler.name").map(str::to_owned);
    set(conf, &pod.key("scheduler.name"), stated(&fields.scheduler_name));
    set_if_missing(conf, &pod.key("scheduler.name"), shared_scheduler.as_deref());
    set_all(conf, &pod.key("node.selector."), &fields.node_selector);

    let mut set_variable =
        |name: &str, value: String| conf.set(format!("{}{name}", environment_prefix(pod.role)), value);
    if stated(&spec.spark_config_map).is_some() {
        set_variable("SPARK_CONF_DIR", SPARK_CONFIG_DIR.to_owned());
    }
    if stated(&spec.hadoop_config_map).is_some() {
        set_variable("HADOOP_CONF_DIR", HADOOP_CONFIG_DIR.to_owned());
    }
    for secret in &fields.secrets {
        let file = |name: &str| format!("{}/{name}", secret.path.trim_end_matches('/'));
        match secret.secret_type.as_str() {
            "GCPServiceAccount" => set_variable("GOOGLE_APPLICATION_CREDENTIALS", file("key.json")),
            "HadoopDelegationToken" => set_variable("HADOOP_TOKEN_FILE_LOCATION", file("hadoop.token")),
            _ => {}
        }
    }
}

fn add_labels(inputs: &Inputs, pod: &SparkPod, conf: &mut SparkConf, notes: &mut Vec<String>) {
    let Inputs { application, run, .. } = inputs;
    let (fields, label, annotation) =
        (application.spec.role(pod.role), pod.key("label."), pod.key("annotation."));
    for (name, value) in application.metadata.labels.iter().flatten() {
        // Kueue would queue the pods a second time.
        if !name.starts_with("kueue.x-k8s.io/") && !SPARKS_LABELS.contains(&name.as_str()) {
            conf.set_if_missing(format!("{label}{name}"), value);
        }
    }
    set_all(conf, &label, &fields.labels);
    set_all(conf, &label, &names::run_labels(application.name(), run));
    for name in SPARKS_LABELS {
        if conf.remove(&format!("{label}{name}")).is_some() {
            notes.push(format!(
                "spec.{}.labels[{name}] has no effect: Spark sets that label",
                pod.role.name()
            ));
        }
    }
    set_all(conf, &annotation, &fields.annotations);
    conf.set(format!("{annotation}{}", names::APP_NAME), application.name());
}

/// `2Gi` and `2gb` become `2G` and `2g`: Spark hands the driver's to `java -Xmx`, which knows no other form.
fn respell_sizes(role: Role, conf: &mut SparkConf) {
    for name in ["memory", "memoryOverhead"] {
        let key = format!("spark.{}.{name}", role.name());
        let short = conf.get(&key).map(|size| size.trim_end_matches(['i', 'I', 'b', 'B']).to_owned());
        set(conf, &key, short.as_deref().filter(|short| short.ends_with(char::is_alphabetic)));
    }
}

fn add_defaults(inputs: &Inputs, conf: &mut SparkConf) -> Result<(), Faults> {
    let Inputs { application, run, policy } = inputs;
    let language = application.spec.language;
    if image(Role::Driver, conf).and(image(Role::Executor, conf)).is_none() {
        let default =
            if language.needs_jvm() { stated(&policy.spark_image) } else { Some(&*policy.runtime_image) };
        let problem = format!("is required for type {language:?}, since the chart's sparkImage is not set");
        conf.set(IMAGE, default.ok_or_else(|| Faults::one("spec.image", problem))?);
    }
    conf.set_if_missing(PULL_POLICY, "IfNotPresent");
    conf.set_if_missing(DRIVER_ACCOUNT, &policy.driver_service_account);
    conf.set_if_missing("spark.kubernetes.executor.podNamePrefix", &run.prefix);
    if conf.get(DRIVER_POD_PROPERTY).is_none_or(str::is_empty) {
        conf.set(DRIVER_POD_PROPERTY, names::driver_pod(application.name()));
    }
    // A JVM driver does not know that Python and R get more, unless its submitter tells it.
    let mut language_alone = SparkConf::new();
    set(&mut language_alone, "spark.kubernetes.resource.type", conf.get("spark.kubernetes.resource.type"));
    conf.set_if_missing(
        OVERHEAD_FACTOR,
        resources::overhead_factor(Role::Executor, &language_alone)?.to_string(),
    );
    // Ivy would write to the home folder, which the user of Spark's images does not have.
    if conf.contains("spark.jars.packages") {
        conf.set_if_missing("spark.jars.ivy", "/tmp/.ivy2");
    }
    Ok(())
}

fn add_own(inputs: &Inputs, conf: &mut SparkConf, notes: &mut Vec<String>) -> Result<(), Faults> {
    let Inputs { application, run, .. } = inputs;
    let namespace = application.metadata.namespace.clone().unwrap_or_default();
    let mut faults = Faults::default();
    for (key, advice) in SUBMITTERS.iter().filter(|(key, _)| !conf.get_list(key).is_empty()) {
        let problem = format!("cannot be set: the operator reads no files and runs no JVM, so {advice}");
        faults.add(format!("spec.sparkConf[{key}]"), problem);
    }
    if !conf.get(DRIVER_POD_PROPERTY).is_some_and(names::is_subdomain) {
        let field = match stated(&application.spec.driver.pod_name) {
            Some(_) => "spec.driver.podName".to_owned(),
            None => format!("spec.sparkConf[{DRIVER_POD_PROPERTY}]"),
        };
        faults.add(field, "must be a pod's name: at most 253 lower-case letters, digits, - and .");
    }

    // Another value for one of these would mean another application.
    let host = format!("{}.{namespace}.svc", run.service);
    for (key, value) in [("spark.driver.host", host), ("spark.kubernetes.namespace", namespace)] {
        if conf.get(key).is_some_and(|own| own != value) {
            faults.add(format!("spec.sparkConf[{key}]"), "cannot be set: the operator chooses it");
        }
        conf.set(key, value);
    }

    // Kubeflow's operator overrides these too, so manifests that set them run.
    let template = format!("{CONF_DIR}/{EXECUTOR_TEMPLATE_FILE}");
    for (key, value) in [
        ("spark.master", Some("k8s://https://kubernetes.default.svc:443")),
        ("spark.submit.deployMode", Some("cluster")),
        ("spark.app.id", Some(&run.spark_application_id)),
        ("spark.kubernetes.submitInDriver", Some("true")),
        ("spark.kubernetes.executor.podTemplateFile", Some(&template)),
        ("spark.kubernetes.executor.podTemplateContainerName", Some(names::EXECUTOR_CONTAINER)),
        ("spark.kubernetes.driver.podTemplateFile", None),
        ("spark.kubernetes.driver.podTemplateContainerName", None),
        ("spark.kubernetes.driver.pod.excludedFeatureSteps", None),
        ("spark.kubernetes.context", None),
    ] {
        if conf.remove(key).is_some_and(|own| Some(&*own) != value) {
            notes.push(format!(
                "spec.sparkConf[{key}] has no effect: the operator submits the application itself"
            ));
        }
        set(conf, key, value);
    }
    for (key, _) in conf.iter() {
        let reasons = SUBMISSION_ONLY.iter().filter(|(start, _)| key.starts_with(start));
        notes.extend(reasons.map(|(_, reason)| format!("spec.sparkConf[{key}] has no effect: {reason}")));
    }
    faults.into_result()
}

fn set(conf: &mut SparkConf, key: &str, value: Option<&str>) {
    conf.extend(value.map(|value| (key, value)));
}

fn set_if_missing(conf: &mut SparkConf, key: &str, value: Option<&str>) {
    if let Some(value) = value {
        conf.set_if_missing(key, value);
    }
}

fn set_all(conf: &mut SparkConf, prefix: &str, entries: &BTreeMap<String, String>) {
    conf.extend(entries.iter().map(|(name, value)| (format!("{prefix}{name}"), value)));
}
