"""Python functions give Apache Spark's answers, in reused workers whose failures are their task's."""

import datetime as dt
import os
import signal
import sys
import time
import zipfile
from collections.abc import Iterator
from decimal import Decimal

import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pyspark import SparkFiles, TaskContext, cloudpickle
from pyspark.errors import PySparkException, PythonException
from pyspark.sql import Window
from pyspark.sql import functions as F
from pyspark.sql.connect.expressions import PythonUDF

from tests.support.answers import assert_same
from tests.support.commands import FIRESTEEL, in_background, run, wait_for
from tests.support.servers import ONE_PROCESS, TWO_EXECUTORS

# Workers cannot import this module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])

EVERY_TYPE = (
    "b boolean, n bigint, x double, s string, y binary, m decimal(5, 2), d date, t timestamp, "
    "a array<string>, k map<string, int>, r struct<p: int, q: string>"
)


def every_type(s):
    day, instant = dt.date(2024, 2, 29), dt.datetime(2024, 2, 29, 1, 2, 3, 4)
    row = (True, 2**40, 0.5, "é", b"\xff", Decimal("1.25"), day, instant, ["a", None], {"k": 1}, (1, "x"))
    return s.createDataFrame([row, (None,) * len(row)], EVERY_TYPE)


def sales(s):
    rows = [("a", 1, 1.5), ("a", 2, None), ("b", 3, 3.0), (None, 4, 4.5), ("a", 5, 0.5)]
    return s.createDataFrame(rows, "shop string, n int, amount double")


def shops(s):
    return s.createDataFrame([("a", "x"), ("z", "y")], "shop string, town string")


def unchanged(s, make):
    frame = every_type(s)
    return frame.select(*(make(lambda v: v, field.dataType)(field.name) for field in frame.schema))


def plus(s):
    return F.udf(lambda a, b=1: None if a is None else a + b, "long")


def wrong_classes(s):
    types = ["int", "tinyint", "double", "string", "boolean"]
    pick = [F.udf(lambda n: [300, 1.5, True][n], kind, useArrow=False)("id").alias(kind) for kind in types]
    return s.range(3).select(*pick)


def registered(s):
    s.udf.register("Twice", lambda text: text * 2, "string")
    return s.sql("select twice(x) as t, count(*) from values ('a'), ('a'), ('b') v(x) group by twice(x)")


def running_total(batches: Iterator[tuple[pd.Series, pd.Series]]) -> Iterator[pd.Series]:
    for left, right in batches:
        yield left + right.fillna(0)


def weighted(values: pd.Series, weights: pd.Series) -> float:
    return float((values * weights).sum())


def arrow_sum(values: pa.Array) -> int:
    return pc.sum(values).as_py()


def split(numbers: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"half": numbers // 2, "odd": numbers % 2 == 1})


def centred(key, group):
    return group.assign(shop=str(key[0]), amount=group.amount - group.amount.mean())[["amount", "n", "shop"]]


def counted(key, left, right):
    return pd.DataFrame([(key[0], len(left), ",".join(right.town))])


def windows():
    by_shop = Window.partitionBy("shop")
    ordered = by_shop.orderBy("n")
    frames = [ordered.rowsBetween(-1, 0), ordered.rowsBetween(1, 2), ordered.rangeBetween(-1, 3)]
    return [by_shop, ordered, Window.orderBy(F.desc("shop")), *frames]


QUERIES = {
    "every type": lambda s: unchanged(s, lambda f, kind: F.udf(f, kind, useArrow=True)),
    "every type without Arrow": lambda s: unchanged(s, lambda f, kind: F.udf(f, kind, useArrow=False)),
    "every type through pandas": lambda s: unchanged(s, F.pandas_udf),
    "what a function sees": lambda s: every_type(s).select(
        F.udf(lambda *row: repr(row))("b", "n", "y", "m", "a", "k", "r")
    ),
    "results of the wrong class": wrong_classes,
    "results that are cast": lambda s: s.range(3).select(F.udf(lambda n: str(n), "int")("id")),
    "no arguments": lambda s: s.range(3).select(F.udf(lambda: "same")()),
    "nested, and with keywords": lambda s: sales(s).select(plus(s)(plus(s)("n") * 2, b=F.col("n"))),
    "filter": lambda s: sales(s).where((plus(s)("n") > 3) & (F.col("shop") == "a")),
    "around an aggregate": lambda s: sales(s).groupBy("shop").agg(plus(s)(F.sum(plus(s)("n")))),
    "join": lambda s: sales(s).join(s.range(4), (plus(s)("id") == F.col("n")) & (F.col("id") > 0)),
    "many batches": lambda s: s.range(0, 30_000, 1, 3).select(F.sum(plus(s)("id") * F.col("id"))),
    "registered": registered,
    "partition numbers": lambda s: s.range(0, 6, 1, 3).select(
        "id", F.udf(lambda _: TaskContext.get().partitionId(), "int")("id")
    ),
    "pandas, to a struct": lambda s: sales(s).select(F.pandas_udf(split, "half int, odd boolean")("n")),
    "pandas iterator": lambda s: sales(s).select(
        "shop", F.pandas_udf(running_total, "double")("n", "amount")
    ),
    "pandas aggregate": lambda s: (
        sales(s).groupBy("shop").agg(F.pandas_udf(weighted, "double")("amount", "n"))
    ),
    "windows": lambda s: sales(s).select(
        "n",
        *(F.pandas_udf(weighted, "double")("amount", "n").over(window) for window in windows()),
        F.sum("n").over(Window.partitionBy("amount")),
    ),
    "a window over many batches": lambda s: (
        s.range(0, 30_000, 1, 3)
        .select(F.arrow_udf(arrow_sum, "long")("id").over(Window.partitionBy(F.col("id") % 2)).alias("total"))
        .groupBy("total")
        .count()
    ),
    "Arrow": lambda s: sales(s).select(F.arrow_udf(lambda n: pc.multiply(n, n), "long")("n")),
    "Arrow aggregate": lambda s: sales(s).select(F.arrow_udf(arrow_sum, "long")("n")),
    "mapInPandas": lambda s: sales(s).mapInPandas(
        lambda frames: (f[f.n > 2] for f in frames), sales(s).schema
    ),
    "mapInArrow": lambda s: every_type(s).mapInArrow(lambda batches: batches, EVERY_TYPE),
    "applyInPandas": lambda s: sales(s).groupBy("shop").applyInPandas(centred, sales(s).schema),
    "applyInArrow": lambda s: (
        sales(s)
        .groupBy(F.col("n") % 2)
        .applyInArrow(lambda group: pa.table({"rows": [len(group)]}), "rows long")
    ),
    "cogroup": lambda s: (
        sales(s)
        .groupBy("shop")
        .cogroup(shops(s).groupBy("shop"))
        .applyInPandas(counted, "k string, l int, r string")
    ),
}


@pytest.mark.parametrize("name", QUERIES)
def test_answer(name, server, oracle, request):
    # Sessions do not share workers, and each takes a second to start.
    spark = request.getfixturevalue(f"{request.node.callspec.params['server']}_spark")
    assert_same(QUERIES[name](spark), QUERIES[name](oracle))


def test_a_function_keeps_the_order_of_a_sort(spark):
    falling = spark.range(0, 20_000, 1, 3).orderBy(-F.col("id")).select(plus(spark)("id").alias("n"))
    assert [row.n for row in falling.collect()] == list(range(20_000, 0, -1))
    assert [row.n for row in falling.orderBy("n").limit(2).collect()] == [1, 2]


def test_foreach_partition_sees_every_row(spark, tmp_path):
    def record(rows):
        (tmp_path / str(TaskContext.get().partitionId())).write_text(" ".join(str(row.id) for row in rows))

    spark.range(0, 6, 1, 2).foreachPartition(record)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"0": "0 1 2", "1": "3 4 5"}


def test_a_function_whose_result_is_unused_does_not_run(spark):
    failing = F.udf(lambda n: 1 // 0, "long")
    frame = spark.range(3).withColumn("a", failing("id")).withColumn("b", failing("a"))
    assert (frame.count(), frame.where("id > 1").select("id").first().id) == (3, 2)


def test_a_task_knows_which_attempt_it_is(cluster_spark):
    def attempt():
        if (number := TaskContext.get().attemptNumber()) < 2:
            raise OSError("not yet")
        return number

    assert cluster_spark.range(0, 1, 1, 1).select(F.udf(attempt, "int")()).first()[0] == 2


def workers_of(session, partitions):
    return {
        row[0]
        for row in session.range(0, 200, 1, partitions)
        .select(F.udf(lambda _: os.getpid(), "int")("id"))
        .collect()
    }


def test_workers_are_few_and_reused_but_not_across_sessions(local_server):
    with local_server.session() as one, local_server.session() as other:
        first = workers_of(one, 1)
        assert workers_of(one, 1) == first
        assert not workers_of(other, 1) & first
        assert len(workers_of(one, 200)) < 100


def test_an_exception_arrives_with_the_users_traceback(spark):
    def explode_here(_):
        print("this must not be taken for a result")
        raise KeyError("no such thing")

    with pytest.raises(PythonException, match=r"(?s)in explode_here.*KeyError: 'no such thing'") as caught:
        spark.range(0, 1, 1, 1).select(F.udf(explode_here)("id")).collect()
    assert "firesteel/worker" not in str(caught.value)


def test_a_crash_fails_the_task_and_not_the_executor(cluster_server, tmp_path):
    def crash(once):
        if not (once and (tmp_path / "crashed").exists()):
            (tmp_path / "crashed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return "survived"

    executors = psutil.Process(cluster_server.process.pid).children
    with cluster_server.session() as spark:
        one_row = spark.range(0, 1, 1, 1)
        assert one_row.select(F.udf(crash)(F.lit(True))).first()[0] == "survived"
        before = executors()
        with pytest.raises(PySparkException, match=r"Python worker ended unexpectedly.*SIGKILL"):
            one_row.select(F.udf(crash)(F.lit(False))).collect()
    assert executors() == before


def test_an_iterator_that_gives_too_few_values_is_an_error(local_spark):
    def short(batches: Iterator[pd.Series]) -> Iterator[pd.Series]:
        yield from (batch[1:] for batch in batches)

    with pytest.raises(PythonException, match="fewer values"):
        local_spark.range(9).select(F.pandas_udf(short, "long")("id")).collect()


def test_another_python_version_is_named(local_spark):
    column = F.udf(lambda: "x")()
    assert isinstance(column._expr._function, PythonUDF)
    column._expr._function._python_ver = "3.2"
    with pytest.raises(PythonException, match=r"client runs Python 3\.2, but the worker runs 3\.\d\d"):
        local_spark.range(1).select(column).collect()


def test_an_interrupt_ends_a_busy_worker(spark, tmp_path):
    def hang(_):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    query = in_background(spark.range(0, 1, 1, 1).select(F.udf(hang)("id")).collect)
    wait_for(lambda: list(tmp_path.iterdir()), "the function to start")
    worker = psutil.Process(int(next(tmp_path.iterdir()).name))
    spark.interruptAll()
    with pytest.raises(PySparkException, match="OPERATION_CANCELED"):
        query.result(60)
    wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE, "the worker to end")


def test_workers_get_the_sessions_uploads(spark, tmp_path):
    def read(_):
        import uploaded_module

        with open(SparkFiles.get("pack/inner/word")) as file:
            return uploaded_module.WORD + file.read()

    (tmp_path / "uploaded_module.py").write_text("WORD = 'up'")
    with zipfile.ZipFile(tmp_path / "pack.zip", "w") as archive:
        archive.writestr("inner/word", "loaded")
    spark.addArtifact(f"{tmp_path}/pack.zip#pack", archive=True)
    spark.addArtifact(str(tmp_path / "uploaded_module.py"), pyfile=True)
    assert spark.range(1).select(F.udf(read)("id")).first()[0] == "uploaded"

    (tmp_path / "large").write_bytes(bytes(17 << 20))
    spark.addArtifact(str(tmp_path / "large"), file=True)
    with pytest.raises(PySparkException, match="exceed 16 MiB"):
        spark.range(1).select(F.udf(read)("id")).collect()


@pytest.mark.parametrize("master", [ONE_PROCESS, TWO_EXECUTORS])
def test_a_submitted_programs_files_reach_its_functions(master, tmp_path):
    for folder, name, text in [
        ("lib", "helper.py", "def shout(text): return text.upper()"),
        ("data", "word", "hi"),
    ]:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).write_text(text)
    program = tmp_path / "main.py"
    program.write_text(
        "import helper\n"
        "from pyspark import SparkFiles\n"
        "from pyspark.sql import SparkSession, functions as F\n"
        "word = F.udf(lambda: helper.shout(open(SparkFiles.get('word')).read()))\n"
        "print(SparkSession.builder.getOrCreate().range(1).select(word()).first()[0])\n"
    )
    flags = ("--master", master, "--py-files", tmp_path / "lib/helper.py", "--files", tmp_path / "data/word")
    assert run(FIRESTEEL, "submit", *flags, program).stdout == "HI\n"
