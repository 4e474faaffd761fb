"""Generates the chart's Grafana dashboards: `python charts/dashboards.py`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from grafana_foundation_sdk.builders import dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import BigValueGraphMode, DataSourceRef
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DashboardLinkType,
    DataTransformerConfig,
    Threshold,
    ThresholdsMode,
    VariableRefresh,
)
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

FOLDER = Path(__file__).with_name("firesteel") / "dashboards"
SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")
TAG = "firesteel"
# The pod's label, as both a PodMonitor and the usual scrape by annotations spell it.
APP = "sparkoperator_k8s_io_app_name"

Panel = TypeVar("Panel", stat.Panel, table.Panel, timeseries.Panel)


def operator(name: str, matcher: str = "") -> str:
    return f'firesteel_operator_{name}{{namespace=~"$namespace"{matcher and ","}{matcher}}}'


def driver(name: str, matcher: str = "") -> str:
    return f'firesteel_{name}{{namespace=~"$namespace",{APP}=~"$application"{matcher and ","}{matcher}}}'


def summed(series: str, by: str = "") -> str:
    return f"sum by ({by}) ({series})" if by else f"sum({series})"


def rate(series: str, by: str = "") -> str:
    return summed(f"rate({series}[$__rate_interval])", by)


def growth(series: str) -> str:
    return summed(f"increase({series}[$__range])")


def quantiles(buckets: str) -> dict[str, str]:
    return {f"p{p}": f"histogram_quantile({p / 100}, {rate(buckets, 'le')})" for p in (50, 90, 99)}


def titled(panel: Panel, title: str, unit: str, width: int, height: int) -> Panel:
    return panel.title(title).datasource(SOURCE).unit(unit).span(width).height(height)


def query(expression: str, number: int = 0) -> prometheus.Dataquery:
    return prometheus.Dataquery().expr(expression).ref_id(chr(ord("A") + number))


def figure(title: str, expression: str, unit: str = "short", *, is_bad: bool = False) -> stat.Panel:
    steps = [Threshold(color="text"), *([Threshold(value=0.5, color="red")] if is_bad else [])]
    return (
        titled(stat.Panel(), title, unit, 4, 4)
        .graph_mode(BigValueGraphMode.NONE)
        .decimals(0)
        .thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
        .with_target(query(expression).instant())
    )


def chart(title: str, unit: str, by_legend: Mapping[str, str], width: int = 8) -> timeseries.Panel:
    panel = titled(timeseries.Panel(), title, unit, width, 8).min(0).fill_opacity(12)
    for number, (legend, expression) in enumerate(by_legend.items()):
        panel.with_target(query(expression, number).legend_format(legend).range())
    return panel


def listing(title: str, expression: str, heading: str, unit: str, width: int = 8) -> table.Panel:
    """A table of one query. If its rows are applications, each links to that one's dashboard."""
    columns = {"excludeByName": {"Time": True}, "renameByName": {APP: "application", "Value": heading}}
    panel = (
        titled(table.Panel(), title, unit, width, 8)
        .with_target(query(expression).instant().format(PromQueryFormat.TABLE))
        .with_transformation(DataTransformerConfig(id_val="organize", options=columns))
    )
    if re.search(rf"by \(namespace, (application|{APP})\)", expression):
        url = (
            "/d/firesteel-application?${datasource:queryparam}&${__url_time_range}"
            "&var-namespace=${__data.fields.namespace}&var-application=${__data.fields.application}"
        )
        panel.data_links([dashboard.DashboardLink("Open the application").url(url)])
    return panel


def choice(name: str, values: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).label(name.capitalize()).datasource(SOURCE).query(values)
    return variable.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED).include_all(True).all_value(".*")


def board(name: str, *panels: stat.Panel | table.Panel | timeseries.Panel) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("Firesteel").type(DashboardLinkType.DASHBOARDS).tags([TAG])
    built = (
        dashboard.Dashboard(f"Firesteel / {name.capitalize()}")
        .uid(f"firesteel-{name}")
        .tags([TAG])
        .time("now-1h", "now")
        .refresh("30s")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .link(others.include_vars(True).keep_time(True))
        .with_variable(dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus"))
        .with_variable(choice("namespace", "label_values(firesteel_operator_applications, namespace)"))
        .with_variable(
            choice("application", f'label_values(firesteel_jobs{{namespace=~"$namespace"}}, {APP})')
        )
    )
    for number, panel in enumerate(panels, start=1):
        built.with_panel(panel.id(number))
    return built


def fleet() -> dashboard.Dashboard:
    each = f"namespace, {APP}"
    failures = operator("failure_timestamp_seconds", 'application=~"$application"')
    return board(
        "fleet",
        figure("Running", summed(operator("applications", 'state="RUNNING"'))),
        figure("Completed", growth(operator("transitions_total", 'state="COMPLETED"'))),
        figure("Failed", growth(operator("transitions_total", 'state="FAILED"')), is_bad=True),
        figure("Executors", summed(operator("executors", 'state="RUNNING"'))),
        figure("Killed for memory", growth(operator("memory_kills_total")), is_bad=True),
        figure("Rows read", growth(operator("read_rows_total"))),
        listing(
            "Latest failures",
            f"sort_desc(1000 * max by (namespace, application) ({failures}))",
            "failed",
            "dateTimeFromNow",
        ),
        listing(
            "Longest-running stages",
            f"topk(10, max by ({each}) ({driver('oldest_stage_seconds')}))",
            "running for",
            "s",
        ),
        listing(
            "Most executors missing",
            f"""topk(10, max by ({each}) ({driver("executors", 'state="pending"')}))""",
            "pending",
            "short",
        ),
        chart(
            "Applications",
            "short",
            {"{{state}}": summed(operator("applications", 'state!~"COMPLETED|FAILED"'), "state")},
        ),
        chart("Executor pods", "short", {"{{state}}": summed(operator("executors"), "state")}),
        chart(
            "Executors' cores",
            "short",
            {
                "requested": rate(operator("cpu_requested_seconds_total")),
                "used": rate(operator("cpu_used_seconds_total")),
            },
        ),
        chart(
            "Jobs",
            "ops",
            {"ended": rate(operator("jobs_total")), "failed": rate(operator("failed_jobs_total"))},
            12,
        ),
        chart(
            "Data",
            "Bps",
            {verb: rate(operator(f"{verb}_bytes_total")) for verb in ("read", "shuffled", "spilled")},
            12,
        ),
    )


def application() -> dashboard.Dashboard:
    executors = 'role="executor"'
    return board(
        "application",
        figure("Jobs running", summed(driver("jobs"))),
        figure("Jobs failed", summed(driver("jobs_ended_total", 'outcome="failed"')), is_bad=True),
        figure("Tasks done", summed(driver("tasks_ended_total", 'outcome="succeeded"'))),
        figure("Rows read", summed(driver("read_rows_total"))),
        figure("Spilled", summed(driver("spilled_bytes_total")), "bytes"),
        figure("Executors lost", summed(driver("executors_lost_total")), is_bad=True),
        figure("Longest-running stage", f"max({driver('oldest_stage_id')} >= 0)", "none")
        .span(8)
        .no_value("none"),
        figure("It has run for", f"max({driver('oldest_stage_seconds')})", "s").span(8),
        figure("Last stage with a failed task", f"max({driver('last_failed_stage_id')} >= 0)", "none")
        .span(8)
        .no_value("none"),
        chart(
            "Executors",
            "short",
            {"wanted": summed(driver("executors_wanted")), "{{state}}": summed(driver("executors"), "state")},
        ),
        chart("Tasks", "short", {"{{state}}": summed(driver("tasks"), "state")}),
        chart("Task duration", "s", quantiles(driver("task_duration_seconds_bucket"))),
        chart(
            "Executors' cores",
            "short",
            {
                "requested": summed(driver("cpu_requested_cores", executors)),
                "used": rate(driver("cpu_used_seconds_total", executors)),
            },
        ),
        chart(
            "Memory",
            "bytes",
            {
                "{{role}} " + kind: summed(driver(f"memory_{kind}_bytes"), "role")
                for kind in ("requested", "used")
            },
        ),
        chart(
            "Memory by executor",
            "bytes",
            {"{{executor}}": f"topk(10, {summed(driver('executor_memory_used_bytes'), 'executor')})"},
        ),
        chart(
            "Rows",
            "rowsps",
            {
                kind.replace("_", " "): rate(driver(f"{kind}_rows_total"))
                for kind in ("read", "shuffle_read", "written")
            },
            6,
        ),
        chart(
            "Data",
            "Bps",
            {
                kind.replace("_", " "): rate(driver(f"{kind}_bytes_total"))
                for kind in ("read", "shuffle_written", "spilled")
            },
            6,
        ),
        chart(
            "Executor losses", "short", {"{{reason}}": summed(driver("executor_losses_total"), "reason")}, 6
        ),
        chart(
            "Task trouble",
            "short",
            {
                "failed": summed(driver("tasks_ended_total", 'outcome="failed"')),
                **{
                    kind: summed(driver(f"tasks_{kind}_total"))
                    for kind in ("retried", "interrupted", "speculated")
                },
            },
            6,
        ),
    )


def the_operator() -> dashboard.Dashboard:
    reconciles = "firesteel_operator_reconcile_duration_seconds"
    next_runs = f"sort(1000 * max by (namespace, schedule) ({operator('next_run_timestamp_seconds')}))"
    return board(
        "operator",
        figure("Leaders", "sum(firesteel_operator_leader)").span(6),
        figure("Replicas", "count(firesteel_operator_leader)").span(6),
        figure("Applications kept", summed(operator("applications"))).span(6),
        figure("Errors", growth(operator("errors_total")), is_bad=True).span(6),
        chart("Reconciles", "ops", {"{{kind}}": rate(f"{reconciles}_count", "kind")}),
        chart("Reconcile time", "s", quantiles(f"{reconciles}_bucket")),
        chart("Queue", "short", {"{{scope}}": summed("firesteel_operator_queue_length", "scope")}),
        chart("Changes of state", "ops", {"{{state}}": rate(operator("transitions_total"), "state")}),
        chart("Errors by namespace", "ops", {"{{namespace}}": rate(operator("errors_total"), "namespace")}),
        listing("Schedules", next_runs, "next run", "dateTimeFromNow"),
    )


def files() -> dict[str, str]:
    encoder = JSONEncoder(sort_keys=True, indent=1)
    built = (each.build() for each in (fleet(), application(), the_operator()))
    return {f"{each.uid}.json": encoder.encode(each) + "\n" for each in built}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in files().items():
        (FOLDER / name).write_text(text)
