"""Writes with Firesteel and with Apache Spark, and compares the files and what each reads from them."""

import bz2
import gzip
import os
import re
from collections import Counter

import pyarrow.parquet as pq
import pytest
import zstandard
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import Observation
from pyspark.sql import functions as F

from tests.support.answers import Answer, assert_same
from tests.support.commands import in_background, wait_for
from tests.support.files import cases, contents, read, write

FLAT = r"""SELECT * FROM VALUES
    (1, true, 1Y, 2S, 3L, 1.5F, 1e-7D, 'plain', date'2020-02-29', timestamp'2020-02-29 01:02:03.456'),
    (2, false, -128Y, -1S, -9223372036854775807L, float('NaN'), double('-Inf'), ' a,"b"\\ é\n😀<&',
        date'1600-01-01', timestamp'1969-12-31 23:59:58'),
    (3, NULL, NULL, NULL, NULL, NULL, NULL, '', NULL, NULL),
    (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, date'9999-12-31', timestamp'9999-12-30 00:00:00')
    AS t(id, flag, tiny, small, big, single, twice, text, day, time)"""
DECIMALS = "1.5 AS short, 1234567890.12345 AS middle, 12345678901234567890.123456789 AS long, 7BD AS digit"
OLD = "date'0001-01-01' AS old_day, timestamp'1000-01-02 03:04:05.678' AS old_time"
LOCAL = "timestamp_ntz'2020-03-08 02:30:00' AS local"
NESTED = """array(id, NULL) AS list, map('k', named_struct('d', array(1.50))) AS lookup,
    if(id = 2, NULL, named_struct('day', day, 'inner', named_struct('text', text))) AS record"""
BYTES = "X'00FF' AS bytes"


def rich(*extras):
    return f"SELECT {', '.join(['*', *extras])} FROM ({FLAT})"


def visible(folder):
    """The files with their ids masked, and without Hadoop's checksums."""
    uuid = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
    files = contents(folder).items()
    return {re.sub(uuid, "ID", name): content for name, content in files if not name.endswith(".crc")}


@pytest.fixture
def both(spark, oracle, tmp_path):
    """Runs `save(session, path)` on each engine, and gives Firesteel's folder and Spark's."""

    def run(save):
        for session, name in [(spark, "ours"), (oracle, "sparks")]:
            save(session, str(tmp_path / name))
        return tmp_path / "ours", tmp_path / "sparks"

    return run


@cases(
    {
        "parquet": ("parquet", rich(DECIMALS, OLD, LOCAL, NESTED, BYTES), {}),
        "json": ("json", rich(DECIMALS, OLD, LOCAL, NESTED, BYTES), {}),
        "csv": ("csv", rich(DECIMALS, OLD, LOCAL), {"header": True, "multiLine": True}),
        "xml": ("xml", rich(DECIMALS, OLD, LOCAL, NESTED), {"rowTag": "row"}),
        "orc": ("orc", rich(OLD, BYTES), {}),
        "avro": ("avro", rich(DECIMALS, OLD, LOCAL, NESTED, BYTES), {}),
    }
)
def test_each_engine_reads_what_the_other_writes(both, spark, oracle, case):
    form, query, options = case
    ours, sparks = both(lambda session, path: session.sql(query).write.save(path, form, **options))
    schema = None if form in ("parquet", "orc", "avro") else oracle.sql(query).schema
    expected = Answer.of(read(oracle, form, sparks, schema, **options))
    assert len(expected.rows) == 4
    for session, folder in [(oracle, ours), (spark, sparks), (spark, ours)]:
        assert_same(read(session, form, folder, schema, **options), expected)


@cases(
    {
        "csv": ("csv", rich(DECIMALS, OLD, LOCAL), {"header": True}),
        "spreadsheet": ("csv", FLAT, {"sep": ";", "escape": '"', "quoteAll": True}),
        "Windows": ("csv", f"SELECT id, day FROM ({FLAT})", {"header": True, "lineSep": "\r\n"}),
        "spelled": ("csv", FLAT, {"nullValue": "NA", "emptyValue": "-", "dateFormat": "d/M/y"}),
        "untrimmed": ("csv", FLAT, {"ignoreLeadingWhiteSpace": False, "timeZone": "Asia/Tokyo"}),
        "no quote": ("csv", FLAT, {"quote": "", "extension": "tsv"}),
        "latin": ("csv", FLAT, {"encoding": "ISO-8859-1"}),
        "utf-16": ("csv", FLAT, {"encoding": "UTF-16", "header": True}),
        "lone nulls": ("csv", "SELECT * FROM VALUES ('a'), (NULL), ('')", {}),
        "header only": ("csv", "SELECT 1 AS `a,b`, 2 AS c WHERE false", {"header": True}),
        "json": ("json", rich(DECIMALS, OLD, LOCAL, NESTED, BYTES), {}),
        "json with nulls": ("json", FLAT, {"ignoreNullFields": False, "timestampFormat": "y-M-d H"}),
        "text": ("text", f"SELECT text FROM ({FLAT})", {"lineSep": "|"}),
    }
)
def test_text_has_sparks_bytes(both, case):
    form, query, options = case
    ours, sparks = both(
        lambda session, path: session.sql(query).coalesce(1).write.save(path, form, **options)
    )
    assert visible(ours) == visible(sparks)


@cases(
    {
        f"{form} {codec}": (form, codec)
        for form, codecs in {
            "parquet": "none gzip zstd lz4_raw",
            "orc": "none snappy zlib lz4",
            "avro": "uncompressed snappy deflate bzip2 xz zstandard",
            "json": "gzip bzip2 deflate snappy lz4",
        }.items()
        for codec in codecs.split()
    }
)
def test_codecs(local_spark, oracle, tmp_path, case):
    form, codec = case
    for session, name in [(local_spark, "ours"), (oracle, "sparks")]:
        session.range(0, 50_000, 1, 1).write.save(str(tmp_path / name), form, compression=codec)
    assert visible(tmp_path / "ours").keys() == visible(tmp_path / "sparks").keys()
    for session, name in [(oracle, "ours"), (local_spark, "sparks")]:
        assert read(session, form, tmp_path / name).agg(F.sum("id")).first()[0] == sum(range(50_000))


def test_compressed_text_is_one_stream(local_spark, tmp_path):
    unzstd = zstandard.ZstdDecompressor().decompressobj().decompress
    for codec, unpack in [("gzip", gzip.decompress), ("bzip2", bz2.decompress), ("zstd", unzstd)]:
        local_spark.range(0, 20_000, 1, 1).write.csv(str(tmp_path / codec), compression=codec)
        (part,) = (tmp_path / codec).glob("part-*")
        assert unpack(part.read_bytes()).split() == [b"%d" % n for n in range(20_000)]


@pytest.mark.parametrize("form", ["parquet", "orc", "avro"])
def test_no_rows_still_keep_their_schema(both, oracle, form):
    ours, sparks = both(lambda session, path: session.range(9).where("id > 9").write.save(path, form))
    assert_same(read(oracle, form, ours), read(oracle, form, sparks))


def test_partition_folders_are_sparks(both, oracle):
    query = r"""SELECT id, text AS `a b`, day, twice, time FROM ({}) UNION ALL
        SELECT 5, 'a/b=c:%#?*[x]{{y}}^\'', NULL, 1e10, NULL""".format(FLAT.replace("😀", "").replace("é", ""))
    columns = ["a b", "DAY", "twice", "time"]
    ours, sparks = both(lambda s, path: s.sql(query).coalesce(1).write.partitionBy(columns).json(path))
    assert visible(ours) == visible(sparks)


def test_files_are_cut(both):
    def save(session, path):
        rows = session.range(0, 40_000, 1, 2).selectExpr("id % 3 AS k", "id")
        rows.write.partitionBy("k").option("maxRecordsPerFile", 5000).csv(path)

    ours, sparks = both(save)
    assert visible(ours) == visible(sparks)


def test_partitioning_keeps_the_order_of_rows(spark, tmp_path):
    rows = spark.range(0, 40_000, 1, 2).selectExpr("id % 3 AS k", "id * 7919 % 40009 AS n")
    rows.sortWithinPartitions("n").write.partitionBy("k").csv(str(tmp_path / "out"))
    files = [list(map(int, path.read_text().split())) for path in tmp_path.glob("out/*/part-*")]
    assert len(files) == 6
    assert files == list(map(sorted, files))


def test_a_sorted_result_is_read_back_in_order(spark, tmp_path):
    spark.range(0, 50_000, 1, 4).orderBy(F.desc("id")).write.csv(str(tmp_path / "out"))
    lines = b"".join(contents(tmp_path / "out").values()).split()
    assert lines == [b"%d" % n for n in reversed(range(50_000))]


def test_buckets_are_sparks(both):
    def save(session, path):
        rows = session.range(0, 200, 1, 1).selectExpr("id % 2 AS k", "string(id % 17) AS s", "-id AS n")
        rows.write.partitionBy("k").bucketBy(4, "s").sortBy("n").saveAsTable("buckets", "csv", path=path)
        session.sql("DROP TABLE buckets")

    ours, sparks = both(save)
    assert visible(ours) == visible(sparks)


def test_parquet_has_statistics_and_bounded_row_groups(local_spark, tmp_path):
    local_spark.range(0, 200_000, 1, 1).write.option("parquet.block.size", 100_000).parquet(
        str(tmp_path / "t")
    )
    (part,) = (tmp_path / "t").glob("part-*")
    metadata = pq.read_metadata(part)
    assert metadata.num_row_groups > 5
    assert metadata.row_group(metadata.num_row_groups - 1).column(0).statistics.max == 199_999


# Save modes


def numbers(session, start, end):
    return session.range(start, end, 1, 2).selectExpr("id", "id % 10 AS k")


@cases(
    {
        "append": ("append", {}),
        "overwrite": ("overwrite", {}),
        "ignore": ("ignore", {}),
        "dynamic": ("overwrite", {"partitionOverwriteMode": "dynamic"}),
    }
)
def test_save_modes(both, oracle, case):
    mode, options = case

    def save(session, path):
        numbers(session, 0, 4).write.partitionBy("k").parquet(path)
        numbers(session, 12, 16).write.partitionBy("k").mode(mode).options(**options).parquet(path)

    ours, sparks = both(save)
    assert_same(read(oracle, "parquet", ours), read(oracle, "parquet", sparks))
    assert sorted(os.listdir(ours)) == sorted({"_SUCCESS", *(path.name for path in sparks.glob("k=*"))})


def test_an_existing_path_is_not_written_to(spark, tmp_path):
    before = contents(write(tmp_path, {"folder/a": "1", "file": "2"}))
    (tmp_path / "empty").mkdir()
    for name, mode in [("folder", "error"), ("empty", "error"), ("file", "error"), ("file", "overwrite")]:
        with pytest.raises(AnalysisException, match=f"PATH_ALREADY_EXISTS.*{name}"):
            spark.range(1).write.mode(mode).csv(str(tmp_path / name))
    assert contents(tmp_path) == before


def test_a_failed_write_leaves_no_trace(spark, tmp_path):
    numbers(spark, 0, 4).write.partitionBy("k").parquet(str(tmp_path / "old"))
    before = contents(tmp_path)
    failing = numbers(spark, 0, 50_000).where("assert_true(id < 49999, 'the last row') IS NULL")
    for name in ("old", "new"):
        with pytest.raises(PySparkException, match="the last row"):
            failing.write.mode("overwrite").parquet(str(tmp_path / name))
    assert (contents(tmp_path), os.listdir(tmp_path)) == (before, ["old"])


def test_a_cancelled_write_leaves_no_trace(spark, tmp_path):
    endless = spark.range(0, 10**15, 1, 2).where("id % 1000 = 0")
    writing = in_background(lambda: endless.write.csv(str(tmp_path / "out")))
    wait_for(lambda: list(tmp_path.glob("out/.drafts-*/*")), "a draft")
    spark.interruptAll()
    with pytest.raises(PySparkException, match="OPERATION_CANCELED"):
        writing.result(60)
    wait_for(lambda: not os.listdir(tmp_path), "the folder to go")


def test_a_folder_can_be_overwritten_with_its_own_rows(spark, tmp_path):
    path, observation = str(tmp_path / "t"), Observation()
    spark.range(100).write.parquet(path)
    cached = spark.read.parquet(path).cache()
    assert cached.count() == 100
    kept = spark.read.parquet(path).where("id < 10").observe(observation, F.count("*").alias("rows"))
    kept.write.mode("overwrite").parquet(path)
    assert (observation.get, spark.read.parquet(path).count(), cached.count()) == ({"rows": 10}, 10, 10)


def test_an_overwrite_spares_what_links_lead_to(local_spark, tmp_path):
    write(tmp_path, {"other/kept": "1", "out/.hidden": "2", "out/deep/er/file": "3"})
    (tmp_path / "out/link").symlink_to(tmp_path / "other")
    local_spark.range(0, 1, 1, 1).write.mode("overwrite").csv(str(tmp_path / "out"))
    assert visible(tmp_path) == {
        "other/kept": b"1",
        "out/_SUCCESS": b"",
        "out/part-00000-ID-c000.csv": b"0\n",
    }
    assert len(os.listdir(tmp_path / "out")) == 2


def test_appends_at_the_same_time_all_arrive(spark, tmp_path):
    def append():
        numbers(spark, 0, 100).write.mode("append").partitionBy("k").parquet(str(tmp_path))

    for writing in [in_background(append) for _ in range(4)]:
        writing.result(120)
    assert Counter(row.id for row in read(spark, "parquet", tmp_path).collect()) == dict.fromkeys(
        range(100), 4
    )


@cases(
    {
        "twin columns": ("SELECT 1 AS a, 2 AS A", lambda w: w, "COLUMN_ALREADY_EXISTS"),
        "only partitions": ("SELECT 1 AS a", lambda w: w.partitionBy("a"), "ALL_PARTITION_COLUMNS"),
        "unknown partition": ("SELECT 1 AS a", lambda w: w.partitionBy("b"), "`b`"),
        "nested partition": (
            "SELECT 1, array(1) AS a",
            lambda w: w.partitionBy("a"),
            "INVALID_PARTITION_COL",
        ),
        "nested CSV": ("SELECT array(1) AS a", lambda w: w.format("csv"), "UNSUPPORTED_DATA_TYPE.*`a`"),
        "two texts": ("SELECT 'a', 'b'", lambda w: w.format("text"), "single column"),
        "no row tag": ("SELECT 1 AS a", lambda w: w.format("xml"), "XML_ROW_TAG_MISSING"),
        "codec": ("SELECT 1 AS a", lambda w: w.option("compression", "rar"), "CODEC_NOT_AVAILABLE.*rar"),
        "buckets": ("SELECT 1 AS a", lambda w: w.bucketBy(2, "a"), "saveAsTable"),
        "empty struct": ("SELECT struct() AS a", lambda w: w, "EMPTY_SCHEMA"),
    }
)
def test_what_spark_rejects_gets_a_clear_error(local_spark, oracle, tmp_path, case):
    query, arrange, message = case
    with pytest.raises(PySparkException, match=message):
        arrange(local_spark.sql(query).write).save(str(tmp_path / "ours"))
    assert os.listdir(tmp_path) == []
    with pytest.raises(PySparkException):
        arrange(oracle.sql(query).write).save(str(tmp_path / "sparks"))


@cases(
    {
        "nested ORC": ("orc", "array(1)", {}, r"ARRAY<INT> to ORC \(`a`\)"),
        "decimal ORC": ("orc", "1.5", {}, "DECIMAL"),
        "interval": ("parquet", "interval 1 day", {}, "INTERVAL DAY to Parquet"),
        "Delta": ("parquet", "1", {"a": "old", "_delta_log/0.json": "{}"}, "writing to a Delta table"),
    }
)
def test_what_is_missing_is_refused_by_name(local_spark, tmp_path, case):
    form, value, files, name = case
    before = contents(write(tmp_path, files))
    with pytest.raises(PySparkException, match=f"does not support.*{name}"):
        local_spark.sql(f"SELECT {value} AS a").write.save(str(tmp_path), form, "overwrite")
    assert contents(tmp_path) == before
