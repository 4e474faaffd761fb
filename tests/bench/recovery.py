"""What it costs to lose one of four executors halfway through a query."""

import statistics
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress

import psutil

from tests.bench import report
from tests.bench.engines import DUCKDB, ENGINES, ONE_PROCESS, SPARK, SPARK_SETTINGS, TWO_EXECUTORS
from tests.bench.tpch import opened, same_rows
from tests.support import tpch
from tests.support.commands import CACHE, in_background, wait_for
from tests.support.servers import Server, firesteel_server, spark_server

EXECUTORS = 4
MASTER = f"local-cluster[{EXECUTORS},1,2048]"
SCALE = 1
# Five joins and an aggregation, so there are finished shuffles to lose.
QUERY = 9
SETTINGS = {"spark.sql.shuffle.partitions": "8", "spark.sql.files.maxPartitionBytes": "32m"}
WARM_UPS = 2


def serve(engine: str) -> AbstractContextManager[Server]:
    if engine != SPARK:
        return firesteel_server(MASTER, {"spark.executor.maxNumFailures": "100"})
    return spark_server(
        MASTER,
        {
            **SPARK_SETTINGS,
            "spark.driver.memory": "2g",
            "spark.executor.memory": "2g",
            # By default Spark spends 15 s asking a dead executor for its files before it recomputes them.
            "spark.shuffle.io.maxRetries": "0",
        },
    )


def executors(server: Server) -> list[psutil.Process]:
    found = []
    for process in psutil.Process(server.process.pid).children(recursive=True):
        with suppress(psutil.Error):
            words = process.cmdline()
            if words[1:2] == ["executor"] or any(word.endswith("ExecutorBackend") for word in words):
                found.append(process)
    return found


def measure(engines: Sequence[str], rounds: int) -> list[str]:
    tables = tpch.generate(CACHE / "tpch" / f"scale-{SCALE}", SCALE)
    text = tpch.queries(SCALE)[QUERY]
    with opened(DUCKDB, tables) as execute:
        expected = execute(text)

    rows, faults = [], []
    chosen = {ONE_PROCESS if engine == TWO_EXECUTORS else engine for engine in engines}
    for engine in (engine for engine in (ONE_PROCESS, SPARK) if engine in chosen):
        report.progress(f"losing an executor on {ENGINES[engine]}")
        with serve(engine) as server, server.session(SETTINGS) as spark:
            tpch.create_views(spark, tables)

            def timed(kill_after: float | None = None, engine: str = engine) -> float:
                wait_for(lambda: len(executors(server)) == EXECUTORS, "every executor")
                start = time.perf_counter()
                answer = in_background(lambda: spark.sql(text).collect())
                if kill_after is not None:
                    time.sleep(kill_after)
                    min(executors(server), key=psutil.Process.create_time).kill()
                if not same_rows(answer.result(), expected):
                    faults.append(f"{ENGINES[engine]}, Q{QUERY}: the rows differ from DuckDB's")
                return time.perf_counter() - start

            pairs = []
            for _ in range(rounds):
                # A replacement JVM starts cold, which must not count as the undisturbed time.
                whole = min(timed() for _ in range(WARM_UPS + 1))
                pairs.append((whole, timed(kill_after=whole / 2)))

        whole, struck = map(statistics.median, zip(*pairs, strict=True))
        cost = struck - whole
        rows.append([ENGINES[engine], f"{whole:.2f}", f"{struck:.2f}", f"{cost:.2f}", f"{cost / whole:.0%}"])

    title = f"Losing one of {EXECUTORS} executors halfway through TPC-H Q{QUERY} at scale {SCALE}, in seconds"
    report.table(title, ["Engine", "Undisturbed", "With the loss", "Cost", "Share"], rows)
    return faults
