"""Partitions, schemas, metadata and the rarer joins of the DataFrame API are Apache Spark's."""

import pytest
from pyspark.errors import PySparkException
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tests.support.answers import assert_same


def people(s):
    rows = [(1, "Ann", 10), (2, "Bo", 10), (3, None, 20), (4, "Di", None), (5, "Bo", 20), (6, "Ed", 35)]
    return s.createDataFrame(rows, "id int, name string, team int")


def prices(s):
    return s.createDataFrame(
        [(9, "Bo", 0.5), (20, "Bo", 1.5), (31, "Ed", 2.5)], "at int, who string, p double"
    )


def nested(s, fields):
    return s.sql(f"select named_struct({fields}) s, array(named_struct({fields})) a")


def descending(s):
    return s.range(0, 20, 1, 2).orderBy(F.desc("id"))


def placed(frame):
    return frame.withColumn("partition", F.spark_partition_id())


def as_of(s, **options):
    left, right = people(s), prices(s)
    return left._joinAsOf(right, left.team, right.at, **options)


def nearest(s):
    left, right = people(s), prices(s)
    return left.nearestByJoin(
        right, F.abs(left.team - right.at), 2, "exact", "distance", joinType="leftouter"
    )


def dearest(s):
    top = prices(s).where(F.col("who") == F.col("name").outer()).orderBy(F.desc("p")).limit(1)
    return people(s).lateralJoin(top, how="left")


UNORDERED = {
    "partitions by hash": lambda s: placed(people(s).repartition(7, "name", "team")),
    "partitions by range": lambda s: placed(people(s).repartitionByRange(3, F.desc("id"))),
    "ranges of two keys": lambda s: placed(people(s).repartitionByRange(3, F.asc_nulls_last("name"), "team")),
    "partitions by number": lambda s: placed(people(s).repartitionById(3, F.col("team") - 21)),
    "partitions by a hint": lambda s: placed(people(s).hint("repartition", 4, "id")),
    "even partitions": lambda s: placed(s.range(0, 12, 1, 1).repartition(4)).groupBy("partition").count(),
    "coalesce after a join": lambda s: people(s).join(people(s), "team").groupBy("team").count().coalesce(2),
    "to": lambda s: people(s).to(T.StructType.fromDDL("TEAM string, id bigint, more date")),
    "to, nested": lambda s: nested(s, "'x', 1, 'y', 2").to(
        T.StructType.fromDDL("s struct<y: bigint, z: int>, a array<struct<y: string>>")
    ),
    "union of structs by name": lambda s: nested(s, "'x', 1, 'y', 2").unionByName(
        nested(s, "'y', 3L, 'x', 4")
    ),
    "union of structs with missing fields": lambda s: nested(s, "'x', 1").unionByName(
        nested(s, "'y', 'b'"), allowMissingColumns=True
    ),
    "frequent items": lambda s: (
        people(s).freqItems(["team"]).select(F.sort_array("team_freqItems").alias("v"))
    ),
    "isin of two columns": lambda s: people(s).where(
        F.struct("team", "name").isin(prices(s).select("at", "who"))
    ),
    "lateral join": dearest,
    "as of": lambda s: as_of(s, on=F.col("name") == F.col("who"), how="left"),
    "as of, forward": lambda s: as_of(s, direction="forward", allowExactMatches=False, tolerance=F.lit(11)),
    "as of, nearest": lambda s: as_of(s, direction="nearest"),
    "nearest by": nearest,
    "filter by an aggregate": lambda s: people(s).groupBy("team").count().where(F.sum("id") > 5),
    "missing values under repeated names": lambda s: (
        people(s).crossJoin(people(s).where("id = 3")).fillna("?").replace(20, 21).dropna()
    ),
    "aggregates see a sort": lambda s: descending(s).groupBy(F.col("id") % 2).agg(F.collect_list("id")),
    "duplicates go after a sort": lambda s: (
        descending(s).withColumn("k", F.col("id") % 2).dropDuplicates(["k"])
    ),
    "a window without keys sees a sort": lambda s: descending(s).selectExpr(
        "id", "row_number() over (order by 1)"
    ),
    "watermark": lambda s: s.sql("select timestamp'2024-01-01' t").withWatermark("t", "1 hour"),
}

ORDERED = {
    "sample with replacement": lambda s: s.range(0, 3000, 1, 3).sample(True, 1.5, 7),
    "coalesce": lambda s: placed(s.range(0, 10, 1, 5).coalesce(2)),
    "coalesce to more": lambda s: placed(s.range(0, 10, 1, 2).coalesce(5)),
    "transpose": lambda s: prices(s).select("who", "at", "p").where("at > 9").transpose(),
    "zip": lambda s: (frame := people(s)).select(-frame.id).zip(frame.withColumn("id", frame.id * 2)),
    "a generator keeps a sort": lambda s: descending(s).select(F.explode(F.array("id", F.lit(0)))),
    "row index": lambda s: s.range(5, 12, 1, 3).zipWithIndex(),
}

FAILING = {
    "to another type": lambda s: people(s).to(T.StructType.fromDDL("name int")),
    "to a column without NULLs": lambda s: people(s).to(T.StructType.fromDDL("id int not null")),
    "union of other structs": lambda s: nested(s, "'x', 1").unionByName(nested(s, "'y', 1")),
    "transpose without a common type": lambda s: s.sql("select 1, array(1), true").transpose(),
    "zip of other rows": lambda s: (frame := people(s)).zip(frame.where("id > 1")),
    "unknown function": lambda s: s.range(1).selectExpr("nothing(id)"),
}


@pytest.mark.parametrize("name", [*UNORDERED, *ORDERED])
def test_answer(name, spark, oracle):
    build = (UNORDERED | ORDERED)[name]
    assert_same(build(spark), build(oracle), ordered=name in ORDERED)


@pytest.mark.parametrize("name", FAILING)
def test_error(name, local_spark, oracle):
    def failure(session):
        with pytest.raises(PySparkException) as caught:
            FAILING[name](session).collect()
        return type(caught.value), caught.value.getCondition().partition(".")[0]

    assert failure(local_spark) == failure(oracle)


def test_metadata_follows_a_column_but_not_its_expressions(local_spark, oracle):
    def metadata(session):
        schema = T.StructType([T.StructField("a", T.IntegerType(), metadata={"unit": "m"})])
        frame = (
            session.createDataFrame([(1,)], schema).withColumn("b", F.col("a")).withMetadata("b", {"n": 1})
        )
        frame = frame.select(
            "*", F.col("a").alias("c"), (F.col("a") + 1).alias("f"), F.lit(1).alias("d", metadata={"x": []})
        )
        return [field.metadata for field in frame.withColumnRenamed("a", "e").schema]

    assert metadata(local_spark) == metadata(oracle)


def test_semantics_ignore_names_but_not_values(local_spark, oracle):
    def answers(session):
        def doubled(name, factor=2, rows=range(50)):
            return session.createDataFrame([(n,) for n in rows], "n int").select(
                (F.col("n") * factor).alias(name)
            )

        others = [doubled("b"), doubled("a", 3), doubled("a", rows=[*range(25), 0, *range(26, 50)])]
        first = doubled("a")
        return [first.sameSemantics(other) for other in others], first.semanticHash() == others[
            0
        ].semanticHash()

    assert answers(local_spark) == answers(oracle)


def test_input_files_are_named_once(local_spark, oracle, tmp_path):
    for name in ["a.csv", "b.csv"]:
        (tmp_path / name).write_text("1\n")

    def files(session):
        frame = session.read.csv(str(tmp_path))
        return sorted(frame.union(frame).inputFiles())

    assert files(local_spark) == files(oracle)


def test_a_global_view_is_seen_by_other_sessions(local_server):
    with local_server.session() as first, local_server.session() as second:
        first.range(3).createGlobalTempView("everyones")
        assert second.table("global_temp.everyones").count() == 3
        assert [table.namespace for table in second.catalog.listTables("global_temp")] == [["global_temp"]]
        assert second.catalog.dropGlobalTempView("everyones")
        assert not first.catalog.tableExists("global_temp.everyones")


def test_a_syntax_error_points_at_its_place(local_spark):
    with pytest.raises(PySparkException) as caught:
        local_spark.sql("select 1\nfrom t t2 t3")
    assert "at or near 't3'" in str(caught.value)
    assert "(line 2, pos 10)\n\n== SQL ==\nfrom t t2 t3\n----------^^^" in str(caught.value)
