"""What clients meet: the wait for a first answer, the price of encryption, and a server's memory."""

import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from tests.bench import report
from tests.bench.cluster import running_node
from tests.kubernetes.installation import installed
from tests.kubernetes.laptop import laptop_for
from tests.support.servers import TWO_EXECUTORS, firesteel_server

SHUFFLED_ROWS = 40_000_000
# Numbers that do not compress, and next to no work but moving them.
SHUFFLED_COLUMNS = [f"id * {factor} % 4611686018427387847 c{factor}" for factor in (99194853094, 61305790721)]
SHUFFLE_PAIRS = 15
QUERIES = 10_000
FIRST_ANSWER = """
from pyspark.sql import SparkSession
print(SparkSession.builder.getOrCreate().range(1000).groupBy().sum().first()[0])
"""


def encryption() -> list[str]:
    report.progress("a shuffle, in plain text and encrypted")
    with ExitStack() as running:
        frames = []
        for is_encrypted in ("false", "true"):
            server = running.enter_context(
                firesteel_server(TWO_EXECUTORS, {"spark.authenticate": is_encrypted})
            )
            rows = running.enter_context(server.session()).range(0, SHUFFLED_ROWS, 1, 8)
            shuffled = rows.selectExpr(*SHUFFLED_COLUMNS).repartition(8)
            frames.append(shuffled.selectExpr(*(f"max({column})" for column in shuffled.columns)))
        answers = {frame.first() for frame in frames}
        # In turns, so that the machine's moods fall on both.
        seconds: list[list[float]] = [[], []]
        for _ in range(SHUFFLE_PAIRS):
            for frame, times in zip(frames, seconds, strict=True):
                start = time.perf_counter()
                answers.add(frame.first())
                times.append(time.perf_counter() - start)

    plain, encrypted = map(statistics.median, seconds)
    figures = [["Plain text, s", f"{plain:.2f}"], ["Encrypted, s", f"{encrypted:.2f}"]]
    figures.append(["Cost", f"{encrypted / plain - 1:.1%}"])
    report.table(
        f"Shuffling {SHUFFLED_ROWS:,} rows of 16 bytes between two executors", ["Measure", "Value"], figures
    )
    return [] if len(answers) == 1 else [f"The shuffle's answers differ: {answers}"]


def endurance() -> list[str]:
    report.progress(f"{QUERIES:,} queries on one server")
    rows, wrong = [], 0
    with firesteel_server(TWO_EXECUTORS) as server, server.session() as lasting:
        driver = psutil.Process(server.process.pid)
        for done in range(100, QUERIES + 1, 100):
            # Half in one long session, and half in sessions that come and go.
            with server.session() as passing:
                for number in range(done - 100, done):
                    spark = lasting if number % 2 else passing
                    text = f"select count(distinct id % 10) + {number} from range(100)"
                    wrong += spark.sql(text).collect()[0][0] != number + 10
            if done in (1000, 2000, 5000, QUERIES):
                sizes = driver.memory_info().rss, max(each.memory_info().rss for each in driver.children())
                rows.append([f"{done:,}", *(f"{size / 2**20:.0f}" for size in sizes)])
    report.table("A server's resident memory, in MiB", ["After queries", "Driver", "Larger executor"], rows)
    return [f"{wrong} of the server's answers are wrong"] if wrong else []


def first_answer(rounds: int) -> list[str]:
    report.progress("client mode on the test cluster")
    commands = {
        "`firesteel submit`, PySpark": ("submit", "--master", "k8s", "app.py"),
        "`firesteel sql -e`": ("sql", "--master", "k8s", "-e", "select sum(id) from range(1000)"),
    }
    rows, answers = [], set()
    with (
        running_node("operator", "runtime") as node,
        installed(node.kubectl) as release,
        tempfile.TemporaryDirectory() as folder,
        laptop_for(release.jobs, Path(folder)) as laptop,
    ):
        release.leader()
        laptop.write("app.py", FIRST_ANSWER)
        for label, command in commands.items():
            seconds = []
            for _ in range(rounds):
                start = time.perf_counter()
                with laptop.start(*command) as client:
                    answers.add(client.stdout.readline() if client.stdout else "")
                    seconds.append(time.perf_counter() - start)
                    client.wait(60)
                release.jobs.wait_until_empty()
            rows.append([label, f"{statistics.median(seconds):.1f}"])
    report.table(
        "Client mode with two executors, from the command to its first answer", ["Client", "Seconds"], rows
    )
    return [] if answers == {"499500\n"} else [f"Client mode answered {answers}"]
