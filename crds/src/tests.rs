//! Manifests as users write them, and what each becomes.

use firesteel_conf::resources::{PodResources, Role};

use super::*;

const HEAD: &str =
    "apiVersion: sparkoperator.k8s.io/v1beta2\nkind: SparkApplication\nmetadata: {name: job}\n";

/// A Python application with these further fields, in YAML's flow style.
fn manifest(fields: &str) -> String {
    format!("{HEAD}spec: {{type: Python, mainApplicationFile: 'local:///app/main.py', {fields}}}\n")
}

fn submit(manifest: &str) -> Result<Submission, Faults> {
    load(manifest.as_bytes())?.submission()
}

#[track_caller]
fn check_fault(manifest: &str, expected: &str) {
    assert_eq!(submit(manifest).unwrap_err().to_string(), expected);
}

fn pod_memory(fields: &str, role: Role) -> u64 {
    PodResources::of(role, &submit(&manifest(fields)).unwrap().conf).unwrap().memory_mib
}

#[test]
fn a_field_beats_spark_conf_which_beats_the_default() {
    let instances =
        |fields| submit(&manifest(fields)).unwrap().conf.get("spark.executor.instances").unwrap().to_owned();
    assert_eq!(instances(""), "1");
    assert_eq!(instances("sparkConf: {spark.executor.instances: '5'}"), "5");
    assert_eq!(instances("sparkConf: {spark.executor.instances: '5'}, executor: {instances: 3}"), "3");
}

#[test]
fn the_stored_default_of_one_executor_yields_to_spark_conf_and_dynamic_allocation() {
    let instances = |fields: &str| {
        let conf = submit(&manifest(&format!("executor: {{instances: 1}}, {fields}"))).unwrap().conf;
        conf.get_int::<u32>("spark.executor.instances").unwrap()
    };
    assert_eq!(instances(""), Some(1));
    assert_eq!(instances("sparkConf: {spark.executor.instances: '5'}"), Some(5));
    assert_eq!(instances("dynamicAllocation: {enabled: true}"), None);
    assert_eq!(instances("sparkConf: {spark.dynamicAllocation.enabled: 'true'}"), None);
}

#[test]
fn pods_get_sparks_memory_overhead() {
    assert_eq!(pod_memory("", Role::Driver), 1433);
    assert_eq!(pod_memory("executor: {memory: 512m}", Role::Executor), 896);
    assert_eq!(pod_memory("executor: {memory: 2g, memoryOverhead: 100m}", Role::Executor), 2148);
    assert_eq!(pod_memory("memoryOverheadFactor: '0.5', driver: {memory: 4g}", Role::Driver), 6144);
}

#[test]
fn fields_become_properties() {
    let fields = "arguments: [a, 'b c'], hadoopConf: {fs.x: y}, deps: {pyFiles: [a.py, 'local:///b.zip']}, \
                  driver: {javaOptions: -Xss4m, coreRequest: 100m}";
    let Submission { conf, program, arguments } = submit(&manifest(fields)).unwrap();
    assert_eq!(program, Program::File("local:///app/main.py".into()));
    assert_eq!(arguments, ["a", "b c"]);
    assert_eq!(conf.get("spark.app.name"), Some("job"));
    assert_eq!(conf.get("spark.hadoop.fs.x"), Some("y"));
    assert_eq!(conf.get("spark.submit.pyFiles"), Some("a.py,local:///b.zip"));
    assert_eq!(conf.get("spark.driver.extraJavaOptions"), Some("-Xss4m"));
    assert_eq!(conf.get("spark.kubernetes.driver.request.cores"), Some("100m"));
}

#[test]
fn a_broken_field_gets_its_path() {
    for (fields, expected) in [
        (
            "executor: {instnaces: 2}",
            "spec.executor.instnaces: is not a known field (did you mean instances?)",
        ),
        ("executor: {instances: two}", "spec.executor.instances: must be a whole number, not a string"),
        ("executor: {instances: 0}", "spec.executor.instances: must be at least 1, not 0"),
        ("driver: {cores: 9999999999}", "spec.driver.cores: must be at most 2147483647, not 9999999999"),
        ("driver: {env: [{value: x}]}", "spec.driver.env[0].name: is required"),
        ("driver: {tolerations: [{colour: x}]}", "spec.driver.tolerations[0].colour: is not a known field"),
        ("sparkConf: {a.b: 1}", "spec.sparkConf[a.b]: must be a string, not a number (put it in quotes)"),
        ("arguments: x", "spec.arguments: must be a list, not a string"),
        ("mode: yarn", "spec.mode: must be one of cluster, client, not \"yarn\""),
        (
            "mainApplicationSource: x",
            "spec: set exactly one of mainApplicationFile and mainApplicationSource",
        ),
        ("driver: {memory: '0'}", "spec.driver.memory: must be at least 1m, not \"0\""),
        (
            "driver: {cores: 2, coreLimit: 500m}",
            "spec.driver.coreLimit: must be at least the CPU request of 2000m, not 500m",
        ),
        (
            "sparkConf: {spark.driver.cores: '0'}",
            "spec.sparkConf[spark.driver.cores]: must be at least 1, not \"0\"",
        ),
        (
            "dynamicAllocation: {enabled: true, minExecutors: 3, maxExecutors: 2}",
            "spec.dynamicAllocation.maxExecutors: must be at least the minExecutors of 3, not 2",
        ),
        (
            "sparkConf: {spark.kubernetes.authenticate.driver.oauthToken: hunter2}",
            "spec.sparkConf[spark.kubernetes.authenticate.driver.oauthToken]: cannot be set: \
             use the pod's service account",
        ),
        (
            "nodeSelector: {a: b}, driver: {nodeSelector: {c: d}}",
            "spec.driver.nodeSelector: cannot be combined with spec.nodeSelector",
        ),
    ] {
        check_fault(&manifest(fields), expected);
    }
}

#[test]
fn a_file_that_is_not_one_application_says_so() {
    check_fault("", "expected a SparkApplication manifest in YAML, found none");
    check_fault("print('hello')", "expected a SparkApplication manifest in YAML, found none");
    check_fault("kind: Pod", "kind: must be SparkApplication, not \"Pod\"");
    check_fault(HEAD, "spec: is required");
    check_fault(&manifest("").replace("v1beta2", "v1"), "apiVersion: must be sparkoperator.k8s.io/v1beta2");
    check_fault(&manifest("").replace("name: job", ""), "metadata.name: is required");
    check_fault(&[manifest(""), manifest("")].join("---\n"), "expected one SparkApplication, found 2");
}

#[test]
fn other_documents_nulls_and_a_status_are_skipped() {
    let text = format!("kind: ConfigMap\n---\n{}status: {{anything: 1}}\n", manifest("driver: null"));
    assert_eq!(submit(&text), submit(&manifest("")));
    assert!(submit(&text).is_ok());
}

#[test]
fn a_local_run_names_at_once_all_that_the_runtime_lacks() {
    let refusal = |text: &str| load(text.as_bytes()).unwrap().local_submission().unwrap_err().to_string();
    assert_eq!(
        refusal(&manifest("deps: {jars: [a.jar], pyFiles: ['ftp://me:secret@host/a.py']}")),
        "spec.deps.jars: needs an Apache Spark image; \
         spec.deps.pyFiles[0]: ftp:// needs an Apache Spark image"
    );
    assert_eq!(
        refusal(&manifest("").replace("Python", "Scala")),
        "spec.type: Scala needs an Apache Spark image"
    );
    assert!(refusal(&manifest("suspend: true")).starts_with("spec.suspend: "));
}

#[test]
fn manifests_saved_on_windows_load() {
    let text =
        format!("{HEAD}spec:\n  type: SQL\n  mainApplicationSource: |\n    SELECT 'é';\n    SELECT 2\n");
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |order: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(order).collect::<Vec<_>>();
    for bytes in [windows.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        assert_eq!(
            load(&bytes).unwrap().submission().unwrap().program,
            Program::Inline { file_name: "main.sql", source: "SELECT 'é';\nSELECT 2\n".into() }
        );
    }
}

#[test]
fn a_local_run_gets_literal_variables_and_warns_of_the_rest() {
    let fields = "driver: {env: [{name: A, value: x}, {name: B, value: '$(A) $$(A) $(C) $5 $('}, \
                  {name: C, valueFrom: {secretKeyRef: {name: s, key: k}}}]}, \
                  executor: {envVars: {E: y}, env: [{name: D, value: $(E)}], sidecars: [{name: s}]}";
    let local = load(manifest(fields).as_bytes()).unwrap().local_submission().unwrap();
    assert_eq!(local.driver_env, [("A".into(), "x".into()), ("B".into(), "x $(A) $(C) $5 $(".into())]);
    assert_eq!(local.submission.conf.get("spark.executorEnv.D"), Some("y"));
    assert_eq!(
        local.warnings,
        ["driver.env[2].valueFrom", "executor.sidecars"]
            .map(|field| format!("spec.{field} needs a cluster, and is ignored"))
    );
}

#[test]
fn the_definition_fits_in_kubectl_applys_annotation() {
    assert!(definition().to_string().len() < 200 * 1024);
}
