"""Nobody else gets in. As in most tests here, the namespace enforces the `restricted` level."""

import base64
import json
import re
import subprocess
import sys
from pathlib import Path

from tests.kubernetes.kubectl import PAUSE, SESSION, application, eventually, name_of
from tests.support.commands import ROOT, free_port, is_listening, run, started, wait_for
from tests.support.servers import conf_flags

CREDENTIALS = "/var/run/firesteel/credentials"
INTRUDER = Path(__file__).with_name("intruder.py").read_text()
REFUSED = {"plain text": "UNAVAILABLE", "no token": "UNAUTHENTICATED", "its token": "UNAUTHENTICATED"}
STOCK_CLIENT = """
import sys
from pyspark.sql import SparkSession
print(SparkSession.builder.remote(sys.argv[1]).create().range(7).count())
"""


def running_pod(kubectl, role, name):
    def find():
        pods = [pod for pod in kubectl.pods(role) if name_of(pod).startswith(name)]
        return next((pod for pod in pods if pod["status"]["phase"] == "Running"), None)

    return eventually(find, f"the {role} of {name}")


def listening(kubectl, pod):
    """Each port, and whether only loopback reaches it."""
    table = kubectl("exec", name_of(pod), "--", "sh", "-c", "cat /proc/net/tcp*")
    found = re.findall(r"^ *\d+: (\w+):(\w+) \S+ 0A ", table, re.MULTILINE)
    return {int(port, 16): address == "0100007F" for address, port in found}


def call(kubectl, pod, ports):
    command = ("python", "-", CREDENTIALS, json.dumps(ports))
    return json.loads(kubectl("exec", "--stdin", name_of(pod), "--", *command, stdin=INTRUDER))


def test_every_port_refuses_no_credentials_and_another_applications(kubectl):
    kubectl.apply(
        application("victim", mode="client", mainApplicationSource=None), application("other", PAUSE)
    )
    kubectl.wait_for_log("victim", "Serving Spark Connect")
    kubectl.wait_for_log("other", "paused")
    driver, executor, other = (
        running_pod(kubectl, *which)
        for which in [("driver", "victim"), ("executor", "victim"), ("driver", "other")]
    )
    # The metrics are exempt. A port that is new must be added below.
    assert set(listening(kubectl, driver)) == {4040, 7078, 15002}
    assert set(eventually(lambda: listening(kubectl, executor), "the executor to listen")) == {7079}
    ports = [
        ("connect", driver["status"]["podIP"], 15002),
        ("scheduler", driver["status"]["podIP"], 7078),
        ("shuffle", executor["status"]["podIP"], 7079),
    ]
    assert call(kubectl, other, ports) == [REFUSED] * 3
    # With the right token, the same calls get as far as their empty message.
    for outcomes in call(kubectl, executor, ports):
        assert outcomes | {"its token": "UNAUTHENTICATED"} == REFUSED
        assert outcomes["its token"] not in ("UNAUTHENTICATED", "UNAVAILABLE")

    # In cluster mode, Spark Connect is on loopback alone.
    assert [port for port, is_local in sorted(listening(kubectl, other).items()) if not is_local] == [
        4040,
        7078,
    ]
    assert call(kubectl, driver, [("scheduler", other["status"]["podIP"], 7078)]) == [REFUSED]

    secrets = [each for each in kubectl.get("secrets")["items"] if name_of(each).endswith("-credentials")]
    shown = kubectl("get", "sparkapp,pods,configmaps,events", "--output=json")
    shown += kubectl("logs", "--selector=spark-role", "--tail=-1") + str(
        kubectl.metrics("pods/victim-driver:4040")
    )
    assert len(secrets) == 2
    assert not [each for each in secrets if base64.b64decode(each["data"]["token"]).decode() in shown]


def test_a_driver_that_the_operator_did_not_make_protects_itself(kubectl):
    kubectl.apply(application("other", SESSION + PAUSE + "print('counted', spark.range(9).count())"))
    kubectl.wait_for_log("other", "paused")
    other = running_pod(kubectl, "driver", "other")
    # The same pod, less the operator's Secret and its template for executors.
    spec = json.loads(json.dumps(other["spec"]))
    (container,) = spec["containers"]
    container["volumeMounts"] = [
        each for each in container["volumeMounts"] if each["mountPath"] != CREDENTIALS
    ]
    settings = {
        "spark.master": "k8s",
        "spark.app.id": "bare",
        "spark.executor.instances": "1",
        "spark.kubernetes.container.image": container["image"],
        "spark.kubernetes.driver.pod.name": "bare",
    }
    container["args"] = [
        "driver",
        "--properties-file=/dev/null",
        *conf_flags(settings),
        container["args"][-1],
    ]
    kubectl.apply({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "bare"}, "spec": spec})
    eventually(lambda: "paused" in kubectl("logs", "bare", check=False), "the driver")

    address = eventually(lambda: kubectl.get("pod/bare")["status"].get("podIP"), "its address")
    assert call(kubectl, other, [("scheduler", address, 7078)]) == [REFUSED]
    kubectl("exec", "bare", "--", "touch", "/tmp/resume")
    eventually(lambda: "counted 9" in kubectl("logs", "bare"), "an answer from its executor")
    assert "credentials in a variable" in kubectl("logs", "bare")
    kubectl("delete", "pod/bare")


def test_an_executor_has_a_kubernetes_token_only_if_the_manifest_asks(kubectl):
    asking = {"template": {"spec": {"automountServiceAccountToken": True, "containers": []}}}
    kubectl.apply(application("plain", PAUSE), application("asking", PAUSE, executor=asking))
    for name, expected in [("plain", ""), ("asking", "found\n")]:
        pod = name_of(running_pod(kubectl, "executor", name))
        test = "[ ! -e /var/run/secrets/kubernetes.io/serviceaccount/token ] || echo found"
        assert kubectl("exec", pod, "--", "sh", "-c", test) == expected


def test_one_command_lets_stock_pyspark_in(kubectl, laptop):
    kubectl("apply", "--filename", ROOT / "examples" / "connect" / "runtime.yaml")
    kubectl.apply(application("neighbour", PAUSE))
    exports = laptop("credentials", "sparkconn/team", "--certificate", "team's.crt").stdout
    assert "PRIVATE KEY" not in (laptop.folder / "team's.crt").read_text()
    kubectl("wait", "sparkconn/team", "--for=condition=ServerPodReady", "--timeout=240s")

    port = free_port()
    forward = kubectl.command("kubectl", "port-forward", "service/team-server", f"{port}:15002")
    with started(*forward, stdout=subprocess.DEVNULL):
        wait_for(lambda: is_listening(port), "the port-forward")
        client = (sys.executable, "-c", STOCK_CLIENT, f"sc://127.0.0.1:{port}")
        assert run("sh", "-c", f'{exports} exec "$@"', "sh", *client).stdout == "7\n"

    # From a pod, by the Service's name.
    kubectl.wait_for_log("neighbour", "paused")
    script = (
        f'cat >/tmp/team.crt; {exports.splitlines()[0]}; GRPC_DEFAULT_SSL_ROOTS_FILE_PATH=/tmp/team.crt "$@"'
    )
    # PySpark takes `python -c` for its own doctests, which want a home with jars.
    service = f"sc://team-server.{kubectl.namespace}.svc"
    client = ("env", "SPARK_HOME=/tmp", "python", "-c", STOCK_CLIENT, service)
    certificate = (laptop.folder / "team's.crt").read_text()
    assert (
        kubectl("exec", "-i", "neighbour-driver", "--", "sh", "-c", script, "sh", *client, stdin=certificate)
        == "7\n"
    )
