"""What a shared server must do for its clients, wherever it runs."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

from pyspark.sql import SparkSession

from tests.support.commands import in_background, wait_for
from tests.support.servers import remote_session

SESSIONS = 20


def assert_sessions_keep_apart(url: str, folder: Path) -> None:
    """All use the same names for their view, their setting and their file."""
    everyone = Barrier(SESSIONS, timeout=240)

    def use(number: int) -> list[tuple[int, str]]:
        file = folder / str(number) / "notes.txt"
        file.parent.mkdir()
        file.write_text(str(number))
        with remote_session(url, {"my.number": str(number)}) as spark:
            spark.range(number).createTempView("mine")
            # Other bytes under a name that the session has would be refused.
            spark.addArtifact(str(file), file=True)
            everyone.wait()
            return [tuple(row) for row in spark.sql("select count(*), '${my.number}' from mine").collect()]

    with ThreadPoolExecutor(SESSIONS) as pool:
        assert list(pool.map(use, range(SESSIONS))) == [[(number, str(number))] for number in range(SESSIONS)]


def assert_short_queries_pass_a_long_one(spark: SparkSession, tasks: int = 50_000) -> None:
    """The long one has work for every core for hours. On executors a core changes hands between tasks."""
    long = in_background(spark.range(0, 10**11, 1, tasks).selectExpr("max(id % 7 * 3 % 5)").collect)
    try:
        for _ in range(5):
            assert spark.range(100).groupBy("id").count().count() == 100
        assert not long.done(), long.result()
    finally:
        wait_for(lambda: long.done() or spark.interruptAll(), "the long query to be interrupted")
