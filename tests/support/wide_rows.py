"""Queries over rows so wide that a few of them outgrow any memory.

The wide text is made after the last shuffle, whose compression would take a debug build most of the time.
Each query reads the text after its operator, so it cannot be left behind.
"""

from pyspark.sql import Column, DataFrame, SparkSession, Window
from pyspark.sql import functions as f

WIDTH = 32 << 10
# A prime, so that multiplying by it shuffles the numbers below any smaller count.
STRIDE = 1_000_003
REPEATED_KEYS = 100


def sort(spark: SparkSession, count: int) -> DataFrame:
    keys = spark.range(0, count, 1, 1).select((f.col("id") * STRIDE % count).alias("key"))
    place = f.row_number().over(Window.orderBy("key"))
    return widen(keys).select("text", (place == number_in_text() + 1).alias("is_right"))


def aggregation(spark: SparkSession, count: int) -> DataFrame:
    rows = widen(_keys(spark, count + REPEATED_KEYS, count))
    groups = rows.groupBy("key").agg(f.max("text").alias("text"), f.count("*").alias("count"))
    repeats = f.when(number_in_text() < REPEATED_KEYS, 2).otherwise(1)
    return groups.select("text", (f.col("count") == repeats).alias("is_right"))


def join(spark: SparkSession, count: int) -> DataFrame:
    """The wide side has fewer rows, so it is the one that the join holds."""
    joined = widen(_keys(spark, count, count)).join(_keys(spark, 2 * count, 2 * count), "key")
    return joined.select("text", (f.col("key") == number_in_text()).alias("is_right"))


QUERIES = [sort, aggregation, join]


def widen(keys: DataFrame) -> DataFrame:
    return keys.withColumn("text", wide_text("key"))


def wide_text(number: str) -> Column:
    return f.repeat(f.lpad(f.col(number).cast("string"), 8, "0"), WIDTH // 8)


def number_in_text() -> Column:
    # As bytes, since counting characters would read them all.
    return f.substring(f.col("text").cast("binary"), 1, 8).cast("string").cast("long")


def assert_right(rows: DataFrame, count: int) -> None:
    tally = rows.agg(f.count("*"), f.count_if("is_right"), f.sum(f.octet_length("text"))).collect()
    assert list(tally[0]) == [count, count, count * WIDTH], tally


def _keys(spark: SparkSession, rows: int, distinct: int) -> DataFrame:
    return spark.range(rows).select((f.col("id") % distinct).alias("key")).repartition("key")
