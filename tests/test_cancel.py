"""Cancelling a job stops its work, in whichever operator it is. None of these queries would end for hours."""

import time

import psutil
import pytest
from pyspark.errors import PySparkException

from tests.support.commands import free_port, in_background, wait_for
from tests.support.metrics import scrape
from tests.support.servers import firesteel_server

ENDLESS = "range(0, 1000000000000000, 1, 1)"
ONE_KEY = "(SELECT id, id DIV 1000000000000000 AS key FROM {})"
MANY, MORE = ONE_KEY.format("range(0, 200000, 1, 1)"), ONE_KEY.format(ENDLESS)

QUERIES = {
    "sum": f"SELECT sum(id % 7) FROM {ENDLESS}",
    "groups": f"SELECT id % 1000003, count(*) FROM {ENDLESS} GROUP BY 1",
    "sort": f"SELECT id FROM {ENDLESS} ORDER BY id % 1000, id",
    "filter": f"SELECT string(id) FROM {ENDLESS} WHERE id % 7 = 8",
    "window": f"SELECT max(n) FROM (SELECT count(*) OVER (PARTITION BY id % 1000) AS n FROM {ENDLESS})",
    "cross join": f"SELECT sum((a.id + b.id) % 7) FROM {MANY} a CROSS JOIN {MORE} b",
    # These read a batch, and then neither read nor emit for minutes.
    "nested loops": f"SELECT a.id FROM {MANY} a JOIN {MORE} b ON (a.id + b.id) % 7 = 8",
    "filtered join": f"SELECT a.id FROM {MANY} a JOIN {MORE} b ON a.key = b.key AND (a.id + b.id) % 7 = 8",
    "semi join": f"SELECT a.id FROM {MANY} a LEFT SEMI JOIN {MORE} b ON a.key = b.key",
}
# One thread, so that work which never yields would also keep the next query from running.
MASTERS = {"local": "local[1]", "cluster": "local-cluster[1,1,1024]"}


@pytest.fixture(scope="module", params=MASTERS)
def one_core(request):
    """A session, the process that runs its tasks, and the port of its metrics."""
    port = free_port()
    settings = {"spark.ui.port": str(port), "spark.sql.shuffle.partitions": "1"}
    with firesteel_server(MASTERS[request.param], settings) as server, server.session() as spark:
        assert spark.range(3).filter("id > 0").count() == 2
        driver = psutil.Process(server.process.pid)
        yield spark, (driver.children() or [driver])[0], port


def cpu_seconds(process):
    return sum(process.cpu_times()[:2])


def is_idle(process):
    """A thread that is only waiting for a core does not sleep, so a busy machine cannot fake this."""
    before = cpu_seconds(process)
    time.sleep(0.1)
    threads = [psutil.Process(thread.id) for thread in process.threads()] if psutil.LINUX else []
    return cpu_seconds(process) - before < 0.02 and all(
        thread.status() == psutil.STATUS_SLEEPING for thread in threads if thread.name() == "query"
    )


@pytest.mark.parametrize("name", QUERIES)
def test_cancelled_job_frees_its_core(one_core, name):
    spark, worker, port = one_core
    started = cpu_seconds(worker)
    result = in_background(lambda: spark.sql(QUERIES[name]).collect())
    wait_for(lambda: result.done() or cpu_seconds(worker) > started + 0.5, "the query to get going")

    cancelled = cpu_seconds(worker)
    assert len(spark.interruptAll()) == 1, result.result()
    with pytest.raises(PySparkException, match="OPERATION_CANCELED"):
        result.result()
    wait_for(lambda: is_idle(worker), "the work to stop", timeout=60)
    # Of processor time, which a busy machine does not stretch.
    assert cpu_seconds(worker) - cancelled < 1
    wait_for(lambda: scrape(port)['firesteel_tasks{state="running"}'] == 0, "the tasks to end")
    assert scrape(port)['firesteel_tasks_ended_total{outcome="failed"}'] == 0
    assert spark.range(3).filter("id > 0").count() == 2
