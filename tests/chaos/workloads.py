"""Queries of several stages, in whose answers any lost, repeated or mixed row shows."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f

from tests.support import tpch

PARTITIONS = 6
SETTINGS = {
    "spark.sql.shuffle.partitions": str(PARTITIONS),
    "spark.sql.autoBroadcastJoinThreshold": "256k",
    "spark.sql.files.maxPartitionBytes": "4m",
}


@dataclass(frozen=True)
class Workload:
    name: str
    frame: DataFrame
    # Whether the query decides the order of every row.
    is_ordered: bool = False

    def answer(self) -> pa.Table:
        table = self.frame.toArrow()
        return (
            table if self.is_ordered else table.sort_by([(name, "ascending") for name in table.column_names])
        )


def generate(folder: Path, scale: float) -> Path:
    return tpch.generate(folder, scale, "--row-group-bytes=512KB")


def prepare(
    spark: SparkSession, tables: Path, scale: float, numbers: list[int] | None = None
) -> list[Workload]:
    """TPC-H's queries, or those in `numbers`, and some that are harder to recompute."""
    for key, value in SETTINGS.items():
        spark.conf.set(key, value)
    tpch.create_views(spark, tables)
    texts = tpch.queries(scale)
    standard = [Workload(f"TPC-H {number}", spark.sql(texts[number])) for number in numbers or texts]
    return standard + hard_to_recompute(spark.range(0, int(scale * 10_000_000), 1, PARTITIONS))


def hard_to_recompute(ids: DataFrame) -> list[Workload]:
    """Which rows their inner tasks give may depend on arrival order, but their answers do not."""
    shuffled = ids.repartition(PARTITIONS, "id")
    numbered = shuffled.selectExpr("row_number() OVER (PARTITION BY id % 11 ORDER BY id % 2) AS id")
    some = shuffled.limit(20_000).repartition(PARTITIONS, "id")
    padded = ids.where("id % 5 = 0").selectExpr("id", "repeat(CAST(id AS STRING), 20) AS padding")
    return [
        Workload("rows dealt out after a shuffle", digest(shuffled.repartition(5).repartition(4, "id"))),
        Workload("ties in a window", digest(numbered)),
        Workload("a limit after a shuffle", some.agg(f.count("*"), f.countDistinct("id"))),
        Workload("a large result", padded.repartition(2 * PARTITIONS, "id")),
        Workload("a large sorted result", padded.orderBy(f.desc("id")), is_ordered=True),
    ]


def digest(frame: DataFrame) -> DataFrame:
    return frame.groupBy((f.col("id") % 1009).alias("bucket")).agg(f.count("*"), f.sum("id"))
