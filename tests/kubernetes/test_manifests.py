"""What a manifest's fields do, and what a broken one is told."""

import base64
import io
import json
import zipfile

import pytest
import yaml

from tests.kubernetes.installation import CHART
from tests.kubernetes.kubectl import PAUSE, REGISTRY, SESSION, application, eventually, name_of
from tests.support.commands import run

RUNTIME_IMAGE = f"{REGISTRY}/firesteel:{yaml.safe_load((CHART / 'Chart.yaml').read_text())['appVersion']}"
LINUX = {"matchExpressions": [{"key": "kubernetes.io/os", "operator": "In", "values": ["linux"]}]}
NOTES = {"name": "notes", "mountPath": "/notes"}


def helper(name, script):
    return {"name": name, "image": RUNTIME_IMAGE, "command": ["sh", "-c", script], "volumeMounts": [NOTES]}


ROLE = {
    "coreRequest": "100m",
    "coreLimit": "2",
    "memoryLimit": "2Gi",
    "javaOptions": "-XX:TieredStopAtLevel=1",
    "env": [{"name": "COLOUR", "value": "red"}, {"name": "SHADE", "value": "dark-$(COLOUR)-$(OLD)"}],
    "envVars": {"OLD": "style"},
    "envFrom": [{"secretRef": {"name": "test-secret"}}],
    "envSecretKeyRefs": {"PASSWORD": {"name": "test-secret", "key": "TOKEN"}},
    "secrets": [{"name": "test-secret", "path": "/keys", "secretType": "GCPServiceAccount"}],
    "configMaps": [{"name": "test-code", "path": "/code"}],
    "volumeMounts": [NOTES, {"name": "spark-local-dir-fast", "mountPath": "/fast"}],
    "initContainers": [helper("first", "echo init >/notes/init")],
    "sidecars": [helper("agent", "echo sidecar >/notes/sidecar; exec sleep infinity")],
    "lifecycle": {"postStart": {"exec": {"command": ["sh", "-c", "echo hook >/notes/hook"]}}},
    "ports": [{"name": "debug", "protocol": "TCP", "containerPort": 5005}],
    "labels": {"team": "data"},
    "annotations": {"note": "two\nlines"},
    "tolerations": [{"key": "spot", "operator": "Exists"}],
    "affinity": {
        "nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [LINUX]}}
    },
    "hostAliases": [{"ip": "127.0.0.1", "hostnames": ["db.test"]}],
    "dnsConfig": {"options": [{"name": "attempts", "value": "3"}]},
    "podSecurityContext": {"fsGroup": 2000},
    "securityContext": {"runAsUser": 185, "runAsGroup": 1234},
    "terminationGracePeriodSeconds": 2,
    "template": {
        "metadata": {"labels": {"from": "template"}},
        "spec": {"containers": [{"name": "main", "env": [{"name": "TEMPLATED", "value": "no"}]}]},
    },
}
# Shell commands, and what each prints in a container with those fields.
PROBES = {
    "echo $SHADE $TOKEN $PASSWORD $TEMPLATED": "dark-red-style hunter2 hunter2 no",
    "cat $GOOGLE_APPLICATION_CREDENTIALS": "a key",
    "cat /code/helper.py": "ANSWER = 42",
    "cat $HADOOP_CONF_DIR/core-site.xml": "<configuration/>",
    "cat $SPARK_CONF_DIR/marker": "mounted",
    "cat /notes/init /notes/sidecar /notes/hook": "init sidecar hook",
    "echo $SPARK_LOCAL_DIRS": "/fast",
    "id -G": "1234 2000",
    "grep -o db.test /etc/hosts": "db.test",
    "grep -o attempts:3 /etc/resolv.conf": "attempts:3",
}


def stored(kind, name, **fields):
    return {"apiVersion": "v1", "kind": kind, "metadata": {"name": name}, **fields}


def without_effect(kubectl, name):
    conditions = kubectl.status(name).get("conditions", [])
    return "".join(each["message"] for each in conditions if each["type"] == "FieldsWithoutEffect")


def run_with_every_field(kubectl, source="", **fields):
    """Checks what holds on either engine, and gives the executor's pod while the program is paused."""
    defaults = "spark.from.defaults yes\nspark.my.setting hidden\nspark.executor.memory 600m"
    kubectl.apply(
        stored("Secret", "test-secret", stringData={"TOKEN": "hunter2", "key.json": "a key"}),
        stored("ConfigMap", "test-code", data={"helper.py": "ANSWER = 42"}),
        stored("ConfigMap", "test-hadoop", data={"core-site.xml": "<configuration/>"}),
        stored("ConfigMap", "test-spark", data={"spark-defaults.conf": defaults, "marker": "mounted"}),
    )
    report = """
import helper, json, sys
settings = [spark.conf.get(key) for key in ("spark.my.setting", "spark.from.defaults")]
print("seen", json.dumps([sys.argv[1:], helper.ANSWER, settings, spark.range(10).count()]), flush=True)
"""
    arguments, odd = ["--conf", "two words", "pa$$word", ""], "a=b\nc é"
    volumes = [{"name": name, "emptyDir": {}} for name in ("notes", "spark-local-dir-fast")]
    kubectl.apply(
        application(
            "fields",
            SESSION + report + source + PAUSE,
            arguments=arguments,
            sparkConf={"spark.my.setting": odd} | fields.pop("sparkConf", {}),
            sparkConfigMap="test-spark",
            hadoopConfigMap="test-hadoop",
            imagePullSecrets=["test-registry"],
            nodeSelector={"kubernetes.io/os": "linux"},
            volumes=volumes + fields.pop("volumes", []),
            deps={"pyFiles": ["local:///code/helper.py"]} | fields.pop("deps", {}),
            driver=ROLE | {"memory": "512Mi"} | fields.pop("driver", {}),
            executor=ROLE | {"memoryOverhead": "300m"},
            **fields,
        )
    )
    kubectl.wait_for_log("fields", "paused")
    log = kubectl.log("fields")
    assert f"seen {json.dumps([arguments, 42, [odd, 'yes'], 10])}" in log
    assert "hunter2" not in log

    (driver,), (executor,) = kubectl.pods("driver"), kubectl.pods("executor")
    for pod, memory in [(driver, "896Mi"), (executor, "900Mi")]:
        metadata, spec, container = pod["metadata"], pod["spec"], spark_container(pod)
        assert container["resources"]["requests"] == {"cpu": "100m", "memory": memory}
        assert container["resources"]["limits"]["cpu"] == "2"
        assert ROLE["ports"][0] in container["ports"]
        assert (metadata["labels"]["team"], metadata["labels"]["from"]) == ("data", "template")
        assert metadata["annotations"]["note"] == "two\nlines"
        assert ROLE["tolerations"][0] in spec["tolerations"]
        expected = {
            "affinity": ROLE["affinity"],
            "nodeSelector": {"kubernetes.io/os": "linux"},
            "imagePullSecrets": [{"name": "test-registry"}],
            "serviceAccountName": "firesteel-driver",
            "enableServiceLinks": False,
            "terminationGracePeriodSeconds": 2,
        }
        assert {field: spec[field] for field in expected} == expected

        # With no container named, kubectl must choose Spark's.
        kubectl("wait", "--for=condition=Ready", "--timeout=120s", f"pod/{name_of(pod)}")
        script = "; ".join(f"echo $({probe})" for probe in PROBES)
        printed = kubectl("exec", name_of(pod), "--", "sh", "-c", script).splitlines()
        assert dict(zip(PROBES, printed, strict=True)) == PROBES
    assert spark_container(driver)["resources"]["limits"]["memory"] == "2Gi"
    return executor


def spark_container(pod):
    (container,) = (
        each for each in pod["spec"]["containers"] if each["name"].startswith("spark-kubernetes-")
    )
    return container


def test_the_fields_reach_the_driver_and_the_executors_of_our_runtime(kubectl):
    executor = run_with_every_field(kubectl)
    assert spark_container(executor)["resources"]["limits"]["memory"] == "2Gi"
    assert executor["spec"]["automountServiceAccountToken"] is False
    assert kubectl.log("fields").count("spark.driver.extraJavaOptions") == 1
    assert without_effect(kubectl, "fields") == ""

    # The sidecar never ends.
    kubectl.resume("fields")
    kubectl.reach("fields", "COMPLETED")


def zipped(name, text):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr(name, text)
    return base64.b64encode(archive.getvalue()).decode()


@pytest.mark.slow
def test_the_fields_and_dependencies_reach_apache_spark_and_the_status_names_the_one_that_cannot(
    kubectl, spark_image
):
    texts = {
        "a.txt": "file",
        "lib-1.pom": """<project><modelVersion>4.0.0</modelVersion>
            <groupId>team</groupId><artifactId>lib</artifactId><version>1</version></project>""",
        # Keeps Ivy from asking Maven Central.
        "ivy.xml": """<ivysettings><settings defaultResolver="none"/>
            <resolvers><filesystem name="none"/></resolvers></ivysettings>""",
    }
    binaries = {name: zipped(f"{name}.txt", f"from-{name}") for name in ("plain.jar", "lib-1.jar", "env.zip")}
    kubectl.apply(stored("ConfigMap", "test-deps", data=texts, binaryData=binaries))
    # Only the driver has these, so it must send them to the executor.
    mounts = [{"name": "deps", "mountPath": path} for path in ("/deps", "/repository/team/lib/1")]
    source = """
def read(_):
    import glob, helper, zipfile
    jars = [zipfile.ZipFile(jar).namelist() for jar in glob.glob("*.jar")]
    return [helper.ANSWER, open("a.txt").read(), open("env/env.zip.txt").read(), sorted(jars)]
print("task", json.dumps(spark.sparkContext.parallelize([0], 1).map(read).first()), flush=True)
"""
    executor = run_with_every_field(
        kubectl,
        source,
        image=spark_image,
        volumes=[{"name": "deps", "configMap": {"name": "test-deps"}}],
        deps={
            "jars": ["/deps/plain.jar"],
            "files": ["/deps/a.txt"],
            "archives": ["/deps/env.zip#env"],
            "packages": ["team:lib:1"],
            "repositories": ["file:///repository"],
        },
        sparkConf={"spark.jars.ivySettings": "/deps/ivy.xml"},
        driver={"volumeMounts": ROLE["volumeMounts"] + mounts},
    )
    seen = [42, "file", "from-env.zip", [["lib-1.jar.txt"], ["plain.jar.txt"]]]
    assert f"task {json.dumps(seen)}" in kubectl.log("fields")
    assert spark_container(executor)["resources"]["limits"]["memory"] == "900Mi"
    assert without_effect(kubectl, "fields") == (
        "spec.executor.memoryLimit has no effect on an Apache Spark image: "
        "Spark sets an executor's limit to its request."
    )


@pytest.mark.parametrize("image", ["firesteel", "firesteel-flights"])
def test_our_runtime_gets_its_arguments_as_written(kubectl, image):
    arguments = ["plain", "$(COLOUR) $$", "$$(COLOUR)", "$(UNSET)"]
    fields = {"image": RUNTIME_IMAGE.replace("/firesteel:", f"/{image}:"), "driver": {"env": ROLE["env"]}}
    kubectl.apply(application("literal", "import sys; print(sys.argv[1:])", arguments=arguments, **fields))
    kubectl.reach("literal", "COMPLETED")
    assert str(arguments) in kubectl.log("literal")


def test_the_api_server_stores_the_defaults_that_other_tools_read(installation):
    manifest = json.dumps(application("defaults"))
    spec = json.loads(
        installation.jobs("create", "--dry-run=server", "--output=json", "--filename=-", stdin=manifest)
    )["spec"]
    assert (spec["mode"], spec["restartPolicy"], spec["executor"]) == (
        "cluster",
        {"type": "Never"},
        {"instances": 1},
    )


def test_sql_runs_under_a_long_name_that_starts_with_a_digit(kubectl):
    name = "9." + "x" * 70
    kubectl.apply(application(name, "SELECT concat('sum=', sum(id)) FROM range(101);", type="SQL"))
    assert list(kubectl.reach(name, "COMPLETED")["executorState"].values()) == ["COMPLETED"]
    assert "sum=5050" in kubectl.log(name)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"executor": {"instnaces": 2}}, 'unknown field "spec.executor.instnaces"'),
        ({"executor": {"instances": 0}}, "spec.executor.instances"),
        ({"driver": {"memory": "lots"}}, "spec.driver.memory"),
        ({"type": "Cobol"}, "spec.type"),
        ({"mainApplicationFile": "local:///a.py"}, "exactly one of mainApplicationFile"),
        ({"nodeSelector": {"a": "b"}, "driver": {"nodeSelector": {"c": "d"}}}, "cannot be combined"),
        ({"sparkConf": {"spark.master": "local"}}, "spark.master cannot be set"),
        (
            {"sparkConf": {"spark.kubernetes.authenticate.driver.oauthToken": "x"}},
            "an OAuth token cannot be set",
        ),
    ],
)
def test_apply_rejects_a_broken_manifest_by_its_field(installation, fields, expected):
    command = installation.jobs.command("kubectl", "apply", "--filename=-")
    result = run(*command, stdin=json.dumps(application("broken", **fields)), check=False)
    assert result.returncode != 0
    assert expected in result.stderr


def test_faults_that_apply_cannot_see_are_in_the_status_and_harm_no_other_application(kubectl, operator):
    deep = {}
    for _ in range(300):
        deep = {"a": deep}
    cases = {
        "imageless": ({"driver": {"sidecars": [{"name": "s"}]}}, "spec.containers[1].image: Required"),
        "jars": ({"deps": {"jars": ["a.jar"]}}, "spec.deps.jars: needs an Apache Spark image"),
        "own-file": (
            {"sparkConf": {"spark.kubernetes.kerberos.krb5.path": "/a"}},
            "the operator reads no files",
        ),
        "malformed": ({"driver": {"template": {"spec": {"containers": 7}}}}, "spec.driver.template"),
        "deep": ({"executor": {"template": {"spec": {"hostname": deep}}}}, "spec.executor.template"),
        "no-account": ({"driver": {"serviceAccount": "nobody"}}, 'serviceaccount "nobody" not found'),
        "root": ({"driver": {"securityContext": {"runAsUser": 0}}}, "violates PodSecurity"),
        "elsewhere": ({"sparkConf": {"spark.kubernetes.namespace": "other"}}, "spark.kubernetes.namespace"),
    }
    kubectl.apply(*(application(name, **fields) for name, (fields, _) in cases.items()))
    for name, (_, expected) in cases.items():
        assert expected in kubectl.failure(name)
    assert not kubectl.remains()

    # A new operator has to list them all.
    operator("delete", "pods", "--all")
    kubectl.apply(application("healthy", failureRetries=3))
    kubectl.reach("healthy", "COMPLETED")
    assert without_effect(kubectl, "healthy").startswith(
        "spec.failureRetries has no effect: use restartPolicy"
    )


def test_a_missing_image_or_secret_shows_at_once_and_then_fails(kubectl):
    volume = {"name": "keys", "secret": {"secretName": "absent-volume"}}
    cases = {
        "absent-image": {"image": f"{REGISTRY}/absent-image:1", "imagePullPolicy": "Never"},
        "absent-env": {"driver": {"envFrom": [{"secretRef": {"name": "absent-env"}}]}},
        "absent-volume": {
            "volumes": [volume],
            "driver": {"volumeMounts": [{"name": "keys", "mountPath": "/keys"}]},
        },
    }

    def told(stored):
        state = stored.get("status", {}).get("applicationState", {})
        return stored["metadata"]["name"], state.get("state"), state.get("errorMessage", "")

    with kubectl.watching("sparkapplications", told) as versions:
        kubectl.apply(*(application(name, **fields) for name, fields in cases.items()))
        explained, failed = set(), set()
        while failed != set(cases):
            name, state, message = next(versions)
            if state == "SUBMITTED" and name in message:
                explained.add(name)
            elif state == "FAILED":
                assert name in explained
                assert "did not start within 20 s" in message
                assert name in message
                failed.add(name)
    kubectl.wait_until_empty()


def test_an_unschedulable_driver_and_an_executor_that_cannot_start_say_why(kubectl):
    kubectl.apply(
        application("huge", driver={"cores": 100_000}),
        application("stuck", PAUSE, executor={"envFrom": [{"secretRef": {"name": "absent"}}]}),
    )
    eventually(lambda: "Insufficient cpu" in kubectl.message("huge"), "the scheduler's reason")
    eventually(lambda: 'secret "absent" not found' in kubectl.message("stuck"), "the kubelet's reason")
