"""A sort, an aggregation and a join of 5 GiB, each in a pod that is killed at 512 MiB."""

from pathlib import Path

import pytest

from tests.kubernetes.kubectl import PAUSE, SESSION, application, name_of
from tests.support import wide_rows

LIMIT = 512 << 20
DATA = 10 * LIMIT
EXECUTOR = {"instances": 1, "cores": 1, "memory": "448m", "memoryOverhead": "64m"}
# One task meets all the data, and the wide rows pass through no shuffle.
SETTINGS = {"spark.sql.shuffle.partitions": "1", "spark.sql.autoBroadcastJoinThreshold": "-1"}


@pytest.mark.slow
@pytest.mark.parametrize("query", [query.__name__ for query in wide_rows.QUERIES])
def test_ten_times_the_executors_memory_spills_and_finishes(kubectl, query):
    rows = DATA // wide_rows.WIDTH
    work = f"assert_right({query}(spark, {rows}), {rows})"
    source = "\n".join([Path(wide_rows.__file__).read_text(), SESSION, work, PAUSE])
    kubectl.apply(application(query, source, executor=EXECUTOR, sparkConf=SETTINGS))
    kubectl.wait_for_log(query, "paused")

    [pod] = kubectl.pods("executor")
    assert pod["metadata"]["labels"]["spark-exec-id"] == "1"
    assert pod["spec"]["containers"][0]["resources"]["limits"]["memory"] == "512Mi"
    assert pod["status"]["containerStatuses"][0]["restartCount"] == 0
    metrics = kubectl.metrics(f"pods/{query}-driver:4040")
    assert metrics["firesteel_executors_lost_total"] == 0
    assert metrics['firesteel_tasks_ended_total{outcome="failed"}'] == 0
    assert metrics["firesteel_spilled_bytes_total"] >= DATA

    find_spills = 'find "${SPARK_LOCAL_DIRS%%,*}" -name "spill-*"'
    assert kubectl("exec", name_of(pod), "--", "sh", "-c", find_spills) == ""
    kubectl.resume(query)
    kubectl.reach(query, "COMPLETED")
