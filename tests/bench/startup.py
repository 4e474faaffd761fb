"""The time from starting a process to reading its first answer."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from tests.bench import report
from tests.bench.engines import DUCKDB, ENGINES, MASTERS, ONE_PROCESS, SAIL, SAIL_VENV, SPARK, TWO_EXECUTORS
from tests.support.commands import FIRESTEEL, SCRIPTS, Argument, started

QUERY = "SELECT sum(id) FROM range(1000) AS t(id)"
ANSWER = str(sum(range(1000)))

PYSPARK_PROGRAM = f"""
from pyspark.sql import SparkSession
print(SparkSession.builder.getOrCreate().sql({QUERY!r}).collect()[0][0], flush=True)
"""
SAIL_PROGRAM = f"""
from pysail.spark import SparkConnectServer
from pyspark.sql import SparkSession
server = SparkConnectServer("127.0.0.1", 0)
server.start()
spark = SparkSession.builder.remote("sc://%s:%d" % server.listening_address).getOrCreate()
print(spark.sql({QUERY!r}).collect()[0][0], flush=True)
"""
DUCKDB_PROGRAM = f"import duckdb; print(duckdb.sql({QUERY!r}).fetchall()[0][0], flush=True)"


def commands(folder: Path) -> list[tuple[str, str, list[Argument]]]:
    """Each engine, the way that it is started, and the command. The programs are written to `folder`."""
    program, sail_program = folder / "on_spark.py", folder / "on_sail.py"
    program.write_text(PYSPARK_PROGRAM)
    sail_program.write_text(SAIL_PROGRAM)
    spark_submit: list[Argument] = [SCRIPTS / "spark-submit", "--conf", "spark.ui.enabled=false"]
    return [
        (ONE_PROCESS, "sql -e", [FIRESTEEL, "sql", "-e", QUERY]),
        (ONE_PROCESS, "PySpark", [FIRESTEEL, "submit", "--master", MASTERS[ONE_PROCESS], program]),
        (TWO_EXECUTORS, "PySpark", [FIRESTEEL, "submit", "--master", MASTERS[TWO_EXECUTORS], program]),
        (SPARK, "PySpark", [*spark_submit, "--master", MASTERS[SPARK], program]),
        (SAIL, "PySpark", [SAIL_VENV / "bin" / "python", sail_program]),
        (DUCKDB, "Python", [sys.executable, "-c", DUCKDB_PROGRAM]),
    ]


def first_answer(command: list[Argument], folder: Path) -> float:
    log = folder / "stderr"
    start = time.perf_counter()
    with log.open("w") as sink, started(*command, cwd=folder, stdout=subprocess.PIPE, stderr=sink) as process:
        for line in process.stdout or ():
            if line.strip() == ANSWER:
                return time.perf_counter() - start
    raise ValueError(f"it never printed {ANSWER}:\n{log.read_text()[-1000:]}")


def measure(engines: Sequence[str], rounds: int) -> list[str]:
    rows, faults = [], []
    with tempfile.TemporaryDirectory() as folder:
        for engine, way, command in commands(Path(folder)):
            if engine not in engines:
                continue
            label = f"{ENGINES[engine]} ({way})"
            report.progress(f"starting {label}")
            try:
                seconds = statistics.median(first_answer(command, Path(folder)) for _ in range(rounds))
                rows.append([label, f"{seconds:.2f}"])
            except ValueError as error:
                faults.append(f"{label}, first answer: {error}")
    report.table("From process start to first answer", ["Engine", "Seconds"], rows)
    return faults
