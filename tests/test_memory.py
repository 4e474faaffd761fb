"""Work that outgrows a small process spills and finishes, or fails with an error that says why."""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pytest
from pyspark.errors import PySparkException
from pyspark.sql import Window
from pyspark.sql import functions as f

from tests.support import wide_rows
from tests.support.commands import FIRESTEEL, free_port, run, wait_for
from tests.support.metrics import scrape
from tests.support.servers import Server, firesteel_server
from tests.support.wide_rows import WIDTH, assert_right, number_in_text, wide_text, widen

# Operators get 16 MiB of it.
MEBIBYTES = 64
ROWS = (MEBIBYTES << 20) // WIDTH
MASTERS = {"local": "local[2]", "cluster": f"local-cluster[1,1,{MEBIBYTES}]"}


@dataclass
class Small:
    server: Server
    ui_port: int
    folder: Path

    def spilled(self):
        return scrape(self.ui_port)["firesteel_spilled_bytes_total"]

    def wait_for_spills(self, before, at_least):
        wait_for(lambda: self.spilled() - before >= at_least, "the spills to be counted", timeout=30)


@pytest.fixture(scope="module", params=MASTERS)
def small(request, tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("local-dir")
    settings = {
        "spark.driver.memory": f"{MEBIBYTES}m",
        "spark.local.dir": str(folder),
        "spark.sql.shuffle.partitions": "2",
        "spark.ui.port": str(port),
    }
    with firesteel_server(MASTERS[request.param], settings) as server:
        yield Small(server, port, folder)


@pytest.fixture
def spark(small):
    with small.server.session() as session:
        yield session
    wait_for(lambda: not any(path.is_file() for path in small.folder.rglob("*")), "the files to go")


@pytest.mark.parametrize("query", wide_rows.QUERIES)
def test_operator_spills_and_finishes(small, spark, query):
    before = small.spilled()
    assert_right(query(spark, ROWS), ROWS)
    small.wait_for_spills(before, ROWS * WIDTH / 2)


def test_work_that_fits_does_not_spill(small, spark):
    before = small.spilled()
    for query in wide_rows.QUERIES:
        assert_right(query(spark, 120), 120)
    assert small.spilled() == before


def test_shared_side_that_was_taken_for_small_spills(small, spark):
    before = small.spilled()
    taken_for_small, large = widen(spark.range(ROWS // 2).toDF("key")), spark.range(4 * ROWS).toDF("key")
    joined = taken_for_small.join(large, "key")
    rows = joined.select("text", (f.col("key") == number_in_text()).alias("is_right"))
    assert_right(rows, ROWS // 2)
    small.wait_for_spills(before, ROWS * WIDTH / 2)


# A third of the wide side has one key, and a tenth has none. It has fewer rows, so the join holds it.
JOIN_SIDES = {
    "wide": (900, "CASE WHEN id % 10 = 1 THEN NULL WHEN id % 3 = 0 THEN 0 ELSE id END"),
    "narrow": (3600, "CASE WHEN id % 1800 = 1 THEN NULL WHEN id % 1801 = 0 THEN 0 ELSE 2 * id END"),
}
FILTERED = "a.key = b.key AND a.id % 7 < b.id % 5 + 3"
JOINS = {
    "inner": f"SELECT a.id, b.id, text FROM wide a JOIN narrow b ON {FILTERED}",
    "left": f"SELECT a.id, b.id, text FROM wide a LEFT JOIN narrow b ON {FILTERED}",
    "right": f"SELECT a.id, b.id, text FROM wide a RIGHT JOIN narrow b ON {FILTERED}",
    "full": f"SELECT a.id, b.id, text FROM wide a FULL JOIN narrow b ON {FILTERED}",
    "semi": f"SELECT id, key, text FROM wide a SEMI JOIN narrow b ON {FILTERED}",
    "anti": f"SELECT id, key, text FROM wide a ANTI JOIN narrow b ON {FILTERED}",
    "null-safe": "SELECT a.id, b.id, text FROM wide a JOIN narrow b ON a.key IS NOT DISTINCT FROM b.key",
}


@pytest.mark.parametrize("kind", JOINS)
def test_spilled_join_with_skewed_and_null_keys_agrees_with_duckdb(small, spark, kind):
    oracle = duckdb.connect()
    for name, (count, key) in JOIN_SIDES.items():
        side = spark.range(count).selectExpr("id", f"{key} AS key").repartition("key")
        text = "id AS text" if name == "wide" else "0 AS unused"
        (side.withColumn("text", wide_text("id")) if name == "wide" else side).createOrReplaceTempView(name)
        oracle.sql(f"CREATE VIEW {name} AS SELECT id, {key} AS key, {text} FROM range({count}) t(id)")

    before = small.spilled()
    joined = spark.sql(JOINS[kind]).toDF("left", "right", "text").withColumn("text", number_in_text())
    assert Counter(map(tuple, joined.collect())) == Counter(oracle.sql(JOINS[kind]).fetchall())
    small.wait_for_spills(before, 1)


@pytest.mark.parametrize("small", ["local"], indirect=True)
def test_shuffle_in_one_process_spills_from_two_threads_at_once(spark):
    groups = widen(spark.range(0, ROWS, 1, 2).toDF("key")).groupBy("text").count()
    assert_right(groups.select("text", (f.col("count") == 1).alias("is_right")), ROWS)


def test_global_sort_merges_more_tasks_than_it_can_read_at_once(spark):
    keys = spark.range(0, 30_000, 1, 40).select((f.col("id") * wide_rows.STRIDE % 30_000).alias("key"))
    assert [row.key for row in keys.orderBy("key").collect()] == list(range(30_000))


@pytest.mark.parametrize(
    ("column", "culprit"),
    [(lambda: f.max("text").over(Window.partitionBy()), "a window"), (lambda: f.collect_list("text"), "")],
    ids=["window", "collect_list"],
)
def test_what_cannot_spill_fails_with_advice_and_frees_its_memory(spark, column, culprit):
    rows = widen(spark.range(0, ROWS, 1, 1).toDF("key"))
    with pytest.raises(PySparkException, match=f"UNABLE_TO_ACQUIRE_MEMORY.*{culprit}.*spark.executor.memory"):
        rows.select(column()).collect()
    assert len(rows.limit(100).select(column()).collect()) in (1, 100)


@pytest.mark.parametrize("master", MASTERS.values(), ids=MASTERS)
def test_result_past_the_limit_is_an_error_that_names_the_setting(master):
    with (
        firesteel_server(master, {"spark.driver.maxResultSize": "100k"}) as server,
        server.session() as spark,
    ):
        # Each task's part is within the limit.
        rows = spark.range(0, 80_000, 1, 16)
        with pytest.raises(PySparkException, match=r"RESULT_TOO_LARGE.*maxResultSize \(102400 bytes\)"):
            rows.collect()
        assert len(rows.limit(5000).collect()) == 5000


FULL_DISK_PROGRAM = """
import sys
from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()
for query in sys.argv[1:]:
    try:
        print(spark.sql(query).collect()[0][0])
    except Exception as error:
        print(str(error).splitlines()[0])
"""
WIDE_SORT = f"""SELECT max(length(text) + place) FROM (SELECT text, row_number() OVER (ORDER BY -id) AS place
    FROM (SELECT id, repeat(string(id % 10), {WIDTH}) AS text FROM range(0, {ROWS}, 1, 1)))"""
LARGE_SHUFFLE = "SELECT count(DISTINCT id * 7919 % 1000003) FROM range(0, 600000, 1, 1)"
SMALL_SHUFFLE = "SELECT count(DISTINCT id % 7) FROM range(1000)"


@pytest.mark.skipif(sys.platform != "linux", reason="mounts a tmpfs")
@pytest.mark.parametrize(
    ("master", "queries"), [("local", [WIDE_SORT]), ("cluster", [WIDE_SORT, LARGE_SHUFFLE])], ids=MASTERS
)
def test_full_disk_is_an_error_that_names_the_folder_and_passes(tmp_path, master, queries):
    folder, program = tmp_path / "tiny", tmp_path / "program.py"
    folder.mkdir()
    program.write_text(FULL_DISK_PROGRAM)
    # The mount lives in a namespace of its own, and goes with the process.
    private = ["unshare", "--map-root-user", "--mount"]
    if run(*private, "true", check=False).returncode != 0:
        pytest.skip("this machine allows no mount namespaces")
    mounted = [*private, "sh", "-c", 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"', folder]
    flags = ["--master", MASTERS[master], "--driver-memory", f"{MEBIBYTES}m"]
    flags += ["--conf", f"spark.local.dir={folder}", "--conf", "spark.task.maxFailures=1"]

    printed = run(*mounted, FIRESTEEL, "submit", *flags, program, *queries, SMALL_SHUFFLE).stdout
    *errors, answer = printed.splitlines()
    assert len(errors) == len(queries)
    assert all("[LOCAL_DISK_FULL]" in error and str(folder) in error for error in errors), errors
    assert answer == "7"


def test_a_cache_larger_than_memory_spills_and_leaves_room_to_sort(spark):
    frame = spark.range(0, 2 * ROWS, 1, 4).select("id", wide_text("id").alias("text")).cache()
    for _ in range(2):
        assert frame.agg(f.sum(f.length("text"))).first()[0] == 2 * ROWS * WIDTH
    assert_right(wide_rows.sort(spark, ROWS), ROWS)
