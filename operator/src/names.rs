//! The names and labels that other tools rely on, valid for any application name.

use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use sha2::{Digest, Sha256};

/// A label, and also an annotation, because a label cannot hold a long name.
pub const APP_NAME: &str = "sparkoperator.k8s.io/app-name";
pub const SUBMISSION_ID: &str = "sparkoperator.k8s.io/submission-id";
pub const LAUNCHED: &str = "sparkoperator.k8s.io/launched-by-spark-operator";
/// On a driver: the generation of the application that it was built from.
pub const GENERATION: &str = "sparkoperator.k8s.io/app-generation";
/// Keeps a driver from starting until the application's status records it.
pub const GATE: &str = "sparkoperator.k8s.io/unrecorded";
pub const SPARK_APP_ID: &str = "spark-app-selector";
pub const SPARK_ROLE: &str = "spark-role";

pub const DRIVER_CONTAINER: &str = "spark-kubernetes-driver";
pub const EXECUTOR_CONTAINER: &str = "spark-kubernetes-executor";

const MAX_LABEL: usize = 63;
const MAX_POD_NAME: usize = 253;
/// Spark's limit, which leaves room in a host name for `-exec-` and a number.
const MAX_PREFIX: usize = 47;

pub fn driver_pod(application: &str) -> String {
    format!("{}-driver", shorten(application, MAX_POD_NAME - "-driver".len()))
}

pub fn label_value(application: &str) -> String {
    shorten(application, MAX_LABEL)
}

/// The name of the application that a driver or an executor belongs to.
pub fn application_of(pod: &Pod) -> Option<&str> {
    pod.annotations().get(APP_NAME).or_else(|| pod.labels().get(APP_NAME)).map(String::as_str)
}

/// The names of one run's objects. All follow from its ID, so a step that is taken twice makes nothing twice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub submission_id: String,
    pub spark_application_id: String,
    pub prefix: String,
    pub service: String,
    pub config_map: String,
}

impl Run {
    pub fn new(application: &str, submission_id: &str) -> Self {
        let unique = digest(submission_id, 16);
        // A Service's name starts with a letter and has no dots.
        let lead = if application.starts_with(|c: char| c.is_ascii_lowercase()) { "" } else { "spark-" };
        let stem = format!("{lead}{}", application.replace('.', "-"));
        let prefix = format!("{}-{unique}", truncate(&stem, MAX_PREFIX - unique.len() - 1));
        Self {
            submission_id: submission_id.to_owned(),
            spark_application_id: format!("spark-{}", submission_id.replace('-', "")),
            service: format!("{prefix}-driver-svc"),
            config_map: format!("spark-drv-{unique}-conf-map"),
            prefix,
        }
    }
}

/// The first hexadecimal digits of a text's SHA-256.
pub fn digest(text: &str, digits: usize) -> String {
    Sha256::digest(text).iter().take(digits / 2).map(|byte| format!("{byte:02x}")).collect()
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
    use super::*;

    fn is_subdomain(name: &str, limit: usize) -> bool {
        let is_part = |part: &str| !part.is_empty() && !part.starts_with('-') && !part.ends_with('-');
        name.len() <= limit && name.split('.').all(is_part)
    }

    #[test]
    fn any_application_name_gives_valid_names() {
        let dotted = format!("{}b", "a.".repeat(126));
        for name in ["pi", "9-lives", "a.b.c", &"x".repeat(64), &"x".repeat(253), &dotted, &dotted[2..]] {
            let run = Run::new(name, "id");
            assert!(is_subdomain(&driver_pod(name), MAX_POD_NAME), "{name}");
            assert!(is_subdomain(&label_value(name), MAX_LABEL), "{name}");
            assert!(is_subdomain(&run.prefix, MAX_PREFIX) && is_subdomain(&run.service, MAX_LABEL), "{name}");
            assert!(run.service.starts_with(char::is_alphabetic) && !run.service.contains('.'), "{name}");
        }
    }

    #[test]
    fn long_names_stay_apart_and_short_ones_stay_as_they_are() {
        let long = |last: char| format!("{}{last}", "x".repeat(252));
        assert_ne!(driver_pod(&long('a')), driver_pod(&long('b')));
        assert_ne!(label_value(&long('a')), label_value(&long('b')));
        assert_eq!((driver_pod("pi").as_str(), label_value("pi").as_str()), ("pi-driver", "pi"));
    }
}
