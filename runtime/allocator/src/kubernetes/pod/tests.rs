//! Settings and templates in, pods out.

use firesteel_conf::yaml;
use serde_json::{Value, json};

use super::*;

fn build(properties: &[(&str, &str)], template: &str) -> Result<Value, ConfError> {
    let driver = yaml::parse("metadata: {name: etl-driver, uid: u-1, labels: {spark-version: 4.3.0}}")?;
    let builder =
        PodBuilder::new(Application::example(properties), yaml::parse(template)?, Some(&driver), 1)?;
    Ok(serde_json::to_value(builder.build(3, 1)).unwrap())
}

#[test]
fn the_plain_pod_is_sparks_and_is_restricted() {
    let expected: Value = yaml::parse(
        r#"
        apiVersion: v1
        kind: Pod
        metadata:
          name: etl-0000000000000001-exec-3
          annotations: {}
          labels:
            spark-app-name: etl
            spark-app-selector: spark-1
            spark-exec-id: "3"
            spark-exec-resourceprofile-id: "0"
            spark-role: executor
            spark-version: 4.3.0
          ownerReferences: [{apiVersion: v1, kind: Pod, name: etl-driver, uid: u-1, controller: true}]
        spec:
          hostname: etl-0000000000000001-exec-3
          restartPolicy: Never
          terminationGracePeriodSeconds: 30
          automountServiceAccountToken: false
          enableServiceLinks: false
          nodeSelector: {}
          volumes: [{name: spark-local-dir-1, emptyDir: {}}]
          containers:
          - name: spark-kubernetes-executor
            image: localhost/firesteel
            imagePullPolicy: IfNotPresent
            args: [executor]
            terminationMessagePolicy: FallbackToLogsOnError
            ports: [{name: blockmanager, containerPort: 7079}]
            resources: {requests: {cpu: "1", memory: 1433Mi}, limits: {memory: 1433Mi}}
            volumeMounts: [{name: spark-local-dir-1, mountPath: /var/data/spark-local}]
            securityContext:
              runAsNonRoot: true
              allowPrivilegeEscalation: false
              capabilities: {drop: [ALL]}
              seccompProfile: {type: RuntimeDefault}
            env:
            - {name: SPARK_DRIVER_URL, value: "spark://CoarseGrainedScheduler@[::1]:7078"}
            - {name: SPARK_APPLICATION_ID, value: spark-1}
            - {name: SPARK_EXECUTOR_ID, value: "3"}
            - {name: SPARK_EXECUTOR_CORES, value: "1"}
            - {name: SPARK_EXECUTOR_MEMORY, value: 1024m}
            - {name: SPARK_RESOURCE_PROFILE_ID, value: "0"}
            - {name: SPARK_LOCAL_DIRS, value: /var/data/spark-local}
            - {name: FIRESTEEL_GRACE_SECONDS, value: "30"}
            - {name: SPARK_EXECUTOR_POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            - {name: SPARK_EXECUTOR_POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
        "#,
    )
    .unwrap();
    let properties = [("spark.app.name", "ETL"), ("spark.kubernetes.resource.type", "python")];
    assert_eq!(build(&properties, "{}").unwrap(), expected);
}

#[test]
fn settings_reach_the_pod() {
    let properties = [
        ("spark.executorEnv.PASSWORD", "a$$b$(HOME)"),
        ("spark.kubernetes.executor.label.team", "data"),
        ("spark.kubernetes.executor.annotation.log", "{{APP_ID}}/{{EXECUTOR_ID}}"),
        ("spark.kubernetes.node.selector.pool", "any"),
        ("spark.kubernetes.executor.node.selector.pool", "spot"),
        ("spark.kubernetes.container.image.pullSecrets", "one, two"),
        ("spark.kubernetes.authenticate.driver.serviceAccountName", "spark"),
        ("spark.kubernetes.executor.limit.cores", "2"),
        ("spark.kubernetes.local.dirs.tmpfs", "true"),
    ];
    let pod = build(&properties, "{}").unwrap();
    let container = &pod["spec"]["containers"][0];
    assert_eq!(pod["metadata"]["labels"]["team"], "data");
    assert_eq!(pod["metadata"]["annotations"], json!({"log": "spark-1/3"}));
    assert_eq!(pod["spec"]["nodeSelector"], json!({"pool": "spot"}));
    assert_eq!(pod["spec"]["imagePullSecrets"], json!([{"name": "one"}, {"name": "two"}]));
    assert_eq!(pod["spec"]["serviceAccountName"], "spark");
    assert_eq!(pod["spec"]["volumes"][0]["emptyDir"], json!({"medium": "Memory"}));
    assert_eq!(container["resources"]["limits"]["cpu"], "2");
    assert_eq!(container["env"][6], json!({"name": "PASSWORD", "value": "a$$$$b$$(HOME)"}));
}

#[test]
fn the_template_keeps_what_it_asks_for() {
    let template = r#"
        metadata: {name: ignored, labels: {team: data, spark-role: other}, annotations: {gang: etl}}
        spec:
          schedulerName: volcano
          terminationGracePeriodSeconds: 120
          initContainers: [{name: fetch, image: fetcher}]
          automountServiceAccountToken: true
          securityContext: {runAsUser: 0}
          containers:
          - {name: logs, image: shipper}
          - name: main
            env: [{name: SPARK_EXECUTOR_ID, value: "9"}, {name: TAG, value: $(SPARK_EXECUTOR_ID)}]
            resources: {limits: {example.com/gpu: "1", memory: 4Gi}}
            volumeMounts: [{name: spark-local-dir-ssd, mountPath: /ssd}]
          volumes: [{name: spark-local-dir-ssd, emptyDir: {}}]
    "#;
    let pod = build(&[("spark.kubernetes.executor.podTemplateContainerName", "main")], template).unwrap();
    let (labels, spec) = (&pod["metadata"]["labels"], &pod["spec"]);
    assert_eq!((&labels["team"], &labels["spark-role"]), (&json!("data"), &json!("executor")));
    assert_eq!(
        (&pod["metadata"]["annotations"]["gang"], &spec["schedulerName"]),
        (&json!("etl"), &json!("volcano"))
    );
    assert_eq!(spec["initContainers"], json!([{"name": "fetch", "image": "fetcher"}]));
    assert_eq!(spec["automountServiceAccountToken"], true);
    assert_eq!(spec["containers"][1], json!({"name": "logs", "image": "shipper"}));
    assert_eq!(spec["volumes"].as_array().unwrap().len(), 1);

    let main = &spec["containers"][0];
    assert_eq!(main["resources"]["limits"], json!({"example.com/gpu": "1", "memory": "4Gi"}));
    assert_eq!(main["resources"]["requests"]["memory"], "1408Mi");
    assert_eq!(main["securityContext"]["runAsNonRoot"], Value::Null);
    assert_eq!(main["env"][6], json!({"name": "SPARK_LOCAL_DIRS", "value": "/ssd"}));
    assert_eq!(main["env"][7], json!({"name": "FIRESTEEL_GRACE_SECONDS", "value": "120"}));
    assert_eq!(
        main["env"].as_array().unwrap()[10..],
        [json!({"name": "TAG", "value": "$(SPARK_EXECUTOR_ID)"})]
    );
}

#[test]
fn settings_that_would_break_the_pod_are_refused_by_name() {
    let keys = [
        "spark.executorEnv.SPARK_EXECUTOR_ID",
        "spark.kubernetes.executor.label.spark-role",
        "spark.kubernetes.executor.podTemplateContainerName",
    ];
    for key in keys {
        let error = build(&[(key, "x")], "spec: {containers: [{name: main}]}").unwrap_err();
        assert!(error.to_string().starts_with(key), "{error}");
    }
}
