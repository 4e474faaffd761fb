//! The one list of fields that the API accepts and Firesteel does not act on. Setting one fails the application.

use firesteel_conf::resources::Role;

use crate::{ApplicationSpec, Faults, Language, Mode, Restart, RoleSpec};

pub(crate) fn refuse(spec: &ApplicationSpec, faults: &mut Faults) {
    let mut refuse_value = |field: &str, value: &str, instead: &str| {
        faults.add(format!("spec.{field}"), format!("{value} is not supported, only {instead}"));
    };
    if !matches!(spec.language, Language::Python | Language::Sql) {
        refuse_value("type", &format!("{:?}", spec.language), "Python and SQL");
    }
    if spec.mode == Mode::Client {
        refuse_value("mode", "client", "cluster");
    }
    if spec.python_version.as_deref() == Some("2") {
        refuse_value("pythonVersion", "2", "3");
    }
    if spec.restart_policy.when != Restart::Never {
        refuse_value("restartPolicy.type", &format!("{:?}", spec.restart_policy.when), "Never");
    }

    let mut refuse_fields = |parent: &str, fields: &[(&str, bool)]| {
        for (field, _) in fields.iter().filter(|(_, is_set)| *is_set) {
            faults.add(format!("{parent}.{field}"), "is not supported");
        }
    };
    refuse_fields("spec", &application_fields(spec));
    for role in [Role::Driver, Role::Executor] {
        refuse_fields(&format!("spec.{}", role.name()), &role_fields(spec.role(role)));
    }
}

fn application_fields(spec: &ApplicationSpec) -> Vec<(&'static str, bool)> {
    let ApplicationSpec { deps, driver, .. } = spec;
    vec![
        ("mainClass", spec.main_class.is_some()),
        ("proxyUser", spec.proxy_user.is_some()),
        ("sparkConfigMap", spec.spark_config_map.is_some()),
        ("hadoopConfigMap", spec.hadoop_config_map.is_some()),
        ("suspend", spec.suspend == Some(true)),
        ("driverPodDisruptionBudget", spec.driver_pod_disruption_budget == Some(true)),
        ("failureRetries", spec.failure_retries.is_some()),
        ("retryInterval", spec.retry_interval.is_some()),
        ("dynamicAllocation", spec.dynamic_allocation.enabled == Some(true)),
        ("batchScheduler", spec.batch_scheduler.is_some()),
        ("batchSchedulerOptions", spec.batch_scheduler_options.is_some()),
        ("sparkUIOptions", spec.spark_ui_options.is_some()),
        ("driverIngressOptions", !spec.driver_ingress_options.is_empty()),
        ("monitoring", spec.monitoring.is_some()),
        ("deps.jars", !deps.jars.is_empty()),
        ("deps.files", !deps.files.is_empty()),
        ("deps.archives", !deps.archives.is_empty()),
        ("deps.packages", !deps.packages.is_empty()),
        ("deps.excludePackages", !deps.exclude_packages.is_empty()),
        ("deps.repositories", !deps.repositories.is_empty()),
        ("driver.podName", driver.pod_name.is_some()),
        ("driver.kubernetesMaster", driver.kubernetes_master.is_some()),
        ("driver.serviceAnnotations", !driver.service_annotations.is_empty()),
        ("driver.serviceLabels", !driver.service_labels.is_empty()),
    ]
}

fn role_fields(role: &RoleSpec) -> Vec<(&'static str, bool)> {
    vec![
        ("memoryLimit", role.memory_limit.is_some()),
        ("gpu", role.gpu.is_some()),
        ("envVars", !role.env_vars.is_empty()),
        ("envSecretKeyRefs", !role.env_secret_key_refs.is_empty()),
        ("configMaps", !role.config_maps.is_empty()),
        ("secrets", !role.secrets.is_empty()),
        ("lifecycle", role.lifecycle.is_some()),
        ("ports", !role.ports.is_empty()),
        ("template", role.template.is_some()),
        ("schedulerName", role.scheduler_name.is_some()),
        ("priorityClassName", role.priority_class_name.is_some()),
        ("sidecars", !role.sidecars.is_empty()),
        ("initContainers", !role.init_containers.is_empty()),
        ("hostNetwork", role.host_network == Some(true)),
        ("dnsConfig", role.dns_config.is_some()),
        ("hostAliases", !role.host_aliases.is_empty()),
        ("terminationGracePeriodSeconds", role.termination_grace_period_seconds.is_some()),
        ("shareProcessNamespace", role.share_process_namespace == Some(true)),
    ]
}
