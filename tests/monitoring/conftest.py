"""One application that has done a little of everything, for the tests that look at it."""

from collections.abc import Iterator
from pathlib import Path

import pytest
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from tests.support.servers import TWO_EXECUTORS
from tests.support.ui import Watched, watched

MARKUP = "<img src=x onerror=document.title=1></script>"
SECRET = "hunter2hunter2"
ROWS = 400_000
FLIGHTS = 1000
# Nine rows in ten have one key.
SKEWED = f"""SELECT max(place) FROM (
  SELECT row_number() OVER (PARTITION BY if(id % 10 = 0, id, 0) ORDER BY -id) AS place
  FROM range(0, {ROWS}, 1, 8))"""
FAILING = f"SELECT cast(concat('{MARKUP}', '{SECRET}', id) AS INT) FROM range(0, 1, 1, 1)"


def do_everything(spark: SparkSession, folder: Path) -> None:
    """Job 0 reads a file, job 1 is skewed, and job 2 fails."""
    (folder / "flights.csv").write_text("".join(f"c{number % 10},{number}\n" for number in range(FLIGHTS)))
    flights = spark.read.csv(str(folder / "flights.csv"), "carrier STRING, delay INT")
    assert len(flights.where("delay % 2 = 0").groupBy("carrier").count().collect()) == 5
    assert spark.sql(SKEWED).collect()[0][0] == ROWS * 9 // 10 + 1
    with pytest.raises(PySparkException, match="CAST_INVALID_INPUT"):
        spark.sql(FAILING).collect()


@pytest.fixture(scope="package")
def folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return tmp_path_factory.mktemp("monitoring")


@pytest.fixture(scope="package")
def busy(folder: Path) -> Iterator[Watched]:
    """Tests only look at it."""
    settings = {
        "spark.app.name": MARKUP,
        "spark.myapp.password": SECRET,
        "spark.myapp.url": "jdbc:postgresql://db/flights?user=me&password=letmein",
    }
    with watched(TWO_EXECUTORS, settings) as application:
        do_everything(application.spark, folder)
        yield application
