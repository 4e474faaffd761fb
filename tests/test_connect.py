"""The Spark Connect service as stock PySpark meets it: sessions, settings, streams, limits and refusals."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from pathlib import Path

import grpc
import pyarrow as pa
import pyspark
import pytest
from pyspark.errors import (
    AnalysisException,
    IllegalArgumentException,
    PySparkException,
    UnsupportedOperationException,
)
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.connect import proto

from tests.support.calls import Call
from tests.support.commands import wait_for

MIB = 1 << 20


@pytest.fixture
def session(local_server):
    with local_server.session() as session:
        yield session


def table_of(responses):
    batches = [response.arrow_batch.data for response in responses if response.HasField("arrow_batch")]
    return pa.concat_tables(pa.ipc.open_stream(data).read_all() for data in batches)


def test_a_file_gives_one_answer_through_sql_and_dataframes(spark, tmp_path, capsys):
    path = tmp_path / "flights.csv"
    path.write_text("dest,count\nOslo,1\nRome,20\nOslo,300\nBern,4\n")
    flights = spark.read.csv(str(path), header=True, inferSchema=True)
    flights.createOrReplaceTempView("flights")
    top = flights.groupBy("dest").sum("count").orderBy(F.desc("sum(count)")).limit(2)
    by_sql = spark.sql("select dest, sum(count) from flights group by dest order by 2 desc limit 2")
    assert top.collect() == by_sql.collect() == [("Oslo", 301), ("Rome", 20)]
    assert flights.alias("a").join(flights.alias("b"), "dest").count() == 6
    assert spark.read.csv(str(path), "d string, n short", header=True).dtypes == [
        ("d", "string"),
        ("n", "smallint"),
    ]
    top.explain()
    plan = capsys.readouterr().out
    assert "== Physical Plan ==" in plan
    assert "Aggregate" in plan


def test_questions_about_a_plan(session):
    local = session.createDataFrame([(1,)], "a int")
    assert session.version == "4.3.0"
    assert (local.isLocal(), session.range(1).isLocal()) == (True, False)
    assert (local.isStreaming, local.is_cached, local.isEmpty()) == (False, False, False)
    tree = session.client._analyze("tree_string", plan=local._plan.to_proto(session.client)).tree_string
    assert tree == local.schema.treeString()


def test_sql_runs_a_command_at_once_and_only_once(session):
    created = session.sql("create temporary view v as select 1 as n")
    assert session.table("v").collect() == [(1,)]
    assert created.collect() == []
    assert session.sql("set my.key=1").collect() == [("my.key", "1")]


def test_sql_keeps_the_views_that_it_saw(session):
    session.range(2).createTempView("v")
    shifted = session.sql("select id + 10 as id from v")
    shifted.createOrReplaceTempView("v")
    assert sorted(shifted.collect()) == [(10,), (11,)]


def test_a_result_of_sql_outlives_the_servers_memory_of_it(session):
    first = session.sql("select id + 1 from {frame}", frame=session.sql("select 41 as id"))
    for _ in range(260):
        session.sql("select 1")
    assert first.collect() == [(42,)]


def test_sessions_share_neither_views_nor_settings(local_server, session):
    session.range(1).createTempView("mine")
    session.conf.set("spark.sql.ansi.enabled", False)
    with local_server.session() as other:
        assert not other.catalog.tableExists("mine")
        assert other.conf.get("spark.sql.ansi.enabled") == "true"
    assert session.sql("select id / 0 from mine").collect() == [(None,)]


def test_a_released_session_is_not_silently_reopened(session):
    session.range(1).createTempView("v")
    session.client.release_session()
    with pytest.raises(PySparkException, match="SESSION_CLOSED"):
        session.table("v").collect()


def test_settings(session):
    conf, key = session.conf, "spark.sql.shuffle.partitions"
    assert (conf.get(key), conf.get(key, "mine"), conf.get("my.key", None)) == ("200", "mine", None)
    conf.set(key, 7)
    assert (conf.get(key), conf.get(key, "mine"), conf.getAll[key]) == ("7", "7", "7")
    conf.unset(key)
    assert conf.get(key) == "200"
    assert (conf.isModifiable(key), conf.isModifiable("spark.executor.memory")) == (True, False)

    with pytest.warns(UserWarning, match="spark.serializer is ignored"):
        conf.set("spark.serializer", "org.apache.spark.serializer.KryoSerializer")
    with pytest.raises(IllegalArgumentException, match=key):
        conf.set(key, "many")
    with pytest.raises(AnalysisException, match=r"spark\.executor\.memory"):
        conf.set("spark.executor.memory", "8g")


@pytest.mark.filterwarnings("ignore:.*is ignored")
def test_a_builder_cannot_switch_on_what_the_server_cannot_read(local_server):
    settings = {
        "spark.connect.session.planCompression.threshold": "1",
        "spark.connect.session.planCompression.defaultAlgorithm": "ZSTD",
        "spark.sql.session.localRelationCacheThreshold": "1",
    }
    with SparkSession.builder.remote(local_server.url).config(map=settings).create() as session:
        assert session.createDataFrame([("x" * 10_000,)]).count() == 1


def test_a_large_result_arrives_whole_in_small_plain_batches(spark):
    frame = spark.range(20_000).select("id", F.array(F.repeat(F.lit("x"), 2000)).alias("texts"))
    responses = list(Call(frame).execute())
    table = table_of(responses)
    assert max(response.ByteSize() for response in responses) < 5 * MIB
    assert table.schema.field("texts").type.value_type == pa.string()
    assert sorted(table["id"].to_pylist()) == list(range(20_000))
    assert table["texts"][-1].as_py() == ["x" * 2000]


def test_a_row_larger_than_a_chunk_arrives_whole(session):
    text = session.range(1, 2).select(F.repeat(F.col("id").cast("string"), 40 * MIB)).first()[0]
    assert (len(text), text.strip("1")) == (40 * MIB, "")


def test_a_lost_stream_resumes_without_losing_or_repeating_rows(spark):
    call = Call(spark.range(3_000_000))
    stream = call.execute()
    received = [next(stream) for _ in range(5)]
    stream.cancel()
    call.release(release_until={"response_id": received[2].response_id})
    with pytest.raises(grpc.RpcError, match="POSITION_NOT_AVAILABLE"):
        list(call.reattach(received[0].response_id))
    with pytest.raises(grpc.RpcError, match="OPERATION_ALREADY_EXISTS"):
        list(call.execute())

    received += call.reattach(received[-1].response_id)
    assert received[-1].HasField("result_complete")
    assert table_of(received)["id"].sort().equals(pa.chunked_array([pa.arange(0, 3_000_000)]))

    call.release(release_all={})
    with pytest.raises(grpc.RpcError, match="OPERATION_NOT_FOUND"):
        list(call.reattach(None))


def test_an_endless_result_can_be_read_in_part(session):
    rows = session.range(10**15, numPartitions=1).toLocalIterator()
    assert [next(rows).id for _ in range(3)] == [0, 1, 2]
    rows.close()
    assert session.range(5).count() == 5


def test_a_client_that_does_not_reattach(session):
    session.client.disable_reattachable_execute()
    assert session.sql("select count(*) from range(100000)").first()[0] == 100_000


def test_interrupt_stops_only_the_queries_that_it_names(spark):
    def endless(tag):
        spark.addTag(tag)
        return spark.range(10**15).select(F.max(F.col("id") % 7)).collect()

    with ThreadPoolExecutor() as pool:
        first, second = pool.submit(endless, "first"), pool.submit(endless, "second")
        assert spark.interruptOperation(str(uuid.uuid4())) == []
        assert len(wait_for(lambda: spark.interruptTag("first"), "the first query")) == 1
        assert first.exception().getCondition() == "OPERATION_CANCELED"
        assert len(wait_for(spark.interruptAll, "the second query")) == 1
        assert second.exception().getCondition() == "OPERATION_CANCELED"
    assert spark.range(5).count() == 5


def test_a_chain_as_long_as_python_allows(spark):
    frame = reduce(lambda frame, n: frame.toDF(f"c{n}"), range(800), spark.range(1))
    assert frame.unpersist().first().asDict() == {"c799": 0}


def test_a_chain_whose_steps_build_on_each_other(spark):
    frame = reduce(lambda frame, _: frame.withColumn("id", F.col("id") + 1), range(110), spark.range(1))
    assert frame.collect() == [(110,)]


def test_a_plan_of_hundreds_of_operators_that_cannot_be_merged(spark):
    def step(frame, n):
        return frame.select((F.col("id") + 1).alias("id")).offset(1).where(F.col("id") != -n)

    assert reduce(step, range(70), spark.range(0, 71, 1, 1)).collect() == [(140,)]


def test_a_plan_past_the_depth_limit_is_refused(session):
    plan = proto.Plan()
    relation = plan.root
    for _ in range(3000):
        relation = relation.limit.input
    relation.range.end = 1
    with pytest.raises(AnalysisException, match="PLAN_TOO_DEEP"):
        session.client.schema(plan)


def test_local_data_is_limited_to_64_mib(session):
    def megabytes(count):
        return session.createDataFrame(pa.table({"text": ["x" * MIB] * count}))

    assert megabytes(60).select(F.sum(F.length("text"))).first()[0] == 60 * MIB
    with pytest.raises(AnalysisException, match="LOCAL_RELATION_SIZE_LIMIT_EXCEEDED"):
        megabytes(65)


def test_an_error_keeps_its_class_however_long_its_message(session):
    with pytest.raises(AnalysisException, match="UNRESOLVED_COLUMN") as caught:
        session.range(1).select("é " * 20_000).collect()
    assert "stacktrace" not in str(caught.value)


REFUSED = {
    "DataFrame.writeTo": lambda s: s.range(1).writeTo("t").append(),
    "readStream": lambda s: s.readStream.format("rate").load().schema,
    "`versionAsOf`": lambda s: s.read.option("versionAsOf", 1).table("t").collect(),
    "uploading JVM code": lambda s: s.addArtifact(str(min(Path(pyspark.__file__).parent.glob("jars/*.jar")))),
}


@pytest.mark.parametrize("feature", REFUSED)
def test_what_is_not_built_fails_by_name(feature, session):
    with pytest.raises(UnsupportedOperationException) as caught:
        REFUSED[feature](session)
    assert caught.value.getCondition() == "NOT_IMPLEMENTED"
    assert feature in str(caught.value)


@pytest.mark.parametrize(
    "query",
    [
        "select 1 a0, " + ", ".join(f"a{n} + a{n} a{n + 1}" for n in range(30)),
        "with t0 as (select 1), "
        + ", ".join(f"t{n + 1} as (select * from t{n} union all select * from t{n})" for n in range(30))
        + " select * from t30",
    ],
    ids=["aliases", "tables"],
)
def test_a_query_that_doubles_at_each_step_is_refused(local_spark, query):
    with pytest.raises(AnalysisException, match="PLAN_TOO_LARGE"):
        local_spark.sql(query).collect()
