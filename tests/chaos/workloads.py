"""Queries of several stages, in whose answers any lost, repeated or mixed row shows."""

import os
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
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


@dataclass(frozen=True, kw_only=True)
class Overwrite(Workload):
    """Its answer is what another library then finds in the folder."""

    folder: Path

    def answer(self) -> pa.Table:
        self.frame.write.partitionBy("k").parquet(str(self.folder), mode="overwrite")
        assert sorted(os.listdir(self.folder)) == ["_SUCCESS", "k=0", "k=1", "k=2"]
        return pq.read_table(self.folder, partitioning=None).sort_by("id")


def generate(folder: Path, scale: float) -> Path:
    return tpch.generate(folder, scale, "--row-group-bytes=512KB")


def prepare(
    spark: SparkSession, tables: Path, scale: float, output: Path, numbers: list[int] | None = None
) -> list[Workload]:
    """TPC-H's queries, or those in `numbers`, some that are harder to recompute, and writes to `output`."""
    for key, value in SETTINGS.items():
        spark.conf.set(key, value)
    tpch.create_views(spark, tables)
    texts = tpch.queries(scale)
    standard = [Workload(f"TPC-H {number}", spark.sql(texts[number])) for number in numbers or texts]
    ids = spark.range(0, int(scale * 10_000_000), 1, PARTITIONS)
    return standard + hard_to_recompute(ids) + writes(ids, output)


def writes(ids: DataFrame, output: Path) -> list[Workload]:
    # Pods write as another user.
    output.mkdir(exist_ok=True)
    output.chmod(0o777)
    rows = ids.where("id % 2 = 0").selectExpr("id", "id % 3 AS k")
    dealt_out = rows.repartition(PARTITIONS, "id").repartition(5)
    return [
        Overwrite("a write", rows, folder=output / "plain"),
        Overwrite("a write of rows dealt out after a shuffle", dealt_out, folder=output / "dealt"),
    ]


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
