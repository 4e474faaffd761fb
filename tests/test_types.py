"""Intervals, times and variants travel between PySpark and the runtime as they do with Apache Spark."""

import datetime as dt

import pytest
from pyspark.errors import PySparkException
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tests.support.answers import assert_same
from tests.support.servers import activate

HOURS = T.DayTimeIntervalType(T.DayTimeIntervalType.HOUR)
VALUES = {
    "interval": (HOURS, dt.timedelta(hours=-30)),
    "time": (T.TimeType(), dt.time(1, 2, 3, 456_789)),
    "coarse time": (T.TimeType(3), dt.time(1, 2, 3, 456_000)),
    "variant": (T.VariantType(), T.VariantVal.parseJson('{"b": [1, 2.5, null], "a": "é"}')),
}


@pytest.fixture
def both(spark, oracle_server):
    with oracle_server.session({"spark.sql.timeType.enabled": "true"}) as oracle:
        yield spark, oracle


def rows_of(spark, kind):
    def schema(data_type):
        inner = T.StructType().add("v", data_type)
        return T.StructType().add("v", data_type).add("list", T.ArrayType(data_type)).add("inner", inner)

    # Spark takes rows only in a type without a qualifier.
    data_type, value = VALUES[kind]
    rows = [(value, [value, None], (value,)), (None, None, None)]
    frame = activate(spark).createDataFrame(rows, schema(type(data_type)()))
    return frame.select([frame[field.name].cast(field.dataType) for field in schema(data_type)])


@pytest.mark.parametrize("kind", VALUES)
def test_values_come_back_as_they_were_sent(both, kind):
    assert_same(*(rows_of(spark, kind).repartition(2) for spark in both))


@pytest.mark.parametrize("kind", VALUES)
def test_show_and_print_schema(both, kind, capsys):
    def printed(spark):
        rows_of(spark, kind).show(truncate=False)
        rows_of(spark, kind).printSchema()
        return capsys.readouterr().out

    ours, sparks = map(printed, both)
    assert ours == sparks


@pytest.mark.parametrize("kind", VALUES)
def test_to_pandas(both, kind):
    ours, sparks = (rows_of(spark, kind).select("v").toPandas().v for spark in both)
    assert (ours.dtype, list(map(str, ours))) == (sparks.dtype, list(map(str, sparks)))


@pytest.mark.parametrize("kind", ["interval", "time", "variant"])
def test_a_python_function_takes_and_returns_them(both, kind):
    same = F.udf(lambda value: value, VALUES[kind][0])
    assert_same(*(rows_of(spark, kind).select(same("v").alias("v")) for spark in both))


def test_literals_and_casts(both):
    day = F.lit(dt.date(2024, 2, 29))
    columns = [
        F.lit(dt.time(6, 30)),
        F.lit(3).cast(HOURS),
        (day - day).cast("int"),
        F.lit("1").cast("variant"),
    ]
    assert_same(*(spark.range(1).select(columns) for spark in both))


def test_a_variant_of_bad_bytes_is_invalid_and_cannot_be_read(spark):
    frame = activate(spark).createDataFrame([(T.VariantVal(b"\x03\x05", b"\x01\x00\x00"),)], "v variant")
    assert frame.select(F.is_valid_variant("v")).first()[0] is False
    with pytest.raises(PySparkException, match="MALFORMED_VARIANT"):
        frame.select(F.to_json("v")).collect()
