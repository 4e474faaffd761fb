"""Finds a real cluster and installs the chart on it, in namespaces of its own.

The cluster is tests/cluster, or the one that FIRESTEEL_TEST_KUBECONFIG offers. KUBECONFIG is never read.
"""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tests.kubernetes import node
from tests.kubernetes.kubectl import REGISTRY, Kubectl, Object, eventually, name_of
from tests.support.commands import FIRESTEEL, ROOT, run
from tests.support.metrics import Samples

CHART = ROOT / "charts" / "firesteel"
SETUP_SECONDS = 3600
OPERATOR_PODS = "--selector=app.kubernetes.io/name=firesteel"


class NoCluster(Exception):
    """Says what this machine lacks."""


@contextmanager
def cluster(images: Sequence[str] = ("operator", "runtime", "flights")) -> Iterator[Kubectl]:
    """A cluster with the definitions applied. Unless one is offered, `images` are built and loaded."""
    with ExitStack() as cleanup:
        offered = os.environ.get("FIRESTEEL_TEST_KUBECONFIG")
        kubectl = _offered_cluster(offered) if offered else _own_cluster(images, cleanup)
        apply_definitions(kubectl)
        yield kubectl


def _offered_cluster(kubeconfig: str) -> Kubectl:
    if not (shutil.which("kubectl") and shutil.which("helm")):
        raise NoCluster("the cluster in FIRESTEEL_TEST_KUBECONFIG needs kubectl and helm on PATH")
    return Kubectl(Path(kubeconfig).absolute(), os.environ["PATH"])


def _own_cluster(images: Sequence[str], cleanup: ExitStack) -> Kubectl:
    otherwise = "or offer a cluster in FIRESTEEL_TEST_KUBECONFIG"
    if os.geteuid() != 0 or not shutil.which("go"):
        raise NoCluster(f"the test cluster needs root and Go; {otherwise}")
    if not (shutil.which("dpkg") and Path("/sys/fs/cgroup/memory").exists()):
        raise NoCluster(f"the test cluster needs Debian and cgroup v1; {otherwise}")
    if not node.is_up():
        cleanup.callback(run, node.CLUSTER, "down")
    binaries = os.environ.get("FIRESTEEL_BINARIES", FIRESTEEL.parent)
    deploy = node.CLUSTER.with_name("deploy")
    run(deploy, "--binaries", binaries, "--no-install", *images, timeout=SETUP_SECONDS)
    return node.administrator()


def apply_definitions(kubectl: Kubectl) -> None:
    kubectl("apply", "--server-side", "--force-conflicts", "--filename", CHART / "crds")


def assert_definitions_are_current(kubectl: Kubectl) -> None:
    for path in (CHART / "crds").iterdir():
        shipped = json.loads(kubectl("create", "--dry-run=client", "--output=json", "--filename", path))
        assert kubectl.get("crd", name_of(shipped))["spec"]["versions"] == shipped["spec"]["versions"], path


@contextmanager
def namespace(cluster: Kubectl, purpose: str, level: str = "restricted") -> Iterator[Kubectl]:
    """A new namespace that enforces a Pod Security level. Its deletion is not waited for."""
    name = f"firesteel-test-{secrets.token_hex(3)}-{purpose}"
    labels = {"pod-security.kubernetes.io/enforce": level}
    cluster.apply({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name, "labels": labels}})
    try:
        yield replace(cluster, namespace=name)
    finally:
        cluster("delete", "namespace", name, "--wait=false", "--ignore-not-found")


class Release(NamedTuple):
    """The release `firesteel`: kubectl for its own namespace, and for one that it serves."""

    operator: Kubectl
    jobs: Kubectl

    def deploy(self, values: Object | None = None, *flags: str) -> None:
        """Installs or upgrades, with `values` over the tests' own."""
        ours = {
            "namespaces": [self.jobs.namespace],
            "image": {"registry": REGISTRY},
            # They are the whole cluster's, and `cluster` has applied them.
            "crds": {"install": False},
            "startTimeoutSeconds": 20,
        }
        text = json.dumps(ours | (values or {}))
        self.operator.helm(
            "upgrade", "--install", "firesteel", CHART, "--values=-", "--wait", *flags, stdin=text
        )

    def replicas(self) -> list[Object]:
        pods = self.operator.get("pods", OPERATOR_PODS)["items"]
        return [pod for pod in pods if "deletionTimestamp" not in pod["metadata"]]

    def lease(self) -> Object:
        leases = self.operator.get("leases")["items"]
        return dict(leases[0]["spec"]) if leases else {}

    def leader(self) -> Object:
        """Waits until one of the replicas holds the Lease, and gives its pod."""

        def holder() -> Object | None:
            name = self.lease().get("holderIdentity")
            return next((pod for pod in self.replicas() if name_of(pod) == name), None)

        return eventually(holder, "a leader")

    def metrics(self) -> Samples:
        """The leader's."""
        return self.metrics_of(self.leader())

    def metrics_of(self, replica: Object) -> Samples:
        return self.operator.metrics(f"pods/{name_of(replica)}:8080")

    def log(self, lines: int = -1) -> str:
        return self.operator("logs", OPERATOR_PODS, "--prefix", f"--tail={lines}", check=False)


@contextmanager
def prepared(cluster: Kubectl, level: str = "restricted") -> Iterator[Release]:
    """The namespaces of a release that is not yet deployed. `level` is that of the served one."""
    with namespace(cluster, "operator") as operator, namespace(cluster, "jobs", level) as jobs:
        try:
            yield Release(operator, jobs)
        finally:
            names = [f"{operator.namespace}:firesteel-{role}" for role in ("operator", "driver", "crds")]
            cluster("delete", "clusterroles,clusterrolebindings", *names, "--ignore-not-found")


@contextmanager
def installed(cluster: Kubectl, values: Object | None = None, level: str = "restricted") -> Iterator[Release]:
    with prepared(cluster, level) as release:
        release.deploy(values)
        yield release
