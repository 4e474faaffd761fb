"""A real cluster, and one release of the chart that most tests share."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.kubernetes.installation import NoCluster, Release, installed
from tests.kubernetes.installation import cluster as find_cluster
from tests.kubernetes.kubectl import KINDS, REGISTRY, Kubectl
from tests.kubernetes.laptop import Laptop, laptop_for
from tests.kubernetes.node import CLUSTER, Node


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    # The first test to run also waits for Kubernetes and the images to be built.
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.timeout(600, func_only=True))


@pytest.fixture(scope="package")
def cluster() -> Iterator[Kubectl]:
    try:
        with find_cluster() as kubectl:
            yield kubectl
    except NoCluster as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="package")
def node(cluster: Kubectl) -> Node:
    return Node.of(cluster) or pytest.skip("only the processes of tests/cluster can be stopped")


@pytest.fixture(scope="package")
def spark_image(cluster: Kubectl) -> str:
    """Apache Spark's image, which takes minutes to build."""
    if not (node := Node.of(cluster)):
        return f"{REGISTRY}/spark:4.3.0"
    image = "localhost/spark:4.3.0"
    node.provide(image, CLUSTER.with_name("spark"))
    return image


@pytest.fixture(scope="package")
def installation(cluster: Kubectl) -> Iterator[Release]:
    with installed(cluster) as release:
        yield release


@pytest.fixture
def operator(installation: Release) -> Kubectl:
    return installation.operator


@pytest.fixture
def kubectl(installation: Release) -> Iterator[Kubectl]:
    """The served namespace. Every test ends by showing that deleting its applications leaves nothing."""
    jobs = installation.jobs
    yield jobs
    # pytest shows this if the test has failed.
    print(jobs("get", "sparkapp,pods", "--output=wide"))
    print(jobs("logs", "--selector=spark-role", "--prefix", "--tail=40", check=False))
    print(installation.log(20))
    jobs("delete", KINDS, "--all")
    jobs.wait_until_empty()


@pytest.fixture
def laptop(kubectl: Kubectl, tmp_path: Path) -> Iterator[Laptop]:
    with laptop_for(kubectl, tmp_path) as laptop:
        yield laptop
