//! What each field adds to a run.

use firesteel_conf::{properties, yaml};

use super::*;
use crate::driver::Driver;
use crate::fixtures::{application, from, policy};

struct Built {
    driver: Value,
    executor: Value,
    conf: SparkConf,
    /// By kind and name, as in `Service/job-ui-svc`.
    objects: Value,
    info: DriverInfo,
    notes: Vec<String>,
}

fn try_build(fields: Value, policy: &Policy) -> Result<Built, Faults> {
    let driver = Driver::new(&application(fields), &Run::new("job", "1-2"), policy)?;
    let files = driver.config_map.data.unwrap();
    let named =
        |Companion { resource, object }| (format!("{}/{}", resource.kind, object.name_any()), json!(object));
    Ok(Built {
        driver: json!(driver.pod),
        executor: yaml::parse(&files["executor-pod.yaml"]).unwrap(),
        conf: properties::parse(&files["spark.properties"]).unwrap(),
        objects: driver.companions.into_iter().map(named).collect(),
        info: driver.info,
        notes: driver.notes,
    })
}

fn build(fields: Value) -> Built {
    try_build(fields, &with_plug_ins()).unwrap()
}

fn with_plug_ins() -> Policy {
    Policy { kube_scheduler_names: vec!["plug-ins".into()], ..policy() }
}

fn with_ingress(format: &str) -> Policy {
    Policy {
        ingress_url_format: Some(format.into()),
        ingress_class_name: Some("nginx".into()),
        ingress_tls: from(json!([{ "secretName": "shared" }])),
        ingress_annotations: from(json!({ "from": "operator" })),
        ..policy()
    }
}

#[test]
fn the_ui_gets_a_service_unless_either_side_turns_it_off() {
    let built = build(json!({ "sparkConf": { "spark.ui.port": "4100" } }));
    let spec = &built.objects["Service/job-ui-svc"]["spec"];
    assert_eq!(spec["ports"], json!([{ "name": "spark-driver-ui-port", "port": 4100, "targetPort": 4100 }]));
    assert_eq!(spec["selector"], json!({ "spark-app-selector": "spark-12", "spark-role": "driver" }));
    assert_eq!(built.info.web_ui_address.as_deref(), Some("job-ui-svc.team.svc:4100"));
    assert_eq!(build(json!({ "sparkConf": { "spark.ui.enabled": "false" } })).objects, json!({}));
    assert_eq!(try_build(json!({}), &Policy { ui_service: false, ..policy() }).unwrap().objects, json!({}));
}

#[test]
fn the_url_format_gives_the_ingress_and_the_proxy_base() {
    for (format, address, host, path, base) in [
        ("{{ $appName }}.example.org", "http://job.example.org", "job.example.org", "/", None),
        (
            "https://example.org:8443/{{$appNamespace}}/{{$appId}}/",
            "https://example.org:8443/team/spark-12/",
            "example.org",
            "/team/spark-12(/|$)(.*)",
            Some("/team/spark-12"),
        ),
        ("/{{$appName}}", "http:///job", "", "/job(/|$)(.*)", Some("/job")),
    ] {
        let built = try_build(json!({}), &with_ingress(format)).unwrap();
        let ingress = &built.objects["Ingress/job-ui-ingress"];
        let rule = &ingress["spec"]["rules"][0];
        assert_eq!([&rule["host"], &rule["http"]["paths"][0]["path"]], [host, path]);
        assert_eq!(built.info.web_ui_ingress_address.as_deref(), Some(address));
        assert_eq!(built.conf.get("spark.ui.proxyBase"), base);
        let rewrite = &ingress["metadata"]["annotations"]["nginx.ingress.kubernetes.io/rewrite-target"];
        assert_eq!(rewrite.as_str(), base.and(Some("/$2")));
    }
}

#[test]
fn a_manifests_ingress_options_replace_the_operators() {
    let ingress = |options: Value| {
        let built = try_build(json!({ "sparkUIOptions": options }), &with_ingress("example.org")).unwrap();
        let ingress = &built.objects["Ingress/job-ui-ingress"];
        json!([ingress["metadata"]["annotations"], ingress["spec"]["tls"]])
    };
    assert_eq!(ingress(json!({})), json!([{ "from": "operator" }, [{ "secretName": "shared" }]]));
    let own = json!({ "ingressAnnotations": { "own": "1" }, "ingressTLS": [{ "secretName": "own" }] });
    assert_eq!(ingress(own), json!([{ "own": "1" }, [{ "secretName": "own" }]]));
}

fn monitoring(prometheus: Value) -> Value {
    json!({ "exposeDriverMetrics": true, "exposeExecutorMetrics": true, "prometheus": prometheus })
}

#[test]
fn the_exporter_joins_both_roles_options_with_its_files() {
    let built = build(json!({
        "image": "spark",
        "driver": { "javaOptions": "-Da=b" },
        "monitoring": monitoring(json!({ "jmxExporterJar": "/jmx.jar", "port": 9000, "configuration": "rules: []" })),
    }));
    let agent = "-javaagent:/jmx.jar=9000:/etc/metrics/conf/prometheus.yaml";
    assert_eq!(built.conf.get("spark.driver.extraJavaOptions"), Some(&*format!("-Da=b {agent}")));
    assert_eq!(built.conf.get("spark.executor.extraJavaOptions"), Some(agent));
    assert_eq!(built.conf.get("spark.metrics.conf"), Some("/etc/metrics/conf/metrics.properties"));
    assert_eq!(built.conf.get("spark.kubernetes.executor.annotation.prometheus.io/port"), Some("9000"));
    assert_eq!(built.objects["ConfigMap/job-prom-conf"]["data"]["prometheus.yaml"], "rules: []");
    for pod in [&built.driver, &built.executor] {
        let last = |list: &Value| list.as_array().unwrap().last().unwrap().clone();
        assert_eq!(last(&pod["spec"]["volumes"])["configMap"]["name"], "job-prom-conf");
        assert_eq!(last(&pod["spec"]["containers"][0]["ports"])["name"], "jmx-exporter");
    }
}

#[test]
fn files_in_the_image_need_no_config_map() {
    let mut options = monitoring(json!({ "jmxExporterJar": "/jmx.jar", "configFile": "/rules.yaml" }));
    options["metricsPropertiesFile"] = "/metrics.properties".into();
    let built = build(json!({ "image": "spark", "monitoring": options }));
    assert_eq!(built.conf.get("spark.driver.extraJavaOptions"), Some("-javaagent:/jmx.jar=8090:/rules.yaml"));
    assert_eq!(built.conf.get("spark.metrics.conf"), Some("/metrics.properties"));
    assert!(built.objects["ConfigMap/job-prom-conf"].is_null());
}

#[test]
fn firesteels_runtime_is_scraped_where_it_answers_and_warns_of_nothing() {
    for (prometheus, port) in [(json!({ "jmxExporterJar": "/jmx.jar" }), "8090"), (Value::Null, "4040")] {
        let built = try_build(json!({ "monitoring": monitoring(prometheus) }), &with_ingress("/ui")).unwrap();
        assert_eq!(built.driver["metadata"]["annotations"]["prometheus.io/port"], port);
        assert_eq!(built.conf.get("spark.kubernetes.executor.annotation.prometheus.io/scrape"), None);
        assert_eq!(firesteel_conf::settings::check_all(&built.conf), Ok(Vec::new()));
    }
}

/// A driver of 1 core and 1433Mi, and three executors of half a core and 1433Mi, each with a GPU and a sidecar.
fn gang(scheduler: &str, options: Value) -> Built {
    let sidecar = json!({ "name": "side", "resources": { "limits": { "cpu": "0.1", "memory": "1Gi" } } });
    let first = json!({ "name": "first", "resources": { "requests": { "ephemeral-storage": "1e3", "cpu": "200m" } } });
    build(json!({
        "batchScheduler": scheduler,
        "batchSchedulerOptions": options,
        "nodeSelector": { "pool": "spark" },
        "dynamicAllocation": { "enabled": true, "minExecutors": 3, "maxExecutors": 9 },
        "executor": {
            "coreRequest": "500m",
            "gpu": { "name": "example.org/gpu", "quantity": 1 },
            "sidecars": [sidecar],
            "initContainers": [first],
        },
    }))
}

#[test]
fn a_pod_group_reserves_what_the_first_pods_request() {
    let sum =
        json!({ "cpu": "2800m", "memory": "8804Mi", "example.org/gpu": "3", "ephemeral-storage": "3000" });
    let volcano = gang("volcano", json!({ "queue": "night", "priorityClassName": "high" }));
    assert_eq!(
        volcano.objects["PodGroup/spark-job-pg"]["spec"],
        json!({ "minMember": 1, "minResources": sum, "queue": "night", "priorityClassName": "high" })
    );
    let plug_ins = gang("plug-ins", json!({ "resources": { "cpu": 7 } }));
    assert_eq!(
        plug_ins.objects["PodGroup/job-pg"]["spec"],
        json!({ "minMember": 1, "minResources": { "cpu": "7" } })
    );
    assert_eq!(
        plug_ins.conf.get("spark.kubernetes.executor.label.scheduling.x-k8s.io/pod-group"),
        Some("job-pg")
    );
    assert_eq!(
        [&plug_ins.driver["spec"]["schedulerName"], &plug_ins.executor["spec"]["schedulerName"]],
        ["plug-ins"; 2]
    );
}

#[test]
fn a_pod_group_that_the_manifest_brings_is_left_alone() {
    let driver = json!({ "annotations": { "scheduling.k8s.io/group-name": "own" } });
    let policy = Policy { default_batch_scheduler: Some("volcano".into()), ui_service: false, ..policy() };
    let built = try_build(json!({ "driver": driver }), &policy).unwrap();
    assert_eq!((built.objects, &built.driver["spec"]["schedulerName"]), (json!({}), &json!("volcano")));
}

#[test]
fn yunikorn_gets_a_task_group_for_each_role_that_has_members() {
    let groups = |built: &Built| {
        let text = built.driver["metadata"]["annotations"]["yunikorn.apache.org/task-groups"].as_str();
        serde_json::from_str::<Vec<Value>>(text.unwrap()).unwrap()
    };
    let built = gang("yunikorn", json!({ "queue": "root.night" }));
    let requests =
        json!({ "cpu": "600m", "memory": "2457Mi", "example.org/gpu": "1", "ephemeral-storage": "1000" });
    assert_eq!(
        groups(&built)[1],
        json!({ "name": "spark-executor", "minMember": 3, "minResource": requests, "nodeSelector": { "pool": "spark" } })
    );
    assert_eq!(built.conf.get("spark.kubernetes.executor.label.queue"), Some("root.night"));
    let idle = build(json!({ "batchScheduler": "yunikorn", "dynamicAllocation": { "enabled": true } }));
    assert_eq!(groups(&idle).len(), 1);
}

#[test]
fn a_field_that_cannot_take_effect_is_noted() {
    let gang = |scheduler, options| json!({ "batchScheduler": scheduler, "batchSchedulerOptions": options });
    for (fields, field) in [
        (json!({ "sparkUIOptions": {}, "sparkConf": { "spark.ui.port": "0" } }), "sparkUIOptions"),
        (json!({ "sparkUIOptions": { "ingressTLS": [{}] } }), "sparkUIOptions.ingressTLS"),
        (json!({ "monitoring": monitoring(Value::Null) }), "monitoring.exposeExecutorMetrics"),
        (gang("", json!({ "queue": "q" })), "batchSchedulerOptions"),
        (gang("plug-ins", json!({ "queue": "q" })), "batchSchedulerOptions.queue"),
        (gang("yunikorn", json!({ "resources": { "cpu": "1" } })), "batchSchedulerOptions.resources"),
        (gang("yunikorn", json!({ "priorityClassName": "high" })), "batchSchedulerOptions.priorityClassName"),
        (
            json!({ "batchScheduler": "volcano", "driver": { "schedulerName": "own" } }),
            "driver.schedulerName",
        ),
    ] {
        let notes = build(fields).notes;
        assert!(
            matches!(&notes[..], [note] if note.starts_with(&format!("spec.{field} has no effect"))),
            "{notes:?}"
        );
    }
}

#[test]
fn faults_name_their_field() {
    let ports = |entries: Value| json!({ "driverIngressOptions": entries });
    let url = |format: &str| ports(json!([{ "servicePort": 80, "ingressURLFormat": format }]));
    let secret = json!({ "nginx.ingress.kubernetes.io/auth-secret": "other/passwords" });
    for (fields, expected) in [
        (json!({ "batchScheduler": "x" }), "knows: volcano, yunikorn, plug-ins"),
        (ports(json!([{}])), "spec.driverIngressOptions[0].servicePort: is required"),
        (ports(json!([{ "servicePort": 80 }, { "servicePort": 80 }])), "[1].servicePort: repeats 80"),
        (url("{{$user}}.example.org"), "[0].ingressURLFormat: has a variable other than"),
        (url("a b"), "[0].ingressURLFormat: must give a URL"),
        (url("https://me:secret@example.org"), "[0].ingressURLFormat: must give a URL"),
        (
            ports(json!([{ "servicePort": 80, "ingressURLFormat": "/x", "ingressAnnotations": secret }])),
            "auth-secret]: must name an object in team",
        ),
        (
            json!({ "monitoring": monitoring(json!({ "jmxExporterJar": "/a.jar -Dx" })) }),
            "spec.monitoring.prometheus.jmxExporterJar: must be a path",
        ),
    ] {
        let fault = try_build(fields, &with_plug_ins()).err().unwrap().to_string();
        assert!(fault.contains(expected), "{fault}");
    }
}
