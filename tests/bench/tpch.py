"""The 22 TPC-H queries over the same Parquet files, one engine at a time."""

import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import duckdb
from pyspark.errors import PySparkException

from tests.bench import report
from tests.bench.engines import CORES, DUCKDB, ENGINES, MEMORY_MIB, SPARK, connect_server
from tests.support import tpch
from tests.support.commands import CACHE

Row = tuple[object, ...]
Execute = Callable[[str], Sequence[Row]]


@dataclass(frozen=True)
class Result:
    seconds: float = math.nan
    rows: Sequence[Row] = ()
    error: str | None = None


@contextmanager
def opened(engine: str, tables: Path) -> Iterator[Execute]:
    """An engine with a view for each table. Nothing is loaded or cached beforehand."""
    if engine == DUCKDB:
        with duckdb.connect(config={"threads": CORES, "memory_limit": f"{MEMORY_MIB}MiB"}) as connection:
            for table in tpch.TABLES:
                connection.read_parquet(str(tables / table / "*.parquet")).create_view(table)
            yield lambda text: connection.sql(text).fetchall()
    else:
        with connect_server(engine) as server, server.session() as spark:
            tpch.create_views(spark, tables)
            yield lambda text: spark.sql(text).collect()


def timed(execute: Execute, text: str, rounds: int) -> Result:
    seconds = []
    for _ in range(rounds):
        start = time.perf_counter()
        try:
            rows = execute(text)
        except PySparkException as error:
            return Result(error=str(error).partition("\n")[0])
        seconds.append(time.perf_counter() - start)
    return Result(statistics.median(seconds), rows)


def same_rows(left: Sequence[Row], right: Sequence[Row]) -> bool:
    """Equal in any order, and to the six places at which Spark rounds what DuckDB keeps as a double."""

    def exact_cells(row: Row) -> list[str]:
        return [str(cell) for cell in row if not isinstance(cell, float | Decimal)]

    def same_cell(a: object, b: object) -> bool:
        if isinstance(a, float | Decimal) and isinstance(b, float | Decimal):
            return math.isclose(a, b, rel_tol=1e-12, abs_tol=2e-6)
        return a == b

    pairs = zip(sorted(left, key=exact_cells), sorted(right, key=exact_cells), strict=True)
    return len(left) == len(right) and all(len(a) == len(b) and all(map(same_cell, a, b)) for a, b in pairs)


def figure(value: float, template: str) -> str:
    return "failed" if math.isnan(value) else template.format(value)


def measure(engines: Sequence[str], scale: float, rounds: int) -> list[str]:
    report.progress(f"preparing TPC-H at scale {scale:g}")
    tables = tpch.generate(CACHE / "tpch" / f"scale-{scale:g}", scale)
    queries = tpch.queries(scale)
    # So that the first engine does not pay for the disk alone.
    for file in tables.rglob("*.parquet"):
        with file.open("rb") as data:
            while data.read(2**24):
                pass

    results: dict[str, dict[int, Result]] = {}
    # DuckDB always runs: its answers judge the others'.
    for engine in dict.fromkeys([*engines, DUCKDB]):
        report.progress(f"TPC-H on {ENGINES[engine]}")
        with opened(engine, tables) as execute:
            results[engine] = {number: timed(execute, text, rounds) for number, text in queries.items()}

    faults = {
        (engine, number): result.error or "the rows differ from DuckDB's"
        for engine, by_number in results.items()
        for number, result in by_number.items()
        if result.error or not same_rows(result.rows, results[DUCKDB][number].rows)
    }
    # A wrong answer has no time, and leaves its engine without a total.
    seconds = {e: [math.nan if (e, n) in faults else results[e][n].seconds for n in queries] for e in results}
    totals = {engine: sum(seconds[engine]) for engine in results}
    rows = [[f"Q{n}", *(figure(seconds[e][row], "{:.2f}") for e in results)] for row, n in enumerate(queries)]
    rows.append(["Total", *(figure(total, "{:.1f}") for total in totals.values())])
    if SPARK in totals:
        rows.append(["Speed against Spark", *(figure(totals[SPARK] / t, "{:.1f}x") for t in totals.values())])
    report.table(f"TPC-H at scale {scale:g}, in seconds", ["Query", *(ENGINES[e] for e in results)], rows)
    return [f"{ENGINES[engine]}, Q{number}: {fault}" for (engine, number), fault in faults.items()]
