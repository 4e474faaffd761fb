//! `spec.monitoring`: Spark's metrics system, Prometheus's JMX exporter, and the annotations that invite a scrape.

use std::collections::BTreeMap;

use firesteel_conf::resources::Role;
use firesteel_crds::{Faults, JmxExporter, Language, Monitoring, stated};
use k8s_openapi::api::core::v1::{ConfigMap, ConfigMapVolumeSource, ContainerPort, Volume, VolumeMount};
use kube::api::ApiResource;
use serde_json::json;

use super::Setup;
use crate::names;

const FOLDER: &str = "/etc/metrics/conf";
const VOLUME: &str = "spark-metrics-conf";
const METRICS_FILE: &str = "metrics.properties";
const EXPORTER_FILE: &str = "prometheus.yaml";
const DEFAULT_EXPORTER_PORT: i32 = 8090;
const DEFAULT_EXPORTER_RULES: &str = include_str!("exporter.yaml");
const DEFAULT_METRICS: &str = "*.sink.jmx.class=org.apache.spark.metrics.sink.JmxSink\n\
                               *.source.jvm.class=org.apache.spark.metrics.source.JvmSource\n";

/// The ConfigMap's files, by name.
type Files<'a> = BTreeMap<&'static str, &'a str>;

pub(super) fn attach(setup: &mut Setup) -> Result<(), Faults> {
    let application = setup.application;
    let Some(monitoring) = &application.spec.monitoring else {
        if setup.policy.scrape_drivers
            && let Some(port) = setup.ui_port()?
        {
            scrape_ui(setup, port);
        }
        return Ok(());
    };
    let mut files = Files::new();

    let text = stated(&monitoring.metrics_properties);
    let file = stated(&monitoring.metrics_properties_file);
    if file.and(text).is_some() {
        setup.note("spec.monitoring.metricsProperties", "metricsPropertiesFile takes its place");
    }
    let text = text.or(monitoring.prometheus.as_ref().map(|_| DEFAULT_METRICS));
    let path = file.map(str::to_owned).or_else(|| Some(provide(&mut files, METRICS_FILE, text?)));
    setup.conf.extend(path.map(|path| ("spark.metrics.conf", path)));

    match &monitoring.prometheus {
        Some(exporter) => through_exporter(setup, monitoring, exporter, &mut files)?,
        None => through_ui(setup, monitoring)?,
    }
    if !files.is_empty() {
        mount(setup, &files);
    }
    Ok(())
}

/// Returns the path at which the pods find the file.
fn provide<'a>(files: &mut Files<'a>, name: &'static str, text: &'a str) -> String {
    files.insert(name, text);
    format!("{FOLDER}/{name}")
}

fn through_exporter<'a>(
    setup: &mut Setup,
    monitoring: &Monitoring,
    exporter: &'a JmxExporter,
    files: &mut Files<'a>,
) -> Result<(), Faults> {
    let (file, text) = (stated(&exporter.config_file), stated(&exporter.configuration));
    if file.and(text).is_some() {
        setup.note("spec.monitoring.prometheus.configuration", "configFile takes its place");
    }
    let jar = &exporter.jmx_exporter_jar;
    // Both go into one Java option, among others.
    for (field, path) in [("jmxExporterJar", Some(jar.as_str())), ("configFile", file)] {
        let ends_early = |c: char| c.is_whitespace() || "\"'\\=".contains(c);
        if path.is_some_and(|path| path.is_empty() || path.contains(ends_early)) {
            let problem = "must be a path without spaces, quotes, backslashes or equals signs";
            return Err(Faults::one(format!("spec.monitoring.prometheus.{field}"), problem));
        }
    }
    let rules = match file {
        Some(file) => file.to_owned(),
        None => provide(files, EXPORTER_FILE, text.unwrap_or(DEFAULT_EXPORTER_RULES)),
    };
    let port = exporter.port.unwrap_or(DEFAULT_EXPORTER_PORT);
    let port_name = stated(&exporter.port_name).unwrap_or("jmx-exporter");
    let agent = format!("-javaagent:{jar}={port}:{rules}");

    // The exporter's rules find the namespace and the name here.
    let prefix = format!("{}.{}", setup.namespace(), setup.application.name());
    setup.conf.set("spark.metrics.namespace", prefix);
    let has_jvm = !is_on_firesteel(setup);
    if monitoring.expose_driver_metrics {
        // An image does not tell which engine it holds, so Firesteel's runtime answers on the exporter's port.
        setup.conf.set("spark.firesteel.metrics.port", port.to_string());
        open_port(setup, Role::Driver, port, port_name);
        if has_jvm {
            add_java_option(setup, Role::Driver, &agent);
        }
    }
    if monitoring.expose_executor_metrics && has_jvm {
        open_port(setup, Role::Executor, port, port_name);
        add_java_option(setup, Role::Executor, &agent);
    } else if monitoring.expose_executor_metrics {
        let reason = "on Firesteel's runtime the driver reports its executors' metrics";
        setup.note("spec.monitoring.exposeExecutorMetrics", reason);
    }
    Ok(())
}

/// Firesteel's runtime serves /metrics beside its UI, and Apache Spark is told to do the same.
fn through_ui(setup: &mut Setup, monitoring: &Monitoring) -> Result<(), Faults> {
    if monitoring.expose_executor_metrics {
        let reason = "executors serve metrics only through the exporter of monitoring.prometheus";
        setup.note("spec.monitoring.exposeExecutorMetrics", reason);
    }
    match (monitoring.expose_driver_metrics, setup.ui_port()?) {
        (true, Some(port)) => scrape_ui(setup, port),
        (true, None) => {
            let reason = "it needs monitoring.prometheus, or a UI on a fixed port";
            setup.note("spec.monitoring.exposeDriverMetrics", reason);
        }
        (false, _) => {}
    }
    Ok(())
}

fn scrape_ui(setup: &mut Setup, port: u16) {
    let sink = "spark.metrics.conf.driver.sink.prometheusServlet";
    setup.conf.set(format!("{sink}.class"), "org.apache.spark.metrics.sink.PrometheusServlet");
    // Spark keeps /metrics itself for the executors' page.
    setup.conf.set(format!("{sink}.path"), "/metrics/prometheus");
    // Without the final slash Spark redirects, and behind an Ingress to a path that only the Ingress has.
    invite_scrapes(setup, Role::Driver, port.into(), "/metrics/prometheus/");
}

/// False also for an image that is built from the runtime's, which cannot be told from Apache Spark's.
fn is_on_firesteel(setup: &mut Setup) -> bool {
    let (language, policy) = (setup.application.spec.language, setup.policy);
    let image = setup.container(Role::Driver).and_then(|container| container.image.as_ref());
    language == Language::Sql || image == Some(&policy.runtime_image)
}

fn add_java_option(setup: &mut Setup, role: Role, option: &str) {
    let key = format!("spark.{}.extraJavaOptions", role.name());
    let options = format!("{} {option}", setup.conf.get(&key).unwrap_or_default());
    setup.conf.set(key, options.trim_start());
}

fn open_port(setup: &mut Setup, role: Role, container_port: i32, name: &str) {
    invite_scrapes(setup, role, container_port, "/metrics");
    let Some(container) = setup.container(role) else { return };
    let ports = container.ports.get_or_insert_default();
    if ports.iter().all(|port| port.container_port != container_port) {
        let (name, protocol) = (Some(name.to_owned()), Some("TCP".to_owned()));
        ports.push(ContainerPort { name, container_port, protocol, ..ContainerPort::default() });
    }
}

fn invite_scrapes(setup: &mut Setup, role: Role, port: i32, path: &str) {
    setup.annotate(role, "prometheus.io/scrape", "true");
    setup.annotate(role, "prometheus.io/port", &port.to_string());
    setup.annotate(role, "prometheus.io/path", path);
}

/// In both roles, exposed or not: each reads spark.metrics.conf.
fn mount(setup: &mut Setup, files: &Files) {
    let name = names::suffixed(setup.application.name(), "prom-conf");
    setup.add(ApiResource::erase::<ConfigMap>(&()), &name, json!({ "data": files }));
    let config_map = Some(ConfigMapVolumeSource { name, ..ConfigMapVolumeSource::default() });
    let volume = Volume { name: VOLUME.to_owned(), config_map, ..Volume::default() };
    let mount = VolumeMount { name: VOLUME.to_owned(), mount_path: FOLDER.to_owned(), ..Default::default() };
    for role in [Role::Driver, Role::Executor] {
        setup.pod(role).volumes.get_or_insert_default().push(volume.clone());
        if let Some(container) = setup.container(role) {
            container.volume_mounts.get_or_insert_default().push(mount.clone());
        }
    }
}
