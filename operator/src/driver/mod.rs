//! Builds what `spark-submit` and Kubeflow's webhook would: the driver's pod, its ConfigMap and its Service.
//!
//! Each pod is made in layers: the manifest's template, what Spark has a property for, and the manifest's fields.

mod command;
pub mod credentials;
mod executors;
mod fields;
mod mounts;
mod pod;
mod properties;
pub mod security;
mod service;
mod submit;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use firesteel_conf::SparkConf;
use firesteel_conf::resources::Role;
use firesteel_crds::{
    API_VERSION, DriverInfo, Faults, KIND, Mode, Program, ProgramKind, SparkApplication, Submission,
};
use k8s_openapi::api::core::v1::{ConfigMap, Pod, Service};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, OwnerReference};
use kube::ResourceExt;

use self::pod::SparkPod;
use crate::Policy;
use crate::companions::{self, Attached, Companion};
use crate::names::{self, Run};
use crate::stored::Stored;

/// Where the ConfigMap is mounted.
const CONF_DIR: &str = "/opt/spark/conf";
const PROPERTIES_FILE: &str = "spark.properties";
const EXECUTOR_TEMPLATE_FILE: &str = "executor-pod.yaml";
const MAX_CONFIG_MAP_BYTES: usize = 1 << 20;
/// The rest are counted, so that a status stays small.
const MAX_NOTES: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub struct Driver {
    pub pod: Pod,
    pub config_map: ConfigMap,
    pub service: Service,
    /// Of the Secret to issue. A program that needs a JVM has no use for one.
    pub credentials: Option<ObjectMeta>,
    pub companions: Vec<Companion>,
    /// Only the fields that describe the UI.
    pub info: DriverInfo,
    /// A sentence for each field that cannot take effect.
    pub notes: Vec<String>,
    /// The executors' template, which the ConfigMap holds as text.
    executor: Pod,
}

impl Driver {
    /// The pod is owned by the application, and gated: it cannot start until [`names::GATE`] is lifted.
    pub fn new(stored: &Stored, run: &Run, policy: &Policy) -> Result<Self, Faults> {
        let application = stored.parse()?;
        let mut draft = Draft::new(&application, run, policy)?;
        pod::gate(&mut draft.pod);
        draft.pod.metadata.owner_references = owned_by(API_VERSION, KIND, &stored.metadata);
        if application.spec.mode == Mode::Client {
            credentials::demand_token(&mut draft.pod, run);
            // Its one client may think for hours between two queries.
            draft.conf.set_if_missing("spark.connect.session.manager.defaultSessionTimeout", "-1");
        }
        let Attached { companions, info, notes } = companions::attach(
            &application,
            run,
            policy,
            &mut draft.conf,
            &mut draft.pod,
            &mut draft.executor,
        )?;
        draft.notes.extend(notes);
        Ok(Self { companions, info, ..draft.finish()? })
    }

    /// Takes the pod as the API server created it, and restricts the executors if the driver had to be.
    pub fn like(mut self, created: &Pod) -> Self {
        if created.annotations().contains_key(names::RESTRICTED) {
            security::restrict(&mut self.executor);
            let template = (EXECUTOR_TEMPLATE_FILE.to_owned(), executors::render(&self.executor));
            self.config_map.data.get_or_insert_default().extend([template]);
        }
        Self { pod: created.clone(), ..self }
    }
}

/// A driver whose pods and properties can still be changed. Spark's container is the first of each pod.
pub struct Draft {
    pub conf: SparkConf,
    pub pod: Pod,
    /// The template from which the driver makes its executors' pods.
    pub executor: Pod,
    pub notes: Vec<String>,
    config_map: ConfigMap,
    service: Service,
    credentials: Option<ObjectMeta>,
}

/// What both pods are made from.
struct Inputs<'a> {
    application: &'a SparkApplication,
    run: &'a Run,
    policy: &'a Policy,
}

impl Inputs<'_> {
    /// Any other image may hold either engine.
    fn is_runtime(&self, role: Role, conf: &SparkConf) -> bool {
        properties::image(role, conf) == Some(&self.policy.runtime_image)
    }
}

impl Draft {
    pub fn new(application: &SparkApplication, run: &Run, policy: &Policy) -> Result<Self, Faults> {
        let (inputs, spec) = (Inputs { application, run, policy }, &application.spec);
        let Submission { mut conf, program, arguments } = application.submission()?;
        let mut notes = spec.idle_fields();
        let mut driver = SparkPod::from_template(spec, Role::Driver, &mut notes)?;
        let mut executor = SparkPod::from_template(spec, Role::Executor, &mut notes)?;

        let mut files = BTreeMap::new();
        let file = match program {
            Program::File(file) => file,
            Program::Inline { file_name, source } => {
                files.insert(file_name.to_owned(), source);
                format!("local://{CONF_DIR}/{file_name}")
            }
        };
        properties::for_cluster(&inputs, [&driver, &executor], &mut conf, &mut notes)?;
        if inputs.is_runtime(Role::Driver, &conf) {
            spec.check_for_runtime()?;
        }
        command::add(&inputs, &file, &arguments, &mut driver, &mut conf);
        submit::configure(&inputs, &mut driver, &mut conf, &mut notes)?;
        executors::configure(&inputs, &mut executor, &mut conf, &mut notes)?;
        let needs_jvm = matches!(spec.program_kind(), ProgramKind::Java | ProgramKind::R);
        let credentials = (!needs_jvm).then(|| credentials::mount(&inputs, [&mut driver, &mut executor]));

        let is_all_ours = [&driver, &executor].into_iter().all(|pod| {
            let mut images = pod.other_containers().map(|container| container.image.as_ref());
            inputs.is_runtime(pod.role, &conf) && images.all(|image| image == Some(&policy.runtime_image))
        });
        let (mut pod, mut executor) = (driver.into_pod(), executor.into_pod());
        if is_all_ours {
            security::restrict(&mut pod);
            security::restrict(&mut executor);
        }

        let labels = Some(names::run_labels(application.name(), run));
        let config_map = ConfigMap {
            metadata: ObjectMeta { name: Some(run.config_map.clone()), labels, ..ObjectMeta::default() },
            immutable: Some(true),
            data: Some(files),
            ..ConfigMap::default()
        };
        let service = service::headless(&inputs, &conf).map_err(Faults::in_spark_conf)?;
        Ok(Self { conf, pod, executor, notes, config_map, service, credentials })
    }

    pub fn finish(self) -> Result<Driver, Faults> {
        let Self { conf, pod, executor, mut notes, mut config_map, service, credentials } = self;
        config_map.data.get_or_insert_default().extend([
            (PROPERTIES_FILE.to_owned(), firesteel_conf::properties::render(&conf)),
            (EXECUTOR_TEMPLATE_FILE.to_owned(), executors::render(&executor)),
        ]);
        let bytes: usize = config_map.data.iter().flatten().map(|(_, text)| text.len()).sum();
        if bytes > MAX_CONFIG_MAP_BYTES {
            let problem = format!(
                "the properties, the executors' template and an inline program come to {bytes} bytes, \
                 and a ConfigMap holds {MAX_CONFIG_MAP_BYTES}"
            );
            return Err(Faults::one("spec", problem));
        }
        if notes.len() > MAX_NOTES {
            let more = notes.split_off(MAX_NOTES - 1).len();
            notes.push(format!("{more} more fields have no effect"));
        }
        Ok(Driver {
            pod,
            config_map,
            service,
            credentials,
            companions: Vec::new(),
            info: DriverInfo::default(),
            notes,
            executor,
        })
    }
}

pub fn owned_by(api_version: &str, kind: &str, owner: &ObjectMeta) -> Option<Vec<OwnerReference>> {
    Some(vec![OwnerReference {
        api_version: api_version.to_owned(),
        kind: kind.to_owned(),
        name: owner.name.clone()?,
        uid: owner.uid.clone()?,
        controller: Some(true),
        block_owner_deletion: None,
    }])
}

/// The properties under `prefix`, as labels or the like.
fn entries(conf: &SparkConf, prefix: &str) -> BTreeMap<String, String> {
    conf.with_prefix(prefix).map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
}
