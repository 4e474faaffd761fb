//! The volumes and Secrets that `spark.kubernetes.<role>` properties describe.
//!
//! The executors' go into their template and leave the properties, so that both engines honour them, once.

use std::collections::BTreeSet;

use firesteel_conf::resources::Role;
use firesteel_conf::{ConfError, Result, SparkConf};
use firesteel_crds::ApplicationSpec;
use k8s_openapi::api::core::v1::{
    EmptyDirVolumeSource, EphemeralVolumeSource, HostPathVolumeSource, NFSVolumeSource,
    PersistentVolumeClaimSpec, PersistentVolumeClaimTemplate, PersistentVolumeClaimVolumeSource, Volume,
    VolumeResourceRequirements,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;

use super::entries;
use super::pod::{SparkPod, secret_variable, secret_volume};
use crate::names;

/// In a claim's name, it asks for a new claim for each pod.
const ON_DEMAND: &str = "OnDemand";
pub(super) const SCRATCH_VOLUMES: &str = "spark-local-dir-";

/// Kubeflow's operator turns a scratch volume into properties, so a manifest may have a claim in `volumes`, and in
/// `sparkConf` only the class and the size with which Spark creates it.
pub(super) fn complete_scratch_claims(spec: &ApplicationSpec, pod: &SparkPod, conf: &mut SparkConf) {
    for mount in &spec.role(pod.role).volume_mounts {
        let volume = spec.volumes.iter().find(|volume| volume.name == mount.name);
        let Some(claim) = volume.and_then(|volume| volume.persistent_volume_claim.as_ref()) else { continue };
        if is_described(pod, conf, &mount.name) {
            let prefix = claim_prefix(pod, &mount.name);
            let settings = [
                ("options.claimName", Some(claim.claim_name.clone())),
                ("mount.path", Some(mount.mount_path.clone())),
                ("mount.subPath", mount.sub_path.clone()),
            ];
            conf.extend(
                settings.into_iter().filter_map(|(key, value)| Some((format!("{prefix}{key}"), value?))),
            );
        }
    }
}

/// Whether properties describe this volume as a scratch claim, and so see to its mount.
pub(super) fn is_described(pod: &SparkPod, conf: &SparkConf, volume: &str) -> bool {
    volume.starts_with(SCRATCH_VOLUMES) && conf.with_prefix(&claim_prefix(pod, volume)).next().is_some()
}

fn claim_prefix(pod: &SparkPod, volume: &str) -> String {
    pod.key(&format!("volumes.persistentVolumeClaim.{volume}."))
}

pub(super) fn from_properties(
    pod: &mut SparkPod,
    conf: &mut SparkConf,
    notes: &mut Vec<String>,
) -> Result<()> {
    let (secrets, references, volumes) = (pod.key("secrets."), pod.key("secretKeyRef."), pod.key("volumes."));
    for (name, path) in conf.with_prefix(&secrets) {
        pod.mount(secret_volume(&names::suffixed(name, "volume"), name), path);
    }
    for (variable, reference) in conf.with_prefix(&references) {
        let malformed =
            || ConfError::setting(&format!("{references}{variable}"), "must have the form SECRET:KEY");
        let (secret, key) = reference.split_once(':').ok_or_else(malformed)?;
        pod.set_variable(secret_variable(variable, secret, key));
    }

    let mut translated = vec![secrets, references];
    for (kind, name) in conf.with_prefix(&volumes).filter_map(kind_and_name).collect::<BTreeSet<_>>() {
        let described = Described { conf, prefix: format!("{volumes}{kind}.{name}.") };
        if pod.role == Role::Driver || !described.is_claimed_for_each_executor() {
            described.mount(kind, name, pod, notes)?;
            translated.push(described.prefix);
        }
    }
    if pod.role == Role::Executor {
        let is_left = |key: &str| translated.iter().all(|prefix| !key.starts_with(prefix));
        *conf = std::mem::take(conf).into_iter().filter(|(key, _)| is_left(key)).collect();
    }
    Ok(())
}

fn kind_and_name<'a>((key, _): (&'a str, &str)) -> Option<(&'a str, &'a str)> {
    let (kind, rest) = key.split_once('.')?;
    Some((kind, rest.split_once('.')?.0))
}

/// The properties of one volume.
struct Described<'a> {
    conf: &'a SparkConf,
    prefix: String,
}

impl Described<'_> {
    fn key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    fn get(&self, name: &str) -> Option<String> {
        self.conf.get(&self.key(name)).map(str::to_owned)
    }

    fn required(&self, name: &str) -> Result<String> {
        self.get(name).ok_or_else(|| ConfError::setting(&self.key(name), "is required"))
    }

    /// The storage class and the size of a claim that Spark would create.
    fn new_claim(&self) -> Option<(String, String)> {
        self.get("options.storageClass").zip(self.get("options.sizeLimit"))
    }

    /// Only Apache Spark's driver can name, create and reuse such claims.
    fn is_claimed_for_each_executor(&self) -> bool {
        self.get("options.claimName").is_some_and(|claim| {
            claim.contains(ON_DEMAND) || claim.contains("SPARK_EXECUTOR_ID") || self.new_claim().is_some()
        })
    }

    fn mount(&self, kind: &str, name: &str, pod: &mut SparkPod, notes: &mut Vec<String>) -> Result<()> {
        let read_only = self.conf.is_enabled(&self.key("mount.readOnly"))?.then_some(true);
        let mut volume = Volume { name: name.to_owned(), ..Volume::default() };
        match kind {
            "emptyDir" => {
                let (medium, size_limit) =
                    (self.get("options.medium"), self.get("options.sizeLimit").map(Quantity));
                volume.empty_dir = Some(EmptyDirVolumeSource { medium, size_limit, ..Default::default() });
            }
            "hostPath" => {
                let (path, type_) = (self.required("options.path")?, self.get("options.type"));
                volume.host_path = Some(HostPathVolumeSource { path, type_ });
            }
            "nfs" => {
                let (path, server) = (self.required("options.path")?, self.required("options.server")?);
                volume.nfs = Some(NFSVolumeSource { path, server, read_only: None });
            }
            "persistentVolumeClaim" => match (self.required("options.claimName")?, self.new_claim()) {
                (claim, Some((class, size))) if claim.contains(ON_DEMAND) => {
                    volume.ephemeral = Some(self.ephemeral(class, size)?);
                }
                (claim_name, new_claim) => {
                    if new_claim.is_some() {
                        let key = self.key("options.storageClass");
                        let reason = format!("the claim must exist, unless it is named {ON_DEMAND}");
                        notes.push(format!("spec.sparkConf[{key}] has no effect: {reason}"));
                    }
                    volume.persistent_volume_claim =
                        Some(PersistentVolumeClaimVolumeSource { claim_name, read_only });
                }
            },
            _ => {
                let problem = "must be of the type emptyDir, hostPath, nfs or persistentVolumeClaim";
                return Err(ConfError::setting(&self.key("*"), problem));
            }
        }
        let mount = pod.mount(volume, &self.required("mount.path")?);
        (mount.sub_path, mount.sub_path_expr) = (self.get("mount.subPath"), self.get("mount.subPathExpr"));
        mount.read_only = read_only;
        Ok(())
    }

    /// Kubernetes creates this claim and has the pod own it, as `spark-submit` would, so the operator needs no right to.
    fn ephemeral(&self, class: String, size: String) -> Result<EphemeralVolumeSource> {
        let is_shareable = self.conf.is_enabled("spark.kubernetes.legacy.useReadWriteOnceAccessMode")?;
        let spec = PersistentVolumeClaimSpec {
            access_modes: Some(vec![
                if is_shareable { "ReadWriteOnce" } else { "ReadWriteOncePod" }.to_owned(),
            ]),
            storage_class_name: Some(class),
            resources: Some(VolumeResourceRequirements {
                requests: Some([("storage".to_owned(), Quantity(size))].into()),
                limits: None,
            }),
            ..PersistentVolumeClaimSpec::default()
        };
        let metadata = Some(ObjectMeta {
            labels: Some(entries(self.conf, &self.key("label."))),
            annotations: Some(entries(self.conf, &self.key("annotation."))),
            ..ObjectMeta::default()
        });
        Ok(EphemeralVolumeSource {
            volume_claim_template: Some(PersistentVolumeClaimTemplate { metadata, spec }),
        })
    }
}
