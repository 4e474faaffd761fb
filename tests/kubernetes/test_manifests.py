"""What a manifest's fields do, and what a broken one is told."""

import json

import pytest

from tests.kubernetes.kubectl import PAUSE, REGISTRY, SESSION, application, eventually
from tests.support.commands import run


def test_everyday_fields_reach_the_driver_and_the_executors(kubectl):
    kubectl("create", "secret", "generic", "test-secret", "--from-literal=TOKEN=hunter2")
    kubectl("create", "configmap", "test-code", "--from-literal=helper.py=ANSWER = 42")
    toleration = {"key": "spot", "operator": "Exists"}
    linux = {"matchExpressions": [{"key": "kubernetes.io/os", "operator": "In", "values": ["linux"]}]}
    role = {
        "coreRequest": "100m",
        "coreLimit": "2",
        "javaOptions": "-XX:+UseG1GC",
        "env": [{"name": "COLOUR", "value": "red"}],
        "envFrom": [{"secretRef": {"name": "test-secret"}}],
        "labels": {"team": "data"},
        "annotations": {"note": "two\nlines"},
        "volumeMounts": [{"name": "code", "mountPath": "/code"}],
        "tolerations": [toleration],
        "affinity": {
            "nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [linux]}}
        },
        "podSecurityContext": {"fsGroup": 2000},
        "securityContext": {"runAsUser": 1234},
    }
    source = """
import helper, json, os, sys
seen = [sys.argv[1:], helper.ANSWER, spark.conf.get("my.setting"), os.environ["COLOUR"], os.getuid()]
print("seen", json.dumps([*seen, len(os.environ["TOKEN"]), spark.range(10).count()]))
"""
    arguments = ["--conf", "two words", "$(COLOUR) $$", ""]
    kubectl.apply(
        application(
            "fields",
            SESSION + source + PAUSE,
            arguments=arguments,
            sparkConf={"my.setting": " a=b\nc é", "spark.executor.instances": "2"},
            imagePullPolicy="IfNotPresent",
            imagePullSecrets=["test-registry"],
            nodeSelector={"kubernetes.io/os": "linux"},
            volumes=[{"name": "code", "configMap": {"name": "test-code"}}],
            deps={"pyFiles": ["local:///code/helper.py"]},
            restartPolicy={"type": "Never"},
            driver={**role, "memory": "512m"},
            executor={**role, "memory": "600m", "memoryOverhead": "100m"},
        )
    )
    kubectl.wait_for_log("fields", "paused")

    log = kubectl.log("fields")
    assert f"seen {json.dumps([arguments, 42, ' a=b' + chr(10) + 'c é', 'red', 1234, 7, 10])}" in log
    assert log.count("spark.driver.extraJavaOptions") == 1
    assert "hunter2" not in log

    pods = kubectl.pods("driver") + kubectl.pods("executor")
    for pod, memory in zip(pods, ["896Mi", "700Mi", "700Mi"], strict=True):
        spec, (container,) = pod["spec"], pod["spec"]["containers"]
        assert container["resources"] == {
            "requests": {"cpu": "100m", "memory": memory},
            "limits": {"cpu": "2", "memory": memory},
        }
        assert pod["metadata"]["labels"]["team"] == "data"
        assert pod["metadata"]["annotations"]["note"] == "two\nlines"
        assert toleration in spec["tolerations"]
        assert spec["affinity"] == role["affinity"]
        assert spec["nodeSelector"] == {"kubernetes.io/os": "linux"}
        assert spec["imagePullSecrets"] == [{"name": "test-registry"}]
        assert spec["securityContext"]["fsGroup"] == 2000
        assert spec["serviceAccountName"] == "firesteel-driver"
        assert spec["enableServiceLinks"] is False

    probe = "echo $COLOUR $TOKEN $(id -u) $(cat /code/helper.py); test ! -e /run/secrets/kubernetes.io"
    executor = pods[1]["metadata"]["name"]
    assert kubectl("exec", executor, "--", "sh", "-c", probe) == "red hunter2 1234 ANSWER = 42\n"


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
    ],
)
def test_apply_rejects_a_broken_manifest_by_its_field(installation, fields, expected):
    command = installation[1].command("kubectl", "apply", "--filename=-")
    result = run(*command, stdin=json.dumps(application("broken", **fields)), check=False)
    assert result.returncode != 0
    assert expected in result.stderr


def test_faults_that_apply_cannot_see_are_in_the_status_and_harm_no_other_application(kubectl, operator):
    deep = {}
    for _ in range(300):
        deep = {"a": deep}
    cases = {
        "unbuilt": ({"driver": {"sidecars": [{"name": "s"}]}}, "spec.driver.sidecars: is not supported"),
        "malformed": ({"driver": {"template": {"spec": {"containers": 7}}}}, "spec.driver.template"),
        "deep": ({"executor": {"template": deep}}, "spec.executor.template"),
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
    kubectl.apply(application("healthy"))
    kubectl.reach("healthy", "COMPLETED")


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
