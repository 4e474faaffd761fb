//! Turns a command line into a SparkApplication.

use anyhow::{Context, Result, bail};
use firesteel_conf::executors::{DYNAMIC, INSTANCES};
use firesteel_conf::{SparkConf, text, yaml};
use firesteel_crds::{API_VERSION, KIND};
use k8s_openapi::api::core::v1::ConfigMap;
use serde_json::{Map, Value, json};
use tracing::warn;
use uuid::Uuid;

use crate::shipment::Shipment;
use crate::{CONTEXT, NAMESPACE};

/// Leaves room in a Service's name for what the operator adds.
const MAX_STEM_CHARS: usize = 40;
/// A client has seen its own outcome, so the record of it need not stay.
const CLIENT_TIME_TO_LIVE_SECONDS: u32 = 3600;

const DEPENDENCIES: [(&str, &str); 4] = [
    ("spark.submit.pyFiles", "pyFiles"),
    ("spark.files", "files"),
    ("spark.archives", "archives"),
    ("spark.jars", "jars"),
];
/// These steer the submitter alone.
const SUBMITTERS: [&str; 4] =
    ["spark.master", "spark.submit.deployMode", CONTEXT, "spark.kubernetes.submission.waitAppCompletion"];

/// What runs in the driver's pod.
pub struct Program {
    pub location: String,
    pub arguments: Vec<String>,
    pub class: Option<String>,
}

pub struct Manifest {
    pub(crate) name: String,
    pub(crate) application: Value,
    /// The local files.
    pub(crate) parts: Vec<ConfigMap>,
}

impl Manifest {
    /// Without a `program` the mode is client. Files stay on this machine then, but for jars.
    pub fn new(mut conf: SparkConf, program: Option<Program>, proxy_user: Option<&str>) -> Result<Self> {
        let name = unique_name(conf.get("spark.app.name").unwrap_or_default());
        let (mut shipment, is_client) = (Shipment::new(&name), program.is_none());
        let mut spec = match program {
            None => {
                json!({ "type": "Python", "mode": "client", "timeToLiveSeconds": CLIENT_TIME_TO_LIVE_SECONDS })
            }
            Some(Program { location, arguments, class }) => json!({
                "type": language(&location, class.is_some())?,
                "mode": "cluster",
                "mainApplicationFile": shipment.add(&location)?,
                "mainClass": class,
                "arguments": Some(arguments).filter(|arguments| !arguments.is_empty()),
            }),
        };
        spec["image"] = json!(conf.remove("spark.kubernetes.container.image"));
        spec["proxyUser"] = json!(proxy_user);
        for (key, field) in DEPENDENCIES {
            let locations = conf.get_list(key).into_iter().filter(|_| !is_client || field == "jars");
            let shipped = locations.map(|location| shipment.add(location)).collect::<Result<Vec<_>>>();
            spec["deps"][field] = json!(Some(shipped.context(key)?).filter(|files| !files.is_empty()));
            conf.remove(key);
        }
        for role in ["driver", "executor"] {
            if let Some(path) = conf.remove(&format!("spark.kubernetes.{role}.podTemplateFile")) {
                let pod: Value = yaml::parse(&text::read(&path)?).map_err(|error| error.in_file(&path))?;
                spec[role]["template"] = json!({ "metadata": pod.get("metadata"), "spec": pod.get("spec") });
            }
            spec[role]["volumeMounts"] = json!(shipment.mount().map(|mount| [mount]));
        }
        spec["volumes"] = json!(shipment.volume().map(|volume| [volume]));

        let metadata = json!({ "name": name, "namespace": conf.remove(NAMESPACE) });
        spec["sparkConf"] = properties(conf, is_client)?;
        let mut parts = shipment.into_parts();
        parts
            .iter_mut()
            .for_each(|part| part.metadata.namespace = metadata["namespace"].as_str().map(Into::into));
        let mut application =
            json!({ "apiVersion": API_VERSION, "kind": KIND, "metadata": metadata, "spec": spec });
        prune(&mut application["metadata"], 1);
        prune(&mut application["spec"], 3);
        Ok(Self { name, application, parts })
    }

    /// Whether a setting is acted on here, and never reaches the driver.
    pub fn consumes(key: &str) -> bool {
        SUBMITTERS.contains(&key)
    }

    /// For `kubectl create`.
    pub fn to_yaml(&self) -> Result<String> {
        let objects =
            std::iter::once(self.application.clone()).chain(self.parts.iter().map(|part| json!(part)));
        Ok(objects
            .map(|object| yaml::render_for_kubectl(&object))
            .collect::<Result<Vec<_>, _>>()?
            .join("---\n"))
    }
}

fn properties(mut conf: SparkConf, is_client: bool) -> Result<Value> {
    for (key, _) in conf.with_prefix("spark.kubernetes.authenticate.") {
        if !key.ends_with(".serviceAccountName") {
            bail!("spark.kubernetes.authenticate.{key} is not supported: put it in a kubeconfig");
        }
    }
    SUBMITTERS.iter().for_each(|key| _ = conf.remove(key));
    for key in ["spark.driver.host", "spark.driver.bindAddress"] {
        if conf.remove(key).is_some() {
            warn!("{key} is ignored: the driver is a pod in either mode, and nothing dials this machine");
        }
    }
    if is_client {
        conf.remove("spark.pyspark.driver.python");
    }
    // The default of spark-submit, where that of a manifest is 1.
    if !conf.is_enabled(DYNAMIC)? {
        conf.set_if_missing(INSTANCES, "2");
    }
    Ok(conf.iter().map(|(key, value)| (key.to_owned(), json!(value))).collect::<Map<_, _>>().into())
}

fn language(location: &str, has_class: bool) -> Result<&'static str> {
    Ok(match location.rsplit_once('.').map(|(_, ending)| ending) {
        Some("py") => "Python",
        Some("sql") => "SQL",
        Some("r" | "R") => "R",
        ending if has_class || ending == Some("jar") => "Scala",
        _ => bail!("a program's name must end in .py, .sql, .jar or .R"),
    })
}

fn unique_name(application: &str) -> String {
    let lower = application.to_ascii_lowercase();
    let words = lower.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let stem = Vec::from_iter(words).join("-");
    let stem = stem.trim_start_matches(|c: char| !c.is_ascii_alphabetic());
    let stem = stem[..stem.len().min(MAX_STEM_CHARS)].trim_end_matches('-');
    format!("{}-{:08x}", if stem.is_empty() { "spark" } else { stem }, Uuid::new_v4().as_fields().0)
}

/// Drops the fields that were left empty, down to a depth that spares a user's template, where `{}` means something.
fn prune(value: &mut Value, depth: usize) {
    if let (Value::Object(fields), 1..) = (value, depth) {
        fields.values_mut().for_each(|field| prune(field, depth - 1));
        fields.retain(|_, field| !field.is_null() && field.as_object().is_none_or(|inner| !inner.is_empty()));
    }
}
