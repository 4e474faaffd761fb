"""Apache Spark's History Server opens our event log, and so also says what /api/v1 should answer."""

import json
from contextlib import suppress

import pytest

from tests.monitoring.conftest import SECRET, do_everything
from tests.support.commands import SCRIPTS, firesteel, free_port, is_listening, wait_for
from tests.support.servers import TWO_EXECUTORS, serving
from tests.support.ui import get, get_json, watched

APPLICATION = "/api/v1/applications/etl-1"
# Spark's have a port, and count a task's time from its launch.
OURS_ALONE = {"hostPort", "totalDuration"}
# What only a JVM or a block manager has, and what a stage's own page adds.
LEFT_OUT = {
    "peakExecutorMetrics",
    "peakMemoryMetrics",
    "memoryMetrics",
    "shufflePushReadMetrics",
    "executorSummary",
}


def differences(ours, sparks, path=""):
    if isinstance(ours, dict) and isinstance(sparks, dict):
        for key in (ours.keys() | sparks.keys()) - OURS_ALONE - LEFT_OUT:
            yield from differences(ours.get(key), sparks.get(key), f"{path}.{key}")
    elif isinstance(ours, list) and isinstance(sparks, list) and len(ours) == len(sparks):
        for index, (one, other) in enumerate(zip(ours, sparks, strict=True)):
            yield from differences(one, other, f"{path}[{index}]")
    # The log rounds each task's time, and the driver only their sum.
    elif ours != (pytest.approx(sparks, abs=10) if path.endswith("RunTime") else sparks):
        yield f"{path}: {ours!r}, and in Spark {sparks!r}"


def in_order(answer):
    """Spark orders some lists by their ids as text, and some not at all."""
    if isinstance(answer, dict) and "stageIds" in answer:
        answer["stageIds"].sort()
    if isinstance(answer, list):
        return sorted(
            map(in_order, answer),
            key=lambda each: [each.get(key) for key in ("id", "jobId", "stageId", "taskId")],
        )
    return answer


@pytest.mark.usefixtures("java")
def test_the_history_server_shows_what_the_driver_showed(tmp_path):
    logs = tmp_path / "events"
    settings = {
        "spark.app.id": "etl-1",
        "spark.app.name": "Daily",
        "spark.myapp.password": SECRET,
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": logs.as_uri(),
    }
    routes = ["/jobs", "/jobs/1", "/jobs?status=failed", "/stages", "/stages?status=failed", "/stages/2/0"]
    routes += ["/stages/3/0/taskList?offset=2&length=3", "/allexecutors"]
    with watched(TWO_EXECUTORS, settings) as application:
        do_everything(application.spark, tmp_path)
        ours = {route: get_json(application.port, APPLICATION + route) for route in routes}
        (live,) = get_json(application.port, "/api/v1/applications")
        environment = get_json(application.port, f"{APPLICATION}/environment")
        assert [path.name for path in logs.iterdir()] == ["etl-1.inprogress"]
    assert [job["status"] for job in ours["/jobs"]] == ["FAILED", "SUCCEEDED", "SUCCEEDED"]
    assert SECRET not in (logs / "etl-1").read_text()

    port = free_port()
    options = f"-Dspark.history.fs.logDirectory={logs.as_uri()} -Dspark.history.ui.port={port}"
    command = [SCRIPTS / "spark-class", "org.apache.spark.deploy.history.HistoryServer"]
    with serving(command, lambda _: "up" if is_listening(port) else None, {"SPARK_HISTORY_OPTS": options}):

        def listed():
            with suppress(AssertionError):
                return get_json(port, "/api/v1/applications")

        (ended,) = wait_for(listed, "the History Server to read the log", interval=0.5)
        sparks = {route: get_json(port, APPLICATION + route) for route in routes}
        # Spark hides the password again, in its own way.
        sparks_environment = get(port, f"{APPLICATION}/environment")[1].replace(
            "*********(redacted)", "*****"
        )
        assert json.loads(sparks_environment) == environment
        pages = [
            get(port, f"/history/etl-1/{page}")
            for page in ("jobs/", "jobs/job/?id=1", "stages/stage/?id=2&attempt=0")
        ]

    assert (ended["id"], ended["name"], ended["attempts"][0]["completed"]) == ("etl-1", "Daily", True)
    assert ended["attempts"][0].keys() - {"logSourceName", "logSourceFullPath"} == live["attempts"][0].keys()
    found = [
        each
        for route in routes
        for each in differences(in_order(ours[route]), in_order(sparks[route]), route)
    ]
    assert not found, "\n".join(found)
    assert [status for status, _ in pages] == [200] * 3
    assert "row_number" in pages[0][1]


@pytest.mark.parametrize(
    ("route", "status", "reason"),
    [
        ("/jobs/99", 404, "unknown job: 99"),
        ("/stages/x", 404, "unknown stage: x"),
        ("/stages/0/7", 404, "unknown attempt: 7"),
        ("/storage/rdd", 404, "does not support"),
        ("/jobs?status=late", 400, "status must be one of"),
        ("/stages?withSummaries=true", 400, "does not support the parameter withSummaries"),
        ("/stages/0/0/taskList?length=-1", 400, "length cannot be"),
    ],
)
def test_what_the_api_cannot_answer_is_named(busy, route, status, reason):
    (application,) = get_json(busy.port, "/api/v1/applications")
    answer = get(busy.port, f"/api/v1/applications/{application['id']}{route}")
    assert answer[0] == status
    assert reason in answer[1]


def run_with_log(folder, *flags):
    settings = ("spark.app.id=once", "spark.eventLog.enabled=true", f"spark.eventLog.dir={folder}", *flags)
    result = firesteel(
        "sql", *(f"--conf={setting}" for setting in settings), "-e", "SELECT sum(id) FROM range(5)"
    )
    assert result.stdout == "10\n"
    return result.stderr


def test_a_log_is_overwritten_only_on_request(tmp_path):
    (tmp_path / "once").write_text("earlier")
    assert "spark.eventLog.overwrite is false" in run_with_log(tmp_path)
    assert (tmp_path / "once").read_text() == "earlier"
    run_with_log(tmp_path, "spark.eventLog.overwrite=true")
    last = json.loads((tmp_path / "once").read_text().splitlines()[-1])
    assert last["Event"] == "SparkListenerApplicationEnd"


def test_a_log_that_cannot_be_written_costs_only_a_warning():
    assert "does not support s3a://" in run_with_log("s3a://logs/spark")
