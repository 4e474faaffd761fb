"""What watching an application costs TPC-H, and how quick the UI is at 100,000 tasks."""

import statistics
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from tests.bench import report
from tests.bench.engines import MASTERS, TWO_EXECUTORS
from tests.bench.tpch import same_rows
from tests.support import tpch
from tests.support.commands import CACHE, FIRESTEEL, in_background
from tests.support.metrics import scrape
from tests.support.servers import firesteel_server
from tests.support.ui import get_json, watched

SCALE = 1
PAIRS = 7
TASKS = 100_000


def watch(port: int, is_over: threading.Event) -> None:
    """An open page, and a Prometheus that scrapes as often as the page refreshes."""
    while not is_over.wait(1):
        scrape(port)
        get_json(port, "/data/jobs")


def overhead(baseline: Path | None) -> list[str]:
    report.progress("TPC-H, watched and not")
    tables, master = tpch.generate(CACHE / "tpch" / f"scale-{SCALE}", SCALE), MASTERS[TWO_EXECUTORS]
    totals, faults, is_over = [0.0, 0.0], [], threading.Event()
    with ExitStack() as running:
        quiet = running.enter_context(
            firesteel_server(master, {"spark.ui.enabled": "false"}, program=baseline or FIRESTEEL)
        )
        logs = running.enter_context(tempfile.TemporaryDirectory())
        loud = running.enter_context(
            watched(master, {"spark.eventLog.enabled": "true", "spark.eventLog.dir": logs})
        )
        sessions = [running.enter_context(quiet.session()), loud.spark]
        for spark in sessions:
            tpch.create_views(spark, tables)
        watcher = in_background(lambda: watch(loud.port, is_over))
        for number, text in tpch.queries(SCALE).items():
            seconds: list[list[float]] = [[], []]
            answers = [spark.sql(text).collect() for spark in sessions]
            if not same_rows(*answers):
                faults.append(f"Q{number} differs when it is watched")
            # In turns, so that the machine's moods fall on both.
            for turn in range(2 * PAIRS):
                side = (turn + turn // 2) % 2
                start = time.perf_counter()
                sessions[side].sql(text).collect()
                seconds[side].append(time.perf_counter() - start)
            totals = [total + statistics.median(times) for total, times in zip(totals, seconds, strict=True)]
        is_over.set()
        watcher.result()

    rows = [
        ["The baseline, s" if baseline else "With the UI off, s", f"{totals[0]:.2f}"],
        ["Watched, s", f"{totals[1]:.2f}"],
    ]
    rows.append(["Cost", f"{totals[1] / totals[0] - 1:.1%}"])
    report.table(f"TPC-H at scale {SCALE} on two executors", ["Measure", "Value"], rows)
    return faults


def large_stage() -> list[str]:
    report.progress(f"a stage of {TASKS:,} tasks")
    with watched(MASTERS[TWO_EXECUTORS]) as application:
        application.spark.range(0, TASKS, 1, TASKS).where("id < 0").collect()
        rows = []
        for page in ("jobs", "jobs/0", "stages/0"):
            start = time.perf_counter()
            view = get_json(application.port, f"/data/{page}")["view"]
            rows.append([page, f"{1000 * (time.perf_counter() - start):.0f}"])
    report.table(f"The UI's answers with a stage of {TASKS:,} tasks", ["Page", "ms"], rows)
    return [] if view["stage"]["done"] == TASKS else [f"The UI shows {view['stage']['done']} tasks"]
