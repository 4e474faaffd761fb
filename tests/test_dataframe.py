"""The DataFrame API gives Apache Spark's column names, types, rows and errors."""

import datetime as dt
from decimal import Decimal
from functools import reduce
from random import Random

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyspark.errors import PySparkException
from pyspark.sql import Row, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tests.support.answers import assert_same

NAN = float("nan")


def people(s):
    rows = [
        (1, "Ann", 10, 5.5),
        (2, "Bo", 10, None),
        (3, None, 20, NAN),
        (4, "Di", None, 1.0),
        (5, "Bo", 20, 2.0),
    ]
    return s.createDataFrame(rows, "id int, name string, team int, pay double")


def teams(s):
    return s.createDataFrame([(10, "red"), (20, "blue"), (30, "green")], "team int, colour string")


def numbers(s, *values):
    return s.createDataFrame([(value,) for value in values], "n int")


def every_type(s):
    row = Row(
        flag=True,
        n=2**40,
        x=0.5,
        text="é" * 20,
        data=b"\x00\xff",
        money=Decimal("1.25"),
        day=dt.date(2024, 2, 29),
        time=dt.datetime(2024, 2, 29, 1, 2, 3, 4),
        span=dt.timedelta(days=1, microseconds=5),
        items=["a", None],
        lookup={"k": ["v"]},
        inner=Row(a=1, b="x"),
    )
    return s.createDataFrame([row, Row(*row.__fields__)(*[None] * len(row))])


def self_join(s):
    left = people(s)
    right = left.filter("id > 1").select((left.id - 1).alias("previous"), "name")
    return left.join(right, left.id == right.previous).select(left.id, "previous")


def join_on_columns(s):
    left, right = people(s), teams(s)
    return left.join(right, left.team == right.team, "left").drop(right.team).select(left["*"], right.colour)


def aliased_self_join(s):
    frame = people(s)
    joined = frame.alias("a").join(frame.alias("b"), F.col("a.id") == F.col("b.id") + 1)
    return joined.select("a.*", F.col("b.name"))


def view_replaced_by_its_own_query(s):
    s.range(3).createOrReplaceTempView("stage")
    s.sql("select id + 1 as id from stage").createOrReplaceTempView("stage")
    return s.table("stage")


by_team = Window.partitionBy("team").orderBy("id")

UNORDERED = {
    "alias survives projections": lambda s: (
        s.sql("select 1 id,'x' t").alias("a").withColumn("p", F.col("a.id")).withColumn("q", F.col("a.t"))
    ),
    "names ignore case": lambda s: s.sql("select 'A' Product").withColumn("product", F.lower("Product")),
    "field of an array of structs": lambda s: s.sql("select array(named_struct('v',7)) a").select(
        F.col("a.v")
    ),
    "join on names": lambda s: s.sql("select 1 k,2 a").join(s.sql("select 1 k"), ["k"]),
    "range": lambda s: s.range(10, -5, -4, 3),
    "every type": every_type,
    "no rows": lambda s: s.createDataFrame([], "a int, b array<string>"),
    "no rows left": lambda s: people(s).filter("id < 0"),
    "no columns": lambda s: s.range(3).select(),
    "lone type": lambda s: s.createDataFrame([1, 2], T.ShortType()),
    "pandas": lambda s: s.createDataFrame(
        pd.DataFrame({"a b": [1, 2], "t": pd.to_datetime(["2024-01-01", None])})
    ),
    "arrow": lambda s: s.createDataFrame(pa.table({"a": pa.array(["x", None], pa.large_string())})),
    "repeated names": lambda s: s.createDataFrame([(1, "x")], ["a", "a"]),
    "repeated field names": lambda s: s.sql("select named_struct('a', 1, 'a', 'x') s"),
    "literals": lambda s: s.range(1).select(
        *map(
            F.lit,
            [None, True, 1, 2**40, 1.5, "x", dt.date(2024, 1, 2), dt.datetime(2024, 1, 2, 3), np.int8(1)],
        )
    ),
    "decimal literals": lambda s: s.range(1).select(
        *(F.lit(Decimal(text)).alias(text) for text in ["1.50", "-0.001", "0", "123456789012.5", "1E-12"])
    ),
    "array literals": lambda s: s.range(1).select(
        F.lit([1, 2]).alias("a"), F.lit(np.array([1.5])).alias("b")
    ),
    "operators": lambda s: people(s).select(
        F.col("id") + 1, -F.col("id") % 2, F.col("id") / 2, F.col("id") != 2, F.col("team").eqNullSafe(None)
    ),
    "predicates": lambda s: people(s).select(
        F.col("id").isin(1, 3),
        F.col("id").between(2, 4),
        F.col("name").isNull(),
        F.col("name").startswith("B"),
    ),
    "when": lambda s: people(s).select(
        F.when(F.col("id") > 3, "high").when(F.col("id") > 1, "mid").otherwise("low")
    ),
    "casts": lambda s: people(s).select(
        F.col("id").cast("string"), F.col("id").cast(T.DecimalType(5, 2)), F.col("name").try_cast("int")
    ),
    "extraction": lambda s: every_type(s).select(
        F.col("items")[0], F.col("lookup")["k"], F.col("inner").b, "inner.*"
    ),
    "expression strings": lambda s: (
        people(s).where("team = 10 or pay < 2").selectExpr("*", "id * 2 as d", "id + 1")
    ),
    "with columns": lambda s: people(s).withColumns({"ID": F.col("id") * 2, "old": F.col("id")}),
    "rename": lambda s: people(s).withColumnsRenamed({"id": "a", "a": "b", "absent": "c"}),
    "rename all": lambda s: teams(s).toDF("x.y", "z").select("`x.y`"),
    "drop": lambda s: people(s).drop("PAY", "absent").drop(F.col("team")),
    "group": lambda s: people(s).groupBy("team").agg(F.count("*"), F.sum("id"), F.countDistinct("name")),
    "group by an alias": lambda s: people(s).groupBy((F.col("id") % 2).alias("odd")).count(),
    "group with a dict": lambda s: people(s).groupBy("name").agg({"id": "max", "*": "count"}),
    "global aggregate": lambda s: people(s).select(F.max("id") - F.min("id"), F.avg("team")),
    **{
        f"{how} join": lambda s, how=how: people(s).join(teams(s), "team", how)
        for how in ["inner", "left", "right", "full", "semi", "anti"]
    },
    "cross join": lambda s: s.range(2).crossJoin(teams(s)),
    "broadcast join": lambda s: people(s).join(F.broadcast(teams(s)), "team"),
    "join on columns": join_on_columns,
    "self join": self_join,
    "aliased self join": aliased_self_join,
    **{
        name: lambda s, name=name: getattr(numbers(s, 1, 1, 1, 2, None, None), name)(
            numbers(s, 1, 1, 3, None)
        )
        for name in ["union", "intersect", "intersectAll", "subtract", "exceptAll"]
    },
    "union by name": lambda s: people(s).unionByName(teams(s), allowMissingColumns=True),
    "distinct": lambda s: people(s).select("team").distinct(),
    "drop duplicates": lambda s: people(s).dropDuplicates(["name"]).select("name"),
    "repartition": lambda s: people(s).repartition(3).repartition(2, "team").repartition("name"),
    "ranking": lambda s: people(s).select(
        "id", F.row_number().over(by_team), F.lag("name").over(by_team).alias("l")
    ),
    "frames": lambda s: people(s).select(
        F.sum("id").over(by_team.rowsBetween(-1, Window.unboundedFollowing)).alias("rows"),
        F.sum("id").over(by_team.rangeBetween(Window.unboundedPreceding, 1)).alias("range"),
    ),
    "scalar subquery": lambda s: people(s).where(F.col("team") == teams(s).select(F.min("team")).scalar()),
    "in subquery": lambda s: teams(s).where(F.col("team").isin(people(s).select("team"))),
    "exists": lambda s: (
        teams(s)
        .alias("t")
        .where(~people(s).alias("p").where(F.col("p.team") == F.col("t.team").outer()).exists())
    ),
    "frames in SQL text": lambda s: s.sql("select colour from {t} where team > 10", t=teams(s)),
    "view replaced by its own query": view_replaced_by_its_own_query,
    "drop any missing": lambda s: people(s).dropna(),
    "drop all missing": lambda s: people(s).dropna("all", subset=["name", "pay"]),
    "drop below a threshold": lambda s: people(s).dropna(thresh=3),
    "fill numbers": lambda s: people(s).fillna(7.9),
    "fill a subset": lambda s: people(s).fillna("?", ["NAME", "team"]),
    "fill from a dict": lambda s: people(s).fillna({"name": 1, "pay": 0}),
    "replace numbers": lambda s: people(s).replace({10: 11, 2: 0}),
    "replace text with nothing": lambda s: people(s).replace("Bo", None, ["name", "id"]),
    "rollup": lambda s: people(s).rollup("team", "name").agg(F.sum("id"), F.grouping_id()),
    "cube": lambda s: people(s).cube("team", (F.col("id") % 2).alias("odd")).count(),
    "grouping sets": lambda s: people(s).groupingSets([["name"], []], "team", "name").agg(F.grouping_id()),
    "pivot": lambda s: people(s).groupBy("name").pivot("team").count(),
    "pivot on values": lambda s: (
        people(s).groupBy().pivot("name", ["Bo", "Zed"]).agg(F.sum("id"), F.max("team").alias("top"))
    ),
    "unpivot": lambda s: people(s).unpivot("name", ["id", "pay"], "what", "value"),
    "unpivot the rest": lambda s: people(s).unpivot(["name"], None, "what", "value"),
    "explode": lambda s: every_type(s).withColumn("n", F.explode_outer("items")).select("n", "flag"),
    "explode with aliases": lambda s: every_type(s).select(F.posexplode("lookup").alias("p", "k", "v")),
    "table function": lambda s: s.tvf.explode(F.array(F.lit(1), F.lit(2))),
    "lateral join": lambda s: (
        teams(s).lateralJoin(s.tvf.explode(F.split(F.col("colour").outer(), "e")).alias("p")).select("p.col")
    ),
    "lambdas": lambda s: every_type(s).select(
        F.transform("items", lambda x, i: F.concat(x, i.cast("string"), "text")).alias("t"),
        F.aggregate("items", F.lit(0), lambda n, x: n + F.length(F.nvl(x, F.lit("")))).alias("a"),
    ),
    "fields": lambda s: every_type(s).select(
        F.col("inner").withField("A", F.lit("new")).withField("c", F.col("n")).dropFields("b"),
        F.struct("inner").withField("inner.b", F.lit(2)).alias("nested"),
    ),
    "a chain of fields": lambda s: every_type(s).select(
        reduce(lambda whole, n: whole.withField(f"f{n}", F.lit(n)), range(20), F.col("inner")).alias("wide")
    ),
    "columns by pattern": lambda s: people(s).select(people(s).colRegex("`.*A.E?M?`")),
    "time windows": lambda s: every_type(s).groupBy(F.window("time", "1 hour", "30 minutes")).count(),
    "JSON with a schema object": lambda s: teams(s).select(
        F.from_json(F.to_json(F.struct("*")), T.StructType().add("team", "long")).alias("parsed")
    ),
    "sample": lambda s: s.range(0, 50, 1, 3).sample(fraction=0.3, seed=1),
    "sample by stratum": lambda s: s.range(0, 50, 1, 3).sampleBy(F.col("id") % 3, {0: 0.5, 1: 1.0}, seed=1),
    "random split": lambda s: s.range(50, 0, -1, 3).randomSplit([1.0, 2.0], seed=4)[1],
    "numbers after a sort": lambda s: (
        s.range(0, 9, 1, 1).orderBy(-F.col("id")).limit(5).select("id", F.monotonically_increasing_id())
    ),
    "describe": lambda s: people(s).describe("id", "name"),
    "summary": lambda s: teams(s).summary(),
    "crosstab": lambda s: people(s).crosstab("name", "team").select("name_team", "`10`", "`20`", "null"),
    "named parameters": lambda s: s.sql("select :text as a, :n + 1 as b", {"text": "'; --", "n": 1}),
    "positional parameters": lambda s: s.sql("select ? as a from range(?) where id > ?", ["x", 3, 0]),
    "hundreds of columns added one by one": lambda s: reduce(
        lambda frame, n: frame.withColumn(f"c{n}", F.col("id") + n), range(150), s.range(2)
    ),
}

ORDERED = {
    "sort": lambda s: people(s).orderBy(F.col("team").desc(), F.col("name").asc_nulls_last()),
    "sort with flags": lambda s: people(s).sort(["team", "id"], ascending=[True, False]),
    "sort by a dropped column": lambda s: people(s).select("name").orderBy(F.desc("id")),
    "sort by a literal": lambda s: numbers(s, 2, 3, 1).orderBy(F.lit(1)),
    "limit and offset": lambda s: s.range(100).orderBy(F.desc("id")).offset(5).limit(3),
    "sort within partitions": lambda s: (
        s.range(0, 9, 1, 2).sortWithinPartitions(F.desc("id")).select(-F.col("id"))
    ),
    "coalesce keeps the order": lambda s: s.range(0, 20000, 1, 4).orderBy(F.desc("id")).coalesce(1),
}

FAILING = {
    "unknown column": lambda s: people(s).select("nam"),
    "ambiguous column": lambda s: people(s).crossJoin(teams(s)).select("team"),
    "unknown table": lambda s: s.table("absent"),
    "missing file": lambda s: s.read.csv("/absent/file.csv"),
    "syntax": lambda s: s.sql("select (1"),
    "bad name": lambda s: people(s).select("a..b"),
    "negative limit": lambda s: people(s).limit(-1),
    "view that exists": lambda s: [s.range(1).createTempView("twice") for _ in range(2)],
    "division by zero": lambda s: s.range(2).select(1 / F.col("id")),
    "bad number": lambda s: people(s).select(F.col("name").cast("int")),
    "bad date": lambda s: people(s).select(F.col("name").cast("date")),
    "index out of bounds": lambda s: every_type(s).select(F.col("items")[5]),
    "parameter without a value": lambda s: s.sql("select :a", {"b": 1}),
    "dropping every field": lambda s: every_type(s).select(F.col("inner").dropFields("a", "b")),
    "unknown setting": lambda s: s.conf.get("my.absent.key"),
}


def test_long_chains_of_columns_give_sparks_answers(spark, oracle):
    def chain(session, seed):
        random, frame = Random(seed), session.range(-5, 6).withColumn("c0", F.col("id"))
        names = ["id", "c0"]
        for n in range(1, 50):
            a, b = F.col(names[-1]), F.col(random.choice(names))
            name = random.choice([names[-1], f"c{n}"])
            steps = [a + 1, a - 2, (a + b) % 97, F.when(b > 0, a).otherwise(n), F.nullif(b, F.lit(n))]
            frame = frame.withColumn(name, random.choice(steps[:2] if n % 5 else steps))
            names = [*(other for other in names if other != name), name]
        # It would fail if it were computed.
        frame = frame.withColumn("unused", F.col(names[-1]) / 0)
        return frame.where(F.col("id") != 2).select(*names)

    for seed in range(2):
        assert_same(chain(spark, seed), chain(oracle, seed))


@pytest.mark.parametrize("name", [*UNORDERED, *ORDERED])
def test_answer(name, spark, oracle):
    build = (UNORDERED | ORDERED)[name]
    assert_same(build(spark), build(oracle), ordered=name in ORDERED)


@pytest.mark.parametrize("name", FAILING)
def test_error(name, spark, oracle):
    def failure(session):
        with pytest.raises(PySparkException) as caught:
            FAILING[name](session).collect()
        return type(caught.value), caught.value.getCondition().partition(".")[0]

    assert failure(spark) == failure(oracle)


@pytest.mark.parametrize(
    "options", [{}, {"n": 1, "truncate": False}, {"truncate": 3, "vertical": True}, {"n": 0}]
)
def test_show_prints_what_spark_prints(options, local_spark, oracle, capsys):
    def printed(session):
        frame = every_type(session)
        frame.show(**options)
        frame.printSchema()
        return capsys.readouterr().out

    assert printed(local_spark) == printed(oracle)


def test_to_pandas_and_to_arrow_match_sparks(local_spark, oracle):
    ours, sparks = every_type(local_spark), every_type(oracle)
    pd.testing.assert_frame_equal(ours.toPandas(), sparks.toPandas())
    assert ours.toArrow().equals(sparks.toArrow())


def test_actions_that_give_values_match_sparks(spark, oracle):
    def values(session):
        frame = people(session)
        return [
            session.range(0, 100, 1, 4).tail(3),
            round(frame.cov("id", "team"), 9),
            round(frame.corr("id", "team"), 9),
            frame.approxQuantile(["id", "pay"], [0.0, 0.5, 1.0], 0.0),
            frame.where("false").approxQuantile("id", [0.5], 0.1),
        ]

    assert values(spark) == values(oracle)


def test_numbering_follows_a_sort_by_a_dropped_column(spark):
    falling = spark.range(0, 3000, 1, 3).withColumn("key", -F.col("id")).orderBy("key").drop("key")
    numbered = falling.withColumn("place", F.monotonically_increasing_id()).orderBy("place")
    assert [row.id for row in numbered.collect()] == list(reversed(range(3000)))


def test_catalog_matches_sparks(local_server, oracle_server):
    def answers(server):
        with server.session() as session:
            catalog = session.catalog
            people(session).createTempView("Staff")
            session.sql("create temporary view one as select 1 as n")
            return [
                [catalog.currentCatalog(), catalog.currentDatabase(), catalog.setCurrentDatabase("default")],
                [catalog.databaseExists(name) for name in ["default", "absent"]],
                [table._replace(name=table.name.lower()) for table in catalog.listTables()],
                catalog.listColumns("staff"),
                [catalog.tableExists("STAFF"), catalog.dropTempView("staff")],
                [catalog.tableExists("staff"), catalog.dropTempView("staff")],
            ]

    assert answers(local_server) == answers(oracle_server)


def test_a_kept_query_reads_the_clock_once_at_each_run(spark):
    kept = spark.sql("select max(now()) a, (select current_timestamp() from range(1)) b from range(9)")
    kept.withColumn("c", F.current_timestamp()).createOrReplaceTempView("clocks")
    first, second = (spark.table("clocks").first() for _ in range(2))
    assert first.a == first.b == first.c < second.a == second.b == second.c


def test_sql_text_has_its_variables_replaced(spark, oracle):
    for session in (spark, oracle):
        session.conf.set("myapp.word", "yes")
    query = "select '<${myapp.word}|${myapp.unset}>' as text"
    assert_same(spark.sql(query), oracle.sql(query))


def test_a_notebook_gets_sparks_html_with_cells_as_text(local_server, oracle_server):
    def page(server):
        eager = {"spark.sql.repl.eagerEval.enabled": "true", "spark.sql.repl.eagerEval.maxNumRows": "1"}
        with server.session(eager) as session:
            return session.createDataFrame([('<i a="b">&',), (None,)], ["<b>"])._repr_html_()

    assert page(local_server) == page(oracle_server)
