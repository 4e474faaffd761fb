"""Reads XML, ORC, Avro and binary files with Firesteel and with Apache Spark."""

import datetime as dt
import gzip
import json
import os

import pyarrow as pa
import pytest
from pyarrow import orc
from pyspark.errors import PySparkException
from pyspark.sql import functions as F

from tests.support.files import cases, read, write
from tests.support.servers import firesteel_server

BOOKS = """<?xml version="1.0"?>
<!-- <book>not a row</book> -->
<shelf><bookend/>
  <book id="1" note="a > b"><title>Émile &amp; co</title><price unit="EUR">1.5</price>
    <tag>a</tag><tag>b</tag></book>
  <row><book id="2"><title><![CDATA[</book>]]></title><published>2020-01-02</published></book></row>
  <book id="3"/>
</shelf>"""
MISFIT = "<r><book><n>1</n></book><book><n>x</n></book><book><n>3</n></book></r>"


@cases(
    {
        "inferred": (BOOKS, {}),
        "Windows": (b"\xef\xbb\xbf" + BOOKS.replace("\n", "\r\n").encode(), {}),
        "code page": (
            BOOKS.replace("?>", ' encoding="ISO-8859-1"?>').encode("latin-1"),
            {"encoding": "ISO-8859-1"},
        ),
        "renamed": (BOOKS, {"attributePrefix": "@", "valueTag": "text", "inferSchema": False}),
        "without attributes": (BOOKS, {"excludeAttribute": True}),
        "given": (BOOKS, {"schema": "title string, tag array<string>, absent int"}),
        "permissive": (MISFIT, {"schema": "n int"}),
        "dropped": (MISFIT, {"schema": "n int", "mode": "DROPMALFORMED"}),
        "no rows": ("<a/>", {}),
    }
)
def test_xml(same, tmp_path, case):
    content, options = case
    write(tmp_path, {"file": content})
    same(lambda spark: read(spark, "xml", tmp_path, rowTag="book", **options))


def test_xml_of_many_blocks_and_files(same, tmp_path):
    rows = "".join(f'<book id="{n}"><t>é{n}</t></book>' for n in range(50_000))
    write(tmp_path, {"k=1/a": f"<r>{rows}</r>", "k=2/b.gz": gzip.compress(b'<book id="0.5"><u>1</u></book>')})
    same(lambda spark: read(spark, "xml", tmp_path, rowTag="book").groupBy("k").agg(F.sum("_id"), F.max("t")))


def test_a_malformed_xml_row_does_not_take_others_with_it(local_spark, tmp_path):
    write(
        tmp_path, {"file": "<r><book><n>1</n></book><book><n>a & b</n></book><book><n>3</n></book><book><n>4"}
    )
    rows = read(local_spark, "xml", tmp_path, rowTag="book").collect()
    assert rows == [(None, 1), ("<book><n>a & b</n></book>", None), (None, 3), ("<book><n>4", None)]
    with pytest.raises(PySparkException, match=r"/file.*a & b"):
        read(local_spark, "xml", tmp_path, rowTag="book", mode="FAILFAST").collect()


def test_orc_written_by_spark(same, oracle, tmp_path):
    query = """SELECT id, id % 2 AS k, 1234567890123456789012.50 AS d,
        date'0700-03-01' - int(id) AS day, X'00' AS bytes,
        array(timestamp'1001-01-02 03:04:05.678901', NULL, timestamp'9999-12-30 00:00:00') AS times,
        if(id = 1, NULL, map(string(id), named_struct('t', timestamp'2020-01-01', 'f', 1.5F))) AS lookup
        FROM range(4)"""
    oracle.sql(query).write.partitionBy("k").orc(str(tmp_path / "t"))
    same(lambda spark: read(spark, "orc", tmp_path / "t"))
    same(lambda spark: read(spark, "orc", tmp_path / "t").where("k = 1").select("day", "id"))
    same(lambda spark: read(spark, "orc", tmp_path / "t").groupBy("k").count())
    same(lambda spark: read(spark, "orc", tmp_path / "t", "DAY date, absent string"))


def test_orc_schemas_merge(same, tmp_path):
    orc.write_table(pa.table({"n": [1], "a": ["x"]}), tmp_path / "a")
    orc.write_table(pa.table({"b": [dt.date(2020, 1, 2)], "n": [2]}), tmp_path / "b")
    same(lambda spark: read(spark, "orc", tmp_path, mergeSchema=True).select("a", "b", "n"))


def test_a_large_orc_file_is_split_and_read_once(spark, tmp_path):
    orc.write_table(
        pa.table({"n": [hash(str(n)) for n in range(300_000)]}), tmp_path / "a", stripe_size=1 << 16
    )
    frame = read(spark, "orc", tmp_path).withColumn("task", F.spark_partition_id())
    rows, distinct, tasks = frame.agg(F.count("*"), F.count_distinct("n"), F.count_distinct("task")).first()
    assert (rows, distinct) == (300_000, 300_000)
    assert tasks > 1


def test_orc_keeps_the_machines_wall_clock(oracle, tmp_path):
    with firesteel_server(env={"TZ": "Asia/Tokyo"}) as server, server.session() as spark:
        spark.sql("SELECT timestamp'2020-01-01 00:00:00' AS t").write.orc(str(tmp_path / "t"))
        assert read(spark, "orc", tmp_path / "t").collect() == [(dt.datetime(2020, 1, 1),)]
    assert read(oracle, "orc", tmp_path / "t").collect() == [(dt.datetime(2020, 1, 1, 9),)]


@cases(
    {
        "local time": ("array(timestamp_ntz'2020-01-01 00:00:00')", "timestamp_ntz"),
        "interval": ("interval 1 day", "interval"),
    }
)
def test_orc_that_would_be_misread_is_refused(local_spark, oracle, tmp_path, case):
    value, name = case
    oracle.sql(f"SELECT {value} AS a").write.orc(str(tmp_path / "t"))
    with pytest.raises(PySparkException, match=f"does not support.*{name}"):
        read(local_spark, "orc", tmp_path / "t").collect()


def test_a_damaged_orc_file_is_named(local_spark, tmp_path):
    orc.write_table(pa.table({"n": range(1000)}), tmp_path / "a")
    sound = (tmp_path / "a").read_bytes()
    for damaged in (b"1,2,3", sound[:-9], sound[40:], sound[:3] + b"\xff" * 60 + sound[63:]):
        with pytest.raises(PySparkException, match=r"FAILED_READ_FILE.*/a\."):
            read(local_spark, "orc", write(tmp_path, {"a": damaged})).collect()


def test_orc_filters_lose_no_row(same, tmp_path):
    table = pa.table({"n": pa.array([None, *range(50_000)], pa.int32()), "m": range(50_001)})
    orc.write_table(table, tmp_path / "a", row_index_stride=1000)
    for condition in ("n = 2999", "n < 3 OR n IS NULL", "n >= 49998 AND m > 5", "m <= 0", "n > 60000"):
        same(lambda spark, own=condition: read(spark, "orc", tmp_path).where(own))


def test_a_large_avro_file_is_split_and_read_once(spark, oracle, tmp_path):
    rows = oracle.range(0, 200_000, 1, 1).selectExpr("id", "md5(string(id)) AS text")
    rows.write.save(str(tmp_path / "t"), "avro")
    frame = read(spark, "avro", tmp_path / "t")
    total, tasks = (
        frame.select("id", F.spark_partition_id().alias("task")).agg(F.sum("id"), F.max("task")).first()
    )
    assert (frame.count(), total, tasks > 0) == (200_000, sum(range(200_000)), True)


def test_avro_of_other_writers(same, oracle_server, tmp_path):
    fields = {
        "choice": {"type": "enum", "name": "e", "symbols": ["a", "b"]},
        "time": {"type": "long", "logicalType": "timestamp-millis"},
        "day": ["null", {"type": "int", "logicalType": "date"}],
        "bytes": {"type": "fixed", "name": "f", "size": 2},
    }
    schema = {"type": "record", "name": "r", "fields": [{"name": k, "type": v} for k, v in fields.items()]}
    query = """SELECT 'b' AS choice, timestamp'1000-01-02 03:04:05.678' AS time, date'1000-01-02' AS day,
        X'0001' AS bytes"""
    with oracle_server.session({"spark.sql.avro.datetimeRebaseModeInWrite": "LEGACY"}) as legacy:
        legacy.sql(query).write.save(str(tmp_path / "t"), "avro", avroSchema=json.dumps(schema))
    same(lambda spark: read(spark, "avro", tmp_path / "t"))
    same(lambda spark: read(spark, "avro", tmp_path / "t", "bytes binary, absent int, CHOICE string"))


@pytest.mark.parametrize("name", ["a.deflate", "a.snappy", "a.lz4", "a.avro"])
def test_a_file_that_is_cut_short_is_named(local_spark, tmp_path, name):
    ending = name.partition(".")[2]
    form, options = ("avro", {}) if ending == "avro" else ("json", {"compression": ending})
    local_spark.range(0, 1000, 1, 1).write.save(str(tmp_path / "whole"), form, **options)
    (part,) = (tmp_path / "whole").glob("part-*")
    write(tmp_path, {name: part.read_bytes()[:-40]})
    with pytest.raises(PySparkException, match=f"FAILED_READ_FILE.*/{name}"):
        read(local_spark, form, tmp_path / name, "id long").collect()


def test_binary_files(same, tmp_path):
    write(
        tmp_path, {"k=1/a b.png": b"\x89\x00", "k=1/c.gz": b"not gzip", "k=2/d.png": b"d", "k=2/empty": b""}
    )
    os.utime(tmp_path / "k=2/d.png", (0, 1_600_000_000.25))
    same(lambda spark: read(spark, "binaryFile", tmp_path))
    same(lambda spark: read(spark, "binaryFile", tmp_path, pathGlobFilter="*.png").select("length", "k"))
    for option in ("modifiedBefore", "modifiedAfter"):
        same(lambda spark, own=option: read(spark, "binaryFile", tmp_path, **{own: "2021-01-01T00:00:00"}))


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_input_file_name(same, oracle, tmp_path, form, request):
    oracle.range(4).selectExpr("id", "id % 2 AS k").write.partitionBy("k").save(str(tmp_path / "a b%#"), form)
    name = F.input_file_name()

    def files(spark):
        return read(spark, form, tmp_path / "a b%#", "id long")

    def through_views(spark):
        files(spark).where("id > 0").createOrReplaceTempView("named_files")
        return spark.sql("WITH t AS (SELECT * FROM named_files) SELECT *, input_file_name() FROM t AS u")

    def of_a_table(spark):
        # A server's catalog outlives the test.
        request.addfinalizer(lambda: spark.sql("DROP TABLE IF EXISTS named_table"))
        spark.catalog.createTable("named_table", str(tmp_path / "a b%#/k=1"), form)
        return spark.table("named_table").select(name)

    same(lambda spark: files(spark).select("k").withColumn("file", name))
    same(lambda spark: files(spark).where(name.contains("k=1")).groupBy(name).count())
    same(lambda spark: spark.range(1).select(name))
    same(through_views)
    same(of_a_table)
