"""`DataFrame.observe` gives Apache Spark's metrics."""

import pytest
from pyspark.errors import AnalysisException
from pyspark.sql import Observation
from pyspark.sql import functions as F

METRICS = [
    "count(1)",
    "sum(id) as total",
    "avg(id) + 1 as mean",
    "max(cast(id / 4 as decimal(5, 2))) as exact",
    "max(if(id > 99, id, null)) as nothing",
    "min(string(id)) as text",
    "max(date_from_unix_date(int(id))) as day",
    "max(timestamp_seconds(id)) as instant",
    "sort_array(collect_list(id)) as listed",
    "map('low', min(id)) as mapped",
    "struct(min(id) as low, count_if(id > 3) > 0 as any) as both",
]


def observed(session, action):
    inner, outer = Observation(), Observation("outer")
    numbers = session.range(0, 8, 1, 3).observe(inner, *map(F.expr, METRICS))
    action(numbers.where("id > 4").observe(outer, F.count("*").alias("rows")))
    return inner.get, outer.get


@pytest.mark.parametrize("action", ["collect", "count", "toPandas"])
def test_metrics(spark, oracle, action):
    def act(frame):
        return getattr(frame, action)()

    assert observed(spark, act) == observed(oracle, lambda frame: frame.collect())


def test_a_self_join_is_observed_once(local_spark):
    observation = Observation()
    frame = local_spark.range(3).observe(observation, F.count("*").alias("rows"))
    assert (frame.crossJoin(frame).count(), observation.get) == (9, {"rows": 3})


def test_a_name_stands_for_one_observation(local_spark):
    frame = local_spark.range(3).observe("same", F.count("*")).observe("same", F.sum("id"))
    with pytest.raises(AnalysisException, match="DUPLICATED_METRICS_NAME"):
        frame.collect()
