"""Reads and writes S3, on a real server. Every session is given its endpoint and static credentials."""

import itertools
import threading
import uuid

import pyarrow.parquet as pq
import pytest
from pyspark.errors import PySparkException
from pyspark.sql import functions as F

from tests.support.commands import in_background
from tests.support.files import cases, read
from tests.support.proxy import PASSING_FAULTS, Flaky, Verdict
from tests.support.s3 import ACCESS_KEY, SECRET_KEY, minio, proxy
from tests.support.servers import TWO_EXECUTORS, firesteel_server


@pytest.fixture(scope="module")
def s3():
    with minio() as server:
        yield server


@pytest.fixture
def bucket(s3):
    name = f"b-{uuid.uuid4()}"
    s3.client().create_dir(name)
    return name


@pytest.fixture
def spark(server, s3):
    with server.session(s3.settings()) as session:
        yield session


def numbers(spark, start, end):
    return spark.range(start, end, 1, 2).selectExpr("id", "id % 4 AS k")


def ids(frame):
    return sorted(frame.select("id").toArrow()["id"].to_pylist())


def completes_upload(method, path):
    return method == "POST" and "uploadId=" in path


@cases({"parquet": {}, "orc": {}, "json": {"compression": "gzip"}, "csv": {"header": True}})
def test_formats_and_modes(spark, s3, bucket, case, request):
    form, url = request.node.callspec.id.split("-")[1], f"s3a://{bucket}/a b/é%20"

    def save(start, end, mode, **more):
        numbers(spark, start, end).write.partitionBy("k").save(url, form, mode, **case, **more)
        return ids(read(spark, form, url, "id long, k int", **case))

    assert save(0, 4, "error") == [0, 1, 2, 3]
    assert save(4, 6, "append") == [0, 1, 2, 3, 4, 5]
    assert save(9, 11, "overwrite", partitionOverwriteMode="dynamic") == [0, 3, 4, 9, 10]
    assert save(20, 21, "overwrite") == save(0, 9, "ignore") == [20]
    assert [name.partition("-")[0] for name in s3.names(f"{bucket}/a b/é%20")] == ["_SUCCESS", "k=0/part"]
    with pytest.raises(PySparkException, match="PATH_ALREADY_EXISTS"):
        save(0, 1, "error")


def test_a_file_of_several_parts_is_read_in_splits_and_by_others(spark, s3, bucket):
    rows = spark.range(0, 20_000, 1, 1).selectExpr("id", "repeat(md5(string(id)), 32) AS text")
    rows.write.csv(f"s3://{bucket}/csv")
    rows.write.parquet(f"s3://{bucket}/parquet", compression="none")
    back = read(spark, "csv", f"s3://{bucket}/csv", rows.schema)
    assert back.agg(F.sum("id"), F.sum(F.length("text"))).first() == (sum(range(20_000)), 20_000 * 1024)
    table = pq.read_table(f"{bucket}/parquet", filesystem=s3.client())
    assert table["id"].to_pylist() == list(range(20_000))


def test_listings_of_several_pages_globs_and_folder_markers(spark, s3, bucket):
    s3.client().create_dir(f"{bucket}/t/k=1")
    s3.put({f"{bucket}/t/k=1/{n}.csv": f"{n}\n" for n in range(1050)})
    assert ids(read(spark, "csv", f"s3a://{bucket}/t", "id int").where("k = 1")) == list(range(1050))
    assert ids(read(spark, "csv", f"s3a://{bucket}/*/k=?/{{7,99?}}.csv", "id int")) == [7, *range(990, 1000)]
    with pytest.raises(PySparkException, match=f"PATH_NOT_FOUND.*s3a://{bucket}/t/k"):
        read(spark, "csv", f"s3a://{bucket}/t/k").collect()


def test_a_table_in_a_bucket(spark, s3, bucket):
    spark.sql(f"CREATE DATABASE lake LOCATION 's3a://{bucket}'")
    numbers(spark, 0, 8).write.partitionBy("k").saveAsTable("lake.t")
    spark.sql("INSERT OVERWRITE lake.t PARTITION (k = 1) VALUES (99)")
    assert ids(spark.table("lake.t")) == [0, 2, 3, 4, 6, 7, 99]
    spark.sql("DROP DATABASE lake CASCADE")
    assert s3.names(bucket) == []


def test_credentials_come_from_the_environment_settings_or_options(s3, bucket):
    url, wrong = f"s3a://{bucket}/t", {"fs.s3a.access.key": ACCESS_KEY, "fs.s3a.secret.key": "hunter2-wrong"}
    env = {"AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET_KEY}
    with firesteel_server(TWO_EXECUTORS, env={**env, "AWS_ENDPOINT_URL": f"http://{s3.address}"}) as server:
        with server.session() as spark:
            spark.range(3).write.parquet(url)
        with server.session(wrong) as spark:
            with pytest.raises(PySparkException, match="403") as refusal:
                read(spark, "parquet", url).collect()
            frame = read(spark, "parquet", url, **s3.settings(prefix=""))
            assert ids(frame) == [0, 1, 2]
            plan = frame._explain_string(extended=True)
            spark.conf.set(f"fs.s3a.bucket.{bucket}.secret.key", SECRET_KEY)
            assert ids(read(spark, "parquet", url)) == [0, 1, 2]
        shown = server.log.read_text() + plan + str(refusal.value)
    assert SECRET_KEY not in shown
    assert "hunter2" not in shown


def test_throttling_and_dropped_connections_cost_no_rows(server, s3, bucket):
    judge = Flaky()
    with proxy(s3, judge) as flaky, server.session(flaky.settings()) as spark:
        for form in ("parquet", "csv"):
            numbers(spark, 0, 1000).write.partitionBy("k").save(f"s3a://{bucket}/t", form, "overwrite")
            assert ids(read(spark, form, f"s3a://{bucket}/t", "id long")) == list(range(1000))
    assert len(s3.names(f"{bucket}/t")) == 9
    assert all(judge.struck[fault] for fault in PASSING_FAULTS)


@pytest.mark.parametrize("form", ["parquet", "orc", "avro", "json"])
def test_a_store_that_fails_at_any_request_is_not_taken_for_a_corrupt_file(local_server, s3, bucket, form):
    with local_server.session(s3.settings()) as spark:
        spark.range(0, 9, 1, 1).write.save(f"s3a://{bucket}/t", form, compression="snappy")
    failures = []
    for allowed in range(99):
        reads = itertools.count()

        def judge(method, path, reads=reads, allowed=allowed):
            return (
                Verdict.FORBID
                if method == "GET" and "/part-" in path and next(reads) >= allowed
                else Verdict.PASS
            )

        with proxy(s3, judge) as failing, local_server.session(failing.settings()) as spark:
            try:
                rows = ids(read(spark, form, f"s3a://{bucket}/t", ignoreCorruptFiles=True))
                break
            except PySparkException as error:
                failures.append("403" in str(error))
    assert (rows, set(failures)) == (list(range(9)), {True})


def test_a_commit_that_is_refused_halfway_is_undone(local_server, s3, bucket):
    url, completions = f"s3a://{bucket}/t", itertools.count()

    def judge(method, path):
        return Verdict.FORBID if completes_upload(method, path) and next(completions) == 2 else Verdict.PASS

    with local_server.session(s3.settings()) as spark:
        numbers(spark, 0, 8).write.partitionBy("k").parquet(url)
    before = s3.names(bucket)
    with (
        proxy(s3, judge) as strict,
        local_server.session(strict.settings()) as spark,
        pytest.raises(PySparkException, match="403"),
    ):
        numbers(spark, 8, 16).write.partitionBy("k").parquet(url, mode="overwrite")
    assert s3.names(bucket) == before


@pytest.mark.parametrize("has_published_all", [False, True])
def test_a_driver_that_dies_in_its_commit_leaves_the_old_rows_or_the_new(
    local_server, s3, bucket, has_published_all
):
    url, completions, is_stuck = f"s3a://{bucket}/t", itertools.count(1), threading.Event()

    def judge(method, path):
        number = next(completions) if completes_upload(method, path) else 0
        is_deleting = "delete" in path and len(s3.names(bucket)) == 17
        if is_deleting if has_published_all else number > 3:
            is_stuck.set()
            return Verdict.THROTTLE
        return Verdict.PASS

    with local_server.session(s3.settings()) as survivor:
        numbers(survivor, 0, 8).write.partitionBy("k").parquet(url)
        with (
            proxy(s3, judge) as slow,
            firesteel_server() as doomed,
            doomed.dying_session(slow.settings()) as spark,
        ):
            in_background(lambda: numbers(spark, 8, 16).write.partitionBy("k").parquet(url, "overwrite"))
            assert is_stuck.wait(60)
            doomed.process.kill()
        assert "t/_SUCCESS" not in s3.names(bucket)
        expected = list(range(8, 16) if has_published_all else range(8))
        assert ids(read(survivor, "parquet", url)) == expected

        numbers(survivor, 99, 100).write.partitionBy("k").parquet(url, "append")
    assert "t/_SUCCESS" in s3.names(bucket)
    table = pq.read_table(f"{bucket}/t", filesystem=s3.client())
    assert sorted(table["id"].to_pylist()) == [*expected, 99]


@cases(
    {
        "password in the URL": ("s3a://key:hunter2@bucket/a", {}, "Credentials belong in settings"),
        "other provider": ("s3a://bucket/a", {"fs.s3a.aws.credentials.provider": "my.Own"}, "my.Own"),
        "role": ("s3a://bucket/a", {"fs.s3a.assumed.role.arn": "x"}, "support.*assumed.role.arn"),
        "no bucket": ("s3a://absent/a", {}, "NoSuchBucket"),
    }
)
def test_what_cannot_be_reached_says_why(local_server, s3, case):
    url, options, message = case
    with (
        local_server.session(s3.settings()) as spark,
        pytest.raises(PySparkException, match=message) as error,
    ):
        read(spark, "csv", url, **options).collect()
    assert "hunter2" not in str(error.value)
