//! The names and labels that other tools rely on, valid for any application name.

use std::collections::BTreeMap;

use serde_json::Value;
use sha2::{Digest, Sha256};

/// A label, and also an annotation, because a label cannot hold a long name.
pub const APP_NAME: &str = "sparkoperator.k8s.io/app-name";
pub const SUBMISSION_ID: &str = "sparkoperator.k8s.io/submission-id";
pub const LAUNCHED: &str = "sparkoperator.k8s.io/launched-by-spark-operator";
/// On a driver: the generation of the application that it was built from.
pub const GENERATION: &str = "sparkoperator.k8s.io/app-generation";
/// Keeps a driver from starting until the application's status records it.
pub const GATE: &str = "sparkoperator.k8s.io/unrecorded";
/// On a driver whose pods were given the `restricted` level's security contexts.
pub const RESTRICTED: &str = "sparkoperator.k8s.io/restricted";
pub const SPARK_APP_ID: &str = "spark-app-selector";
pub const SPARK_ROLE: &str = "spark-role";

pub const DRIVER_CONTAINER: &str = "spark-kubernetes-driver";
pub const EXECUTOR_CONTAINER: &str = "spark-kubernetes-executor";

pub const DRIVER_POD_PROPERTY: &str = "spark.kubernetes.driver.pod.name";

const MAX_LABEL: usize = 63;
const MAX_POD_NAME: usize = 253;
/// Spark's limit, which leaves room in a host name for `-exec-` and a number.
const MAX_PREFIX: usize = 47;

pub fn driver_pod(application: &str) -> String {
    format!("{}-driver", shorten(application, MAX_POD_NAME - "-driver".len()))
}

/// The name that a stored spec gives its driver. An invalid one, which the builder refuses, must never reach a URL.
pub fn driver_pod_of(application: &str, spec: &Value) -> String {
    let chosen = [&spec["driver"]["podName"], &spec["sparkConf"][DRIVER_POD_PROPERTY]];
    let chosen = chosen.into_iter().filter_map(Value::as_str).find(|name| !name.is_empty());
    chosen.filter(|name| is_subdomain(name)).map_or_else(|| driver_pod(application), str::to_owned)
}

/// Whether Kubernetes takes this as the name of a pod, a ConfigMap or a Secret.
pub fn is_subdomain(name: &str) -> bool {
    let is_part = |part: &str| {
        let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
        !part.is_empty() && part.chars().all(is_allowed) && !part.starts_with('-') && !part.ends_with('-')
    };
    name.len() <= MAX_POD_NAME && name.split('.').all(is_part)
}

pub fn is_label_value(text: &str) -> bool {
    let is_alphanumeric = |c: char| c.is_ascii_alphanumeric();
    let has_valid_ends = text.starts_with(is_alphanumeric) && text.ends_with(is_alphanumeric);
    text.len() <= MAX_LABEL && has_valid_ends && text.chars().all(|c| is_alphanumeric(c) || "-_.".contains(c))
}

/// `<name>-<suffix>` where a Service or a volume can be called that, and otherwise a name made from it and its hash.
pub fn suffixed(name: &str, suffix: &str) -> String {
    let (stem, room) = (stem(name), MAX_LABEL.saturating_sub(suffix.len() + 1));
    if stem == name && name.len() <= room {
        format!("{name}-{suffix}")
    } else {
        format!("{}-{}-{suffix}", truncate(&stem, room.saturating_sub(9)), digest(name, 8))
    }
}

/// The labels of every object of a run.
pub fn run_labels(application: &str, run: &Run) -> BTreeMap<String, String> {
    BTreeMap::from([
        (APP_NAME.to_owned(), label_value(application)),
        (SUBMISSION_ID.to_owned(), run.submission_id.clone()),
        (LAUNCHED.to_owned(), "true".to_owned()),
    ])
}

pub fn label_value(application: &str) -> String {
    shorten(application, MAX_LABEL)
}

/// The names of one run's objects. All follow from its ID, so a step that is taken twice makes nothing twice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub submission_id: String,
    pub spark_application_id: String,
    pub prefix: String,
    pub service: String,
    pub config_map: String,
    pub secret: String,
}

impl Run {
    pub fn new(application: &str, submission_id: &str) -> Self {
        let unique = digest(submission_id, 16);
        let prefix = format!("{}-{unique}", truncate(&stem(application), MAX_PREFIX - unique.len() - 1));
        Self {
            submission_id: submission_id.to_owned(),
            spark_application_id: format!("spark-{}", submission_id.replace('-', "")),
            service: format!("{prefix}-driver-svc"),
            config_map: format!("spark-drv-{unique}-conf-map"),
            secret: format!("{prefix}-credentials"),
            prefix,
        }
    }
}

/// The first hexadecimal digits of a text's SHA-256.
pub fn digest(text: &str, digits: usize) -> String {
    Sha256::digest(text).iter().take(digits / 2).map(|byte| format!("{byte:02x}")).collect()
}

/// A Service's name starts with a letter and has no dots.
fn stem(name: &str) -> String {
    let lead = if name.starts_with(|c: char| c.is_ascii_lowercase()) { "" } else { "spark-" };
    format!("{lead}{}", name.replace('.', "-"))
}

fn shorten(name: &str, limit: usize) -> String {
    if name.len() <= limit {
        name.to_owned()
    } else {
        format!("{}-{}", truncate(name, limit - 9), digest(name, 8))
    }
}

fn truncate(name: &str, limit: usize) -> &str {
    name.get(..limit).unwrap_or(name).trim_end_matches(['-', '.'])
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn any_application_name_gives_valid_names() {
        let fits = |name: &str, limit: usize| is_subdomain(name) && name.len() <= limit;
        let dotted = format!("{}b", "a.".repeat(126));
        for name in ["pi", "9-lives", "a.b.c", &"x".repeat(64), &"x".repeat(253), &dotted, &dotted[2..]] {
            let run = Run::new(name, "id");
            assert!(is_subdomain(&driver_pod(name)), "{name}");
            assert!(fits(&label_value(name), MAX_LABEL) && fits(&run.prefix, MAX_PREFIX), "{name}");
            for service in [run.service, suffixed(name, "ui-svc")] {
                assert!(fits(&service, MAX_LABEL), "{service}");
                assert!(service.starts_with(char::is_alphabetic) && !service.contains('.'), "{service}");
            }
        }
    }

    #[test]
    fn a_chosen_pod_name_is_used_only_if_it_is_a_name() {
        let conf = json!({ DRIVER_POD_PROPERTY: "from-conf" });
        let with =
            |name: &str| driver_pod_of("pi", &json!({ "driver": { "podName": name }, "sparkConf": conf }));
        assert_eq!(
            [with("own"), with(""), with("a/b"), with("..")],
            ["own", "from-conf", "pi-driver", "pi-driver"]
        );
    }

    #[test]
    fn long_names_stay_apart_and_short_ones_stay_as_they_are() {
        let long = |last: char| format!("{}{last}", "x".repeat(252));
        assert_ne!(driver_pod(&long('a')), driver_pod(&long('b')));
        assert_ne!(label_value(&long('a')), label_value(&long('b')));
        assert_ne!(suffixed("a.b", "vol"), suffixed("a-b", "vol"));
        assert_eq!((driver_pod("pi").as_str(), label_value("pi").as_str()), ("pi-driver", "pi"));
    }
}
