//! What each part of a manifest does to the driver's objects.

use firesteel_conf::{properties, yaml};
use serde_json::{Value, json};

use super::*;
use crate::fixtures::{application, from, policy};

fn build(stored: &Stored) -> Result<Driver, Faults> {
    Driver::new(stored, &Run::new("job", "1-2"), &policy())
}

fn fault(stored: &Stored) -> String {
    build(stored).unwrap_err().to_string()
}

/// The fields that have no effect.
fn noted(stored: &Stored) -> Vec<String> {
    let notes = build(stored).unwrap().notes;
    notes.iter().map(|note| note.split_once(" has no effect").unwrap().0.to_owned()).collect()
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
    assert_eq!(volumes(&pod), ["spark-conf-volume-driver", "spark-local-dir-ssd", "firesteel-credentials"]);
    assert_eq!(volumes(&template), ["data", "firesteel-credentials"]);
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
fn other_images_are_restricted_only_where_admission_demands_it() {
    let sidecar = json!({ "executor": { "sidecars": [{ "name": "agent", "image": "other" }] } });
    for fields in [json!({ "image": "other" }), sidecar] {
        let driver = build(&application(fields)).unwrap();
        let is_restricted = |driver: &Driver| {
            let template = &driver.config_map.data.as_ref().unwrap()[EXECUTOR_TEMPLATE_FILE];
            [&json!(driver.pod).to_string(), template].map(|text| text.contains("runAsNonRoot"))
        };
        assert_eq!(is_restricted(&driver.clone().like(&driver.pod)), [false, false]);
        assert_eq!(security::remedy(&driver.pod, "exceeded quota"), None);

        let pod = security::remedy(&driver.pod, "violates PodSecurity").unwrap();
        assert_eq!(is_restricted(&driver.like(&pod)), [true, true]);
        assert_eq!(security::remedy(&pod, "violates PodSecurity"), None);
    }
}

#[test]
fn a_driver_may_not_escalate_from_spark_4_3_on() {
    for (version, expected) in
        [("3.5.8", None), ("latest", None), ("4.3.0", Some(false)), ("4.10", Some(false))]
    {
        let (pod, ..) = objects(&application(json!({ "image": "other", "sparkVersion": version })));
        let context = &pod["spec"]["containers"][0]["securityContext"];
        assert_eq!(context["allowPrivilegeEscalation"].as_bool(), expected, "{version}");
    }
}

#[test]
fn a_manifest_cannot_reach_another_namespace() {
    let with = |namespace| application(json!({ "sparkConf": { "spark.kubernetes.namespace": namespace } }));
    assert!(build(&with("team")).is_ok());
    assert_eq!(
        fault(&with("other")),
        "spec.sparkConf[spark.kubernetes.namespace]: cannot be set: the operator chooses it"
    );
    let named = application(json!({ "driver": { "podName": "other/pod" } }));
    assert!(fault(&named).starts_with("spec.driver.podName: must be a pod's name"));

    let owner = json!({ "apiVersion": "v1", "kind": "Node", "name": "n", "uid": "u" });
    let metadata =
        json!({ "name": "x", "namespace": "other", "ownerReferences": [owner], "finalizers": ["a/b"] });
    let role = json!({ "template": { "metadata": metadata } });
    let stored = application(json!({ "driver": role, "executor": role }));
    assert_eq!(objects(&stored), objects(&application(json!({}))));
    assert_eq!(noted(&stored), ["spec.driver.template.metadata", "spec.executor.template.metadata"]);
}

#[test]
fn no_file_of_the_operators_reaches_a_pod() {
    let path = std::env::temp_dir().join(format!("firesteel-{}.py", uuid::Uuid::new_v4()));
    std::fs::write(&path, "metadata: {labels: {leaked: canary}}").unwrap();
    let file = path.to_str().unwrap();

    // spark-submit reads, uploads or mounts each of these from its own machine.
    let keys = [
        "kubernetes.driver.podTemplateFile",
        "kubernetes.executor.podTemplateFile",
        "kubernetes.authenticate.driver.caCertFile",
        "kubernetes.authenticate.driver.clientCertFile",
        "kubernetes.authenticate.driver.clientKeyFile",
        "kubernetes.authenticate.driver.oauthTokenFile",
        "kubernetes.authenticate.submission.oauthTokenFile",
        "kubernetes.kerberos.krb5.path",
        "kerberos.keytab",
        "jars.ivySettings",
    ];
    let mut cases = keys.map(|key| json!({ "sparkConf": { format!("spark.{key}"): file } })).to_vec();
    cases.extend(["jars", "files", "pyFiles", "archives"].map(|kind| json!({ "deps": { kind: [file] } })));
    cases.push(json!({ "mainApplicationFile": file }));
    let outcomes = cases.into_iter().map(|mut fields| {
        fields["image"] = json!("other");
        format!("{:?}", build(&application(fields)))
    });
    let leaks: Vec<_> = outcomes.filter(|outcome| outcome.contains("canary")).collect();
    std::fs::remove_file(&path).unwrap();
    assert_eq!(leaks, [""; 0]);
}

#[test]
fn settings_that_only_spark_submit_reads_are_noted() {
    let keys = ["authenticate.submission.caCertFile", "file.upload.path"]
        .map(|key| format!("spark.kubernetes.{key}"));
    let stored = application(json!({ "sparkConf": { &keys[0]: "/ca", &keys[1]: "/uploads" } }));
    assert_eq!(noted(&stored), keys.map(|key| format!("spec.sparkConf[{key}]")));
}

#[test]
fn sizes_are_spelled_as_the_jvm_reads_them() {
    for (size, expected) in [("2Gi", "2G"), ("512mb", "512m"), ("1g", "1g"), ("2097152b", "2097152b")] {
        let (_, conf, _) = objects(&application(json!({ "driver": { "memory": size } })));
        assert_eq!(conf.get("spark.driver.memory"), Some(expected));
    }
}

#[test]
fn an_empty_field_of_a_templated_manifest_counts_as_absent() {
    let role = json!({ "image": "", "serviceAccount": "", "schedulerName": "", "priorityClassName": "" });
    let stored = application(json!({
        "image": "", "imagePullPolicy": "", "proxyUser": "", "memoryOverheadFactor": "",
        "driver": role, "executor": role,
    }));
    assert_eq!(objects(&stored), objects(&application(json!({}))));
}

#[test]
fn a_templates_resources_give_way_to_the_fields_and_the_status_says_so() {
    let resources = json!({ "requests": { "cpu": 3 }, "limits": { "memory": "9Gi", "cpu": 4 } });
    let role =
        json!({ "template": { "spec": { "containers": [{ "name": "main", "resources": resources }] } } });
    let stored = application(json!({ "driver": role, "executor": role }));
    let (pod, _, template) = objects(&stored);
    let limits = |pod: &Value| pod["spec"]["containers"][0]["resources"]["limits"].clone();
    assert_eq!(
        [limits(&pod), limits(&template)],
        [json!({ "cpu": "4", "memory": "1433Mi" }), json!({ "cpu": "4" })]
    );
    assert_eq!(noted(&stored), ["spec.driver.template", "spec.executor.template"]);
    assert!(build(&stored).unwrap().notes[0].contains("no effect on requests.cpu, limits.memory: "));
}

#[test]
fn a_scratch_claim_may_have_its_name_in_volumes_and_its_size_in_spark_conf() {
    let name = "spark-local-dir-1";
    let prefix = |role: &str| format!("spark.kubernetes.{role}.volumes.persistentVolumeClaim.{name}.");
    let options = ["driver", "executor"].into_iter().flat_map(|role| {
        [("storageClass", "ssd"), ("sizeLimit", "9Gi")]
            .map(|(key, value)| (format!("{}options.{key}", prefix(role)), value))
    });
    let role = json!({ "volumeMounts": [{ "name": name, "mountPath": "/ssd" }] });
    let (pod, conf, template) = objects(&application(json!({
        "volumes": [{ "name": name, "persistentVolumeClaim": { "claimName": "OnDemand" } }],
        "sparkConf": options.collect::<BTreeMap<_, _>>(),
        "driver": role,
        "executor": role,
    })));
    let (volumes, claim) =
        (pod["spec"]["volumes"].as_array().unwrap(), "/ephemeral/volumeClaimTemplate/spec");
    assert_eq!((volumes.len(), &volumes[0].pointer(claim).unwrap()["storageClassName"]), (3, &json!("ssd")));
    assert!(!template.to_string().contains(name));
    let left = entries(&conf, &prefix("executor"));
    assert_eq!([&left["options.claimName"], &left["mount.path"]], ["OnDemand", "/ssd"]);
}

#[test]
fn a_jvm_language_needs_an_image_from_the_manifest_or_the_chart() {
    let stored = application(json!({ "type": "Scala", "mainApplicationFile": "local:///a.jar" }));
    assert_eq!(
        fault(&stored),
        "spec.image: is required for type Scala, since the chart's sparkImage is not set"
    );
    let policy = Policy { spark_image: Some("spark".into()), ..policy() };
    let driver = Driver::new(&stored, &Run::new("job", "1-2"), &policy).unwrap();
    assert_eq!(json!(driver.pod)["spec"]["containers"][0]["image"], "spark");
}

#[test]
fn what_the_runtime_lacks_is_refused_only_on_its_image() {
    let with =
        |image| application(json!({ "image": image, "proxyUser": "ada", "deps": { "jars": ["a.jar"] } }));
    assert_eq!(
        fault(&with("runtime")),
        "spec.proxyUser: needs an Apache Spark image; spec.deps.jars: needs an Apache Spark image"
    );
    assert!(build(&with("other")).is_ok());
}

#[test]
fn only_other_images_expand_references_in_arguments() {
    let text = "$(A) $$(A) pa$$word $ é$";
    assert_eq!(command::escape(text, true), "$$(A) $$$$(A) pa$$$$word $$ é$$");
    assert_eq!(command::escape(text, false), "$(A) $$(A) pa$$$$word $$ é$$");
}

#[test]
fn a_template_gives_what_no_field_does() {
    let main = json!({ "name": "main", "image": "own", "resources": { "limits": { "cpu": 1.5 } } });
    let spec = json!({
        "containers": [main, { "name": "agent" }],
        "serviceAccountName": "account",
        "nodeName": "node",
        "schedulingGates": [{ "name": "queue" }],
        "terminationGracePeriodSeconds": 7,
        "colour": "red",
    });
    let role = json!({ "template": { "spec": spec } });
    let stored = application(json!({ "driver": role, "executor": role }));
    let (pod, conf, _) = objects(&stored);
    let (spec, container) = (&pod["spec"], &pod["spec"]["containers"][0]);
    assert_eq!([&container["name"], &container["image"]], [names::DRIVER_CONTAINER, "own"]);
    assert_eq!(container["resources"]["limits"]["cpu"], "1.5");
    assert_eq!(spec["serviceAccountName"], "account");
    assert_eq!(spec["schedulingGates"], json!([{ "name": "queue" }, { "name": names::GATE }]));
    assert!(spec.get("nodeName").is_none() && spec["affinity"].to_string().contains(r#"["node"]"#));
    assert_eq!(conf.get("spark.kubernetes.authenticate.executor.serviceAccountName"), Some("account"));
    assert_eq!(conf.get("spark.kubernetes.executor.terminationGracePeriodSeconds"), Some("7"));
    assert_eq!(noted(&stored), ["spec.driver.template.spec.colour", "spec.executor.template.spec.colour"]);
}

#[test]
fn any_text_survives_in_the_executors_template() {
    let odd = "no\n0123 \u{7f}\u{85}\u{2028}\u{feff} 🔥 \"\\";
    let (_, _, template) =
        objects(&application(json!({ "executor": { "env": [{ "name": "A", "value": odd }] } })));
    assert_eq!(template["spec"]["containers"][0]["env"][0]["value"], odd);
}

#[test]
fn an_executors_volume_leaves_the_properties_unless_each_executor_has_its_own_claim() {
    let key = |rest: &str| format!("spark.kubernetes.executor.volumes.persistentVolumeClaim.{rest}");
    let (_, conf, template) = objects(&application(json!({ "sparkConf": {
        key("shared.mount.path"): "/a",
        key("shared.options.claimName"): "data",
        key("own.mount.path"): "/b",
        key("own.options.claimName"): "OnDemand",
    } })));
    let volume = json!({ "name": "shared", "persistentVolumeClaim": { "claimName": "data" } });
    let credentials = json!({ "name": "firesteel-credentials", "secret": { "secretName": "job-412a4789b02cad19-credentials" } });
    assert_eq!(template["spec"]["volumes"], json!([volume, credentials]));
    let left: Vec<_> = entries(&conf, &key("")).into_keys().collect();
    assert_eq!(left, ["own.mount.path", "own.options.claimName"]);
}

#[test]
fn what_apache_spark_overwrites_in_an_executor_is_noted() {
    let executor = json!({
        "memoryLimit": "2.5Gi",
        "lifecycle": {},
        "env": [
            { "name": "A", "value": "$(SPARK_EXECUTOR_ID) $(SPARK_EXECUTOR_CORES)" },
            { "name": "SPARK_USER", "value": "ada" },
            { "name": "SPARK_LOCAL_DIRS", "value": "/x" },
        ],
    });
    let conf = json!({ "spark.decommission.enabled": "true" });
    let with = |image| application(json!({ "image": image, "executor": executor, "sparkConf": conf }));
    let fields = ["env[2]", "env[0]'s $(SPARK_EXECUTOR_CORES)", "memoryLimit", "lifecycle"];
    assert_eq!(noted(&with("other")), fields.map(|field| format!("spec.executor.{field}")));
    assert_eq!(noted(&with("runtime")), ["spec.executor.env[2]"]);

    let (_, conf, template) = objects(&with("other"));
    let container = &template["spec"]["containers"][0];
    assert_eq!(container["resources"]["limits"]["memory"], "2560Mi");
    assert_eq!(container["env"][0]["name"], "SPARK_EXECUTOR_ID");
    assert_eq!(conf.get("spark.executorEnv.SPARK_USER"), Some("ada"));
}

#[test]
fn a_bad_value_is_named() {
    let conf = |key: &str, value: &str| json!({ "sparkConf": { format!("spark.kubernetes.{key}"): value } });
    for (fields, expected) in [
        (
            json!({ "driver": { "memoryLimit": "1g" } }),
            "memoryLimit: must be a size of at least the request of 1433Mi",
        ),
        (json!({ "driver": { "template": { "spec": { "containers": 7 } } } }), "containers: must be a list"),
        (json!({ "sparkConf": { "big": "x".repeat(1 << 20) } }), "and a ConfigMap holds 1048576"),
        (conf("driver.secretKeyRef.A", "secret"), "secretKeyRef.A]: must have the form SECRET:KEY"),
        (conf("executor.volumes.nfs.v.mount.path", "/v"), "nfs.v.options.path]: is required"),
        (conf("driver.volumes.tape.v.mount.path", "/v"), "tape.v.*]: must be of the type emptyDir"),
        (conf("kerberos.krb5.path", "/krb5.conf"), "cannot be set: the operator reads no files"),
    ] {
        let fault = fault(&application(fields));
        assert!(fault.contains(expected), "{fault}");
    }
}

/// A value that fits `schema` and differs from any default.
fn sample(name: &str, schema: &Value) -> Value {
    match (name, schema["type"].as_str()) {
        ("deleteOnTermination", _) => json!(false),
        ("pythonVersion", _) => json!("2"),
        ("memoryLimit", _) => json!("2g"),
        ("template", _) => json!({ "spec": { "hostname": "h" } }),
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
fn every_field_changes_the_objects_or_is_noted_or_refused_by_name() {
    let definition = firesteel_crds::definition();
    let spec = &definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"];
    let base = application(
        json!({ "image": "other", "volumes": [{ "name": "v" }], "driver": {}, "executor": {}, "deps": {} }),
    );
    let unchanged = build(&base).unwrap();
    // Other tests cover what the step reads, the type, which chooses the default image, and volumes, which need a mount.
    let elsewhere =
        ["driver", "executor", "deps", "restartPolicy", "suspend", "timeToLiveSeconds", "type", "volumes"];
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
                Err(faults) => assert!(faults.to_string().contains(name), "{parent:?} {name}: {faults}"),
            }
        }
    }
}
