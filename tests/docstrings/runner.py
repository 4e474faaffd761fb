"""Runs the examples of PySpark's SQL modules against a server. One docstring is one test."""

import doctest
import importlib
import json
import os
import sys
import tempfile
from pathlib import Path

from pyspark.sql import SparkSession

from tests.support.commands import ROOT, run
from tests.support.servers import Server

MODULES = ("catalog", "column", "dataframe", "functions.builtin", "group", "readwriter", "session", "window")
# Many examples show rows in no stated order, which only one partition keeps from run to run.
MASTER = "local[1]"
PASSING = Path(__file__).with_name("passing.txt")


def failures(server: Server, module: str) -> dict[str, str]:
    """Each docstring's report, which is empty if it passes. They run in a process and folder of their own."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.json")
        # Some examples build their own session, which must reach the same server.
        env = {"SPARK_REMOTE": server.url, "PYTHONPATH": str(ROOT), "TMPDIR": folder}
        run(sys.executable, "-m", __name__, module, results, env=env, cwd=Path(folder), timeout=1800)
        reports: dict[str, str] = json.loads(results.read_text())
        return reports


def docstrings(module: str) -> list[doctest.DocTest]:
    """Those with an example that is not skipped."""
    found = doctest.DocTestFinder().find(importlib.import_module(f"pyspark.sql.{module}"))
    return [test for test in found if not all(example.options.get(doctest.SKIP) for example in test.examples)]


def run_examples(module: str) -> dict[str, str]:
    # As PySpark's own suite compares them.
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE | doctest.IGNORE_EXCEPTION_DETAIL
    reports, remote = {}, os.environ["SPARK_REMOTE"]
    for test in docstrings(module):
        os.environ["SPARK_REMOTE"] = remote
        spark = test.globs["spark"] = SparkSession.builder.getOrCreate()
        report: list[str] = []
        doctest.DocTestRunner(verbose=False, optionflags=flags).run(test, out=report.append)
        reports[test.name.removeprefix("pyspark.sql.")] = "".join(report)
        spark.stop()
    return reports


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(run_examples(sys.argv[1])))
