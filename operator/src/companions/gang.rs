//! Gang scheduling: tells Volcano, YuniKorn or the scheduler plug-ins what the whole run needs.

use std::collections::BTreeMap;

use firesteel_conf::executors::ExecutorCount;
use firesteel_conf::resources::{PodResources, Role};
use firesteel_crds::{BatchSchedulerOptions, Faults, stated};
use k8s_openapi::api::core::v1::PodSpec;
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use kube::ResourceExt;
use kube::api::{ApiResource, GroupVersionKind};
use serde_json::{Value, json};

use super::Setup;
use super::requests::Requests;
use crate::names;

const ROLES: [Role; 2] = [Role::Driver, Role::Executor];
const OPTIONS: &str = "spec.batchSchedulerOptions";

pub(super) fn attach(setup: &mut Setup) -> Result<(), Faults> {
    let (spec, policy) = (&setup.application.spec, setup.policy);
    let Some(scheduler) = stated(&spec.batch_scheduler).or(stated(&policy.default_batch_scheduler)) else {
        if spec.batch_scheduler_options.is_some() {
            setup.note(OPTIONS, "there is no batchScheduler");
        }
        return Ok(());
    };
    let options = spec.batch_scheduler_options.clone().unwrap_or_default();
    let plug_ins = policy.kube_scheduler_names.iter().map(String::as_str);
    match scheduler {
        _ if plug_ins.clone().any(|name| name == scheduler) => coscheduling(setup, &options)?,
        "volcano" => volcano(setup, &options)?,
        "yunikorn" => yunikorn(setup, &options)?,
        _ => {
            let known = ["volcano", "yunikorn"].into_iter().chain(plug_ins).collect::<Vec<_>>().join(", ");
            let problem =
                format!("{scheduler:?} is not among the schedulers that the operator knows: {known}");
            return Err(Faults::one("spec.batchScheduler", problem));
        }
    }
    for role in ROLES {
        if stated(&spec.role(role).scheduler_name).is_some_and(|own| own != scheduler) {
            setup.note(&format!("spec.{}.schedulerName", role.name()), "the batch scheduler places the pods");
        }
        setup.pod(role).scheduler_name = Some(scheduler.to_owned());
    }
    // Either would win over the executors' template.
    setup.conf.remove("spark.kubernetes.scheduler.name");
    setup.conf.remove("spark.kubernetes.executor.scheduler.name");
    Ok(())
}

fn volcano(setup: &mut Setup, options: &BatchSchedulerOptions) -> Result<(), Faults> {
    const GROUP_NAME: &str = "scheduling.k8s.io/group-name";
    if setup.driver.annotations().contains_key(GROUP_NAME) {
        if setup.application.spec.batch_scheduler_options.is_some() {
            setup.note(OPTIONS, "the driver's annotations name a PodGroup of their own");
        }
        return Ok(());
    }
    let mut spec = pod_group(setup, options)?;
    for (field, value) in [("queue", &options.queue), ("priorityClassName", &options.priority_class_name)] {
        if let Some(value) = stated(value) {
            spec[field] = value.into();
        }
    }
    let name = names::suffixed(&format!("spark-{}", setup.application.name()), "pg");
    setup.add(pod_groups("scheduling.volcano.sh", "v1beta1"), &name, json!({ "spec": spec }));
    ROLES.into_iter().for_each(|role| setup.annotate(role, GROUP_NAME, &name));
    Ok(())
}

fn coscheduling(setup: &mut Setup, options: &BatchSchedulerOptions) -> Result<(), Faults> {
    if stated(&options.queue).is_some() {
        setup.note(&format!("{OPTIONS}.queue"), "the scheduler plug-ins have no queues");
    }
    note_priority(setup, options);
    let (name, spec) = (names::suffixed(setup.application.name(), "pg"), pod_group(setup, options)?);
    setup.add(pod_groups("scheduling.x-k8s.io", "v1alpha1"), &name, json!({ "spec": spec }));
    ROLES.into_iter().for_each(|role| setup.label(role, "scheduling.x-k8s.io/pod-group", &name));
    Ok(())
}

/// YuniKorn holds the room with placeholder pods, which must fit wherever the real ones will.
fn yunikorn(setup: &mut Setup, options: &BatchSchedulerOptions) -> Result<(), Faults> {
    if !options.resources.is_empty() {
        setup.note(&format!("{OPTIONS}.resources"), "YuniKorn reserves what each pod requests");
    }
    note_priority(setup, options);
    let mut groups = Vec::new();
    for (role, members) in [(Role::Driver, 1), (Role::Executor, ExecutorCount::of(setup.conf)?.initial)] {
        if let Some(queue) = stated(&options.queue) {
            setup.label(role, "queue", queue);
        }
        // YuniKorn refuses a group without members.
        if members == 0 {
            continue;
        }
        let (name, pod) = (format!("spark-{}", role.name()), as_created(setup, role)?);
        setup.annotate(role, "yunikorn.apache.org/task-group-name", &name);
        let mut group = json!({
            "name": name,
            "minMember": members,
            "minResource": Requests::of(&pod)?,
            "labels": setup.application.spec.role(role).labels,
            "nodeSelector": pod.node_selector,
            "tolerations": pod.tolerations,
            "affinity": pod.affinity,
            "topologySpreadConstraints": pod.topology_spread_constraints,
        });
        if let Some(fields) = group.as_object_mut() {
            fields.retain(|_, value| ![Value::Null, json!([]), json!({})].contains(value));
        }
        groups.push(group);
    }
    setup.annotate(Role::Driver, "yunikorn.apache.org/task-groups", &Value::Array(groups).to_string());
    Ok(())
}

fn note_priority(setup: &mut Setup, options: &BatchSchedulerOptions) {
    if stated(&options.priority_class_name).is_some() {
        let reason = "only Volcano's gangs have a priority; set it on the driver and the executors";
        setup.note(&format!("{OPTIONS}.priorityClassName"), reason);
    }
}

fn pod_groups(group: &str, version: &str) -> ApiResource {
    ApiResource::from_gvk(&GroupVersionKind::gvk(group, version, "PodGroup"))
}

/// One member, with room for all: the executors do not exist until the driver runs.
fn pod_group(setup: &mut Setup, options: &BatchSchedulerOptions) -> Result<Value, Faults> {
    let resources = if options.resources.is_empty() {
        let executor = Requests::of(&as_created(setup, Role::Executor)?)?;
        json!(Requests::of(setup.pod(Role::Driver))?.plus(&executor, ExecutorCount::of(setup.conf)?.initial))
    } else {
        json!(options.resources)
    };
    Ok(json!({ "minMember": 1, "minResources": resources }))
}

/// For executors, the template with what the driver will lay over it.
fn as_created(setup: &mut Setup, role: Role) -> Result<PodSpec, Faults> {
    let mut pod = setup.pod(role).clone();
    if role == Role::Driver {
        return Ok(pod);
    }
    for prefix in ["spark.kubernetes.node.selector.", "spark.kubernetes.executor.node.selector."] {
        let entries = setup.conf.with_prefix(prefix).map(|(key, value)| (key.to_owned(), value.to_owned()));
        pod.node_selector.get_or_insert_default().extend(entries);
    }
    let resources = PodResources::of(role, setup.conf)?;
    let requests = BTreeMap::from([
        ("memory".to_owned(), Quantity(resources.memory_quantity())),
        ("cpu".to_owned(), Quantity(resources.cpu_request)),
    ]);
    if let Some(spark) = pod.containers.first_mut() {
        spark.resources.get_or_insert_default().requests.get_or_insert_default().extend(requests);
    }
    Ok(pod)
}
