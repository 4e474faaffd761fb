"""What Prometheus, the dashboards and the status know of applications that scale, spill and fail."""

import json
import math
import re
import time
from pathlib import Path

import pytest
import yaml

from tests.kubernetes import prometheus
from tests.kubernetes.installation import CHART, installed
from tests.kubernetes.kubectl import PAUSE, SESSION, application, eventually, name_of
from tests.kubernetes.scripted import role
from tests.monitoring.programs import promtool
from tests.support import wide_rows
from tests.support.commands import ROOT, run
from tests.support.workload import ENDLESS

SPILLED_ROWS = (200 << 20) // wide_rows.WIDTH
SUMMED_ROWS = 123_456
SUM = f"spark.range(0, {SUMMED_ROWS}, 1, 4).groupBy().sum().collect()"
BUSY = "\n".join(
    [
        Path(wide_rows.__file__).read_text(),
        SESSION,
        # Prometheus must see the counters before they grow.
        PAUSE,
        "os.remove('/tmp/resume')",
        f"assert_right({wide_rows.QUERIES[0].__name__}(spark, {SPILLED_ROWS}), {SPILLED_ROWS})",
        "try: spark.sql('SELECT 1 / id FROM range(0, 1, 1, 1)').collect()",
        "except Exception: print('worked', flush=True)",
        f"spark.sql({ENDLESS!r}).collect()",
    ]
)
NIGHTLY = {
    "apiVersion": "sparkoperator.k8s.io/v1beta2",
    "kind": "ScheduledSparkApplication",
    "metadata": {"name": "rarely"},
    "spec": {"schedule": "@every 24h", "template": application("")["spec"]},
}


@pytest.fixture(scope="module")
def release(cluster):
    with installed(
        cluster, {"metrics": {"scrapeDrivers": True}, "operator": {"logFormat": "json"}}
    ) as release:
        yield release


def rendered(release):
    values = {"namespaces": [release.jobs.namespace], "metrics": {"podMonitors": True, "alerts": True}}
    text = release.operator.helm("template", "firesteel", CHART, "--values=-", stdin=json.dumps(values))
    return list(filter(None, yaml.safe_load_all(text)))


def queries(release, started):
    """Each query of each panel, as Grafana would send it: by dashboard and panel."""
    (config,) = release.operator.get("configmaps", "--selector=grafana_dashboard=1")["items"]
    assert len(config["data"]) == 3
    for name, text in config["data"].items():
        variables = {
            "$namespace": release.jobs.namespace,
            "$application": "busy" if "application" in name else ".*",
            "$__rate_interval": "10s",
            "$__range": f"{math.ceil(time.time() - started)}s",
        }
        for panel in json.loads(text)["panels"]:
            for target in panel["targets"]:
                query = re.sub(
                    r"\$\w+", lambda found, variables=variables: variables[found[0]], target["expr"]
                )
                span = {} if target.get("instant") else {"start": started, "end": time.time(), "step": 2}
                yield (
                    (name.removesuffix(".json").partition("-")[2], panel["title"]),
                    ("query_range" if span else "query", {"query": query, **span}),
                )


def numbers(answer):
    samples = [sample for series in answer["result"] for sample in series.get("values") or [series["value"]]]
    return [float(value) for _, value in samples if value != "NaN"]


def test_every_panel_shows_what_the_applications_did(release, node, tmp_path):
    kubectl = release.jobs
    with prometheus.scraping(node.kubectl, rendered(release), tmp_path):
        eventually(
            lambda: prometheus.value("count(firesteel_operator_read_rows_total)"), "the operator's scrape"
        )
        started = time.time()
        small = {"memory": "192m", "memoryOverhead": "64m"}
        greedy = role("executor", "python3", "-c", "b'x' * 2**30")
        kubectl.apply(
            NIGHTLY,
            application("brief", SESSION + SUM, sparkConf={"spark.ui.enabled": "false"}),
            application("greedy", PAUSE, executor=greedy, sparkConf={"spark.executor.maxNumFailures": "0"}),
            application(
                "busy",
                BUSY,
                executor=small,
                dynamicAllocation={"enabled": True, "maxExecutors": 2},
                sparkConf={"spark.sql.shuffle.partitions": "1"},
            ),
        )
        brief, failed = (
            kubectl.reach("brief", "COMPLETED")["summary"],
            kubectl.reach("greedy", "FAILED")["summary"],
        )
        eventually(
            lambda: prometheus.value('count(firesteel_jobs{pod="busy-driver"})'), "the driver's scrape"
        )
        kubectl.resume("busy")
        kubectl.wait_for_log("busy", "worked")
        eventually(
            lambda: prometheus.value('firesteel_tasks{pod="busy-driver",state="running"}') == 2,
            "two executors at work",
        )
        eventually(
            lambda: re.search(r"RUNNING +2 +0/9 ", kubectl("get", "sparkapp", "busy")), "the progress column"
        )
        busy = kubectl.status("busy")["summary"]
        fleet_rows = SUMMED_ROWS + SPILLED_ROWS
        eventually(
            lambda: prometheus.value("sum(firesteel_operator_read_rows_total)") == fleet_rows,
            "the fleet's rows",
        )

        panels, questions = zip(*queries(release, started), strict=True)
        shown = list(zip(panels, map(numbers, prometheus.ask(*questions)), strict=True))
        alerts = {
            each["metric"]["alertname"]
            for each in prometheus.ask(("query", {"query": 'ALERTS{alertstate="firing"}'}))[0]["result"]
        }
        assert prometheus.value('count(firesteel_jobs{pod="brief-driver"})') is None

    assert not [panel for panel, values in shown if not values]
    figures = {panel: values[-1] for panel, values in shown}
    exact = {
        ("application", "Rows read"): SPILLED_ROWS,
        ("application", "Jobs running"): 1,
        ("application", "Jobs failed"): 1,
        ("application", "Tasks done"): busy["tasks"],
        ("application", "Spilled"): busy["spilledBytes"],
        ("application", "Executors lost"): 0,
        ("fleet", "Running"): 1,
        ("fleet", "Executors"): 2,
        ("operator", "Leaders"): 1,
        ("operator", "Replicas"): 2,
        ("operator", "Applications kept"): 3,
    }
    assert {panel: figures[panel] for panel in exact} == exact
    # `increase` extrapolates.
    grown = [figures["fleet", title] for title in ("Completed", "Failed", "Killed for memory", "Rows read")]
    assert grown == pytest.approx([1, 1, 1, fleet_rows], rel=0.2)
    assert (
        figures["application", "Longest-running stage"]
        == figures["application", "Last stage with a failed task"] + 1
    )
    assert alerts == {"FiresteelApplicationFailed", "FiresteelExecutorsKilledForMemory"}

    assert busy["spilledBytes"] > 0
    assert brief.items() >= {"jobs": 1, "failedJobs": 0, "tasks": 5, "rowsRead": SUMMED_ROWS}.items()
    assert 0 < brief["coreSecondsRequested"] <= brief["seconds"]
    assert re.match(r"Executors of 1433Mi used at most \d+Mi: try (256|512)Mi", brief["suggestion"])
    assert failed["suggestion"].startswith("Executors of 64Mi were killed for memory: try 128Mi")

    # The UI through the API server's proxy, which is also a path.
    pod = f"/api/v1/namespaces/{kubectl.namespace}/pods/busy-driver:4040/proxy"
    assert json.loads(kubectl("get", "--raw", f"{pod}/data/jobs"))["view"]["running"][0]["purpose"] == ENDLESS
    assert kubectl.get("pod", "busy-driver")["metadata"]["annotations"]["prometheus.io/port"] == "4040"

    assert_the_operators_metrics_are_sound(release)
    kubectl("delete", "sparkapp", "busy")


def assert_the_operators_metrics_are_sound(release):
    leader = name_of(release.leader())
    page = release.operator(
        "get", "--raw", f"/api/v1/namespaces/{release.operator.namespace}/pods/{leader}:8080/proxy/metrics"
    )
    ours = "".join(line for line in page.splitlines(keepends=True) if "firesteel_operator_" in line)
    assert run(promtool(), "check", "metrics", stdin=ours).stderr == ""
    manual = (ROOT / "docs" / "monitoring.md").read_text()
    listed = re.findall(r"^\| `(firesteel_operator_\w+)` \| (\w+) \|", manual, re.M)
    assert sorted(listed) == sorted(re.findall(r"^# TYPE (\w+) (\w+)$", ours, re.M))
    assert any(
        json.loads(line)["message"] == "leading" for line in release.operator("logs", leader).splitlines()
    )

    def gauges():
        kinds = ("applications", "executors", "failure_timestamp_seconds", "next_run_timestamp_seconds")
        names = tuple(f"firesteel_operator_{kind}{{" for kind in kinds)
        return {series: value for series, value in release.metrics().items() if series.startswith(names)}

    before = gauges()
    release.operator("delete", "pod", leader)
    eventually(lambda: gauges() == before, "the next leader to show the same gauges")
    # The earlier work is in the statuses, and must not count again.
    assert (
        release.metrics()[f'firesteel_operator_read_rows_total{{namespace="{release.jobs.namespace}"}}'] == 0
    )
