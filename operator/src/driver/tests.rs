//! What each part of a manifest does to the driver's objects.

use firesteel_conf::properties;
use serde_json::{Value, json};

use super::*;
use crate::fixtures::{application, from, policy};

fn build(stored: &Stored) -> Result<Driver, Faults> {
    Driver::new(stored, &Run::new("job", "1-2"), &policy())
}

/// The driver's pod, its properties and the executors' template.
fn objects(stored: &Stored) -> (Value, SparkConf, Value) {
    let driver = build(stored).unwrap();
    let files = driver.config_map.data.unwrap();
    (
        json!(driver.pod),
        properties::parse(&files[PROPERTIES_FILE]).unwrap(),
        yaml::parse(&files[EXECUTOR_TEMPLATE_FILE]).unwrap(),
    )
}

#[test]
fn the_smallest_manifest_gets_sparks_contract_and_the_installations_defaults() {
    let (pod, conf, _) = objects(&application(json!({})));
    let container = &pod["spec"]["containers"][0];
    assert_eq!(pod["metadata"]["name"], "job-driver");
    assert_eq!(pod["metadata"]["ownerReferences"][0]["uid"], "job-uid");
    assert_eq!(pod["metadata"]["labels"]["spark-app-selector"], "spark-12");
    assert_eq!(pod["spec"]["serviceAccountName"], "drivers");
    assert_eq!(container["image"], "runtime");
    assert_eq!(
        from::<Vec<String>>(container["args"].clone()).join(" "),
        "driver --properties-file /opt/spark/conf/spark.properties \
         --class org.apache.spark.deploy.PythonRunner local:///main.py"
    );
    assert_eq!(
        container["resources"],
        json!({ "requests": { "cpu": "1", "memory": "1433Mi" }, "limits": { "memory": "1433Mi" } })
    );
    assert_eq!(conf.get("spark.kubernetes.namespace"), Some("team"));
    assert_eq!(conf.get("spark.kubernetes.executor.label.sparkoperator.k8s.io/submission-id"), Some("1-2"));
    // Nothing that the operator adds may draw a warning or a refusal from the driver.
    assert_eq!(firesteel_conf::settings::check_all(&conf), Ok(Vec::new()));
}

#[test]
fn a_users_text_stays_text() {
    let odd = " a=b\nspark.master=local \\ é";
    let stored = application(json!({ "arguments": ["$(HOME) $$"], "sparkConf": { "my key": odd } }));
    let (pod, conf, _) = objects(&stored);
    assert_eq!(pod["spec"]["containers"][0]["args"][6], "$$(HOME) $$$$");
    assert_eq!(conf.get("my key"), Some(odd));
}

#[test]
fn labels_pass_to_pods_but_cannot_replace_the_operators() {
    let mut stored =
        application(json!({ "driver": { "labels": { "tier": "own", names::SUBMISSION_ID: "x" } } }));
    stored.metadata.labels = from(json!({ "tier": "app", "kueue.x-k8s.io/queue-name": "q" }));
    let (pod, conf, _) = objects(&stored);
    let labels = &pod["metadata"]["labels"];
    assert_eq!([&labels["tier"], &labels[names::SUBMISSION_ID]], ["own", "1-2"]);
    assert!(labels.get("kueue.x-k8s.io/queue-name").is_none());
    assert_eq!(conf.get("spark.kubernetes.executor.label.tier"), Some("app"));
}

#[test]
fn a_pod_gets_only_the_volumes_that_it_mounts() {
    let (pod, _, template) = objects(&application(json!({
        "volumes": [{ "name": "spark-local-dir-ssd", "emptyDir": {} }, { "name": "data", "emptyDir": {} }],
        "driver": { "volumeMounts": [{ "name": "spark-local-dir-ssd", "mountPath": "/ssd" }] },
        "executor": { "volumeMounts": [{ "name": "data", "mountPath": "/data" }] },
    })));
    let volumes = |pod: &Value| {
        pod["spec"]["volumes"]
            .as_array()
            .unwrap()
            .iter()
            .map(|volume| volume["name"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(volumes(&pod), ["spark-local-dir-ssd", "spark-conf-volume-driver"]);
    assert_eq!(volumes(&template), ["data"]);
    let environment = pod["spec"]["containers"][0]["env"].as_array().unwrap();
    assert!(environment.contains(&json!({ "name": "SPARK_LOCAL_DIRS", "value": "/ssd" })));
}

#[test]
fn the_folders_of_spark_local_dir_are_writable() {
    let (pod, ..) = objects(&application(json!({ "sparkConf": { "spark.local.dir": "/a,/b" } })));
    let mounts = pod["spec"]["containers"][0]["volumeMounts"].as_array().unwrap();
    assert!(mounts.contains(&json!({ "name": "spark-local-dir-2", "mountPath": "/b" })));
    assert_eq!(pod["spec"]["volumes"][2], json!({ "name": "spark-local-dir-2", "emptyDir": {} }));
}

#[test]
fn a_security_context_changes_only_what_it_names() {
    let (pod, _, template) = objects(&application(json!({
        "driver": { "podSecurityContext": { "fsGroup": 7 } },
        "executor": { "securityContext": { "runAsUser": 0 } },
    })));
    assert_eq!(
        pod["spec"]["securityContext"],
        json!({ "fsGroup": 7, "runAsNonRoot": true, "seccompProfile": { "type": "RuntimeDefault" } })
    );
    assert_eq!(template["spec"]["securityContext"]["runAsNonRoot"], false);
    assert_eq!(template["spec"]["containers"][0]["securityContext"]["capabilities"]["drop"], json!(["ALL"]));
}

#[test]
fn spark_conf_cannot_move_the_application_to_another_namespace() {
    let with =
        |namespace| build(&application(json!({ "sparkConf": { "spark.kubernetes.namespace": namespace } })));
    assert!(with("team").is_ok());
    assert_eq!(
        with("other").unwrap_err().to_string(),
        "spec.sparkConf[spark.kubernetes.namespace]: cannot be set: the operator chooses it"
    );
}

/// A value that fits `schema` and differs from any default.
fn sample(name: &str, schema: &Value) -> Value {
    match (name, schema["type"].as_str()) {
        ("deleteOnTermination", _) => json!(false),
        ("pythonVersion", _) => json!("2"),
        ("volumeMounts", _) => json!([{ "name": "v", "mountPath": "/v" }]),
        _ if schema["enum"].is_array() => schema["enum"].as_array().unwrap().last().unwrap().clone(),
        (_, Some("array")) => json!([sample("", &schema["items"])]),
        (_, Some("object")) => match schema["properties"].as_object() {
            Some(fields) => fields.iter().map(|(name, field)| (name.clone(), sample(name, field))).collect(),
            None => schema
                .get("additionalProperties")
                .map_or(json!({}), |entry| json!({ "k": sample("", entry) })),
        },
        (_, Some("boolean")) => json!(true),
        (_, Some("integer")) => json!(2000),
        _ if schema["format"] == "date-time" => json!("1970-01-01T00:00:00Z"),
        _ => json!("2"),
    }
}

#[test]
fn every_field_changes_the_pods_or_is_refused_by_name() {
    let definition = firesteel_crds::definition();
    let spec = &definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"];
    let base = application(json!({ "volumes": [{ "name": "v" }], "driver": {}, "executor": {}, "deps": {} }));
    let unchanged = build(&base).unwrap();
    // Other tests cover the time to live, which is the step's, and volumes, which need a mount.
    let elsewhere = ["driver", "executor", "deps", "timeToLiveSeconds", "volumes"];
    for parent in [None, Some("driver"), Some("executor"), Some("deps")] {
        let fields =
            parent.map_or(spec, |parent| &spec["properties"][parent])["properties"].as_object().unwrap();
        for (name, schema) in fields.iter().filter(|(name, _)| !elsewhere.contains(&name.as_str())) {
            let mut stored = base.clone();
            let place = match parent {
                Some(parent) => &mut stored.spec[parent],
                None => &mut stored.spec,
            };
            place[name] = sample(name, schema);
            match build(&stored) {
                Ok(driver) => assert!(driver != unchanged, "{parent:?} {name} is ignored"),
                Err(faults) => {
                    let text = faults.to_string();
                    let is_deliberate = text.contains("not supported") || name.starts_with("mainApplication");
                    assert!(text.contains(name) && is_deliberate, "{parent:?} {name}: {text}");
                }
            }
        }
    }
}
