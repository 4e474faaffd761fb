//! The security contexts of the `restricted` Pod Security level.
//!
//! They would stop an image whose user is root or has no number, as that of Apache Spark's images has not, so
//! pods with any image but Firesteel's own get them only where they would be refused otherwise.

use k8s_openapi::DeepMerge;
use k8s_openapi::api::core::v1::{Capabilities, Pod, PodSecurityContext, SeccompProfile, SecurityContext};
use kube::ResourceExt;

use crate::names;

/// How Pod Security admission, a validating webhook and a validating policy word their refusals.
const REFUSALS: [&str; 3] = ["violates PodSecurity", "denied the request", "denied request"];

/// The pod to try instead of one that was refused with this message, if there is one.
pub fn remedy(refused: &Pod, message: &str) -> Option<Pod> {
    let mut pod = refused.clone();
    restrict(&mut pod);
    pod.annotations_mut().insert(names::RESTRICTED.to_owned(), "true".to_owned());
    (REFUSALS.iter().any(|words| message.contains(words)) && pod.spec != refused.spec).then_some(pod)
}

/// Adds what the level demands, less whatever contradicts the user's choices.
pub(super) fn restrict(pod: &mut Pod) {
    let spec = pod.spec.get_or_insert_default();
    let own = spec.security_context.take().unwrap_or_default();
    let mut has_root = false;
    for container in spec.containers.iter_mut().chain(spec.init_containers.iter_mut().flatten()) {
        let chosen = container.security_context.take().unwrap_or_default();
        has_root |= chosen.run_as_user.or(own.run_as_user) == Some(0);
        let mut context = SecurityContext {
            allow_privilege_escalation: Some(must_escalate(&chosen)),
            capabilities: Some(Capabilities { drop: Some(vec!["ALL".to_owned()]), add: None }),
            ..SecurityContext::default()
        };
        context.merge_from(chosen);
        container.security_context = Some(context);
    }
    let mut context = PodSecurityContext {
        run_as_non_root: Some(!has_root),
        seccomp_profile: Some(SeccompProfile { type_: "RuntimeDefault".to_owned(), localhost_profile: None }),
        ..PodSecurityContext::default()
    };
    context.merge_from(own);
    spec.security_context = Some(context);
}

/// The API server refuses a container that has these powers and may not escalate.
pub(super) fn must_escalate(context: &SecurityContext) -> bool {
    let mut added = context.capabilities.iter().flat_map(|capabilities| capabilities.add.iter().flatten());
    context.privileged == Some(true) || added.any(|name| name.ends_with("SYS_ADMIN"))
}
