"""The flights example on the test cluster, from submission to completion."""

import json
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.bench import report
from tests.bench.engines import ONE_PROCESS, SPARK, TWO_EXECUTORS
from tests.kubernetes.installation import SETUP_SECONDS, NoCluster, cluster, installed, namespace
from tests.kubernetes.kubectl import Kubectl
from tests.kubernetes.node import CLUSTER, Node
from tests.support.commands import run
from tests.support.examples import FLIGHTS_MANIFEST
from tests.support.servers import conf_flags

SPARK_IMAGE = "localhost/spark-flights:4.3.0"


@dataclass(frozen=True)
class Run:
    seconds: float
    log: str

    @property
    def table(self) -> tuple[str, ...]:
        return tuple(line for line in self.log.splitlines() if line.startswith("|"))


@contextmanager
def running_node(*images: str) -> Iterator[Node]:
    """The test cluster, which is started for the block unless it is up."""
    with cluster(images) as administrator:
        if not (node := Node.of(administrator)):
            raise NoCluster("the benchmarks need the node of tests/cluster")
        yield node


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
def spark_submitter(node: Node) -> Iterator[Kubectl]:
    """A namespace with an idle pod to run spark-submit in, which stands in for an operator's pod."""
    node.provide("localhost/spark:4.3.0", CLUSTER.with_name("spark"))
    dockerfile = Path(__file__).with_name("Dockerfile")
    run(CLUSTER, "build", SPARK_IMAGE, "--file", dockerfile, FLIGHTS_MANIFEST.parent, timeout=SETUP_SECONDS)
    with namespace(node.kubectl, "spark", level="baseline") as kubectl:
        kubectl("create", "serviceaccount", "spark")
        binding = ["--clusterrole=edit", f"--serviceaccount={kubectl.namespace}:spark"]
        kubectl("create", "rolebinding", "spark", *binding)
        account = json.dumps({"apiVersion": "v1", "spec": {"serviceAccountName": "spark"}})
        kubectl("run", "submitter", "--image", SPARK_IMAGE, "--overrides", account, "--", "sleep", "infinity")
        kubectl("wait", "--for=condition=Ready", "--timeout=120s", "pod/submitter")
        yield kubectl


def on_spark(kubectl: Kubectl) -> Run:
    # Cores and memory are Spark's defaults, which are also what the manifest asks for.
    settings = {
        "spark.executor.instances": "2",
        "spark.kubernetes.authenticate.driver.serviceAccountName": "spark",
        "spark.kubernetes.container.image": SPARK_IMAGE,
        "spark.kubernetes.driver.pod.name": "flights-driver",
        "spark.kubernetes.namespace": kubectl.namespace,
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
    runs: dict[str, list[Run]] = {}
    report.progress("building the images and starting the test cluster")
    with running_node("operator", "runtime", "flights") as node:
        if ONE_PROCESS in engines or TWO_EXECUTORS in engines:
            report.progress("the example on Firesteel")
            with installed(node.kubectl) as release:
                release.leader()
                runs["Firesteel (kubectl create)"] = [on_firesteel(release.jobs) for _ in range(rounds)]
        if SPARK in engines:
            report.progress("the example on Apache Spark")
            with spark_submitter(node) as kubectl:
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
