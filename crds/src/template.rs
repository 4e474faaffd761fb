//! Reads a pod template, which the API server stores unchecked.

use std::sync::LazyLock;

use firesteel_conf::resources::Role;
use firesteel_conf::yaml;
use k8s_openapi::api::core::v1::PodTemplateSpec;
use serde_json::Value;

use crate::conform::Check;
use crate::{ApplicationSpec, Faults, schema};

static SCHEMA: LazyLock<Value> = LazyLock::new(schema::structural::<PodTemplateSpec>);

impl ApplicationSpec {
    /// A field that pods do not have is only noted, since Kubeflow's own examples have some.
    pub fn template(&self, role: Role, notes: &mut Vec<String>) -> Result<PodTemplateSpec, Faults> {
        let Some(mut template) = self.role(role).template.clone() else {
            return Ok(PodTemplateSpec::default());
        };
        let path = format!("spec.{}.template", role.name());
        let unknown = Check::partial(&mut template, &SCHEMA, &path)?;
        notes.extend(
            unknown.iter().map(|fault| format!("{} has no effect: it {}", fault.path, fault.problem)),
        );
        yaml::typed(template).map_err(|error| Faults::one(path, error))
    }
}
