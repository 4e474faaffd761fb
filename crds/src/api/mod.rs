//! The types of `sparkoperator.k8s.io/v1beta2`. Their comments are what `kubectl explain` prints.

mod options;
mod role;
mod spec;
mod status;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
pub use options::*;
pub use role::*;
use schemars::JsonSchema;
use serde::Deserialize;
pub use spec::*;
pub use status::*;

pub const GROUP: &str = "sparkoperator.k8s.io";
pub const VERSION: &str = "v1beta2";
pub const API_VERSION: &str = "sparkoperator.k8s.io/v1beta2";
pub const KIND: &str = "SparkApplication";
pub const PLURAL: &str = "sparkapplications";

/// A Spark program, and the driver and executors that run it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SparkApplication {
    #[serde(default)]
    pub metadata: ObjectMeta,
    pub spec: ApplicationSpec,
}

/// Templated manifests write `""` for a field that they leave out.
pub fn stated(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.is_empty())
}

impl SparkApplication {
    pub fn name(&self) -> &str {
        let ObjectMeta { name, generate_name, .. } = &self.metadata;
        name.as_deref().or(generate_name.as_deref()).unwrap_or_default()
    }
}
