"""TPC-DS's tables and query texts, from DuckDB's extension."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import duckdb
from pyspark.sql import SparkSession


@contextmanager
def _duckdb() -> Iterator[duckdb.DuckDBPyConnection]:
    extension = files("duckdb_extension_tpcds") / f"extensions/v{duckdb.__version__}/tpcds.duckdb_extension"
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.load_extension(str(extension))
        yield connection


def generate(folder: Path, scale: float) -> Path:
    """Writes a Parquet file for each table."""
    with _duckdb() as connection:
        connection.execute(f"CALL dsdgen(sf = {scale})")
        for (table,) in connection.sql("SHOW TABLES").fetchall():
            connection.table(table).write_parquet(str(folder / f"{table}.parquet"), row_group_size=16384)
    return folder


def queries() -> dict[int, str]:
    """The 99 queries by number, with names quoted as Spark quotes them."""
    with _duckdb() as connection:
        rows = connection.sql("SELECT query_nr, query FROM tpcds_queries()").fetchall()
    return {number: re.sub(r'"([^"]*)"', r"`\1`", text).strip().removesuffix(";") for number, text in rows}


def create_views(spark: SparkSession, folder: Path) -> None:
    for path in folder.glob("*.parquet"):
        spark.read.parquet(str(path)).createOrReplaceTempView(path.stem)
