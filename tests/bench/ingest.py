"""CSV to Parquet: its speed beside Apache Spark, and its memory as the input grows."""

import re
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb

from tests.bench import report
from tests.bench.engines import ENGINES, ONE_PROCESS, SPARK, connect_server
from tests.support import tpch
from tests.support.commands import CACHE

SCHEMA = """l_orderkey long, l_partkey long, l_suppkey long, l_linenumber int, l_quantity decimal(15, 2),
    l_extendedprice decimal(15, 2), l_discount decimal(15, 2), l_tax decimal(15, 2), l_returnflag string,
    l_linestatus string, l_shipdate date, l_commitdate date, l_receiptdate date, l_shipinstruct string,
    l_shipmode string, l_comment string"""
CHECKSUM = (
    """SELECT count(*), sum(l_extendedprice::decimal(15, 2)), sum(hash(l_comment, l_shipdate, l_shipmode))"""
)


@dataclass(frozen=True)
class Input:
    name: str
    # One order in so many is taken.
    share: int
    files: int
    partition_by: tuple[str, ...] = ()
    is_raced: bool = False


INPUTS = (
    Input("All rows", 1, 1, is_raced=True),
    Input("All rows, partitioned by `l_shipmode`", 1, 1, ("l_shipmode",), is_raced=True),
    Input("A tenth", 10, 1),
    Input("A tenth, in 200 files", 10, 200),
    Input("A tenth, in 2,000 files", 10, 2000),
)


def csv_files(tables: Path, own: Input) -> Path:
    folder = tables.with_name(f"{tables.name}-csv-{own.share}-{own.files}")
    if not folder.exists():
        draft = Path(tempfile.mkdtemp(dir=tables.parent))
        rows = duckdb.read_parquet(f"{tables}/lineitem/*.parquet").filter(f"l_orderkey % {own.share} = 0")
        rows.write_csv(str(draft / "all"), header=False)
        if own.files > 1:
            lines = (draft / "all").read_bytes().splitlines(keepends=True)
            (draft / "all").unlink()
            for number in range(own.files):
                (draft / str(number)).write_bytes(b"".join(lines[number :: own.files]))
        draft.rename(folder)
    return folder


def convert(engine: str, own: Input, source: Path) -> tuple[float, float, object]:
    """Seconds, the server's peak in MiB, and a checksum of the output. A small write warms it up."""
    with tempfile.TemporaryDirectory() as output, connect_server(engine) as server, server.session() as spark:
        rows = spark.read.csv(str(source), SCHEMA)
        rows.limit(50_000).write.parquet(f"{output}/warm")
        start = time.perf_counter()
        rows.write.parquet(f"{output}/rows", partitionBy=list(own.partition_by) or None)
        seconds = time.perf_counter() - start
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        written = duckdb.read_parquet(f"{output}/rows/**/*.parquet", hive_partitioning=True)
        checksum = written.query("t", f"{CHECKSUM} FROM t").fetchall()
        return seconds, int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024, checksum


def measure(engines: Sequence[str], scale: float) -> list[str]:
    tables = tpch.generate(CACHE / "tpch" / f"scale-{scale:g}", scale)
    lines, faults = [], []
    for own in INPUTS:
        source = csv_files(tables, own)
        original = duckdb.read_parquet(f"{tables}/lineitem/*.parquet").filter(f"l_orderkey % {own.share} = 0")
        expected = original.query("t", f"{CHECKSUM} FROM t").fetchall()
        for engine in (ONE_PROCESS, SPARK) if own.is_raced and SPARK in engines else (ONE_PROCESS,):
            report.progress(f"CSV to Parquet on {ENGINES[engine]}: {own.name}")
            seconds, mebibytes, checksum = convert(engine, own, source)
            lines.append([own.name, ENGINES[engine], f"{seconds:.1f}", f"{mebibytes:.0f}"])
            if checksum != expected:
                faults.append(f"{ENGINES[engine]}, {own.name}: the Parquet files have other rows")
    report.table(
        f"`lineitem` at scale {scale:g}, from CSV to Parquet",
        ["Input", "Engine", "Seconds", "Peak MiB"],
        lines,
    )
    return faults
