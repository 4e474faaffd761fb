"""SparkConnects on a real cluster. Those about the operator alone run a listener in place of a server."""

import json
import re
import subprocess

import pytest
import yaml

from tests.kubernetes.kubectl import PYTHON_IMAGE, eventually
from tests.support.commands import ROOT, started
from tests.support.servers import remote_session
from tests.support.sharing import assert_sessions_keep_apart, assert_short_queries_pass_a_long_one

LABEL = "sparkoperator.k8s.io/connect-name"

LISTENER = """
import os, signal, socket, sys, time
signal.signal(signal.SIGTERM, lambda *_: sys.exit())
listener = socket.create_server(("", 15002))
while not os.path.exists("/tmp/resume"):
    time.sleep(0.1)
raise OSError("the disk is full")
"""
SMALL = {"requests": {"cpu": "10m"}}
CONTAINER = {"name": "spark-kubernetes-driver", "image": PYTHON_IMAGE, "command": ["python3", "-c", LISTENER]}
CONTAINER["resources"] = SMALL


def connect(name, image=PYTHON_IMAGE, **server):
    server = {"template": {"spec": {"containers": [CONTAINER]}}, **server}
    return {
        "apiVersion": "sparkoperator.k8s.io/v1alpha1",
        "kind": "SparkConnect",
        "metadata": {"name": name},
        "spec": {"sparkVersion": "4.3.0", "image": image, "server": server, "executor": {}},
    }


def reach(kubectl, name, state, saying=""):
    def probe():
        stored = kubectl.get("sparkconn", name)
        status = stored.get("status", {})
        is_current = status.get("observedGeneration") == stored["metadata"]["generation"]
        return (
            is_current
            and status["state"] == state
            and saying in status["conditions"][0]["message"]
            and status
        )

    return eventually(probe, f"{name} to be {state} {saying}")


def uid(kubectl, *what):
    return kubectl("get", *what, "--ignore-not-found", "--output=jsonpath={.metadata.uid}")


def wait_for_address(kubectl, service, address):
    query = ("get", "endpointslices", f"--selector=kubernetes.io/service-name={service}", "--output=json")
    eventually(lambda: f'"{address}"' in kubectl(*query), f"{service} to lead to {address}")


def test_a_server_follows_edits_and_is_replaced_when_it_dies(kubectl):
    kubectl.apply(connect("c"))
    kubectl("wait", "sparkconn/c", "--for=condition=ServerPodReady", "--timeout=240s")
    server, first = reach(kubectl, "c", "Ready")["server"], uid(kubectl, "pod/c-server")
    assert (server["podName"], server["serviceName"]) == ("c-server", "c-server")
    wait_for_address(kubectl, "c-server", server["podIp"])

    service = {"metadata": {"name": "front", "namespace": "default"}, "spec": {"type": "NodePort"}}
    kubectl.apply(connect("c", service=service))
    assert reach(kubectl, "c", "Ready")["server"]["serviceName"] == "front"
    assert not uid(kubectl, "service/c-server")
    kubectl("delete", "service/front")
    wait_for_address(kubectl, "front", server["podIp"])
    assert kubectl.get("service/front")["spec"]["type"] == "NodePort"

    kubectl.apply(connect("c", memory="2g", service={"spec": {"ports": [{"port": 99999}]}}))
    reach(kubectl, "c", "Ready", "99999")
    assert uid(kubectl, "pod/c-server") == first

    kubectl.apply(connect("c", memory="2g"))
    reach(kubectl, "c", "Ready")
    second = uid(kubectl, "pod/c-server")
    assert second != first
    assert "spark.driver.memory=2g" in kubectl(
        "exec", "c-server", "--", "cat", "/opt/spark/conf/spark.properties"
    )

    kubectl("exec", "c-server", "--", "touch", "/tmp/resume", check=False)
    assert "exit code 1: OSError: the disk is full" in kubectl.wait_for_event("c", "ServerFailed")
    eventually(lambda: uid(kubectl, "pod/c-server") not in ("", second), "the next server")
    assert "failures" not in reach(kubectl, "c", "Ready")


def test_the_status_says_why_there_is_no_server(kubectl):
    kubectl("create", "configmap", "test-taken-conf", "--from-literal=mine=1")
    nowhere = {"spec": {"nodeSelector": {"firesteel.test/nowhere": "true"}}}
    volume = {"name": "keys", "secret": {"secretName": "absent"}}
    mount = {"volumeMounts": [{"name": "keys", "mountPath": "/keys"}]}
    kubectl.apply(
        connect("mixed", image=None),
        connect("test-taken"),
        connect("accountless", template={"spec": {"serviceAccountName": "missing"}}),
        connect("diverting", service={"spec": {"externalIPs": ["192.0.2.1"]}}),
        connect("homeless", template=nowhere),
        connect("unmounted", template={"spec": {"containers": [CONTAINER | mount], "volumes": [volume]}}),
    )
    reach(kubectl, "mixed", "Failed", "spec.image: is required")
    reach(kubectl, "test-taken", "Failed", "A ConfigMap named test-taken-conf exists")
    assert kubectl.get("configmap", "test-taken-conf")["data"] == {"mine": "1"}
    reach(kubectl, "accountless", "Failed", 'serviceaccount "missing" not found')
    reach(kubectl, "diverting", "Failed", "spec.server.service.spec.externalIPs: cannot be set")
    reach(kubectl, "homeless", "Provisioning", "cannot be scheduled")
    reach(kubectl, "unmounted", "Provisioning", 'secret "absent" not found')
    assert "cannot be scheduled" in kubectl("get", "sparkconn", "--output=wide")
    kubectl("delete", "configmap", "test-taken-conf")


def test_a_server_without_an_image_is_shared_and_has_executors_only_for_work(kubectl, laptop):
    server = yaml.safe_load((ROOT / "examples" / "connect" / "runtime.yaml").read_text())
    server["spec"]["sparkConf"]["spark.dynamicAllocation.executorIdleTimeout"] = "3s"
    kubectl.apply(server)
    with laptop.attached("sparkconn/team") as url:
        assert not kubectl.pods("executor")
        assert_sessions_keep_apart(url, laptop.folder)
        with remote_session(url) as spark:
            assert_short_queries_pass_a_long_one(spark)
            eventually(lambda: not kubectl.pods("executor"), "the idle executors to go")
            assert spark.range(9).count() == 9

    # It outlasts its clients, and its credentials outlast its pod.
    credentials = laptop("credentials", "sparkconn/team").stdout
    kubectl("delete", "pod/team-server")
    with laptop.attached("sparkconn/team") as url, remote_session(url) as spark:
        assert spark.sql("select 1").first()[0] == 1
    assert laptop("credentials", "sparkconn/team").stdout == credentials


def test_kubeflows_server_is_adopted_with_its_executors_and_its_address(kubectl):
    # A spec that cannot be built keeps the operator from making a server first.
    kubectl.apply(connect("old", service={"spec": {"type": "ExternalName"}}))
    owner = {"apiVersion": "sparkoperator.k8s.io/v1alpha1", "kind": "SparkConnect", "name": "old"}
    owner |= {"uid": uid(kubectl, "sparkconn/old"), "controller": True}
    launched = {LABEL: "old", "sparkoperator.k8s.io/launched-by-spark-operator": "true"}
    selector = launched | {"spark-role": "connect-server", "spark-version": "4.3.0"}

    def theirs(kind, name, labels, **body):
        metadata = {"name": name, "labels": labels, "ownerReferences": [owner]}
        return {"apiVersion": "v1", "kind": kind, "metadata": metadata, **body}

    restricted = {"allowPrivilegeEscalation": False, "capabilities": {"drop": ["ALL"]}, "runAsNonRoot": True}
    restricted["seccompProfile"] = {"type": "RuntimeDefault"}
    pod = {"containers": [CONTAINER | {"securityContext": restricted}]}
    ports = [{"name": "spark-connect-server", "port": 15002}]
    kubectl.apply(
        theirs("ConfigMap", "old-conf", {LABEL: "old"}, data={"executor-pod-template.yaml": "null"}),
        theirs("Service", "old-server", {LABEL: "old"}, spec={"selector": selector, "ports": ports}),
        theirs("Pod", "old-server", selector, spec=pod),
        theirs(
            "Pod", "old-exec-1", launched | {"spark-role": "executor"}, spec=pod | {"schedulerName": "none"}
        ),
    )
    before = uid(kubectl, "pod/old-server"), kubectl.get("service/old-server")["spec"]["clusterIP"]
    kubectl.apply(connect("old"))
    status = reach(kubectl, "old", "Ready")
    assert status["executors"] == {"pending": 1}
    assert (uid(kubectl, "pod/old-server"), kubectl.get("service/old-server")["spec"]["clusterIP"]) == before
    wait_for_address(kubectl, "old-server", status["server"]["podIp"])

    kubectl(
        "patch", "sparkconn/old", "--type=merge", "--patch", json.dumps({"spec": {"sparkVersion": "4.3.1"}})
    )
    address = reach(kubectl, "old", "Ready")["server"]["podIp"]
    assert uid(kubectl, "pod/old-server") != before[0]
    wait_for_address(kubectl, "old-server", address)


@pytest.mark.slow
def test_pyspark_gets_an_answer_from_the_examples_server_and_its_executor(kubectl, spark_image):
    manifest = yaml.safe_load((ROOT / "examples/connect/server.yaml").read_text())
    manifest["spec"]["image"] = spark_image
    kubectl.apply(manifest)
    reach(kubectl, "shared", "Ready")
    forward = kubectl.command(
        "kubectl", "port-forward", "--address=127.0.0.1", "service/shared-server", ":15002"
    )
    with started(*forward, stdout=subprocess.PIPE) as tunnel:
        address = re.search(r"127\.0\.0\.1:\d+", tunnel.stdout.readline())[0]
        with remote_session(f"sc://{address}") as spark:
            assert spark.range(1001, numPartitions=2).groupBy().sum().first()[0] == 500500

    eventually(lambda: reach(kubectl, "shared", "Ready")["executors"] == {"running": 1}, "one executor")
    [executor] = kubectl.pods("executor")
    assert "Finished task" in kubectl("logs", executor["metadata"]["name"])
