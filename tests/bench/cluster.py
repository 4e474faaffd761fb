"""The flights example on the test cluster, from submission to completion."""

import json
import os
import re
import shutil
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.bench import report
from tests.bench.engines import ONE_PROCESS, SPARK, TWO_EXECUTORS
from tests.support.commands import FIRESTEEL, ROOT, Argument, run
from tests.support.examples import FLIGHTS_MANIFEST
from tests.support.servers import conf_flags

CLUSTER = ROOT / "tests" / "cluster" / "cluster"
SPARK_IMAGE = "localhost/spark-flights:4.3.0"
SPARK_NAMESPACE = "bench-spark"
SETUP_SECONDS = 3600


@dataclass(frozen=True)
class Kubectl:
    """Names its kubeconfig every time, so that it cannot reach the user's own cluster."""

    binary: Path
    kubeconfig: Path
    namespace: str

    @staticmethod
    def of_test_cluster(namespace: str) -> "Kubectl":
        exports = dict(re.findall(r"(\w+)=([^\s:]+)", run(CLUSTER, "env").stdout))
        return Kubectl(Path(exports["PATH"], "kubectl"), Path(exports["KUBECONFIG"]), namespace)

    def __call__(self, *arguments: Argument) -> str:
        return run(
            self.binary, "--kubeconfig", self.kubeconfig, "--namespace", self.namespace, *arguments
        ).stdout


@dataclass(frozen=True)
class Run:
    seconds: float
    log: str

    @property
    def table(self) -> tuple[str, ...]:
        return tuple(line for line in self.log.splitlines() if line.startswith("|"))


def on_firesteel(kubectl: Kubectl) -> Run:
    start = time.perf_counter()
    kubectl("create", "--filename", FLIGHTS_MANIFEST)
    try:
        completed = "--for=jsonpath={.status.applicationState.state}=COMPLETED"
        kubectl("wait", completed, "--timeout=120s", "--filename", FLIGHTS_MANIFEST)
        return Run(time.perf_counter() - start, kubectl("logs", "flights-driver"))
    finally:
        kubectl("delete", "--cascade=foreground", "--filename", FLIGHTS_MANIFEST)


@contextmanager
def spark_submitter() -> Iterator[Kubectl]:
    """A namespace with an idle pod to run spark-submit in, which stands in for an operator's pod."""
    dockerfile = Path(__file__).with_name("Dockerfile")
    run(CLUSTER, "build", SPARK_IMAGE, "--file", dockerfile, FLIGHTS_MANIFEST.parent, timeout=SETUP_SECONDS)
    kubectl = Kubectl.of_test_cluster(SPARK_NAMESPACE)
    kubectl("create", "namespace", SPARK_NAMESPACE)
    try:
        kubectl("create", "serviceaccount", "spark")
        kubectl(
            "create",
            "rolebinding",
            "spark",
            "--clusterrole=edit",
            f"--serviceaccount={SPARK_NAMESPACE}:spark",
        )
        account = json.dumps({"apiVersion": "v1", "spec": {"serviceAccountName": "spark"}})
        kubectl("run", "submitter", "--image", SPARK_IMAGE, "--overrides", account, "--", "sleep", "infinity")
        kubectl("wait", "--for=condition=Ready", "--timeout=120s", "pod/submitter")
        yield kubectl
    finally:
        kubectl("delete", "namespace", SPARK_NAMESPACE)


def on_spark(kubectl: Kubectl) -> Run:
    # Cores and memory are Spark's defaults, which are also what the manifest asks for.
    settings = {
        "spark.executor.instances": "2",
        "spark.kubernetes.authenticate.driver.serviceAccountName": "spark",
        "spark.kubernetes.container.image": SPARK_IMAGE,
        "spark.kubernetes.driver.pod.name": "flights-driver",
        "spark.kubernetes.namespace": SPARK_NAMESPACE,
        "spark.sql.shuffle.partitions": "2",
    }
    submit = ["/opt/spark/bin/spark-submit", "--master", "k8s://https://kubernetes.default.svc:443"]
    submit += ["--deploy-mode", "cluster", *conf_flags(settings), "local:///opt/app/flights.py"]
    start = time.perf_counter()
    kubectl("exec", "submitter", "--", *submit)
    result = Run(time.perf_counter() - start, kubectl("logs", "flights-driver"))
    kubectl("delete", "--cascade=foreground", "pod/flights-driver")
    return result


def measure(engines: Sequence[str], rounds: int) -> list[str]:
    if os.geteuid() != 0 or not shutil.which("go"):
        print("\nSkipped the example on Kubernetes: the test cluster needs root and Go.")
        return []

    runs: dict[str, list[Run]] = {}
    with ExitStack() as cleanup:
        if run(CLUSTER, "status", check=False).returncode != 0:
            cleanup.callback(run, CLUSTER, "down")
        report.progress("building the images and deploying to the test cluster")
        jvm = ["--with-spark"] if SPARK in engines else []
        run(CLUSTER.with_name("deploy"), "--binaries", FIRESTEEL.parent, *jvm, timeout=SETUP_SECONDS)

        if ONE_PROCESS in engines or TWO_EXECUTORS in engines:
            report.progress("the example on Firesteel")
            kubectl = Kubectl.of_test_cluster("default")
            runs["Firesteel (kubectl create)"] = [on_firesteel(kubectl) for _ in range(rounds)]
        if SPARK in engines:
            report.progress("the example on Apache Spark")
            with spark_submitter() as kubectl:
                runs["Apache Spark (spark-submit)"] = [on_spark(kubectl) for _ in range(rounds)]

    rows = [[label, f"{statistics.median(each.seconds for each in runs[label]):.1f}"] for label in runs]
    report.table(
        "The flights example on Kubernetes, from submission to completion", ["Engine", "Seconds"], rows
    )
    tables = {each.table for label in runs for each in runs[label]}
    if len(tables) > 1 or () in tables:
        return [
            f"The example, {label}, logged:\n{each.log[-3000:]}" for label in runs for each in runs[label]
        ]
    return []
