"""The simulator's doubling ramp, which stands for Apache Spark in comparisons, against Spark itself.

Spark runs two jobs on `local-cluster`. The simulator gets that run's task lengths and executor start
times, and has to find for itself when executors are asked for and when they go.
"""

import json
import re
from itertools import groupby, pairwise

import pytest

from tests.support.commands import SCRIPTS, firesteel, run
from tests.support.servers import conf_flags

# The target may rise far above this, so that the ramp is seen without a JVM for each step.
WORKERS = 3
SETTINGS = {
    "spark.dynamicAllocation.enabled": "true",
    "spark.dynamicAllocation.maxExecutors": "20",
    "spark.dynamicAllocation.executorIdleTimeout": "6s",
}
PROGRAM = """
import time
from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()

for tasks, milliseconds in [(24, 1000), (2, 8000)]:
    sleep = f"reflect('java.lang.Thread', 'sleep', {milliseconds}L)"
    spark.range(0, tasks, 1, tasks).selectExpr(sleep).collect()
    while spark.sparkContext._jsc.sc().getExecutorIds().nonEmpty():
        time.sleep(0.1)
"""
LOGGING = """
rootLogger.level = error
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %d{UNIX_MILLIS} %m%n
logger.allocation.name = org.apache.spark.ExecutorAllocationManager
logger.allocation.level = debug
"""
TARGET = re.compile(
    r"^(\d+) (?:Requesting.*total will be|Lowering target number of executors to) (\d+)", re.M
)
RETIRED = re.compile(r"^(\d+) Executors ([\d,]+) removed due to idle timeout", re.M)


def run_spark(folder):
    """Gives the event log, and the log of Spark's allocation manager."""
    (folder / "jobs.py").write_text(PROGRAM)
    (folder / "log.properties").write_text(LOGGING)
    (folder / "events").mkdir()
    quick_start = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = SETTINGS | {
        "spark.driver.extraJavaOptions": f"{quick_start} -Dlog4j.configurationFile={folder}/log.properties",
        "spark.executor.extraJavaOptions": quick_start,
        "spark.executor.memory": "512m",
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": str(folder / "events"),
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
        "spark.ui.enabled": "false",
    }
    flags = ["--master", f"local-cluster[{WORKERS},1,512]", *conf_flags(settings)]
    log = run(SCRIPTS / "spark-submit", *flags, "jobs.py", cwd=folder, timeout=560).stdout
    (path,) = (folder / "events").glob("app-*")
    return [json.loads(line) for line in path.read_text().splitlines()], log


def of_kind(events, kind):
    return [event for event in events if event["Event"] == f"SparkListener{kind}"]


def arrivals(events):
    """When each executor could take a task. A JVM does that up to seconds after it has registered."""
    times = {event["Executor ID"]: event["Timestamp"] for event in of_kind(events, "ExecutorAdded")}
    tasks = [event["Task Info"] for event in reversed(of_kind(events, "TaskStart"))]
    return sorted((times | {task["Executor ID"]: task["Launch Time"] for task in tasks}).values())


def workload_of(events, targets):
    """The jobs and the executors' start times, with time counted from the first job's submission."""
    stages = [event["Stage Info"] for event in of_kind(events, "StageCompleted")]
    origin = previous_end = stages[0]["Submission Time"]
    jobs, starts = [], []
    for stage in stages:
        begin, end = stage["Submission Time"], stage["Completion Time"]
        tasks = [e["Task Info"] for e in of_kind(events, "TaskEnd") if e["Stage ID"] == stage["Stage ID"]]
        lengths = [
            task["Finish Time"] - task["Launch Time"] for task in sorted(tasks, key=lambda t: t["Task ID"])
        ]
        jobs.append({"pause": begin - previous_end, "stages": [lengths]})
        previous_end = end
        for count, arrival in enumerate((time for time in arrivals(events) if begin < time < end), 1):
            starts.append(
                arrival - next(time for time, target in targets if time > begin and target >= count)
            )
    # A job without tasks keeps the application going for as long as Spark's.
    jobs.append({"pause": of_kind(events, "ApplicationEnd")[0]["Timestamp"] - previous_end, "stages": []})
    return origin, {"starts": starts, "capacity": WORKERS, "jobs": jobs}


def executor_counts(events, log):
    """An executor counts until Spark decides to remove it, since the model has no time for a JVM's exit."""
    changes = [(time, 1) for time in arrivals(events)]
    changes += [(int(time), -1) for time, ids in RETIRED.findall(log) for _ in ids.split(",")]
    count = 0
    return [(time, count := count + change) for time, change in sorted(changes)]


def steps(series):
    """Those samples of (time, value) that differ from the one before, starting from 0."""
    return [next(same) for _, same in groupby([(0, 0), *series], key=lambda sample: sample[1])][1:]


def rises(series):
    return [value for (_, before), (_, value) in pairwise([(0, 0), *series]) if value > before]


def area(series):
    return sum((end - time) * value for (time, value), (end, _) in pairwise(series)) / 1000


@pytest.mark.slow
def test_the_simulated_ramp_has_the_executors_of_a_real_spark(java, tmp_path):
    events, log = run_spark(tmp_path)
    real_targets = [(int(time), int(target)) for time, target in TARGET.findall(log)]
    origin, workload = workload_of(events, real_targets)
    real_targets, real_counts = (
        steps((time - origin, value) for time, value in series)
        for series in (real_targets, executor_counts(events, log))
    )

    (tmp_path / "workload.yaml").write_text(json.dumps(workload))
    # The standalone master starts executors at once, not in batches.
    ours = {"spark.firesteel.allocation.ramp": "doubling", "spark.kubernetes.allocation.batch.delay": "100ms"}
    trace = firesteel("simulate", tmp_path / "workload.yaml", *conf_flags(SETTINGS | ours)).stdout
    rows = [line.split() for line in trace.splitlines()[1:]]
    targets, counts = (
        steps((round(1000 * float(row[0])), int(row[column])) for row in rows) for column in (1, 2)
    )

    print("Spark's target", real_targets, "simulated", targets, sep="\n")
    print("Spark's executors", real_counts, "simulated", counts, sep="\n")
    print("executor-seconds", area(real_counts), "simulated", area(counts))
    assert rises(targets) == rises(real_targets)
    assert rises(real_targets)[:3] == [1, 3, 7]
    assert [count for _, count in counts] == [count for _, count in real_counts]
    assert area(counts) == pytest.approx(area(real_counts), rel=0.1)
