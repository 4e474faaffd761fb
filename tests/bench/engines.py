"""The engines under test, each given the same cores and memory."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import psutil

from tests.support.commands import CACHE, free_port, is_listening, run
from tests.support.packages import installed_group
from tests.support.servers import Server, firesteel_server, serving, spark_server

ONE_PROCESS, TWO_EXECUTORS, SPARK, SAIL, DUCKDB = (
    "firesteel",
    "firesteel-executors",
    "spark",
    "sail",
    "duckdb",
)
ENGINES = {
    ONE_PROCESS: "Firesteel",
    TWO_EXECUTORS: "Firesteel, 2 executors",
    SPARK: "Apache Spark",
    SAIL: "Sail",
    DUCKDB: "DuckDB",
}

CORES = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
MEMORY_MIB = psutil.virtual_memory().total // 2 // 2**20
MASTERS = {
    ONE_PROCESS: f"local[{CORES}]",
    TWO_EXECUTORS: f"local-cluster[2,{max(CORES // 2, 1)},{MEMORY_MIB // 2}]",
    SPARK: f"local[{CORES}]",
}

# Spark's defaults suit a cluster: 1 GiB of heap, 200 partitions and small broadcasts would handicap it.
SPARK_SETTINGS = {
    "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
    "spark.driver.memory": f"{MEMORY_MIB}m",
    "spark.sql.autoBroadcastJoinThreshold": "64m",
    "spark.sql.shuffle.partitions": str(2 * CORES),
}

SAIL_VENV = CACHE / "sail"
# Without this Sail joins tables in the order that the query names them.
SAIL_SETTINGS = {"SAIL_OPTIMIZER__ENABLE_JOIN_REORDER": "true"}


def install_sail() -> None:
    python = installed_group("sail") / "python"
    # Without bytecode, which the other engines have, Sail would take seconds to start.
    run(python, "-m", "compileall", "-q", SAIL_VENV / "lib", check=False)


@contextmanager
def sail_server() -> Iterator[Server]:
    port = free_port()
    with serving(
        [SAIL_VENV / "bin" / "sail", "spark", "server", "--ip", "127.0.0.1", "--port", str(port)],
        lambda _: f"sc://127.0.0.1:{port}" if is_listening(port) else None,
        SAIL_SETTINGS,
    ) as server:
        yield server


def connect_server(engine: str) -> AbstractContextManager[Server]:
    """The Spark Connect server of any engine but DuckDB."""
    if engine == SPARK:
        return spark_server(MASTERS[SPARK], SPARK_SETTINGS)
    if engine == SAIL:
        return sail_server()
    return firesteel_server(MASTERS[engine], {"spark.driver.memory": f"{MEMORY_MIB}m"})
