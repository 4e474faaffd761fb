"""The 22 TPC-H queries give Apache Spark's column names, types and rows."""

import functools

import pytest

from tests.support import tpch
from tests.support.answers import Answer, assert_same

# Quick on a debug build, yet every query finds rows.
SCALE = 0.02

LAYOUTS = {
    "2-partitions": {"spark.sql.shuffle.partitions": "2"},
    "5-partitions-no-broadcast": {
        "spark.sql.shuffle.partitions": "5",
        "spark.sql.autoBroadcastJoinThreshold": "-1",
        "spark.sql.files.maxPartitionBytes": "1m",
    },
}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return tpch.generate(tmp_path_factory.mktemp("tpch") / "tables", SCALE, "--row-group-bytes=256KB")


@pytest.fixture(scope="module")
def queries():
    return tpch.queries(SCALE)


@pytest.fixture(scope="module")
def sparks_answer(oracle_server, tables, queries):
    with oracle_server.session() as spark:
        tpch.create_views(spark, tables)
        yield functools.cache(lambda number: Answer.of(spark.sql(queries[number])))


@pytest.mark.parametrize("number", range(1, 23), ids="q{:02}".format)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_query_gives_sparks_answer(server, layout, number, tables, queries, sparks_answer):
    expected = sparks_answer(number)
    assert expected.rows not in [(), ("NULL",)], "at this scale the query proves nothing"

    with server.session(LAYOUTS[layout]) as spark:
        tpch.create_views(spark, tables)
        assert_same(spark.sql(queries[number]), expected, ordered=True)
