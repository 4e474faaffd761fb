"""TPC-H's tables, from tpchgen-cli, and its query texts, from DuckDB's extension."""

import re
from importlib.resources import files
from pathlib import Path

import duckdb
from pyspark.sql import SparkSession

from tests.support.commands import SCRIPTS, run

TABLES = ("customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier")


def generate(folder: Path, scale: float, *options: str) -> Path:
    """Writes a folder of Parquet files for each table, unless `folder` exists."""
    if not folder.exists():
        # An interrupted run must not pass for a whole one.
        partial = folder.with_name(f"{folder.name}.partial")
        command = [
            "parquet",
            f"--scale-factor={scale}",
            f"--output-dir={partial}",
            "--parts=3",
            "--overwrite",
        ]
        run(SCRIPTS / "tpchgen-cli", *command, *options, timeout=3600)
        partial.rename(folder)
    return folder


def queries(scale: float) -> dict[int, str]:
    """The 22 queries by number."""
    extension = files("duckdb_extension_tpch") / f"extensions/v{duckdb.__version__}/tpch.duckdb_extension"
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.load_extension(str(extension))
        rows = connection.sql("SELECT query_nr, query FROM tpch_queries()").fetchall()
    texts = {number: text.strip().removesuffix(";") for number, text in rows}
    # This threshold is for scale 1. Unless it shrinks, a larger scale gives no rows.
    texts[11] = re.sub(r"0\.00010*", f"{0.0001 / max(scale, 1):.10f}", texts[11])
    return texts


def create_views(spark: SparkSession, folder: Path) -> None:
    for table in TABLES:
        spark.read.parquet(str(folder / table)).createOrReplaceTempView(table)
