"""Applications on Apache Spark's own image, with JVM executors, and their way from it to ours."""

import json
import re
import shutil
from collections import Counter, defaultdict
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy
import pyspark
import pytest
import yaml

from tests.kubernetes.installation import installed
from tests.kubernetes.kubectl import REGISTRY, UNSCHEDULABLE, application, eventually
from tests.kubernetes.node import kill
from tests.kubernetes.volumes import claim
from tests.support.commands import run, wait_for
from tests.support.examples import EXAMPLES


@contextmanager
def applied(kubectl, example, *files):
    """Does what the example's manifest says in its opening comment. Gives its spec."""
    manifest = EXAMPLES / example / f"{example}.yaml"
    with config_map(kubectl, example, *(manifest.parent / file for file in files)):
        kubectl("apply", "--filename", manifest)
        yield yaml.safe_load(manifest.read_text())["spec"]


@contextmanager
def config_map(kubectl, name, *files):
    kubectl("create", "configmap", name, *(f"--from-file={file}" for file in files))
    try:
        yield
    finally:
        kubectl("delete", "configmap", name)


def completed_on_the_jvm(kubectl, name):
    """Waits for the application, and gives its log, which must show that a JVM executor did the work."""
    status = kubectl.reach(name, "COMPLETED")
    log = kubectl.log(name)
    assert status["executorState"]
    assert re.search(r"Finished task .* \(executor \d+\)", log), log
    # Spark only logs what it was not allowed to clean up.
    assert "forbidden" not in log.lower(), log
    return log


def figures(pattern, log):
    return {name: float(value) for name, value in re.findall(pattern, log, re.MULTILINE)}


def page_ranks(links, iterations):
    """GraphX's definition: ranks start at 1, and are scaled at the end to make up for what sinks lose."""
    ranks = {page: 1.0 for link in links for page in link}
    outgoing = Counter(source for source, _ in links)
    for _ in range(iterations):
        ranks = {
            page: 0.15 + 0.85 * sum(ranks[source] / outgoing[source] for source, to in links if to == page)
            for page in ranks
        }
    return {page: rank * len(ranks) / sum(ranks.values()) for page, rank in ranks.items()}


@pytest.mark.slow
@pytest.mark.usefixtures("node", "spark_image")
def test_pagerank_in_java_ranks_as_the_definition_does(kubectl, tmp_path):
    if not shutil.which("javac"):
        pytest.skip("the example is compiled with a JDK's javac")
    folder, classes, jar = EXAMPLES / "pagerank", tmp_path / "classes", tmp_path / "pagerank.jar"
    jars = Path(pyspark.__path__[0], "jars", "*")
    run("javac", "--release", "17", "-proc:none", "-cp", jars, "-d", classes, folder / "RankPages.java")
    run("jar", "--create", "--file", jar, "-C", classes, ".")
    with applied(kubectl, "pagerank", jar, "links.txt") as spec:
        log = completed_on_the_jvm(kubectl, "pagerank")

    links = re.findall(r"^(\d+) (\d+)$", (folder / "links.txt").read_text(), re.MULTILINE)
    expected = page_ranks(links, int(spec["arguments"][1]))
    assert figures(r"^page (\d+) has rank (\S+)$", log) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.usefixtures("node", "spark_image")
def test_the_mllib_pipeline_fits_what_least_squares_fits(kubectl):
    with applied(kubectl, "regression", "regression.py", "houses.csv"):
        log = completed_on_the_jvm(kubectl, "regression")

    houses = numpy.loadtxt(EXAMPLES / "regression" / "houses.csv", delimiter=",", skiprows=1)
    measures, prices = houses[:, :-1], houses[:, -1]
    scaled = (measures - measures.mean(axis=0)) / measures.std(axis=0, ddof=1)
    weights, [squares], *_ = numpy.linalg.lstsq(numpy.column_stack([scaled, numpy.ones(len(prices))]), prices)
    names = ["area", "rooms", "age", "intercept", "error"]
    expected = dict(zip(names, [*weights, (squares / len(prices)) ** 0.5], strict=True))
    assert figures(rf"^[a-z ]*\b({'|'.join(names)}): (\S+)$", log) == pytest.approx(expected, abs=1e-4)


class Stream:
    """The streaming example's volume. An order's amount is 2 to the power of its number, so that a sum
    tells which orders are in it."""

    START = datetime(2030, 1, 1, tzinfo=UTC)

    def __init__(self, folder):
        self.folder, self.orders = folder, []

    def deliver(self, *seconds):
        """Adds a file of orders at these seconds, and gives its path."""
        orders = [(second, 2**number) for number, second in enumerate(seconds, len(self.orders))]
        self.orders += orders
        lines = (
            json.dumps({"time": (self.START + timedelta(seconds=second)).isoformat(), "amount": amount})
            for second, amount in orders
        )
        draft = self.folder / f"{len(self.orders)}.json"
        draft.write_text("\n".join(lines))
        return draft.rename(self.folder / "orders" / draft.name)

    def batches(self, log):
        return len(list((self.folder / "checkpoint" / log).glob("[0-9]*")))

    def totals(self):
        """Each minute that the sink has committed, with its count and sum, as Spark would read them."""
        logs = sorted((self.folder / "totals" / "_spark_metadata").glob("[0-9]*"))
        entries = [json.loads(line) for log in logs for line in log.read_text().splitlines()[1:]]
        files = {self.folder / "totals" / Path(entry["path"]).name for entry in entries}
        rows = [json.loads(line) for file in files for line in file.read_text().splitlines()]
        minute = timedelta(minutes=1)
        return sorted(
            ((datetime.fromisoformat(row["minute"]) - self.START) // minute, row["orders"], row["amount"])
            for row in rows
        )


@pytest.mark.slow
@pytest.mark.usefixtures("spark_image")
def test_a_stream_whose_driver_is_killed_resumes_and_counts_each_order_once(kubectl, node):
    def wait_until(probe, what):
        def is_so():
            # Under this policy a broken driver would be started again for ever.
            assert kubectl.status("streaming").get("executionAttempts", 0) <= 2, kubectl.message("streaming")
            return probe()

        eventually(is_so, what)

    with claim(kubectl, "streaming") as folder, applied(kubectl, "streaming", "streaming.py"):
        stream = Stream(folder)
        wait_until((folder / "orders").exists, "the driver to start")
        first = stream.deliver(5, 20, 70, 59, 110)
        # The second batch has no input: it moves the watermark, which closes the first minute.
        wait_until(lambda: stream.batches("commits") == 2, "the first minute to be written")
        assert [minute for minute, *_ in stream.totals()] == [0]
        # From here on only the checkpoint knows of the orders at 70 and 110 seconds.
        first.unlink()

        [driver], [executor] = kubectl.pods("driver"), kubectl.pods("executor")
        processes = node.processes(driver)
        stream.deliver(100, 130, 95)
        wait_for(lambda: stream.batches("offsets") > 2, "the next batch to begin")
        kill(processes)

        wait_until(lambda: kubectl.status("streaming")["executionAttempts"] == 2, "a second driver")
        too_late = 30
        stream.deliver(too_late, 115, 179, 600)
        wait_until(lambda: len(stream.totals()) >= 3, "three minutes to be written")

        amounts = defaultdict(list)
        for second, amount in stream.orders:
            if second != too_late:
                amounts[second // 60].append(amount)
        assert stream.totals() == [
            (minute, len(amounts[minute]), sum(amounts[minute])) for minute in range(3)
        ]
        status = kubectl.reach("streaming", "RUNNING")
        assert list(status["executorState"].values()) == ["RUNNING"]
        assert executor["metadata"]["name"] not in [
            pod["metadata"]["name"] for pod in kubectl.pods("executor")
        ]
        kubectl("delete", "sparkapp", "streaming")


SQUARES = """
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

spark = SparkSession.builder.getOrCreate()
squares = spark.range(1, 1001, numPartitions=2).select((F.col("id") * F.col("id")).alias("square"))
for row in squares.groupBy((F.col("square") % 10).alias("digit")).agg(F.sum("square")).collect():
    print("digit", *row)
spark.stop()
"""


def test_a_program_on_a_volume_moves_to_our_runtime_by_dropping_the_image(kubectl, tmp_path):
    """The other way, an image rebuilt FROM ours, is the flights example."""
    (tmp_path / "squares.py").write_text(SQUARES)
    manifest = yaml.safe_load((EXAMPLES / "regression" / "regression.yaml").read_text())
    del manifest["spec"]["image"]
    manifest["spec"]["mainApplicationFile"] = "local:///opt/app/squares.py"
    with config_map(kubectl, "regression", tmp_path / "squares.py"):
        kubectl.apply(manifest)
        assert kubectl.reach("regression", "COMPLETED")["executorState"]

    expected = Counter()
    for number in range(1, 1001):
        expected[str(number**2 % 10)] += number**2
    assert figures(r"^digit (\d) (\d+)$", kubectl.log("regression")) == expected


def without_an_image(language):
    file = "local:///opt/app/main.R" if language == "R" else "local:///opt/app/main.jar"
    return application(
        language.lower(),
        type=language,
        mainApplicationSource=None,
        mainApplicationFile=file,
        mainClass=None if language == "R" else "Main",
        **UNSCHEDULABLE,
    )


JVM_LANGUAGES = ("Scala", "Java", "R")


def test_scala_java_and_r_without_an_image_fail_and_name_the_charts_value(kubectl):
    kubectl.apply(*map(without_an_image, JVM_LANGUAGES))
    for language in JVM_LANGUAGES:
        message = kubectl.failure(language.lower())
        assert "spec.image" in message
        assert "sparkImage" in message
    assert not kubectl.remains()


def test_scala_java_and_r_without_an_image_get_the_charts_and_python_gets_ours(cluster):
    with installed(cluster, {"sparkImage": "localhost/house-spark:1"}) as release:
        kubectl = release.jobs
        kubectl.apply(*map(without_an_image, JVM_LANGUAGES), application("python", **UNSCHEDULABLE))
        eventually(lambda: len(kubectl.pods("driver")) == 4, "the drivers")
        images = {
            pod["metadata"]["name"]: pod["spec"]["containers"][0]["image"] for pod in kubectl.pods("driver")
        }
    assert images.pop("python-driver").startswith(f"{REGISTRY}/firesteel:")
    assert images == dict.fromkeys(["scala-driver", "java-driver", "r-driver"], "localhost/house-spark:1")
