"""`format("jdbc")` on PostgreSQL and MariaDB, beside Apache Spark with their JDBC drivers."""

import datetime as dt
import uuid

import pytest
from pyspark.errors import PySparkException
from pyspark.sql import functions as F

from tests.support import databases
from tests.support.answers import Answer, assert_same
from tests.support.databases import PASSWORD
from tests.support.files import cases
from tests.support.servers import firesteel_server

COLUMNS = {
    "postgres": r"""(flag bool, small int2, big int8, single float4, twice float8, exact numeric(9, 3),
        loose numeric, text text, padded char(3), bytes bytea, day date, local timestamp, instant timestamptz,
        id uuid, doc jsonb, numbers int4[], texts text[]);
        INSERT INTO {table} VALUES (true, -2, 9007199254740993, 'NaN', '-Infinity', -1.5, 1 / 3.0,
        E'é''\\', 'a', '\x00ff', '1600-02-29', '2020-03-08 02:30:00.123456', '2020-01-01 00:00:00+09',
        'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '{{"a": 1}}', '{{1,NULL}}',
        ARRAY['a,"b"', 'NULL', NULL, ''])""",
    "mariadb": r"""(flag tinyint(1), one bit(1), tiny tinyint, byte tinyint unsigned, small smallint,
        medium mediumint, count int unsigned, huge bigint unsigned, single float, twice double,
        exact decimal(9, 3), whole decimal(5) unsigned, text text, short varchar(9), choice enum('a', 'b'),
        bytes blob, day date, local datetime(6), instant timestamp NULL);
        INSERT INTO {table} VALUES (2, 0, -128, 255, -2, 3, 4294967295, 18446744073709551615, 1.5, 1e-7,
        -1.5, 7, 'é''\\😀', '', 'b', X'00ff', '1600-02-29',
        '2020-03-08 02:30:00.123456', '2020-01-01 00:00:00')""",
}
ROWS = r"""SELECT * FROM VALUES
    (true, 1Y, 2S, 3, 9007199254740993L, 1.5F, 1e-7D, -1.50, 'é\'); DROP TABLE t; -- \\ 😀', X'00FF',
        date'2020-02-29', timestamp'2020-02-29 01:02:03', timestamp_ntz'2020-03-08 02:30:00'),
    (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '', NULL, NULL, timestamp'2000-01-01', NULL)
    AS t(flag, tiny, small, `select`, big, single, twice, exact, `a b`, bytes, day, instant, local)"""


@pytest.fixture(scope="module", params=["postgres", "mariadb"])
def product(request):
    return request.param


@pytest.fixture(scope="module")
def database(product):
    with getattr(databases, product)() as own:
        yield own


@pytest.fixture
def table():
    return f"t{uuid.uuid4().hex}"


@pytest.fixture
def numbers(database, local_spark, table):
    rows = local_spark.range(100).selectExpr(
        "nullif(id, 50) AS n",
        "concat('s', id % 3) AS s",
        "date'2020-01-01' + int(id) AS day",
        "timestamp_seconds(1600000000 + id * 3600) AS time",
    )
    save(rows, database, table)
    return table


def load(session, database, table=None, **options):
    named = {"dbtable": table} if table else {}
    return session.read.format("jdbc").options(**database.options(**named, **options)).load()


def save(frame, database, table, mode="error", **options):
    frame.write.format("jdbc").options(**database.options(dbtable=table, **options)).mode(mode).save()


def staging_tables(database):
    return database.sql("SELECT table_name FROM information_schema.tables WHERE table_name LIKE 'firesteel%'")


def test_types_are_read_as_spark_reads_them(same, database, product, table):
    database.sql(f"CREATE TABLE {table} " + COLUMNS[product].format(table=table))
    database.sql(f"INSERT INTO {table} (flag) VALUES (NULL)")
    assert len(same(lambda spark: load(spark, database, table)).rows) == 2
    same(lambda spark: load(spark, database, table, preferTimestampNTZ=True).select("local"))
    same(lambda spark: load(spark, database, table, customSchema="SMALL long").select("small"))
    same(lambda spark: load(spark, database, query=f"SELECT small FROM {table}").groupBy().count())


def test_tables_are_written_as_spark_writes_them(spark, oracle, database, table):
    for session, name in [(spark, table), (oracle, f"{table}s")]:
        save(session.sql(ROWS), database, name, createTableColumnTypes="exact DECIMAL(9, 4)")
    assert_same(load(oracle, database, table), load(oracle, database, f"{table}s"))
    types = (
        "SELECT data_type FROM information_schema.columns WHERE table_name = '{}' ORDER BY ordinal_position"
    )
    assert database.sql(types.format(table)) == database.sql(types.format(f"{table}s"))


@cases(
    {
        "numbers": {"partitionColumn": "N", "lowerBound": -5, "upperBound": 92, "numPartitions": 7},
        "few values": {"partitionColumn": "n", "lowerBound": 10, "upperBound": 12, "numPartitions": 9},
        "dates": {
            "partitionColumn": "day",
            "lowerBound": "2020-01-10",
            "upperBound": "2020-03-01",
            "numPartitions": 4,
        },
        "times": {
            "partitionColumn": "time",
            "lowerBound": "2020-09-14",
            "upperBound": "2020-09-16 01:00:00",
            "numPartitions": 3,
        },
    }
)
def test_partitions_are_sparks(same, database, numbers, case):
    same(lambda spark: load(spark, database, numbers, **case).select("n", F.spark_partition_id()))


def test_a_partition_for_each_predicate(same, database, numbers):
    def query(spark):
        frame = spark.read.jdbc(
            database.url, numbers, predicates=["n < 2", "n > 97"], properties=database.options()
        )
        return frame.select("n", F.spark_partition_id())

    same(query)


@cases(
    {
        "comparisons": ("n > 90 OR n <= 2 OR n IS NULL", True),
        "list": ("n IN (1, 5, 7, 9, 11) AND s = 's1'", True),
        "dates": ("day >= '2020-04-01' AND time < '2020-09-17 12:00:00'", True),
        "hostile text": (r"s = '\\\' OR 1=1 -- '", True),
        "order of text": ("s > 'S1'", False),
        "function": ("n % 40 = 1", False),
    }
)
def test_filters_reach_the_database_where_it_agrees(local_spark, database, numbers, case):
    condition, is_pushed = case
    frame = load(local_spark, database, numbers).where(condition).select("n")
    assert_same(
        frame, load(local_spark, database, numbers, pushDownPredicate=False).where(condition).select("n")
    )
    plan = frame._explain_string()
    assert ("WHERE" in plan, PASSWORD in frame._explain_string(extended=True)) == (is_pushed, False)


def test_save_modes(spark, database, table):
    def after(start, mode, **options):
        save(
            spark.range(start, start + 2, 1, 3).toDF("ID" if mode == "append" else "id"),
            database,
            table,
            mode,
            **options,
        )
        return sorted(map(int, database.sql(f"SELECT * FROM {table}").split()))

    assert after(0, "overwrite") == after(9, "ignore") == [0, 1]
    assert after(2, "append", batchsize=1, numPartitions=1) == [0, 1, 2, 3]
    with pytest.raises(PySparkException, match="ALREADY_EXISTS"):
        after(0, "error")
    database.sql(f"CREATE UNIQUE INDEX {table}_id ON {table} (id)")
    assert after(4, "overwrite", truncate=True) == [4, 5]
    with pytest.raises(PySparkException, match=r"[Dd]uplicate"):
        after(5, "append")
    assert (after(6, "overwrite"), after(6, "append")) == ([6, 7], [6, 6, 7, 7])
    assert staging_tables(database) == ""


@pytest.mark.parametrize("truncate", [False, True])
def test_a_failed_overwrite_keeps_the_old_rows_and_its_own_rows_can_replace_them(
    spark, database, numbers, truncate
):
    rows = load(spark, database, numbers)
    before = Answer.of(rows)
    with pytest.raises(PySparkException, match="too far"):
        save(
            rows.where("assert_true(day < '2020-04-01', 'too far') IS NULL"),
            database,
            numbers,
            "overwrite",
            truncate=truncate,
        )
    assert_same(rows, before)
    save(rows.where("n < 3"), database, numbers, "overwrite", truncate=truncate)
    assert (rows.count(), staging_tables(database)) == (3, "")


def test_more_partitions_than_a_database_has_connections(local_spark, database, table):
    save(local_spark.range(0, 400, 1, 400), database, table)
    assert database.sql(f"SELECT count(DISTINCT id) FROM {table}") == "400\n"


def test_a_task_that_is_run_again_writes_its_rows_once(cluster_spark, database, table, tmp_path):
    def die_once(batches):
        import os
        import signal
        import time

        yield from batches
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            time.sleep(1)
            os.kill(os.getpid(), signal.SIGKILL)

    save(cluster_spark.range(0, 50_000, 1, 2).mapInArrow(die_once, "id long"), database, table)
    assert (tmp_path / "died").exists()
    assert (
        database.sql(f"SELECT count(*) - count(DISTINCT id), count(*) FROM {table}").replace("|", "\t")
        == "0\t50000\n"
    )


def test_names_stay_names(local_spark, database, table):
    name = 'a"b`c); --'
    save(local_spark.range(3).toDF(name), database, table)
    frame = load(local_spark, database, table)
    assert (frame.columns, frame.where('`a"b``c); --` = 1').collect()) == ([name], [(1,)])


def test_a_timestamp_without_a_zone_is_the_machines_wall_clock(database, product, table):
    database.sql(f"CREATE TABLE {table} (t {'timestamp' if product == 'postgres' else 'datetime'})")
    with firesteel_server(env={"TZ": "Asia/Tokyo"}) as server, server.session() as spark:
        save(spark.sql("SELECT timestamp'2020-01-01 00:00:00' AS t"), database, table, "append")
        assert load(spark, database, table).where("t = '2020-01-01'").collect() == [
            (dt.datetime(2020, 1, 1),)
        ]
    assert database.sql(f"SELECT * FROM {table}") == "2020-01-01 09:00:00\n"


def test_tls_is_used_as_the_url_says(local_spark, database, product):
    query = {
        "postgres": "SELECT ssl AS on FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
        "mariadb": "SELECT variable_value > '' FROM information_schema.session_status "
        "WHERE variable_name = 'Ssl_cipher'",
    }[product]

    def is_encrypted(parameters):
        return bool(load(local_spark, database, query=query, url=f"{database.url}?{parameters}").first()[0])

    trusting = f"sslmode=verify-full&sslrootcert={database.certificate}"
    assert [is_encrypted(each) for each in ("", "sslmode=disable", "sslmode=require", trusting)] == [
        True,
        False,
        True,
        True,
    ]
    with pytest.raises(PySparkException, match="certificate"):
        is_encrypted("sslmode=verify-full")


@cases(
    {
        "wrong password": ({"password": "hunter2-wrong"}, "Cannot connect to .* at 127.0.0.1"),
        "no table": ({}, "NO_SUCH_TABLE"),
        "other product": ({"url": "jdbc:oracle:thin:me/hunter2@localhost"}, "jdbc:oracle.*image"),
        "malformed URL": ({"url": "jdbc:mysql://me:hunter2@localhost/a"}, "`url` must be given"),
        "time of day": ({"dbtable": "(SELECT CAST('01:02' AS TIME) AS t) AS q"}, r"(?i)type time \(`t`"),
        "half a range": ({"dbtable": "(SELECT 1 AS a) AS q", "partitionColumn": "a"}, "all or none"),
    }
)
def test_errors_name_their_cause_and_no_password(local_server, local_spark, database, case):
    options, message = case
    with pytest.raises(PySparkException, match=message) as error:
        load(local_spark, database, **{"dbtable": "absent", **options}).collect()
    assert "hunter2-" not in str(error.value) + local_server.log.read_text()
    assert "hunter2" not in str(error.value)
