"""Installs the chart on a real cluster, in namespaces of its own that enforce the `restricted` level.

The cluster is tests/cluster, or the one that FIRESTEEL_TEST_KUBECONFIG offers. KUBECONFIG is never read.
"""

import os
import re
import secrets
import shutil
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from tests.kubernetes.kubectl import REGISTRY, Kubectl
from tests.support.commands import FIRESTEEL, ROOT, run

CLUSTER = ROOT / "tests" / "cluster" / "cluster"
CHART = ROOT / "charts" / "firesteel"
SETUP_SECONDS = 3600


def pytest_collection_modifyitems(items):
    # The first test to run also waits for Kubernetes and the images to be built.
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.timeout(600, func_only=True))


def offered_cluster(kubeconfig):
    if not (shutil.which("kubectl") and shutil.which("helm")):
        pytest.skip("the cluster in FIRESTEEL_TEST_KUBECONFIG needs kubectl and helm on PATH")
    return Kubectl(Path(kubeconfig).absolute(), os.environ["PATH"])


def own_cluster(cleanup):
    otherwise = "or offer a cluster in FIRESTEEL_TEST_KUBECONFIG"
    if os.geteuid() != 0 or not shutil.which("go"):
        pytest.skip(f"the test cluster needs root and Go; {otherwise}")
    if not (shutil.which("dpkg") and Path("/sys/fs/cgroup/memory").exists()):
        pytest.skip(f"the test cluster needs Debian and cgroup v1; {otherwise}")
    if run(CLUSTER, "status", check=False).returncode != 0:
        cleanup.callback(run, CLUSTER, "down")
    binaries = os.environ.get("FIRESTEEL_BINARIES", FIRESTEEL.parent)
    deploy = run(CLUSTER.with_name("deploy"), "--binaries", binaries, "--no-install", timeout=SETUP_SECONDS)
    exports = dict(re.findall(r"(\w+)=([^\s:]+)", deploy.stdout))
    return Kubectl(Path(exports["KUBECONFIG"]), exports["PATH"])


@pytest.fixture(scope="package")
def installation():
    """kubectl for the operator's namespace, and for the one that it serves."""
    with ExitStack() as cleanup:
        offered = os.environ.get("FIRESTEEL_TEST_KUBECONFIG")
        cluster = offered_cluster(offered) if offered else own_cluster(cleanup)
        stem = f"firesteel-test-{secrets.token_hex(3)}"
        operator, jobs = (replace(cluster, namespace=f"{stem}-{part}") for part in ("operator", "jobs"))
        for namespace in (operator.namespace, jobs.namespace):
            cluster("create", "namespace", namespace)
            cleanup.callback(cluster, "delete", "namespace", namespace, "--wait=false")
            cluster("label", "namespace", namespace, "pod-security.kubernetes.io/enforce=restricted")

        cluster("apply", "--server-side", "--force-conflicts", "--filename", CHART / "crds")
        values = f"namespaces={{{jobs.namespace}}},image.registry={REGISTRY},startTimeoutSeconds=20"
        operator.helm("install", "firesteel", CHART, "--set", values, "--wait")
        yield operator, jobs


@pytest.fixture
def operator(installation):
    return installation[0]


@pytest.fixture
def kubectl(installation):
    """The served namespace. Every test ends by showing that deleting its applications leaves nothing."""
    operator, jobs = installation
    yield jobs
    # pytest shows this if the test has failed.
    print(jobs("get", "sparkapp,pods", "--output=wide"))
    print(jobs("logs", "--selector=spark-role", "--prefix", "--tail=40", check=False))
    print(operator("logs", "deployment/firesteel-operator", "--tail=20", check=False))
    jobs("delete", "sparkapp", "--all")
    jobs.wait_until_empty()
