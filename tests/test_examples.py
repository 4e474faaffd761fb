"""What a newcomer tries first: the examples, and a small analysis from stock PySpark."""

import csv
import random
import time
from collections import Counter
from contextlib import suppress

import psutil
import pytest
import yaml
from pyspark.sql import functions as F

from tests.support.commands import FIRESTEEL, started
from tests.support.examples import FLIGHTS_MANIFEST, RUNTIME_MANIFESTS, printed_by_spark


def source_of(manifest):
    spec = yaml.safe_load(manifest.read_text())["spec"]
    if "mainApplicationSource" in spec:
        return spec["mainApplicationSource"]
    return manifest.with_name(spec["mainApplicationFile"].rpartition("/")[2]).read_text()


@pytest.fixture(scope="module", params=RUNTIME_MANIFESTS, ids=lambda path: path.stem)
def example(request, tmp_path_factory):
    """Runs a manifest from another folder. Gives it, its output, and each descendant's command line."""
    folder = tmp_path_factory.mktemp("example")
    stdout, stderr, descendants = folder / "stdout", folder / "stderr", {}
    with (
        stdout.open("w") as out,
        stderr.open("w") as err,
        started(
            FIRESTEEL,
            "run",
            request.param,
            cwd=folder,
            env={"JAVA_HOME": "/nonexistent"},
            stdout=out,
            stderr=err,
        ) as driver,
    ):
        while driver.poll() is None:
            with suppress(psutil.Error):
                for process in psutil.Process(driver.pid).children(recursive=True):
                    # A process that is exiting has no command line.
                    descendants[process] = process.cmdline() or descendants.get(process, [])
            time.sleep(0.05)
        assert driver.returncode == 0, stderr.read_text()
        # Still inside the block, whose end would kill whatever the driver had left behind.
        yield request.param, stdout.read_text(), descendants


@pytest.mark.usefixtures("java")
def test_example_prints_what_apache_spark_prints(example):
    manifest, printed, _ = example
    assert printed == printed_by_spark(source_of(manifest))
    assert printed.count("\n|") > 5, "a table with rows"
    if manifest == FLIGHTS_MANIFEST:
        assert printed.startswith("336,776 flights")


def test_example_uses_two_executors_and_no_jvm_and_leaves_no_process(example):
    _, _, descendants = example
    commands = [command for command in descendants.values() if command]
    assert sum(command[1:2] == ["executor"] for command in commands) == 2, commands
    assert not [command for command in commands if command[0].endswith("java")]
    assert not psutil.wait_procs(descendants, timeout=30)[1]


@pytest.fixture(scope="module")
def routes(tmp_path_factory):
    """A CSV file of flights between countries, and its five busiest destinations."""
    rng = random.Random(2015)
    countries = ["Korea, South", "Côte d'Ivoire", *(f"Country {n}" for n in range(30))]
    rows = [
        (to, origin, rng.randrange(1, 100_000 // rank))
        for rank, to in enumerate(countries, 1)
        for origin in countries
    ]
    rng.shuffle(rows)
    path = tmp_path_factory.mktemp("routes") / "summary.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("DEST_COUNTRY_NAME", "ORIGIN_COUNTRY_NAME", "count"), *rows])
    totals = Counter()
    for destination, _, count in rows:
        totals[destination] += count
    return path, totals.most_common(5)


def top_five_in_sql(spark, flights):
    flights.createOrReplaceTempView("flights")
    return spark.sql("""
        SELECT DEST_COUNTRY_NAME, sum(count) AS destination_total
        FROM flights GROUP BY DEST_COUNTRY_NAME ORDER BY sum(count) DESC LIMIT 5
    """)


def top_five_with_dataframes(_, flights):
    totals = flights.groupBy("DEST_COUNTRY_NAME").sum("count")
    return (
        totals.withColumnRenamed("sum(count)", "destination_total").sort(F.desc("destination_total")).limit(5)
    )


@pytest.mark.parametrize("query", [top_five_in_sql, top_five_with_dataframes])
def test_busiest_destinations_and_their_plan(spark, routes, query, capsys):
    path, expected = routes
    top_five = query(spark, spark.read.option("inferSchema", "true").option("header", "true").csv(str(path)))

    assert top_five.dtypes == [("DEST_COUNTRY_NAME", "string"), ("destination_total", "bigint")]
    assert [tuple(row) for row in top_five.collect()] == expected

    top_five.explain()
    plan = capsys.readouterr().out
    for part in ("== Physical Plan ==", "Sort", "Aggregate", path.name):
        assert part in plan
