"""Fixtures for the black-box tests. Each server starts when a test first asks for it."""

import os

import pytest

from tests.support import servers
from tests.support.answers import Answer, assert_same
from tests.support.packages import maven_jars

ORACLE_JARS = (
    "com.mysql:mysql-connector-j:8.4.0",
    "org.apache.spark:spark-avro_2.13:4.3.0",
    "org.postgresql:postgresql:42.7.7",
)

# Every session here speaks Spark Connect. This lets a module build columns before there is one.
os.environ["SPARK_CONNECT_MODE_ENABLED"] = "1"


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def _fail_if_skipped(report, config):
    if report.skipped and config.getoption("--no-skips") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"--no-skips forbids this: {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped((yield), collector.config)


@pytest.fixture(scope="session")
def java():
    """Skips the test on a machine where Apache Spark cannot start."""
    if reason := servers.why_no_java():
        pytest.skip(reason)


@pytest.fixture(scope="session")
def local_server():
    with servers.firesteel_server(servers.ONE_PROCESS) as server:
        yield server


@pytest.fixture(scope="session")
def cluster_server():
    with servers.firesteel_server(servers.TWO_EXECUTORS) as server:
        yield server


@pytest.fixture(scope="session")
def oracle_server(java):
    jars = {"spark.driver.extraClassPath": ":".join(map(str, maven_jars(*ORACLE_JARS)))}
    with servers.spark_server(settings=servers.ORACLE_SETTINGS | jars) as server:
        yield server


@pytest.fixture(params=["local", "cluster"])
def server(request):
    """Runs the test twice: on Firesteel in one process, and across two executors."""
    return request.getfixturevalue(f"{request.param}_server")


@pytest.fixture
def spark(server):
    """A new session on each `server`, whose views and settings no other test sees."""
    with server.session() as session:
        yield session


@pytest.fixture(scope="session")
def local_spark(local_server):
    """A shared session on Firesteel in one process."""
    with local_server.session() as session:
        yield session


@pytest.fixture(scope="session")
def cluster_spark(cluster_server):
    """A shared session on Firesteel across two executors."""
    with cluster_server.session() as session:
        yield session


@pytest.fixture(scope="session")
def oracle(oracle_server):
    """A shared session on Apache Spark."""
    with oracle_server.session() as session:
        yield session


@pytest.fixture
def same(oracle, local_spark, cluster_spark):
    """Asserts that `query(session)` has Spark's answer, in one process and across executors."""

    def check(query, ordered=False):
        expected = Answer.of(query(oracle))
        for session in (local_spark, cluster_spark):
            assert_same(query(session), expected, ordered)
        return expected

    return check
