"""An executor killed in mid-query costs time, never rows."""

import threading
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection

import duckdb
import psutil
import pytest

from tests.support.commands import free_port, wait_for
from tests.support.servers import TWO_EXECUTORS, Server, firesteel_server

# Three shuffles. A row that is lost or counted twice in any of them changes the sums.
QUERY = """
    SELECT k % 7 AS bucket, count(*) AS keys, sum(n) AS pairs, sum(total) AS total
    FROM (
        SELECT a.id % 100003 AS k, count(*) AS n, sum(b.id) AS total
        FROM numbers a JOIN numbers b ON a.id = b.id + 1
        GROUP BY a.id % 100003
    ) AS by_key
    GROUP BY k % 7
    ORDER BY bucket
"""
PARTITIONS = 6
SETTINGS = {"spark.sql.shuffle.partitions": str(PARTITIONS), "spark.sql.autoBroadcastJoinThreshold": "-1"}
# A fast machine may finish before the kill lands, and then gets the next size.
SIZES = (200_000, 1_000_000, 5_000_000, 25_000_000)

SUCCEEDED = 'firesteel_tasks_ended_total{outcome="succeeded"}'
RUNNING = 'firesteel_tasks{state="running"}'
EXECUTORS = 'firesteel_executors{state="running"}'
LOST = "firesteel_executors_lost_total"
RESTARTS = "firesteel_job_restarts_total"


@dataclass
class Driver:
    server: Server
    ui_port: int

    def metrics(self):
        with closing(HTTPConnection("127.0.0.1", self.ui_port, timeout=30)) as connection:
            connection.request("GET", "/metrics")
            lines = connection.getresponse().read().decode().splitlines()
        samples = (line.rpartition(" ") for line in lines if not line.startswith("#"))
        return {series: float(value) for series, _, value in samples}

    def executors(self, lost=None):
        """Waits until two executors are registered, and `lost` have been lost in all."""

        def settled():
            now = self.metrics()
            return now[EXECUTORS] == 2 and lost in (None, now[LOST])

        wait_for(settled, "two executors")
        processes = psutil.Process(self.server.process.pid).children()
        assert [process.cmdline()[1] for process in processes] == ["executor", "executor"]
        return processes


@pytest.fixture(scope="module")
def driver():
    port = free_port()
    settings = {"spark.ui.port": str(port), "spark.executor.maxNumFailures": "100"}
    with firesteel_server(TWO_EXECUTORS, settings) as server:
        yield Driver(server, port)


@pytest.fixture
def spark(driver):
    with driver.server.session(SETTINGS) as session:
        yield session


def start_query(spark, size):
    spark.range(0, size, 1, PARTITIONS).createOrReplaceTempView("numbers")
    frame, answer = spark.sql(QUERY), Future()

    def collect():
        try:
            answer.set_result([tuple(row) for row in frame.collect()])
        except Exception as error:
            answer.set_exception(error)

    # Not a pool, which would wait for a hung query and so hang the whole run.
    threading.Thread(target=collect, daemon=True).start()
    return answer


def right_answer(size):
    return duckdb.sql(f"WITH numbers AS (FROM range({size}) AS t(id)) {QUERY}").fetchall()


@pytest.fixture(scope="module")
def task_count(driver):
    """How many tasks the query has when nothing disturbs it."""
    driver.executors()
    before = driver.metrics()[SUCCEEDED]
    with driver.server.session(SETTINGS) as spark:
        assert start_query(spark, SIZES[0]).result(timeout=240) == right_answer(SIZES[0])
    return driver.metrics()[SUCCEEDED] - before


def answer_despite_kill(driver, spark, size, tasks_done, victims):
    """Kills executors once `tasks_done` tasks have succeeded. Says whether the query was still running."""
    doomed = driver.executors()[:victims]
    before = driver.metrics()
    answer = start_query(spark, size)

    def is_time():
        now = driver.metrics()
        return answer.done() or (now[RUNNING] == 2 and now[SUCCEEDED] - before[SUCCEEDED] >= tasks_done)

    wait_for(is_time, "the moment to kill", interval=0.002)
    for executor in doomed:
        executor.kill()

    assert answer.result(timeout=240) == right_answer(size)
    assert not set(doomed) & set(driver.executors(lost=before[LOST] + victims))
    return driver.metrics()[RESTARTS] > before[RESTARTS]


@pytest.mark.parametrize(("progress", "victims"), [(0, 1), (0.3, 1), (0.5, 1), (0.65, 1), (0.5, 2)])
def test_executors_killed_in_mid_query_are_replaced(driver, spark, task_count, progress, victims):
    assert any(answer_despite_kill(driver, spark, size, progress * task_count, victims) for size in SIZES)


def test_executor_killed_while_idle_is_replaced(driver, spark):
    victim = driver.executors()[0]
    lost = driver.metrics()[LOST]
    victim.kill()
    # At once, so that the driver may still take the executor for alive.
    assert start_query(spark, SIZES[0]).result(timeout=240) == right_answer(SIZES[0])
    assert victim not in driver.executors(lost=lost + 1)


def test_executors_killed_while_the_client_reads_lose_and_repeat_no_row(driver, spark):
    doomed = driver.executors()
    lost = driver.metrics()[LOST]
    size = 40_000
    # Wide rows, so that the result does not fit in the buffers between executor and client.
    frame = spark.range(0, size, 1, PARTITIONS).selectExpr(
        "id", "repeat(CAST(id AS STRING), 1000) AS padding"
    )

    rows = frame.toLocalIterator()
    ids = [next(rows).id]
    for executor in doomed:
        executor.kill()
    ids += [row.id for row in rows]

    assert sorted(ids) == list(range(size))
    driver.executors(lost=lost + 2)
