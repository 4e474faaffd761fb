"""Spark Connect servers on loopback, ours and Apache Spark's, behind one interface."""

import logging
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from pyspark.logger import PySparkLogger
from pyspark.sql import SparkSession
from pyspark.sql.connect.client.retries import DefaultPolicy
from pyspark.sql.connect.session import SparkSession as ConnectSession

from tests.support.commands import FIRESTEEL, SCRIPTS, Argument, free_port, is_listening, started, wait_for

ONE_PROCESS = "local[2]"
TWO_EXECUTORS = "local-cluster[2,1,1024]"

# The oracle answers many tiny queries, so compiling them, or the JVM's own code, does not pay.
ORACLE_SETTINGS = {
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.driver.memory": "2g",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.shuffle.partitions": "2",
}


@contextmanager
def remote_session(url: str, settings: Mapping[str, str] | None = None) -> Iterator[SparkSession]:
    """A stock PySpark session of its own, in UTC."""
    # collect() gives timestamps in the client's zone.
    os.environ["TZ"] = "UTC"
    time.tzset()
    # The client would log pages of JSON for each error that it raises anyway.
    for logger in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):
        PySparkLogger.getLogger(logger).setLevel(logging.CRITICAL)
    spark = SparkSession.builder.remote(url).create()
    # By default the client waits ten minutes for a dead server to come back.
    spark.client.set_retry_policies([DefaultPolicy(max_retries=2)])
    try:
        for key, value in {"spark.sql.session.timeZone": "UTC", **(settings or {})}.items():
            spark.conf.set(key, value)
        yield spark
    finally:
        spark.stop()


@dataclass(frozen=True)
class Server:
    url: str
    process: subprocess.Popen[str]
    log: Path

    @contextmanager
    def session(self, settings: Mapping[str, str] | None = None) -> Iterator[SparkSession]:
        with remote_session(self.url, settings) as spark:
            yield spark
        if self.process.poll() is not None:
            raise RuntimeError(
                f"the server exited {self.process.returncode}:\n{self.log.read_text()[-4000:]}"
            )

    @contextmanager
    def dying_session(self, settings: Mapping[str, str] | None = None) -> Iterator[SparkSession]:
        """For a server that is killed meanwhile, and so cannot be told that the session has ended."""
        with remote_session(self.url, settings) as spark:
            spark.client.set_retry_policies([])
            cast(ConnectSession, spark).release_session_on_close = False
            yield spark


def activate(spark: SparkSession) -> SparkSession:
    """PySpark gives a checkpoint to this thread's active session, whichever session made it."""
    ConnectSession._active_session.session = spark
    return spark


def conf_flags(settings: Mapping[str, str] | None) -> list[str]:
    return [word for key, value in (settings or {}).items() for word in ("--conf", f"{key}={value}")]


def why_no_java() -> str | None:
    """Says why Apache Spark cannot start on this machine, if it cannot."""
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(f"{home}/bin/java" if home else "java")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr if java else ""
    version = re.search(r'version "(\d+)', banner)
    return None if version and int(version[1]) >= 17 else "Apache Spark, the oracle, needs Java 17 or later"


@contextmanager
def serving(
    command: list[Argument], find_url: Callable[[Path], str | None], env: Mapping[str, str] | None = None
) -> Iterator[Server]:
    """Runs a server in a scratch folder, and is entered once `find_url(log)` has an answer."""
    with tempfile.TemporaryDirectory(prefix="firesteel-test-", ignore_cleanup_errors=True) as folder:
        log = Path(folder, "server.log")
        with (
            log.open("w") as sink,
            started(*command, cwd=folder, env=env, stdout=sink, stderr=sink) as process,
        ):

            def url() -> str | None:
                if process.poll() is not None:
                    raise RuntimeError(f"{command[0]} exited {process.returncode}:\n{log.read_text()}")
                return find_url(log)

            yield Server(wait_for(url, f"{command[0]} to listen", timeout=300), process, log)


@contextmanager
def firesteel_server(
    master: str = ONE_PROCESS,
    settings: Mapping[str, str] | None = None,
    *flags: Argument,
    env: Mapping[str, str] | None = None,
    program: Path = FIRESTEEL,
) -> Iterator[Server]:
    def printed_url(log: Path) -> str | None:
        found = re.search(r"sc://[\w.]+:\d+(?=\D)", log.read_text())
        return found[0] if found else None

    command: list[Argument] = [program, "server", "--port", "0", "--master", master, *conf_flags(settings)]
    with serving([*command, *flags], printed_url, env) as server:
        yield server


@contextmanager
def spark_server(
    master: str = ONE_PROCESS, settings: Mapping[str, str] = ORACLE_SETTINGS
) -> Iterator[Server]:
    """The Connect server of the Apache Spark that the pyspark package ships."""
    port = free_port()
    loopback = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": str(port),
        "spark.ui.enabled": "false",
    }
    command: list[Argument] = [
        SCRIPTS / "spark-submit",
        "--master",
        master,
        *conf_flags({**loopback, **settings}),
    ]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    with serving(command, lambda _: f"sc://127.0.0.1:{port}" if is_listening(port) else None) as server:
        yield server
