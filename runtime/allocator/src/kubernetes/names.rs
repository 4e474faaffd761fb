//! Valid names for executor pods, whatever the application is called.

use firesteel_conf::{ConfError, SparkConf};

use crate::ExecutorId;

const MAX_LABEL_LENGTH: usize = 63;
/// A pod's name is also its host name, and must leave room for `-exec-` and ten digits.
const MAX_PREFIX_LENGTH: usize = MAX_LABEL_LENGTH - 16;
const PREFIX_KEY: &str = "spark.kubernetes.executor.podNamePrefix";

#[derive(Clone)]
pub(super) struct Names {
    prefix: String,
    /// The value of the label `spark-app-name`.
    pub application: String,
}

impl Names {
    /// `run` is a random number that sets these pods apart from those of other runs.
    pub fn new(conf: &SparkConf, run: u64) -> Result<Self, ConfError> {
        let name = conf.get("spark.app.name").unwrap_or_default();
        let prefix = match conf.get(PREFIX_KEY) {
            Some(prefix) if is_valid_prefix(prefix) => prefix.to_owned(),
            Some(prefix) => {
                let expected =
                    format!("up to {MAX_PREFIX_LENGTH} lower-case letters, digits and inner dashes");
                return Err(ConfError::bad_value(PREFIX_KEY, prefix, expected));
            }
            None => format!("{}-{run:016x}", dns_label(name, MAX_PREFIX_LENGTH - 17)),
        };
        Ok(Self { prefix, application: dns_label(name, MAX_LABEL_LENGTH) })
    }

    pub fn pod(&self, id: ExecutorId) -> String {
        format!("{}-exec-{id}", self.prefix)
    }

    pub fn id_of(&self, pod: &str) -> Option<ExecutorId> {
        pod.strip_prefix(&self.prefix)?.strip_prefix("-exec-")?.parse().ok()
    }
}

fn is_valid_prefix(prefix: &str) -> bool {
    (1..=MAX_PREFIX_LENGTH).contains(&prefix.len())
        && !prefix.starts_with('-')
        && prefix.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
}

/// An RFC 1123 label, which may start with a digit.
fn dns_label(text: &str, max_length: usize) -> String {
    let words: Vec<_> =
        text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let mut label = if words.is_empty() { "spark".to_owned() } else { words.join("-").to_ascii_lowercase() };
    label.truncate(max_length);
    label.trim_end_matches('-').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(key: &str, value: &str) -> Result<Names, ConfError> {
        Names::new(&SparkConf::from_iter([(key, value)]), 0xAB)
    }

    #[test]
    fn any_application_name_gives_a_valid_host_name() {
        let long = format!("{}-{}", "a".repeat(29), "b".repeat(200));
        let cases = [
            ("Daily ETL (v2)", "daily-etl-v2"),
            ("2024.report", "2024-report"),
            ("売上", "spark"),
            (&long, &long[..29]),
        ];
        for (name, stem) in cases {
            let names = names("spark.app.name", name).unwrap();
            assert_eq!(names.pod(7), format!("{stem}-00000000000000ab-exec-7"));
            assert_eq!(names.id_of(&names.pod(7)), Some(7));
            assert!(names.pod(u32::MAX.into()).len() <= 63 && names.application.len() <= 63);
        }
    }

    #[test]
    fn a_chosen_prefix_is_used_as_it_is_or_refused() {
        assert_eq!(names(PREFIX_KEY, "etl").unwrap().pod(1), "etl-exec-1");
        for bad in ["", "-etl", "ETL", &"a".repeat(48)] {
            assert!(names(PREFIX_KEY, bad).is_err(), "{bad}");
        }
    }
}
