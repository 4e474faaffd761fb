"""A lost executor costs time, never rows, and only the work that it held."""

import duckdb
import psutil
import pytest
from pyspark.errors import PySparkException

from tests.chaos import faults, workloads
from tests.chaos.arena import EXECUTORS, LOST
from tests.chaos.campaign import campaign
from tests.chaos.driver import kill_drivers
from tests.chaos.processes import on_processes
from tests.support.commands import in_background, wait_for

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
# A fast machine may finish before the kill lands, and then gets the next size.
SIZES = (200_000, 1_000_000, 5_000_000, 25_000_000)
# Long enough that a busy machine loses no executor but those that a test kills.
PATIENT = {"spark.network.timeout": "120s"}

SUCCEEDED = 'firesteel_tasks_ended_total{outcome="succeeded"}'
RUNNING = 'firesteel_tasks{state="running"}'


@pytest.fixture(scope="module")
def patient_arena():
    with on_processes(PATIENT) as arena:
        arena.spark.conf.set("spark.sql.shuffle.partitions", str(PARTITIONS))
        arena.spark.conf.set("spark.sql.autoBroadcastJoinThreshold", "-1")
        yield arena


@pytest.fixture
def arena(patient_arena):
    yield patient_arena
    patient_arena.settle()


def start_query(arena, size):
    arena.spark.range(0, size, 1, PARTITIONS).createOrReplaceTempView("numbers")
    frame = arena.spark.sql(QUERY)
    return in_background(lambda: [tuple(row) for row in frame.collect()])


def right_answer(size):
    return duckdb.sql(f"WITH numbers AS (FROM range({size}) AS t(id)) {QUERY}").fetchall()


@pytest.fixture(scope="module")
def task_count(patient_arena):
    """How many tasks the query has when nothing disturbs it."""
    before = patient_arena.metrics()[SUCCEEDED]
    assert start_query(patient_arena, SIZES[0]).result(240) == right_answer(SIZES[0])
    return patient_arena.metrics()[SUCCEEDED] - before


def tasks_run_again(arena, size, task_count, progress):
    """Kills an executor in mid-query. Counts the tasks that succeeded twice, and those it had finished."""
    victim = arena.executors()[0]
    victims_own = f'firesteel_executor_tasks_ended_total{{executor="{victim.id}",outcome="succeeded"}}'
    before = arena.metrics()
    answer = start_query(arena, size)

    def is_time():
        return answer.done() or arena.metrics()[SUCCEEDED] - before[SUCCEEDED] >= progress * task_count

    wait_for(is_time, "the moment to kill", interval=0.002)
    victim.process.suspend()
    # The report of one more task may be on its way.
    finished = arena.metrics()[victims_own] - before[victims_own] + 1
    victim.process.kill()

    assert answer.result(240) == right_answer(size)
    wait_for(lambda: arena.metrics()[LOST] == before[LOST] + 1, "the loss to be counted")
    arena.settle()
    return arena.metrics()[SUCCEEDED] - before[SUCCEEDED] - task_count, finished


@pytest.mark.parametrize("progress", [0.3, 0.55, 0.7])
def test_work_that_survives_an_executor_is_not_run_again(arena, task_count, progress):
    for size in SIZES:
        again, victims_own = tasks_run_again(arena, size, task_count, progress)
        assert again <= victims_own
        if again:
            return
    pytest.fail("no kill hit output that was needed")


def test_executor_killed_while_idle_is_replaced(arena):
    victim = arena.executors()[0]
    victim.process.kill()
    # At once, so that the driver may still take the executor for alive.
    assert start_query(arena, SIZES[0]).result(240) == right_answer(SIZES[0])
    arena.settle()
    assert victim.id not in [executor.id for executor in arena.executors()]


def test_executors_killed_while_the_client_reads_lose_and_repeat_no_row(arena):
    doomed, size = arena.executors(), 40_000
    # Wide rows, so that the result does not fit in the buffers between executor and client.
    frame = arena.spark.range(0, size, 1, PARTITIONS).selectExpr("id", "repeat(CAST(id AS STRING), 1000)")

    rows = frame.toLocalIterator()
    ids = [next(rows).id]
    for executor in doomed:
        executor.process.kill()
    ids += [row.id for row in rows]

    assert sorted(ids) == list(range(size))


def test_task_that_always_kills_its_executor_ends_the_job():
    with on_processes({**PATIENT, "spark.task.maxFailures": "2"}) as arena:
        endless = arena.spark.range(0, 10**15, 1, 1).selectExpr("max(id % 7)")
        answer = in_background(endless.collect)

        def busiest():
            executors = arena.executors()
            use = {each.process: each.process.cpu_times().user for each in executors}
            is_clear = len(executors) == EXECUTORS and max(use.values()) > min(use.values()) + 0.5
            return max(use, key=use.get) if is_clear else None

        for _ in range(2):
            victim = wait_for(busiest, "the task to run")
            victim.kill()
            psutil.wait_procs([victim])

        with pytest.raises(PySparkException, match=r"(?s)(?=.*spark\.task\.maxFailures)(?=.*SIGKILL)"):
            answer.result(240)
        assert arena.spark.range(10).count() == 10


@pytest.mark.parametrize(
    "settings", [{}, {"spark.firesteel.shuffle.spareSize": "0", "spark.speculation": "true"}], ids=str
)
def test_every_kind_of_fault_leaves_the_answers_whole(tmp_path, settings):
    scale = 0.01
    tables = workloads.generate(tmp_path / "tables", scale)
    with on_processes(settings) as arena:
        queries = workloads.prepare(arena.spark, tables, scale, tmp_path / "written", [3, 9, 18, 21])
        tally = campaign(arena, queries, faults.for_processes(), seed=1, hits=15)
    assert set(+tally.hit) == set(faults.for_processes())


def test_a_driver_killed_in_an_overwrite_leaves_the_old_rows_or_the_new(tmp_path):
    outcomes = kill_drivers(tmp_path, seed=1, hits=1)
    assert any(moment.startswith("in the commit") for moment in outcomes)
