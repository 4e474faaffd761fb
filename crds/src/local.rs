//! What a manifest means without a cluster, where processes stand in for pods.

use firesteel_conf::resources::Role;

use crate::{Faults, SparkApplication, Submission};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LocalSubmission {
    /// The executors' environment is among its properties, as `spark.executorEnv.*`.
    pub submission: Submission,
    pub driver_env: Vec<(String, String)>,
    /// One for each field that gives the program something only a cluster has.
    pub warnings: Vec<String>,
}

impl SparkApplication {
    /// Images, labels, placement and security contexts describe pods, which a program cannot see: they draw no
    /// warning.
    pub fn local_submission(&self) -> Result<LocalSubmission, Faults> {
        let mut submission = self.submission()?;
        let mut warnings = Vec::new();
        let driver_env = self.environment(Role::Driver, &mut warnings);
        for (name, value) in self.environment(Role::Executor, &mut warnings) {
            submission.conf.set(format!("spark.executorEnv.{name}"), value);
        }
        Ok(LocalSubmission { submission, driver_env, warnings })
    }

    fn environment(&self, role: Role, warnings: &mut Vec<String>) -> Vec<(String, String)> {
        let pod = self.spec.role(role);
        let mut warn = |field: &str| {
            warnings.push(format!("spec.{}.{field} needs a cluster, and is ignored", role.name()));
        };
        let mut environment = Vec::new();
        for (index, variable) in pod.env.iter().enumerate() {
            match variable.value_from {
                Some(_) => warn(&format!("env[{index}].valueFrom")),
                None => {
                    let value = expand(variable.value.as_deref().unwrap_or_default(), &environment);
                    environment.push((variable.name.clone(), value));
                }
            }
        }
        if !pod.env_from.is_empty() {
            warn("envFrom");
        }
        if !pod.volume_mounts.is_empty() {
            warn("volumeMounts");
        }
        environment
    }
}

/// As the kubelet does: `$(NAME)` is an earlier variable, if there is one, and `$$` is `$`.
fn expand(mut text: &str, earlier: &[(String, String)]) -> String {
    let mut expanded = String::new();
    while let Some((before, after)) = text.split_once('$') {
        expanded += before;
        text = if let Some((name, rest)) = after.strip_prefix('(').and_then(|after| after.split_once(')')) {
            match earlier.iter().rfind(|(known, _)| known == name) {
                Some((_, value)) => expanded += value,
                None => expanded += &format!("$({name})"),
            }
            rest
        } else {
            expanded.push('$');
            after.strip_prefix('$').unwrap_or(after)
        };
    }
    expanded + text
}
