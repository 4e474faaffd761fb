"""Cached and checkpointed rows are computed once, kept until they are let go, and survive faults."""

import gc
import sys
import uuid

import pytest
from pyspark import StorageLevel, cloudpickle
from pyspark.errors import PySparkException
from pyspark.sql import functions as F

from tests.chaos.arena import LOST
from tests.chaos.processes import on_processes
from tests.support.answers import assert_same
from tests.support.commands import free_port, wait_for
from tests.support.metrics import scrape, total
from tests.support.servers import TWO_EXECUTORS, activate, firesteel_server

cloudpickle.register_pickle_by_value(sys.modules[__name__])

ROWS = 12
CACHED_BYTES = "firesteel_executor_cached_bytes"


class Source:
    """Numbers in six partitions, which leave a file behind each time that one is computed."""

    def __init__(self, spark, folder):
        def leave_a_trace(number):
            (folder / uuid.uuid4().hex).touch()
            return number

        self.folder = folder
        traced = F.udf(leave_a_trace, "long")("id").alias("n")
        self.frame = activate(spark).range(0, ROWS, 1, 6).select(traced, (F.col("id") % 3).alias("k"))

    def passes(self):
        return len(list(self.folder.iterdir())) / ROWS


@pytest.fixture
def source(server, request, tmp_path):
    # Sessions do not share workers, and each takes a second to start.
    spark = request.getfixturevalue(f"{request.node.callspec.params['server']}_spark")
    yield Source(spark, tmp_path)
    spark.catalog.clearCache()


def sum_of(frame):
    return frame.agg(F.sum("n")).first()[0]


@pytest.mark.parametrize("level", [StorageLevel.MEMORY_AND_DISK_DESER, StorageLevel.DISK_ONLY], ids=str)
def test_rows_are_computed_once_until_they_are_unpersisted(source, level):
    frame = source.frame.persist(level)
    assert (source.passes(), frame.storageLevel) == (0, level)
    assert frame.count() == ROWS
    assert source.passes() == 1

    assert [row.n for row in frame.collect()] == list(range(ROWS))
    assert frame.orderBy(F.desc("n")).first().n == ROWS - 1
    assert frame.alias("a").join(frame.alias("b"), "k").union(frame.select("k", "n", "n")).count() == 60
    assert source.passes() == 1

    assert not frame.unpersist().is_cached
    assert (sum_of(frame), source.passes()) == (66, 2)


def test_views_and_queries_that_are_older_than_the_cache_read_it(source):
    spark = source.frame.sparkSession
    source.frame.where("k > 0").createOrReplaceTempView("older")
    query = spark.sql("select n from older where n in (select n + 1 from older)")
    source.frame.cache()
    assert (sum_of(query), sum_of(spark.table("older")), source.passes()) == (26, 48, 1)


def test_a_view_is_cached_with_its_data_frame_until_it_is_dropped(source):
    catalog = source.frame.sparkSession.catalog
    source.frame.createOrReplaceTempView("numbers")
    catalog.cacheTable("numbers")
    assert (catalog.isCached("numbers"), source.frame.is_cached) == (True, True)
    assert (sum_of(source.frame), sum_of(source.frame.sparkSession.sql("select n from numbers"))) == (66, 66)
    assert source.passes() == 1
    catalog.dropTempView("numbers")
    assert not source.frame.is_cached


def test_a_replaced_view_does_not_give_its_old_rows(spark):
    spark.sql("create temp view v as select 1 as n")
    assert sum_of(frame := spark.table("v").cache()) == 1
    spark.sql("create or replace temp view v as select 2 as n")
    assert (sum_of(frame), spark.catalog.isCached("v")) == (2, False)


def test_a_cache_outlives_the_one_that_it_was_made_from(source):
    derived = source.frame.cache().where("k = 1").cache()
    assert sum_of(derived) == 22
    source.frame.unpersist()
    assert (sum_of(derived), source.passes()) == (22, 1)


def test_a_failure_while_caching_is_the_querys_and_leaves_the_cache_usable(spark, tmp_path):
    def fragile(number):
        if not (tmp_path / "mended").exists():
            raise KeyError("not yet")
        return number

    frame = spark.range(0, 4, 1, 1).select(F.udf(fragile, "long")("id").alias("n")).repartition(2).cache()
    with pytest.raises(PySparkException, match="not yet"):
        frame.count()
    (tmp_path / "mended").touch()
    assert sum_of(frame) == 6


@pytest.mark.parametrize("eager", [True, False])
def test_a_checkpoint_is_computed_once(source, eager):
    checkpoint = source.frame.checkpoint(eager)
    assert source.passes() == eager
    assert (sum_of(checkpoint), checkpoint.join(checkpoint, "n").count(), source.passes()) == (66, ROWS, 1)


def test_checkpoints_keep_a_loop_from_growing(spark):
    frame = activate(spark).range(0, 4, 1, 2).withColumn("n", F.lit(1).cast("long"))
    # Each round uses the last twice, so without checkpoints the plan would double.
    for _ in range(30):
        frame = frame.union(frame).groupBy("id").agg(F.sum("n").alias("n")).localCheckpoint()
    assert sum_of(frame) == 4 << 30


def rows(s):
    data = [(1, "é", [1.5], {"k": (1, None)}), (2, None, None, None), (3, "c", [], {})]
    return s.createDataFrame(
        data, "n int, s string, a array<double>, m map<string, struct<p: int, q: string>>"
    )


QUERIES = {
    "nested values": lambda s: rows(s).cache(),
    "no rows": lambda s: rows(s).where("n > 9").repartition(3).cache(),
    "no columns": lambda s: rows(s).select().cache().select(F.count("*")),
    "a column twice": lambda s: rows(s).select("n", "n").cache(),
    "a dropped column": lambda s: rows(s).select("s").cache().where("n > 1"),
    "a parent's column": lambda s: (frame := rows(s)).where("n > 1").cache().select(frame.s),
    "a hidden join key": lambda s: (
        rows(s).join(other := s.range(2).toDF("n"), "n", "left").cache().select(other.n)
    ),
    "an alias": lambda s: rows(s).alias("r").cache().select("r.n"),
    "a sort and a limit": lambda s: s.range(0, 99, 1, 4).orderBy(F.desc("id")).cache().limit(3),
    "a checkpoint's alias": lambda s: rows(s).alias("r").localCheckpoint().select("r.s"),
}


@pytest.mark.parametrize("name", QUERIES)
def test_answer(name, spark, oracle):
    assert_same(QUERIES[name](activate(spark)), QUERIES[name](activate(oracle)))
    oracle.catalog.clearCache()


@pytest.fixture(scope="module")
def shared_arena():
    with on_processes({"spark.network.timeout": "120s"}) as arena:
        yield arena


@pytest.fixture
def arena(shared_arena):
    yield shared_arena
    shared_arena.spark.catalog.clearCache()
    # The client lets a checkpoint go when it collects its DataFrame.
    gc.collect()
    shared_arena.settle()


def kill_a_holder(arena):
    """Gives the share of the source's partitions that it held."""
    victim, lost = max(arena.executors(), key=lambda each: len(each.files())), arena.metrics()[LOST]
    held = len(victim.files())
    victim.process.kill()
    wait_for(lambda: arena.metrics()[LOST] > lost, "the loss to be noticed")
    return held / 6


def settled_on(arena, files):
    wait_for(lambda: sum(len(each.files()) for each in arena.executors()) == files, "only the cache's files")


@pytest.mark.parametrize("keep", ["cache", "checkpoint"])
def test_only_lost_partitions_are_computed_again(arena, tmp_path, keep):
    source = Source(arena.spark, tmp_path)
    frame = getattr(source.frame, keep)()
    assert sum_of(frame) == 66
    settled_on(arena, files=6)
    assert total(arena.metrics(), CACHED_BYTES) > 0

    lost_share = kill_a_holder(arena)
    assert [row.n for row in frame.collect()] == list(range(ROWS))
    assert source.passes() == pytest.approx(1 + lost_share)


def test_a_deleted_file_is_computed_again(arena, tmp_path):
    source = Source(arena.spark, tmp_path)
    assert sum_of(source.frame.persist(StorageLevel.DISK_ONLY)) == 66
    settled_on(arena, files=6)
    next(file for each in arena.executors() for file in each.files()).unlink()
    assert (sum_of(source.frame), source.passes()) == (66, pytest.approx(7 / 6))


def test_a_lost_checkpoint_that_would_change_is_an_error(arena):
    frame = activate(arena.spark).range(0, 6, 1, 6).select(F.udf(lambda: uuid.uuid4().hex)()).checkpoint()
    settled_on(arena, files=6)
    kill_a_holder(arena)
    with pytest.raises(PySparkException, match="CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND"):
        frame.collect()


def test_an_idle_executor_stays_for_as_long_as_it_holds_cached_rows():
    port, running = free_port(), 'firesteel_executors{state="running"}'
    settings = {
        "spark.dynamicAllocation.enabled": "true",
        "spark.dynamicAllocation.initialExecutors": "2",
        "spark.dynamicAllocation.maxExecutors": "2",
        "spark.dynamicAllocation.executorIdleTimeout": "2s",
        "spark.ui.port": str(port),
    }
    with firesteel_server(TWO_EXECUTORS, settings) as server, server.session() as spark:
        frame = spark.range(0, 9, 1, 1).cache()
        assert frame.count() == 9
        wait_for(lambda: scrape(port)[running] == 1, "the other executor to go")
        with pytest.raises(TimeoutError):
            wait_for(lambda: scrape(port)[running] == 0, "the holder to go", timeout=4)
        frame.unpersist()
        wait_for(lambda: scrape(port)[running] == 0, "the holder to go")
