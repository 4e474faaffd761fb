"""The 99 TPC-DS queries give Apache Spark's column names, types and rows."""

import functools

import pytest

from tests.support import tpcds
from tests.support.answers import Answer, assert_same

pytestmark = pytest.mark.slow

SCALE = 0.1
LAYOUTS = [("local", 1), ("local", 7), ("cluster", 1), ("cluster", 3), ("cluster", 8)]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return tpcds.generate(tmp_path_factory.mktemp("tpcds"), SCALE)


@pytest.fixture(scope="module")
def queries():
    return tpcds.queries()


@pytest.fixture(scope="module")
def sparks_answer(oracle_server, tables, queries):
    with oracle_server.session() as spark:
        tpcds.create_views(spark, tables)
        yield functools.cache(lambda number: Answer.of(spark.sql(queries[number])))


@pytest.fixture(scope="module", params=LAYOUTS, ids="{0[0]}-{0[1]}".format)
def warehouse(request, tables):
    place, partitions = request.param
    settings = {"spark.sql.shuffle.partitions": str(partitions)}
    with request.getfixturevalue(f"{place}_server").session(settings) as spark:
        tpcds.create_views(spark, tables)
        yield spark


@pytest.mark.parametrize("number", range(1, 100), ids="q{:02}".format)
def test_query_gives_sparks_answer(warehouse, number, queries, sparks_answer):
    assert_same(warehouse.sql(queries[number]), sparks_answer(number))
