//! Gives an executor no more than it needs, wherever its template does not ask for more.

use k8s_openapi::api::core::v1::{Container, PodSpec, SeccompProfile};

/// With these defaults the executor's container meets the `restricted` Pod Security level.
pub(super) fn restrict(spec: &mut PodSpec, container: &mut Container) {
    spec.automount_service_account_token.get_or_insert(false);
    // Each Service in the namespace adds variables, and a few thousand keep a container from starting.
    spec.enable_service_links.get_or_insert(false);

    let pod = spec.security_context.clone().unwrap_or_default();
    let context = container.security_context.get_or_insert_default();
    if pod.run_as_non_root.is_none() && context.run_as_user.or(pod.run_as_user) != Some(0) {
        context.run_as_non_root.get_or_insert(true);
    }
    if context.privileged == Some(true) {
        return;
    }
    if pod.seccomp_profile.is_none() {
        let default = SeccompProfile { type_: "RuntimeDefault".to_owned(), localhost_profile: None };
        context.seccomp_profile.get_or_insert(default);
    }
    context.allow_privilege_escalation.get_or_insert(false);
    let capabilities = context.capabilities.get_or_insert_default();
    capabilities.drop.get_or_insert_with(|| vec!["ALL".to_owned()]);
}
